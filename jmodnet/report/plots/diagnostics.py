"""The verdict, over the traces, the moves, the agreement and the predictive check."""

import textwrap
from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jmodnet.posterior.diagnostics import Diagnostics
from jmodnet.posterior.fit import Fit
from jmodnet.report.drawings.marks import BLUE, SKY, SOFT, WIDTH, wrapped
from jmodnet.report.plots import style
from jmodnet.report.reading import QUANTITIES, say, vocabulary

_AGREEMENT = {
    "top_links": "best links, between halves of the chains",
    "links": "links, between chains",
    "modules": "modules, between chains",
    "modules_within_chain": "modules, along one chain",
}


def draw(fit: Fit) -> Figure:
    checks = Diagnostics.from_json(fit.summary["diagnostics"])
    verdict = wrapped(say(checks.verdict.replace("`", ""), vocabulary(fit)), WIDTH - 16, 7)
    above, lower = 10 * len(verdict) + 8, max(125, 45 + 9 * len(checks.moves))
    figure = style.new_figure(height := above + 130 + lower)
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - above / height))
    for i, line in enumerate(verdict, 1):
        figure.text(4 / WIDTH, 1 - 10 * i / height, line)
    traces, rest = figure.subplots(2, 3, height_ratios=[130, lower])
    rows = checks.traces.set_index("quantity")
    for axes, (name, title) in zip(traces, QUANTITIES.items(), strict=True):
        _trace(axes, fit.draws.traces[name], title, rows.loc[name])
    moves, agreement, predictive = rest
    names = [move.replace("_", " ").replace("hmc", "HMC") for move in checks.moves["move"]]
    _shares(moves, names, checks.moves["rate"], "{:.1%}")
    moves.set_title("Moves accepted")
    _shares(agreement, _AGREEMENT.values(), map(checks.agreement.get, _AGREEMENT), "{:.2f}")
    agreement.set_title("Agreement")
    _predictive(predictive, checks.predictive)
    return figure


def _trace(axes: Axes, chains: np.ndarray, title: str, row: pd.Series) -> None:
    axes.set_prop_cycle(color=style.CHAINS)
    draws = np.arange(1, chains.shape[1] + 1)
    axes.plot(draws, chains.T, lw=0.6, marker="." if len(draws) < 3 else "")
    axes.set(title=title, xlabel="Draw (one line for each chain)")
    state = f"R-hat {row['r_hat']:.2f}" if np.isfinite(row["r_hat"]) else row["state"]
    axes.set_title(state, loc="right", fontweight="normal", fontsize=7, color=SOFT)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}".replace("-", "−"))


def _shares(axes: Axes, names: Iterable[str], shares: Iterable[float | None], form: str) -> None:
    values = np.array(list(shares), float)
    y = np.arange(len(values))
    texts = [form.format(value) if np.isfinite(value) else "no figure" for value in values]
    bars = axes.barh(y, np.nan_to_num(values).clip(0), 0.7, color=BLUE)
    axes.bar_label(bars, texts, padding=2, color=SOFT, fontsize=6)
    axes.set_yticks(y, [textwrap.fill(name, 22) for name in names])
    axes.set(xlim=(0, 1.3), xticks=[0, 0.5, 1], ylim=(max(len(y), 1) - 0.4, -0.6))
    axes.spines["bottom"].set_bounds(0, 1)


def _predictive(axes: Axes, rows: pd.DataFrame) -> None:
    axes.set_title("Predictive check")
    if rows.empty:
        axes.text(0, 0.9, "Not available for this fit.", color=SOFT)
        axes.set_axis_off()
        return
    y = np.arange(len(rows))
    for column, shift, colour in (("observed", -0.17, BLUE), ("replicated", 0.17, SKY)):
        bars = axes.barh(y + shift, rows[column], 0.32, color=colour, label=column)
        axes.bar_label(bars, fmt="%.3f", padding=2, color=SOFT, fontsize=6)
    axes.set_yticks(y, [textwrap.fill(name, 15) for name in rows["statistic"]])
    axes.margins(x=0.4)
    axes.set_ylim(len(y) + 0.2, -0.6)
    axes.legend(loc="lower right", fontsize=6, handlelength=1, borderaxespad=0)
