"""The figure of a contrast: its first rows, and one regulator's targets among all genes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jmodnet.contrasts.table import SIGNIFICANT, Findings
from jmodnet.errors import InputError
from jmodnet.readers.notes import examples
from jmodnet.report.drawings.marks import ACTIVITIES, BLUE, GREY, INK, ORANGE
from jmodnet.report.plots import style
from jmodnet.report.text import shortened

ROW, PANEL = 10, 170  # points


def draw(
    table: Any, top: int, found: Findings | None = None, regulator: str | None = None
) -> Figure:
    if not isinstance(table, pd.DataFrame) or "unsupported" not in table or table.empty:
        raise InputError("contrast takes one or more rows of what `result.contrast` returns.")
    ids, names = table["name"].astype(str), table.get("label", table["name"]).astype(str)
    names = names.mask((table["kind"] == "module") & (names != ids), ids + " " + names)
    table = table.assign(shown=[shortened(name, 30) for name in names])
    chosen = None if found is None else _chosen(table, regulator)
    parts = [
        rows if rows["unsupported"].all() else rows[~rows["unsupported"]]
        for _, rows in table.groupby("kind", sort=False)
    ]
    heights = [70 + ROW * max(5, min(top, max(rows["name"].nunique() for rows in parts)))]
    heights += [PANEL] * (found is not None)
    figure = style.new_figure(sum(heights) + 40)
    grid = figure.add_gridspec(len(heights), len(parts), height_ratios=heights)
    for k, rows in enumerate(parts):
        axes = figure.add_subplot(grid[0, k], title=f"{rows['kind'].iloc[0].capitalize()}s")
        (_differences if table["group"].nunique() > 1 else _intervals)(axes, rows, top)
    if found is not None:
        _targets(figure.add_subplot(grid[1, :]), found, chosen)
    return figure


def _chosen(table: pd.DataFrame, name: str | None) -> pd.Series:
    """Return the row with the best evidence: of this regulator, or else module; or of any."""
    table = table.sort_values(["kind", "unsupported", "p_value"], ascending=[False, True, True])
    if name is None:
        return table.iloc[0]
    names = table.filter(["name", "label"])
    for hits in (names == name, names.map(str.lower) == str(name).lower()):
        if hits.any(axis=None):
            return table[hits.any(axis=1)].iloc[0]
    raise InputError(f'There is no regulator "{name}". The first are {examples(table["shown"])}.')


def _sides(row: pd.Series) -> str:
    return f"{shortened(row['group'], 30)} against {shortened(row['reference'], 30)}"


def _intervals(axes: Axes, rows: pd.DataFrame, top: int) -> None:
    rows = rows.head(top)[::-1]
    y, clear = np.arange(len(rows)), rows["q_value"] < SIGNIFICANT
    colours = np.where(clear, np.where(rows["difference"] > 0, ORANGE, BLUE), GREY).tolist()
    axes.axvline(0, color=GREY, lw=0.5)
    axes.hlines(y, rows["lower"], rows["upper"], colours, lw=0.9)
    axes.scatter(rows["difference"], y, 9, colours, linewidths=0)
    via = rows.get("explained_by", pd.Series("", rows.index)).fillna("")
    axes.set_yticks(
        y, rows["shown"] + [f" (shares with {shortened(x, 15)})" * bool(x) for x in via]
    )
    axes.set_xlabel(
        f"{_sides(rows.iloc[0])}\nDifference and 95% interval; grey unless q < {SIGNIFICANT}"
    )


def _differences(axes: Axes, rows: pd.DataFrame, top: int) -> None:
    """Show the first rows that are higher in each group."""
    order = list(dict.fromkeys(rows["group"]))
    place = (
        rows.sort_values("difference", key=lambda x: ~(x > 0), kind="stable")
        .groupby("group")
        .cumcount()
    )
    best = (
        rows.loc[place.sort_values(kind="stable").index]
        .drop_duplicates("name")
        .head(top)
        .sort_index()
    )
    wide = rows.pivot(index="name", columns="group", values=["difference", "q_value"]).loc[
        best["name"]
    ]
    image = style.heat(axes, values := wide["difference"][order].to_numpy(), ACTIVITIES)
    image.set_clim(np.array([-1, 1]) * np.quantile(np.abs(np.nan_to_num(values)), 0.98))
    y, x = np.nonzero(wide["q_value"][order].to_numpy() < SIGNIFICANT)
    axes.scatter(x, y, 4, INK, edgecolors="white", linewidths=0.3)
    axes.set_yticks(range(len(wide)), best["shown"])
    axes.spines[:].set_visible(False)
    style.name_conditions(axes, order)
    axes.set_xlabel(f"Each group against the rest; a dot marks q < {SIGNIFICANT}")
    axes.figure.colorbar(image, label="Difference", extend="both", shrink=0.5, aspect=14)


def _targets(axes: Axes, found: Findings, row: Any) -> None:
    """Rank the genes by their change, and mark the targets on that curve."""
    changes = found.comparisons[row["group"]].changes
    [sets] = (each for each in found.sets if each.kind == row["kind"])
    used = changes.weight > 0
    links = sets.links[[list(sets.names).index(row["name"])]].toarray()[0, used]
    change, genes = changes.effects[used, 0], found.genes[used]
    rank = pd.Series(change).rank(method="first").to_numpy()
    axes.plot(np.sort(rank), np.sort(change), color=GREY, lw=1, label=f"all {used.sum():,} genes")
    kinds = (
        ("activated", "repressed")
        if row["signed"]
        else ("target" if row["kind"] == "regulator" else "member", "")
    )
    for own, colour, kind in zip((links > 0, links < 0), (ORANGE, BLUE), kinds, strict=True):
        if own.any():
            label = f"{kind} ({own.sum():,})"
            axes.scatter(
                rank[own], change[own], 12 * abs(links[own]), colour, lw=0, zorder=3, label=label
            )
    leading = np.flatnonzero(np.isin(genes, row["leading_targets"].split(", ")) & (links != 0))
    for side, up in enumerate((False, True)):
        line = {
            "arrowstyle": "-",
            "color": GREY,
            "lw": 0.3,
            "relpos": (1 - side, 0.5),
            "patchA": None,
        }
        look: Any = {"ha": ("right", "left")[side], "va": "center", "size": 6, "arrowprops": line}
        own = leading[(change[leading] > 0) == up]
        for k, gene in enumerate(own[np.argsort(-np.abs(change[own]))]):
            at = (0.9, 0.8 - 0.07 * k) if up else (0.1, 0.05 + 0.07 * k)
            point = rank[gene], change[gene]
            axes.annotate(shortened(genes[gene], 12), point, at, textcoords="axes fraction", **look)
    title = f"{row['shown']}, q = {row['q_value']:.2g}: {_sides(row)}"
    axes.set(
        title=title,
        xlabel="Genes in order of their change",
        ylabel="Change",
        xticks=[],
        xmargin=0.2,
    )
    axes.legend(loc="upper left")
