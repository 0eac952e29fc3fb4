"""A network as its file gives it, and the thresholds on its weights."""

from dataclasses import dataclass, replace

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes


@dataclass(frozen=True, eq=False)
class Network:
    """Links under the names that their file uses."""

    label: str
    regulators: np.ndarray  # (L,) text
    targets: np.ndarray  # (L,) text
    signs: np.ndarray  # (L,) int8
    weights: np.ndarray | None = None  # (L,), NaN where none is given
    # Everything that stands on either side, with or without a link.
    sides: tuple[frozenset[str], frozenset[str]] = (frozenset(), frozenset())
    is_matrix: bool = False  # its rows are the regulators until it is oriented
    corner: str = ""
    has_roles: bool = True  # its format or its titles say which side regulates
    p_values: bool = False  # small weights are the strong ones

    def reversed(self) -> "Network":
        return replace(
            self, regulators=self.targets, targets=self.regulators, sides=self.sides[::-1]
        )


def from_matrix(found: Matrix, notes: Notes) -> Network:
    """Every cell that is neither zero nor missing is a link."""
    values = found.values
    i, j = values.nonzero() if hasattr(values, "tocsr") else np.nonzero(np.nan_to_num(values))
    weights = np.asarray(values[i, j], float) if len(i) else np.zeros(0)
    notes.say(f"{found.label}: a matrix of {len(found.rows):,} by {len(found.columns):,}.")
    rows, columns = np.array(found.rows, object), np.array(found.columns, object)
    sides = frozenset(found.rows), frozenset(found.columns)
    if not hasattr(values, "tocsr"):  # a line of missing cells was not assayed
        seen = ~np.isnan(values)
        sides = frozenset(rows[seen.any(axis=1)]), frozenset(columns[seen.any(axis=0)])
    signs = signs_in(weights)
    return Network(found.label, rows[i], columns[j], signs, weights, sides, True, found.corner)


def apply_thresholds(
    network: Network, min_weight: float | None, max_weight: float | None, notes: Notes
) -> Network:
    label, weights = network.label, network.weights
    limited = min_weight is not None or max_weight is not None
    if weights is None:
        if limited:
            raise InputError(
                f"{label} has no weights for --min-weight or --max-weight. Name their column as "
                "the third of --network-columns."
            )
        return network
    size = np.abs(weights)
    keep = (size != 0) | network.p_values | (max_weight is not None)
    notes.drop("links_of_zero_weight", (~keep).sum())
    if limited:
        inside = (size >= (min_weight or 0)) & (
            size <= (np.inf if max_weight is None else max_weight)
        )
        notes.drop("links_past_the_threshold", (keep & ~inside).sum())
        if keep.any() and not (keep & inside).any():
            raise InputError(
                f"{label}: no link passes --min-weight and --max-weight. The sizes of its weights "
                f"run from {np.fmin.reduce(size):g} to {np.fmax.reduce(size):g}."
            )
        keep &= inside
    elif len(np.unique(size[keep & ~np.isnan(size)])) > 1:
        option = "--max-weight" if network.p_values else "--min-weight"
        notes.say(f"{label}: all weighted links count alike; {option} keeps the stronger ones.")
    if (weights[keep] < 0).any() and not network.signs.any():
        notes.warn(
            f"{label} has negative weights. They count by their size, and are not taken for "
            'signs; a column "sign" gives those.'
        )
    kept = {name: getattr(network, name)[keep] for name in ("regulators", "targets", "signs")}
    return replace(network, **kept, weights=weights[keep])


def signs_in(weights: np.ndarray) -> np.ndarray:
    """Weights are signs only if they are all 1, 0 or -1, and some are -1."""
    given = np.nan_to_num(weights)
    signed = np.isin(given, (-1, 0, 1)).all() and (given < 0).any()
    return given.astype(np.int8) if signed else np.zeros(len(weights), np.int8)
