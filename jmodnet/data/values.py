"""The rules for values: infinities, duplicates, counts, groups, missing cells, constant rows."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from jmodnet import machine
from jmodnet.data import cells as single
from jmodnet.data.batch import batch_means, check_batches, evened
from jmodnet.data.dataset import Pools
from jmodnet.data.imputation import impute
from jmodnet.data.odd_samples import warn_of_odd_samples
from jmodnet.data.prepare import z_scores
from jmodnet.data.scale import Scale, choose_scale
from jmodnet.data.transform import Transform, learn_transform, sum_rows, totals
from jmodnet.errors import InputError
from jmodnet.options import MIN_CONDITIONS, MIN_NODES, Options
from jmodnet.readers.cells import row_blocks
from jmodnet.readers.matrix import Matrix, compact
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.sheets import read_design

_LARGEST = 1e100  # squares and their sums must stay finite
GROUP, BATCH = "group", "batch"  # the descriptions of the columns that are kept


class Values(NamedTuple):
    found: Matrix  # dense and finite, with sorted rows
    transform: Transform | None = None
    pools: Pools | None = None
    done: dict[str, Any] | None = None  # for the Dataset's notes


def apply_rules(found: Matrix, options: Options, staying: Collection[str], notes: Notes) -> Values:
    """A sparse matrix stays sparse until its rows and columns have been reduced.

    A dense one is changed in its own memory, so `found` must not be used again.
    """
    design = zip((GROUP, BATCH), read_design(found, options, notes), strict=True)
    about = {role: labels for role, labels in design if labels is not None}
    if issparse(found.values):
        whole = GROUP not in about and not (options.top_nodes or options.min_cells or options.pool)
        machine.check_cells(found.label, found.values.nnz, len(found.columns), whole * len(staying))
    found, scale = tidied(_enough(found, notes), about, options, notes)
    found = _enough(found, notes)
    groups, batches = map(found.column_fields.get, (GROUP, BATCH))
    if not (cells := single.are_single_cells(found)):
        warn_of_odd_samples(found, scale, notes)
    shallow = cells and groups is None and single.need_pools(found)
    learned, found = learn_transform(found, scale, options.duplicates, notes, spoil=True)
    if options.min_cells or (shallow and options.min_cells is None):
        seen = single.often_seen(found, options.min_cells, staying, notes)
        found = _enough(found.select(seen), notes)
    size = single.usual_pools(found, notes) if shallow and options.pool is None else options.pool
    if shallow and not size:
        notes.warn(
            f"{found.label} is mostly zeros, and the model takes noise to be Gaussian. Average "
            "similar cells with --pool, or labelled ones with --group-by."
        )
    # `each` has the columns' own values. Cells are evened out anew on the scale of their averages.
    each, means = found, pd.DataFrame()
    if batches is not None:
        check_batches(found.label, found.columns, batches, groups, notes)
        each, means = _without_batches(found, batches, scale.transform != "none", cells)
        found = _without_batches(found, batches, False, cells)[0] if cells else each
    if groups is not None:
        each = found = _average(found, groups, notes)
    pool = []
    if size and size < len(found.columns):
        each = replace(each, values=learned.logged(each.values))
        pool = [f"pool {k + 1}" for k in single.pool_columns(each.values, size)]
    found = _average(found, pool, notes) if pool else each
    found = _enough(replace(found, values=learned.logged(found.values, spoil=True)), notes)
    found = _enough(_drop_incomplete(found, options.max_missing, notes), notes)
    found = _drop_constant(found, options.constant, notes)
    if options.top_nodes is not None:
        found = _keep_most_variable(found, options.top_nodes, staying, notes)
    found, missing = _filled(_dense(_enough(found, notes)), notes)
    found = replace(found, columns=_distinct(found.columns, found.label, notes))
    title = options.batch if isinstance(options.batch, str) else ""
    by_batch = means.loc[found.rows].to_dict("list") if batches else None
    learned = learned._replace(cells=cells, batches=by_batch, batch_column=title)
    pools = _pools(found, each, pool, options.pool is None, notes) if pool else None
    done = {"transform": scale.transform, "imputed_cells": missing, "averaged": groups is not None}
    return Values(found, learned, pools, done | {"batches": len(set(batches or [""]))})


def tidied(
    found: Matrix, about: dict[str, list[str]], options: Options, notes: Notes
) -> tuple[Matrix, Scale]:
    """Return sorted, distinct rows without infinities or empty columns, and what they hold."""
    found = settle_infinities(_sorted(found, about), options.infinite, notes)
    scale = choose_scale(found, options.transform, notes)
    found = _merge_duplicates(found, options.duplicates, notes)
    return _drop_empty_columns(found, scale.transform, notes), scale


def _without_batches(
    found: Matrix, labels: list[str], logged: bool, cells: bool
) -> tuple[Matrix, pd.DataFrame]:
    """Even out the means; those of the logarithms, if `logged`. Return them too, in base 2."""
    values = found.values if cells else _dense(found).values
    values = np.log1p(values) if logged else values
    means = batch_means(values, labels)
    values, base = evened(values, labels, means, cells), np.log(2) if logged else 1
    found = replace(found, values=np.expm1(values) if logged else values)
    return found, pd.DataFrame(means, found.rows) / base


def _pools(found: Matrix, cells: Matrix, pool: list[str], automatic: bool, notes: Notes) -> Pools:
    """Cut the cells to the nodes and the pools that are left."""
    at = pd.Index(found.columns).get_indexer(pd.Index(pool))
    cells = cells.select(pd.Index(cells.rows).isin(found.rows), at >= 0)
    names, pools = _distinct(cells.columns, cells.label, notes), at[at >= 0].astype(np.int32)
    batches = tuple(cells.column_fields.get(BATCH, ()))
    return Pools(tuple(names), pools, automatic, cells.values, batches)


def _filled(found: Matrix, notes: Notes) -> tuple[Matrix, int]:
    """Return the matrix with its missing cells imputed, and their number."""
    values = np.ascontiguousarray(found.values)
    if missing := int(np.isnan(values).sum()):
        values = impute(values)
        notes.warn(
            f"{found.label}: {counted(missing, 'missing cell')} ({missing / values.size:.1%}) "
            "imputed from the patterns that rows share. --max-missing 0 drops such rows instead."
        )
    _check_variety(values, found.label)
    return replace(found, values=values), missing


def _dense(found: Matrix) -> Matrix:
    if not issparse(found.values):
        return found
    way_out = "Use fewer nodes (--top-nodes) or columns (--group-by, --pool)."
    machine.check_matrix(found.label, len(found.rows), len(found.columns), way_out)
    return replace(found, values=found.values.toarray())


def _enough(found: Matrix, notes: Notes) -> Matrix:
    if len(found.rows) < MIN_NODES or len(found.columns) < MIN_CONDITIONS:
        lost = [f"{kind.replace('_', ' ')}: {n:,}" for kind, n in notes.dropped.items()]
        lost = [item for item in lost if not item.startswith(("links", "title"))]
        raise InputError(
            f"{found.label} gives {counted(len(found.rows), 'node')} and "
            f"{counted(len(found.columns), 'condition')} ({examples(found.columns)}), and a fit "
            f"needs at least {MIN_NODES} nodes that vary over {MIN_CONDITIONS} conditions. "
            + (f"Left out were {'; '.join(lost)}. " if lost else "")
            + "Put all samples in one table, a column each."
        )
    return found


def settle_infinities(found: Matrix, rule: str, notes: Notes) -> Matrix:
    values = found.values
    cells = values.data if issparse(values) else values
    if not ((cells > _LARGEST).any() or (cells < -_LARGEST).any()):
        return _dense(found) if issparse(values) and np.isnan(cells).any() else found
    found = _dense(found)
    values = found.values
    infinite = np.abs(values) > _LARGEST
    i, j = np.argwhere(infinite)[0]
    first = f'"{found.rows[i]}" in "{found.columns[j]}"'
    if rule == "error":
        raise InputError(f"{found.label}: {first} is infinite. Correct it, or change --infinite.")
    finite = np.where(infinite, np.nan, values)
    if rule == "clip":
        low, high = np.fmin.reduce(finite, axis=1), np.fmax.reduce(finite, axis=1)
        finite = np.clip(values, low[:, None], high[:, None])
    done = "set to the row's most extreme finite value" if rule == "clip" else "read as missing"
    count = counted(int(infinite.sum()), "infinite cell")
    notes.warn(f"{found.label}: {count}, such as {first}, {done} (--infinite).")
    return replace(found, values=finite)


def _sorted(found: Matrix, design: dict[str, list[str]]) -> Matrix:
    """Sort the rows by name. Of all that describes the rows and columns, only `design` stays."""
    order = np.array(sorted(range(len(found.rows)), key=found.rows.__getitem__), int)
    if issparse(values := found.values):
        values = values.tocsr()[order]
    for columns in [] if issparse(values) else row_blocks(len(found.columns), len(order) // 8):
        values[:, columns] = values[order, columns]
    return Matrix(found.label, values, sorted(found.rows), found.columns, {}, design)


def _merge_duplicates(found: Matrix, rule: str, notes: Notes) -> Matrix:
    if not (repeated := {name for name, count in Counter(found.rows).items() if count > 1}):
        return found
    order = list(range(len(found.rows)))
    shown = examples(sorted(repeated))
    if rule == "error":
        raise InputError(f"{found.label} repeats names: {shown}. Rename them, or use --duplicates.")
    if not issparse(found.values):  # so that not even rounding depends on the order of the rows
        content = {i: found.values[i].tobytes() for i in order if found.rows[i] in repeated}
        order.sort(key=lambda i: (found.rows[i], content.get(i, b"")))
    group, names = pd.factorize(np.array(found.rows, object)[order])
    values = sum_rows(found.values[order], group, len(names), average=rule == "mean")
    notes.drop("duplicate_rows", len(order) - len(names))
    notes.warn(
        f"{found.label}: rows that share a name were replaced by their {rule} (--duplicates), for "
        f"{counted(len(repeated), 'name')}: {shown}."
    )
    return replace(found, values=values, rows=list(names))


def _drop_empty_columns(found: Matrix, transform: str, notes: Notes) -> Matrix:
    if transform != "counts" and issparse(found.values):
        return found
    usable = totals(found.values) > 0 if transform == "counts" else ~np.isnan(found.values).all(0)
    notes.drop("empty_columns", (~usable).sum())
    return found.select(columns=usable)


def _average(found: Matrix, labels: list[str], notes: Notes) -> Matrix:
    """An average keeps a description that all its columns share."""
    group, names = pd.factorize(np.array([label or None for label in labels], object))
    values = sum_rows(found.values.T, group, len(names), average=True).T
    notes.say(f"{found.label}: {(group >= 0).sum():,} columns were averaged into {len(names):,}.")
    about = pd.DataFrame(found.column_fields, group).drop(-1, errors="ignore").groupby(level=0)
    fields = about.first().where(about.nunique() == 1, "").to_dict("list")
    values = values.tocsr() if issparse(values) else values
    return replace(found, values=values, columns=list(names), column_fields=fields)


def _drop_incomplete(found: Matrix, max_missing: float, notes: Notes) -> Matrix:
    if issparse(found.values):
        return found
    missing = np.isnan(found.values)
    rows = (missing.mean(axis=1) <= max_missing) & ~missing.all(axis=1)
    columns = ~missing[rows].all(axis=0) if rows.any() else np.ones(missing.shape[1], bool)
    notes.drop("rows_with_missing_cells", (~rows).sum())
    notes.drop("empty_columns", (~columns).sum())
    if not rows.all():
        lost = [found.rows[i] for i in np.flatnonzero(~rows)]
        notes.warn(
            f"{found.label}: {counted(len(lost), 'node')} left out for lacking over "
            f"{max_missing:.0%} of the values (--max-missing): {examples(lost)}."
        )
    return found.select(rows, columns)


def _drop_constant(found: Matrix, rule: str, notes: Notes) -> Matrix:
    values = found.values
    if issparse(values):
        low, high = values.min(axis=1).toarray().ravel(), values.max(axis=1).toarray().ravel()
    else:
        low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    varies = high - low > np.maximum(1e-12 * np.abs(high), 1 / _LARGEST)
    if lost := [found.rows[i] for i in np.flatnonzero(~varies)]:
        what = f"{found.label}: {counted(len(lost), 'node')} with one value throughout"
        if rule == "error":
            raise InputError(f"{what}: {examples(lost)}. Leave them out with --constant drop.")
        notes.drop("constant_rows", len(lost))
        notes.warn(f"{what} left out (--constant): {examples(lost)}.")
    if issparse(values) or varies.all():
        return found.select(varies)
    values = compact(values, varies, np.ones(values.shape[1], bool))
    return replace(found, values=values, rows=list(compress(found.rows, varies)))


def _keep_most_variable(found: Matrix, top: int, staying: Collection[str], notes: Notes) -> Matrix:
    values = found.values
    if issparse(values):
        variance = np.ravel(values.power(2).mean(axis=1)) - np.ravel(values.mean(axis=1)) ** 2
    else:
        variance = np.nanvar(values, axis=1)
    keep = pd.Index(found.rows).isin(staying)
    # Rounded, so that equal variances are ranked by name however they were summed.
    keep[pd.Series(variance / variance.max(initial=1e-300)).round(10).nlargest(top).index] = True
    notes.drop("less_variable_rows", (~keep).sum())
    notes.say(f"{found.label}: the {top:,} most variable nodes were kept, and the candidates.")
    return found.select(keep)


def _check_variety(values: np.ndarray, label: str) -> None:
    for rows in (values[:50], values):  # the first few nearly always settle it
        if np.abs(z_scores(rows) @ z_scores(rows[:1]).T).min() < rows.shape[1] * (1 - 1e-9):
            return
    raise InputError(
        f"{label}: all {len(values):,} nodes have the same profile, up to level and scale, so "
        "there are no modules to find. Check the step that wrote it."
    )


def _distinct(names: list[str], label: str, notes: Notes) -> list[str]:
    """Number the repeats of a condition's name."""
    uses, taken, result = Counter[str](), set(names), []
    for name in names:
        uses[name] += 1
        unique = name
        while uses[name] > 1 and (unique := f"{name} ({uses[name]})") in taken:
            uses[name] += 1
        taken.add(unique)
        result.append(unique)
    if repeated := [name for name, count in uses.items() if count > 1]:
        notes.warn(
            f"{label} repeats the names of conditions, which were numbered: {examples(repeated)}. "
            "--groups averages replicates."
        )
    return result
