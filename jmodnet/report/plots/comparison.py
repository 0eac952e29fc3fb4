"""The figure of a comparison: the largest modules one by one, beside all modules together."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jmodnet.posterior.preservation import GRADES
from jmodnet.report.drawings.marks import AMBER, BLUE, GREY, INK, ORANGE, PALE, SKY
from jmodnet.report.plots import style
from jmodnet.report.text import shortened

FATES = {"kept": SKY, "split": AMBER, "merged": "#cc79a7", "shrunk": "#f0e442", "grown": "#66c5ab"}
FATES |= {"lost": GREY, "new": ORANGE, "untested": PALE}
COLOURS = {"strong": BLUE, "moderate": SKY, "none": GREY, "untested": PALE}


def draw(table: pd.DataFrame, counts: pd.Series, top: int) -> Figure:
    first = table[table["module"] != ""].drop_duplicates("module").head(top)
    figure = style.new_figure(70 + 11 * max(len(first), 8))
    each, whole = figure.subplots(1, 2, width_ratios=[5, 2])
    labels = [f"{shortened(row.module_name, 32)}  {row.module}" for row in first.itertuples()]
    each.set_yticks(range(len(first)), labels)
    each.set(ylim=(max(len(first), 1) - 0.4, -0.6), title="The largest modules")
    if "fate" in table:
        _matches(each, table, first)
        bars = whole.barh(counts.index, counts, color=[FATES[fate] for fate in counts.index])
        whole.bar_label(bars, padding=2, fontsize=6)
        whole.set(xlabel="Modules", xmargin=0.2, ylim=(max(len(counts), 5) - 0.4, -0.6))
    else:
        _densities(each, first)
        colours = table["preservation"].map(COLOURS).tolist()
        whole.scatter(table["size"].clip(1), table["z"], 8, colours, linewidths=0)
        for grade in ("strong", "moderate"):
            label = f"{grade} ({counts.get(grade, 0):,})"
            whole.axhline(GRADES[grade], color=COLOURS[grade], lw=0.7, ls="--", label=label)
        whole.set(xlabel="Members", ylabel="Z of the density", xscale="log")
        whole.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        whole.legend(loc="upper left")
    whole.set_title("All modules")
    return figure


def _matches(axes: Axes, table: pd.DataFrame, first: pd.DataFrame) -> None:
    rows = table[table["module"].isin(first["module"]) & (table["overlap"] > 0)]
    y, width = pd.Index(first["module"]).get_indexer(rows["module"]), rows["overlap"] / rows["size"]
    axes.bar_label(
        axes.barh(range(len(first)), 1, color=PALE), first["size"], padding=2, fontsize=6
    )
    left, colours = width.groupby(y).cumsum() - width, rows["fate"].map(FATES).tolist()
    bars = axes.barh(y, width, left=left, color=colours, edgecolor="white", lw=0.7)
    axes.bar_label(
        bars, rows["other_module"].where(width > 0.09, ""), label_type="center", fontsize=5.5
    )
    axes.set(
        xlim=(0, 1.08), xlabel="Share of the members in each matching module of the second fit"
    )


def _densities(axes: Axes, rows: pd.DataFrame) -> None:
    y = np.arange(len(rows))
    axes.barh(y, rows["other_density"], 0.7, color=rows["preservation"].map(COLOURS).tolist())
    axes.plot(rows["density"], y, "D", color=AMBER, ms=3, mew=0, label="in the fit")
    axes.plot(rows["random_density"], y, "|", color=INK, label="random sets")
    axes.set_xlabel("Mean whitened correlation of the members in the other values")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
