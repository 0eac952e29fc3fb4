"""The rules for values: infinities, duplicates, counts, groups, missing cells, constant rows."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from jmodnet import machine
from jmodnet.data import cells as single
from jmodnet.data.batch import remove_batches
from jmodnet.data.columns import sum_rows
from jmodnet.data.dataset import Pools
from jmodnet.data.imputation import impute
from jmodnet.data.odd_samples import warn_of_odd_samples
from jmodnet.data.scale import choose_scale
from jmodnet.data.transform import Transform, learn_transform, totals
from jmodnet.errors import InputError
from jmodnet.options import MIN_CONDITIONS, MIN_NODES
from jmodnet.readers.cells import row_blocks
from jmodnet.readers.matrix import Matrix, compact
from jmodnet.readers.notes import Notes, counted, examples

_LARGEST = 1e100  # squares and their sums must stay finite


@dataclass(frozen=True)
class Rules:
    transform: str
    duplicates: str
    infinite: str
    constant: str
    max_missing: float
    top_nodes: int | None
    pool: int | None
    min_cells: int | None


def apply_rules(
    found: Matrix,
    rules: Rules,
    groups: list[str] | None,
    batches: list[str] | None,
    staying: Collection[str],
    notes: Notes,
) -> tuple[Matrix, dict[str, Any], Transform, Pools | None]:
    """Return a dense, finite matrix with sorted rows, and what was done to it.

    A sparse matrix stays sparse until its rows and columns have been reduced. A dense one is
    changed in its own memory, so `found` must not be used again.
    """
    _check_shape(found, notes)
    if issparse(found.values):
        whole = groups is None and not (rules.top_nodes or rules.min_cells or rules.pool)
        machine.check_cells(found.label, found.values.nnz, len(found.columns), whole * len(staying))
        found = replace(found, values=found.values.tocsr())
        found = found if np.isfinite(found.values.data).all() else _dense(found)
    found = _settle_infinities(found, rules.infinite, notes)
    scale = choose_scale(found, rules.transform, notes)
    transform = scale.transform
    found = _merge_duplicates(found, rules.duplicates, notes)
    usable = _usable_columns(found, transform, notes)
    if groups is not None:
        groups = [label for label, keep in zip(groups, usable, strict=True) if keep]
    found = _select(found, columns=usable)
    _check_shape(found, notes)
    many = groups is None and single.are_single_cells(found)
    warn_of_odd_samples(found, scale, notes)
    learned, found = learn_transform(found, scale, rules.duplicates, notes, spoil=True)
    if rules.min_cells or (many and rules.min_cells is None):
        found = _select(found, single.often_seen(found, rules.min_cells, staying, notes))
        _check_shape(found, notes)
    if batches is not None:
        batches = list(compress(batches, usable))
        found = remove_batches(found, batches, groups, transform != "none", notes)
    if groups is not None:
        found = _average(found, groups, notes)
    size = single.usual_pools(found, notes) if many and rules.pool is None else rules.pool
    unpooled, pool = found, None
    if size and size < len(found.columns):
        unpooled = replace(found, values=learned.logged(found.values))
        pool = single.pool_columns(unpooled.values, size)
        found = _average(found, [f"pool {k + 1}" for k in pool], notes)
    found = replace(found, values=learned.logged(found.values, spoil=True))
    _check_shape(found, notes)
    found = _drop_incomplete(found, rules.max_missing, notes)
    _check_shape(found, notes)
    found = _drop_constant(found, rules.constant, notes)
    if rules.top_nodes is not None:
        found = _keep_most_variable(found, rules.top_nodes, staying, notes)
    _check_shape(found, notes)
    found = _dense(found)
    values = np.ascontiguousarray(found.values)
    if missing := int(np.isnan(values).sum()):
        values = impute(values)
        notes.warn(
            f"{found.label}: {counted(missing, 'missing cell')} ({missing / values.size:.1%}) "
            "imputed from the patterns that rows share. --max-missing 0 drops such rows instead."
        )
    _check_variety(values, found.label)
    found = replace(found, values=values, columns=_distinct(found.columns, found.label, notes))
    pools = None if pool is None else _pools(found, unpooled, pool, rules.pool is None, notes)
    done = {"transform": transform, "imputed_cells": missing, "batches": len(set(batches or [""]))}
    return found, done | {"averaged": groups is not None}, learned, pools


def _pools(found: Matrix, cells: Matrix, pool: np.ndarray, automatic: bool, notes: Notes) -> Pools:
    """Cut the cells to the nodes and the pools that are left."""
    at = pd.Index(found.columns).get_indexer(pd.Index([f"pool {k + 1}" for k in pool]))
    cells = _select(cells, pd.Index(cells.rows).isin(found.rows), at >= 0)
    names = _distinct(cells.columns, cells.label, notes)
    return Pools(tuple(names), at[at >= 0].astype(np.int32), automatic, cells.values)


def _dense(found: Matrix) -> Matrix:
    if not issparse(found.values):
        return found
    way_out = "Use fewer nodes (--top-nodes) or columns (--group-by, --pool)."
    machine.check_matrix(found.label, len(found.rows), len(found.columns), way_out)
    return replace(found, values=found.values.toarray())


def _select(found: Matrix, rows: Any = None, columns: Any = None) -> Matrix:
    if rows is not None and not rows.all():
        found = replace(found, values=found.values[rows], rows=list(compress(found.rows, rows)))
    if columns is not None and not columns.all():
        names = list(compress(found.columns, columns))
        found = replace(found, values=found.values[:, columns], columns=names)
    return found


def _check_shape(found: Matrix, notes: Notes) -> None:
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


def _settle_infinities(found: Matrix, rule: str, notes: Notes) -> Matrix:
    values = found.values
    cells = values.data if issparse(values) else values
    if not ((cells > _LARGEST).any() or (cells < -_LARGEST).any()):
        return found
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


def sort_rows(found: Matrix) -> Matrix:
    """Sort the rows by name, within the memory of `found`, which must not be used again."""
    if issparse(found.values):
        return found
    order = np.array(sorted(range(len(found.rows)), key=found.rows.__getitem__), int)
    for columns in row_blocks(len(found.columns), len(order) // 8):
        found.values[:, columns] = found.values[order, columns]
    return Matrix(found.label, found.values, sorted(found.rows), found.columns)


def _merge_duplicates(found: Matrix, rule: str, notes: Notes) -> Matrix:
    """Return one row for each name, sorted by name."""
    order = sorted(range(len(found.rows)), key=found.rows.__getitem__)
    repeated = {name for name, count in Counter(found.rows).items() if count > 1}
    if not repeated:
        values = found.values if order == sorted(order) else found.values[order]
        return Matrix(found.label, values, sorted(found.rows), found.columns)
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
    return Matrix(found.label, values, list(names), found.columns)


def _usable_columns(found: Matrix, transform: str, notes: Notes) -> np.ndarray:
    usable = np.ones(len(found.columns), bool)
    if transform == "counts":
        usable = totals(found.values) > 0
    elif not issparse(found.values):
        usable = ~np.isnan(found.values).all(axis=0)
    notes.drop("empty_columns", (~usable).sum())
    return usable


def _average(found: Matrix, labels: list[str], notes: Notes) -> Matrix:
    group, at = pd.factorize(np.array([label or None for label in labels], object))
    values = sum_rows(found.values.T, group, len(at), average=True).T
    notes.say(f"{found.label}: {(group >= 0).sum():,} columns were averaged into {len(at):,}.")
    return replace(found, values=values.tocsr() if issparse(values) else values, columns=list(at))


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
    return _select(found, rows, columns)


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
        return _select(found, varies)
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
    return _select(found, keep)


def _check_variety(values: np.ndarray, label: str) -> None:
    for rows in (values[:50], values):  # the first few nearly always settle it
        centred = rows - rows.mean(axis=1)[:, None]
        centred /= np.linalg.norm(centred, axis=1)[:, None]
        if np.abs(centred @ centred[0]).min() < 1 - 1e-9:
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
