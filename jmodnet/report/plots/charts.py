"""The smaller figures: module profiles, targets and enrichment."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jmodnet.errors import InputError
from jmodnet.posterior.fit import Fit
from jmodnet.posterior.programs import ROLES
from jmodnet.report.drawings.marks import BLUE, GREY, SKY, SOFT, VALUES
from jmodnet.report.plots import style
from jmodnet.report.reading import (
    ranked_regulators,
    say,
    strongest_first,
    vocabulary,
)
from jmodnet.report.text import shortened

ROW = 10  # points


def modules(fit: Fit, regulator: str | None, top: int) -> Figure:
    table = fit.tables["module_table"].set_index("module")
    title, marks = "The largest modules", {}
    if regulator is None:
        table = table.head(top)
    else:
        edges = strongest_first(fit).query("consensus")
        edges = edges[edges["regulator"] == regulator]
        table = table.loc[edges["module"]].head(top)
        marks = {e.module: f" ({ROLES[e.evidence]})" for e in edges.itertuples() if not e.drives}
        title = f"The modules of {shortened(fit.display_names[regulator], 40)}"
        if table.empty:
            raise InputError(f"{regulator} is a parent of no module. Choose another regulator.")
    labels = [
        f"{shortened(r.module_name, 38)} ({r.size:,})  {r.Index}{marks.get(r.Index, '')}"
        for r in table.itertuples()
    ]
    profiles = fit.tables["profiles"].loc[table.index]
    return heat_map(profiles, labels, VALUES, title, "Members' mean z-score")


def heat_map(rows: pd.DataFrame, labels: list[str], colours: str, title: str, key: str) -> Figure:
    figure = style.new_figure(110 + ROW * max(len(rows), 5))
    axes = figure.subplots()
    image = style.heat(axes, rows.to_numpy(), colours)
    axes.set_yticks(range(len(rows)), labels)
    axes.set_title(title)
    axes.spines[:].set_visible(False)
    style.name_conditions(axes, list(rows.columns))
    shrink = min(1, 9 / len(rows))
    figure.colorbar(image, label=key, extend="both", shrink=shrink, aspect=14, pad=0.015)
    return figure


def regulators(fit: Fit, top: int) -> Figure:
    table, names = ranked_regulators(fit).head(top), fit.display_names
    figure = style.new_figure(60 + ROW * len(table))
    axes, y = figure.subplots(), np.arange(len(table))
    every, linked = table["confident_targets"], table["confident_in_network"]
    axes.barh(y, linked, color=BLUE, label="in your network")
    bars = axes.barh(y, every - linked, left=linked, color=SKY, label="not in it")
    axes.bar_label(bars, [f"{n:,}" for n in every], padding=2, color=SOFT, fontsize=6)
    axes.set_yticks(y, [shortened(names[regulator], 30) for regulator in table["regulator"]])
    axes.set(xlim=(0, 1.12 * max(every.max(), 1)), ylim=(len(y) - 0.4, -0.6))
    title = say("Regulators with the most confident targets", vocabulary(fit))
    axes.set(title=title, xlabel="Confident targets")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if fit.dataset.links.size:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return figure


def enrichment(fit: Fit, module: str | None, top: int) -> Figure:
    if fit.tables["annotations"].empty:
        raise InputError(
            "This result has no annotations. Add them with `jmodnet report DIR --annotations "
            "FILE`, or `result.annotate(annotations=...)`."
        )
    rows = fit.tables["enrichment"].sort_values(["p_bonferroni", "p_value"], kind="stable")
    rows = rows.drop_duplicates("module") if module is None else rows[rows["module"] == module]
    rows = rows[rows["p_bonferroni"] < 0.05].head(top)
    figure = style.new_figure(60 + ROW * len(rows))
    axes, y = figure.subplots(), np.arange(len(rows))
    axes.set_title(f"Terms enriched in {module}" if module else "The most enriched modules")
    if rows.empty:
        axes.text(0, 0.6, "No term is enriched after Bonferroni's correction.")
        axes.set_axis_off()
        return figure
    strength = -np.log10(rows["p_bonferroni"].clip(lower=1e-300))
    counts = [f"{row.overlap} of {row.module_size}" for row in rows.itertuples()]
    axes.bar_label(axes.barh(y, strength, color=BLUE), counts, padding=2, color=SOFT, fontsize=6)
    axes.axvline(-np.log10(0.05), color=GREY, lw=0.6, ls="--")
    aside = rows["ontology" if module else "module"]
    labels = zip(rows["name"], aside, strict=True)
    axes.set_yticks(
        y, [shortened(n, 60) + (tag and f" [{shortened(tag, 14)}]") for n, tag in labels]
    )
    axes.set(xlim=(0, 1.14 * strength.max()), ylim=(len(y) - 0.4, -0.6))
    axes.set_xlabel("−log10 of Bonferroni p (dashed: 0.05); labels count the members with the term")
    return figure
