"""Single cells: tell them from other data, leave out what is hardly seen, and pool the rest."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data.transform import times_seen
from jmodnet.readers.matrix import MANY_CELLS, Matrix
from jmodnet.readers.notes import Notes, counted
from jmodnet.readers.text import looks_like_date

SPARSE, LARGE = 0.7, 5_000_000  # a share of zeros; a number of values
CELLS_PER_POOL, POOL_RANGE = 25, (100, 200)
RARE_SHARE, RARE_CANDIDATE = 0.02, 10  # of the cells; a number of cells
_COMPONENTS = 30


def are_single_cells(found: Matrix) -> bool:
    """Whether there are many columns, mostly zero, that are no windows of time.

    A bulk compendium can be half zeros too, but many of its genes are seen in every sample.
    """
    values, (rows, columns) = found.values, found.values.shape
    if columns <= MANY_CELLS or all(map(looks_like_date, found.columns)) or (values < 0).sum():
        return False
    filled = 1 - _zeros(values)
    return bool(filled.mean() < 0.5 and (filled >= 0.99).sum() < rows / 10)


def need_pools(cells: Matrix) -> bool:
    """Cells that are read deeply give better links unpooled, so they are pooled only if large."""
    return bool(np.prod(cells.values.shape) > LARGE or _zeros(cells.values).mean() > SPARSE)


def _zeros(values: Any) -> np.ndarray:
    return 1 - np.ravel((values != 0).sum(axis=1)) / values.shape[1]


def often_seen(
    found: Matrix, least: int | None, candidates: Collection[str], notes: Notes
) -> np.ndarray:
    """Return which rows to keep. By default a candidate needs fewer cells than other nodes."""
    seen, spared = times_seen(abs(found.values)), ""
    keep = seen >= (needed := least or round(RARE_SHARE * len(found.columns)))
    if least is None:
        keep |= (seen >= RARE_CANDIDATE) & np.array([name in candidates for name in found.rows])
        spared = f" (candidates: {RARE_CANDIDATE})"
    if lost := int((~keep).sum()):
        notes.drop("rarely_seen_rows", lost)
        notes.warn(
            f"{found.label}: {counted(lost, 'node')} left out, being seen in fewer than "
            f"{needed:,} cells{spared}. --min-cells 0 keeps them."
        )
    return keep


def usual_pools(found: Matrix, notes: Notes) -> int:
    pools = int(np.clip(len(found.columns) // CELLS_PER_POOL, *POOL_RANGE))
    notes.warn(
        f"{found.label}: its {len(found.columns):,} columns are mostly zeros, as single cells are, "
        f"so the fit is made on {pools} pools of similar cells. Activities and profiles are still "
        "given for each cell. --pool 0 fits cell by cell."
    )
    return pools


def pool_columns(values: Any, pools: int) -> np.ndarray:
    """Return a pool for each column, such that pools are alike within and about equal in size.

    The columns are halved again and again along their leading principal component.
    """
    if not sparse.issparse(values):
        means = np.nansum(values, axis=1) / np.maximum((~np.isnan(values)).sum(axis=1), 1)
        values = np.where(np.isnan(values), means[:, None], values)
    means = np.asarray(values.mean(axis=1)).ravel()
    basis = np.random.default_rng(0).normal(size=(len(means), min(_COMPONENTS, *values.shape)))
    for _ in range(4):  # subspace iteration, centred on the fly so that sparse stays sparse
        scores = values.T @ basis - means @ basis
        basis = np.linalg.qr(values @ scores - np.outer(means, scores.sum(axis=0)))[0]
    scores = values.T @ basis - means @ basis

    def halve(members: np.ndarray, parts: int) -> list[np.ndarray]:
        if parts == 1:
            return [members]
        centred = scores[members] - scores[members].mean(axis=0)
        axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
        axis *= np.sign(axis[np.abs(axis).argmax()])
        ordered = members[np.argsort(centred @ axis, kind="stable")]
        cut = len(members) * (parts // 2) // parts
        return halve(ordered[:cut], parts // 2) + halve(ordered[cut:], parts - parts // 2)

    pool = np.empty(values.shape[1], int)
    for k, members in enumerate(halve(np.arange(len(pool)), pools)):
        pool[members] = k
    return pd.factorize(pool)[0].astype(np.int32)
