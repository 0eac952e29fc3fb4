"""A network as its file gives it, and the thresholds on its weights."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, counted, examples

_SCALED_SIGNS = (1, 0.5, 0.33, 0.25, 0.2)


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
    # The titles of the columns that a threshold could mean, the weights' first. True for p-values.
    measures: Mapping[str, bool] = field(default_factory=dict)
    # Other cells on the regulators' lines, which are targets too if they name nodes.
    spare: Sequence[tuple[str, str]] = ()

    def reversed(self) -> "Network":
        return replace(
            self, regulators=self.targets, targets=self.regulators, sides=self.sides[::-1]
        )

    def renamed(self, side: int, parts: Mapping[str, Sequence[str]]) -> "Network":
        """Replace some regulators (side 0) or targets (side 1), each by one name or by several."""
        ends, sides = [self.regulators, self.targets], list(self.sides)
        names = [parts.get(name, (name,)) for name in ends[side]]
        rows = np.repeat(np.arange(len(names)), np.array([len(own) for own in names], int))
        ends[1 - side] = ends[1 - side][rows]
        ends[side] = np.array([name for own in names for name in own], object)
        sides[side] = frozenset(new for old in sides[side] for new in parts.get(old, (old,)))
        return replace(
            self,
            regulators=ends[0],
            targets=ends[1],
            signs=self.signs[rows],
            weights=None if self.weights is None else self.weights[rows],
            sides=(sides[0], sides[1]),
        )


def from_lists(
    label: str, kind: str, lists: Iterable[tuple[str, Sequence[str]]], notes: Notes
) -> Network:
    """Link each regulator to its list of targets, in their order. The list may be empty."""
    lists = list(lists)
    regulators = np.array([name for name, own in lists for _ in own], object)
    targets = np.array([target for _, own in lists for target in own], object)
    notes.say(f"{label}: {kind}, with {counted(len(targets), 'link')}.")
    sides = frozenset(name for name, _ in lists), frozenset(targets)
    return Network(label, regulators, targets, np.zeros(len(targets), np.int8), sides=sides)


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
    if limited:
        _check_measure(network, min_weight, max_weight, notes)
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
    graded = len(np.unique(size[keep & ~np.isnan(size)])) > 1  # not just signs, or all alike
    if graded:
        way, option = ("smaller", "--max") if network.p_values else ("larger", "--min")
        notes.say(
            f"{label}: a link is the stronger, the {way} its weight is in size; {option}-weight "
            "keeps only the strong ones."
        )
    if (weights[keep] < 0).any() and not network.signs.any():
        notes.warn(
            f"{label} has negative weights. They count by their size, and are not taken for "
            'signs; a column "sign" gives those.'
        )
    kept = {name: getattr(network, name)[keep] for name in ("regulators", "targets", "signs")}
    return replace(network, **kept, weights=weights[keep] if graded else None)


def _check_measure(network: Network, low: float | None, high: float | None, notes: Notes) -> None:
    """Refuse a threshold that would keep the weakest links, if their column was only guessed."""
    titles = [f'"{title}"' for title in network.measures]
    way_out = "Name the column that is meant in --network-columns REGULATOR,TARGET,COLUMN."
    chances = network.p_values and not (np.asarray(network.weights) > 1).any()  # not logarithms
    if chances and titles and high is None and low:
        raise InputError(
            f"{network.label}: {titles[0]} holds p-values, so --min-weight would keep the weakest "
            "links. Use --max-weight, or name another column last in --network-columns."
        )
    if high is not None and not network.p_values and any(list(network.measures.values())[1:]):
        raise InputError(
            f"{network.label}: --max-weight could mean any of {examples(titles, 8)}. {way_out}"
        )
    if len(titles) > 1:
        notes.warn(
            f"{network.label}: the threshold was applied to {titles[0]}, not to "
            f"{examples(titles[1:])}. {way_out}"
        )


def signs_in(weights: np.ndarray) -> np.ndarray:
    """Weights are signs if some are negative, and all are 0 or ±1, or that over 2, 3, 4 or 5.

    DoRothEA's weights are the sign divided by the level of confidence.
    """
    given = np.nan_to_num(weights)
    sizes = np.abs(given[given != 0]).clip(max=2).round(2)
    signed = (given < 0).any() and np.isin(sizes, _SCALED_SIGNS).all()
    return np.sign(given).astype(np.int8) if signed else np.zeros(len(weights), np.int8)
