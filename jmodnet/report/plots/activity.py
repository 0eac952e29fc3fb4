"""The figures of activities."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jmodnet.contrasts.sets import network_regulons
from jmodnet.data.prepare import z_scores
from jmodnet.data.samples import label_samples
from jmodnet.errors import InputError
from jmodnet.posterior.fit import Fit
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import examples
from jmodnet.report.drawings.marks import ACTIVITIES, AMBER, BLUE, INK, SKY
from jmodnet.report.plots import style
from jmodnet.report.plots.charts import heat_map
from jmodnet.report.reading import ranked_regulators, say, vocabulary
from jmodnet.report.text import shortened
from jmodnet.runtime.progress import reported

MAX_GROUPS, MAX_POINTS = 45, 300  # points of one group


def draw(
    fit: Fit,
    regulator: str | None,
    top: int,
    groups: Any,
    group_by: str | None,
    conditions: Sequence[str] | None,
) -> Figure:
    """Draw the fitted conditions (pools, for single cells), or else the samples asked for."""
    conditions = [conditions] if isinstance(conditions, str) else conditions
    table, grouped = fit.tables["activity"], groups is not None or group_by is not None
    if grouped or (conditions is not None and not set(map(str, conditions)) <= set(table.columns)):
        table = fit.shown("activity")
    labels = list(table.columns)
    if grouped:
        with reported(False) as notes:
            labels = label_samples(Matrix("the fit", None, [], labels), groups, group_by, notes)
    order = _chosen(labels, conditions, "group" if grouped else "condition")
    if regulator is None:
        return _overview(fit, table, labels, order, top, grouped)
    figure = style.new_figure(220)
    axes = figure.subplots()
    if grouped:
        _by_group(axes, table.loc[regulator].groupby(np.array(labels, object)), order)
    else:
        _by_condition(axes, fit, regulator, order)
    name = shortened(fit.display_names[regulator], 36)
    signed = network_regulons(fit.dataset).signed[fit.dataset.candidates.index(regulator)]
    label = "Activity" if signed else "Activity (unsigned: rises with the targets)"
    axes.set(xlim=(-1, len(order)), ylabel=label, title=f"Activity of {name}")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
    _name_columns(axes, order, grouped)
    return figure


def _chosen(labels: list[str], asked: Sequence[str] | None, noun: str) -> list[str]:
    known = dict.fromkeys(filter(None, labels))
    order = list(known if asked is None else dict.fromkeys(map(str, asked)))
    if lost := [name for name in order if name not in known] or (not order and ["none"]):
        raise InputError(
            f"--conditions names {examples(lost)}. The {noun}s are {examples(known, 20)}."
        )
    if noun == "group" and len(order) > MAX_GROUPS:
        raise InputError(
            f"{len(order):,} groups do not fit. Name up to {MAX_GROUPS} in --conditions."
        )
    return order


def _name_columns(axes: Axes, names: list[str], grouped: bool) -> None:
    style.name_conditions(axes, names)
    if grouped:
        axes.set_xlabel("Group")
        axes.tick_params("x", labelsize=6.5, labelrotation=90 * (len(names) > 7))


def _overview(
    fit: Fit,
    table: pd.DataFrame,
    labels: list[str],
    order: list[str],
    top: int,
    grouped: bool,
) -> Figure:
    ranked, title = ranked_regulators(fit), "with the most confident targets"
    chosen = ranked["regulator"]
    if grouped and not ranked["unsupported"].all():
        chosen = chosen[~ranked["unsupported"]]
    rows = table.loc[chosen if grouped else chosen.head(top)]
    rows = pd.DataFrame(z_scores(rows.to_numpy()), rows.index)
    rows = rows.T.groupby(np.array(labels, object)).mean().T[order]
    if grouped and len(order) > 1:
        lead = rows.sub(rows.mean(axis=1), axis=0)
        rows, title = rows.loc[_leading(lead, top)], "that set the groups apart"
    rows, names = rows.head(top), fit.display_names
    shown = [shortened(names[regulator], 30) for regulator in rows.index]
    key = "Mean activity (z-score)" if grouped else "Activity (z-score)"
    title = say(f"Activities of the regulators {title}", vocabulary(fit))
    figure = heat_map(rows, shown, ACTIVITIES, title, key)
    _name_columns(figure.axes[0], order, grouped)
    return figure


def _leading(rows: pd.DataFrame, top: int) -> pd.Index:
    """Return the highest rows of each column in turn, in the order of their columns."""
    column, height = rows.to_numpy().argmax(1), rows.max(axis=1)
    place = height.groupby(column).rank(ascending=False, method="first")
    best = np.lexsort((-height, place))[:top]
    return rows.index[best[np.argsort(column[best], kind="stable")]]


def _by_condition(axes: Axes, fit: Fit, regulator: str, order: list[str]) -> None:
    """Conditions need not be a series, so no line joins them."""
    dataset, x = fit.dataset, np.arange(len(order))
    at = pd.Index(dataset.conditions).get_indexer(pd.Index(order))
    table = fit.tables.__getitem__ if (at >= 0).all() else fit.shown
    names = "activity", "activity_lower", "activity_upper"
    mean, lower, upper = (table(name).loc[regulator, order].to_numpy() for name in names)
    size = float(np.clip(500 / len(order), 1, 3.5))
    axes.plot(x, mean, "o", color=BLUE, ms=size, mew=0, zorder=3, label="activity")
    axes.vlines(x, lower, upper, color=SKY, lw=size / 2, label="95% interval")
    if (row := dataset.candidate_rows[dataset.candidates.index(regulator)]) >= 0 and at.min() >= 0:
        level = z_scores(dataset.values[[row]])[0, at]
        axes.plot(
            x, level, "D", color=AMBER, ms=0.7 * size, mew=0, label="own expression (z-score)"
        )


def _by_group(axes: Axes, groups: Any, order: list[str]) -> None:
    rng = np.random.default_rng(0)
    shown = [rng.permutation(groups.get_group(name).to_numpy())[:MAX_POINTS] for name in order]
    x = np.concatenate([k + rng.uniform(-0.25, 0.25, len(each)) for k, each in enumerate(shown)])
    some = f" (at most {MAX_POINTS} a group)" * int(groups.size()[order].max() > MAX_POINTS)
    size = 3 if len(x) < MAX_POINTS else 1.5
    axes.plot(x, np.concatenate(shown), "o", color=BLUE, ms=size, mew=0, label=f"sample{some}")
    middle = np.arange(len(order))
    axes.hlines(groups.mean()[order], middle - 0.35, middle + 0.35, INK, zorder=3, label="mean")
