"""From labelled columns to the replicates of each comparison, and the changes of the genes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from jmodnet.contrasts.statistics import Changes, gene_changes
from jmodnet.data.transform import dense, sum_rows
from jmodnet.errors import InputError
from jmodnet.readers.matrix import MANY_CELLS
from jmodnet.readers.notes import Notes, examples

REST = "the rest"
READS_TO_TEST, READS_TO_DETECT = 30, 10  # of a gene, in all the compared samples
PARTS = 100  # cells without donors are summed into about this many random parts


class Comparison(NamedTuple):
    group: str
    reference: str
    changes: Changes
    detected: np.ndarray  # (N,) bool
    replicates: Sequence[float] = (np.nan, np.nan)


class Design(NamedTuple):
    """A label for each column. One without a group is left out."""

    groups: np.ndarray
    donors: np.ndarray | None = None
    batches: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Experiment:
    values: Any  # (N, columns), dense or sparse, after the transform
    transform: str  # counts, log or none
    cells: bool
    design: Design

    def comparisons(self, between: Sequence[str] | None, notes: Notes) -> Iterator[Comparison]:
        """Compare two groups, or each with the rest."""
        labels = self.design.groups
        known = [label for label in dict.fromkeys(labels) if label]
        listed = f"The groups are {examples(known, 20)}."
        if lost := [name for name in between or () if name not in known]:
            raise InputError(f'There is no group "{lost[0]}". {listed}')
        if len(known) < 2 or (between and (len(between) != 2 or between[0] == between[1])):
            raise InputError(f"A contrast takes two different groups. {listed}")
        for group, reference in [between] if between else ((name, REST) for name in known):
            other = labels == reference if between else labels != ""
            side = np.select([labels == group, other], [1, 0], -1)
            yield self._compare(group, reference, side, notes)

    def _compare(self, group: str, reference: str, side: np.ndarray, notes: Notes) -> Comparison:
        about = f'"{group}" against "{reference}"'
        cells = self.cells or (side >= 0).sum() > MANY_CELLS
        if parted := cells and self.design.donors is None:
            notes.warn(
                "Every column counts as a replicate, but cells of one donor are not replicates: "
                "these p-values hold for these cells only. Name the donors with --donor."
            )
        unit = _replicates(side, self.design.donors, parted)
        sizes = np.bincount(unit[unit >= 0])
        inside = np.bincount(unit[unit >= 0], side[unit >= 0]) > 0
        values, reads = self._summed(
            unit, sizes, min(np.median(sizes[x]) for x in (inside, ~inside)), cells
        )
        used = (reads >= READS_TO_TEST) & _fill_gaps(values, inside)
        if used.sum() < 3:
            raise InputError(
                f"{about}: hardly any gene varies, and has {READS_TO_TEST} reads if these are "
                "counts. Check the samples, and --transform."
            )
        notes.say(f"{about}: {used.sum():,} of {len(used):,} genes are measured well enough.")
        matrix = _design_matrix(self.design, unit, inside, about, notes)
        changes = gene_changes(values, matrix, sizes if parted else np.ones(len(sizes)), used)
        if cells:  # their depth and their number shift each gene according to its level
            changes = changes._replace(covariate=values.mean(1))
        counts = [int(sizes[x].sum() if parted else x.sum()) for x in (inside, ~inside)]
        return Comparison(group, reference, changes, reads >= READS_TO_DETECT, counts)

    def _summed(
        self, unit: np.ndarray, sizes: np.ndarray, usual: float, cells: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each replicate's values, and each gene's reads, which are infinite if unknown.

        Counts are summed before the logarithm, and scaled to a replicate of `usual` columns.
        """
        logged = self.transform != "none"
        linear = np.expm1(self.values * np.log(2)) if logged else self.values
        means = dense(sum_rows(linear.T, unit, len(sizes), average=True)).T
        reads = np.where(np.nan_to_num(means).any(1), np.inf, 0)
        if counts := self.transform == "counts":
            reads = np.nan_to_num(means) @ sizes
        elif cells:
            reads = (self.values != 0) @ (unit >= 0).astype(float)
        means = np.where(means > 0, means * usual, means) if counts else means
        return np.log2(1 + means) if logged else means, reads


def _replicates(side: np.ndarray, donors: np.ndarray | None, parted: bool) -> np.ndarray:
    """Number the replicates: a donor's columns on one side, a random part, or one column."""
    key = np.arange(len(side)) if donors is None else pd.factorize(donors)[0]
    for own in (side == 0, side == 1) if parted else ():
        parts = max(2, round(PARTS * own.sum() / (side >= 0).sum()))
        key[own] = np.random.default_rng(0).permutation(own.sum()) % parts
    return pd.factorize(np.where(side >= 0, 2 * key + side, np.nan))[0]


def _fill_gaps(values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Put a side's mean in its missing cells. Return the genes that vary and have enough values."""
    seen = np.count_nonzero(values, axis=1) >= min(inside.sum(), (~inside).sum()) / 2
    for own in (inside, ~inside):
        part = np.ma.masked_invalid(values[:, own])
        seen &= part.count(axis=1) >= own.sum() / 2
        values[:, own] = np.where(part.mask, part.mean(axis=1).filled(np.nan)[:, None], part.data)
    return seen & (np.ptp(values, axis=1) > 1e-9 * np.abs(values).max(1))


def _design_matrix(
    design: Design, unit: np.ndarray, inside: np.ndarray, about: str, notes: Notes
) -> np.ndarray:
    """Return replicates by terms: the batches, the donors if they pair up, and last the group."""

    def shares(labels: np.ndarray) -> np.ndarray:
        return sum_rows(pd.get_dummies(labels).to_numpy(float), unit, len(inside), average=True)

    terms = np.ones((len(inside), 1)) if design.batches is None else shares(design.batches)
    if design.donors is not None:
        donors = shares(design.donors)
        alone, paired = ((donors.sum(0) == k).sum() for k in (1, 2))
        if blocked := paired > alone or (paired > 1 and 2 * paired >= alone):
            terms = np.c_[terms, donors]
        if paired and alone:
            done = "Only the pairs count." if blocked else "The pairing is not used."
            notes.warn(f"{about}: {paired} of {paired + alone} donors are on both sides. {done}")
    terms = linalg.orth(terms)
    if np.allclose(terms @ (terms.T @ inside), inside):
        raise InputError(
            f"{about}: the groups differ only as the batches do, so the two cannot be told apart. "
            "Compare groups that share a batch, or start from the table without --batch."
        )
    return np.c_[terms, inside]
