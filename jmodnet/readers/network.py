"""A network as its file gives it, and the thresholds on its weights."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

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
    weights: np.ndarray  # (L,), NaN where none is given
    # Everything that stands on either side, with or without a link.
    sides: tuple[frozenset[str], frozenset[str]]
    corner: str | None = None  # of a matrix, whose rows are the regulators until it is oriented
    has_roles: bool = True  # its format or its titles say which side regulates
    small_is_strong: bool = False  # the weights are p-values or ranks
    zero_is_link: bool = False
    # The titles of the columns that a threshold could mean, the weights' first. True for p-values.
    measures: Mapping[str, bool] = field(default_factory=dict)
    # Other cells on the regulators' lines, which are targets too if they name nodes.
    spare: Sequence[tuple[str, str]] = ()

    def reversed(self) -> "Network":
        ends = {"regulators": self.targets, "targets": self.regulators}
        return replace(self, **ends, sides=self.sides[::-1])  # type: ignore[arg-type]

    def select(self, links: np.ndarray) -> "Network":
        names = "regulators", "targets", "signs", "weights"
        return replace(self, **{name: getattr(self, name)[links] for name in names})

    def renamed(self, side: int, parts: Mapping[str, Sequence[str]]) -> "Network":
        """Replace some regulators (side 0) or targets (side 1), each by any number of names."""
        if side:
            return self.reversed().renamed(0, parts).reversed()
        names = [parts.get(name, (name,)) for name in self.regulators]
        links = np.repeat(np.arange(len(names)), np.fromiter(map(len, names), int))
        regulators = np.array([name for own in names for name in own], object)
        assayed = frozenset(new for old in self.sides[0] for new in parts.get(old, (old,)))
        return replace(self.select(links), regulators=regulators, sides=(assayed, self.sides[1]))

    def weighted(self, weights: np.ndarray) -> "Network":
        """Weights are signs too if some are negative, and all are 0 or ±1, or that over 2 to 5.

        DoRothEA's weights are the sign divided by the level of confidence.
        """
        given = np.nan_to_num(weights)
        scaled = np.isin(np.abs(given[given != 0]).clip(max=2).round(2), _SCALED_SIGNS).all()
        signed = scaled and (given < 0).any() and not self.signs.any()
        signs = np.sign(given).astype(np.int8) if signed else self.signs
        return replace(self, signs=signs, weights=weights)


def from_pairs(label: str, regulators: Any, targets: Any, **known: Any) -> Network:
    """Return links without weights or signs, but for what is `known`."""
    ends = np.array(regulators, object), np.array(targets, object)
    sides = frozenset(ends[0]) - {""}, frozenset(ends[1]) - {""}
    blank = np.zeros(len(targets), np.int8), np.full(len(targets), np.nan)
    return replace(Network(label, *ends, *blank, sides), **known)


def from_lists(
    label: str, kind: str, lists: Iterable[tuple[str, Sequence[str]]], notes: Notes, **known: Any
) -> Network:
    """Link each regulator to its list of targets, in their order. The list may be empty."""
    lists = list(lists)
    targets = [target for _, own in lists for target in own]
    notes.say(f"{label}: {kind}, with {counted(len(targets), 'link')}.")
    sides = frozenset(name for name, _ in lists), frozenset(targets)
    regulators = [name for name, own in lists for _ in own]
    return from_pairs(label, regulators, targets, sides=sides, **known)


def from_matrix(found: Matrix, notes: Notes) -> Network:
    """Every cell that is neither zero nor missing is a link. A missing line was not assayed."""
    values = found.values
    rows, columns = np.array(found.rows, object), np.array(found.columns, object)
    notes.say(f"{found.label}: a matrix of {len(rows):,} by {len(columns):,}.")
    sides = frozenset(rows), frozenset(columns)
    if not hasattr(values, "tocsr"):
        seen = ~np.isnan(values)
        sides = frozenset(rows[seen.any(axis=1)]), frozenset(columns[seen.any(axis=0)])
    i, j = ((values > 0) + (values < 0)).nonzero()
    network = from_pairs(found.label, rows[i], columns[j], sides=sides, corner=found.corner)
    return network.weighted(np.asarray(values[i, j], float)) if len(i) else network


def apply_thresholds(
    network: Network, low: float | None, high: float | None, notes: Notes
) -> Network:
    """Keep the links with weights from `low` to `high` in size, and say which are strong."""
    label, size = network.label, np.abs(network.weights)
    keep = (size != 0) | network.zero_is_link | (high is not None)
    notes.drop("links_of_zero_weight", (~keep).sum())
    if low is not None or high is not None:
        _check_measure(network, low, high, notes)
        inside = (size >= (low or 0)) & (size <= (np.inf if high is None else high))
        notes.drop("links_past_the_threshold", (keep & ~inside).sum())
        if keep.any() and not (keep & inside).any():
            raise InputError(
                f"{label}: no link passes --min-weight and --max-weight. The sizes of its weights "
                f"run from {np.fmin.reduce(size):g} to {np.fmax.reduce(size):g}."
            )
        keep &= inside
    network = network.select(keep)
    if (network.weights < 0).any() and not network.signs.any():
        notes.warn(
            f"{label} has negative weights, which count by their size. If they are signs too, name "
            "their column twice in --network-columns REGULATOR,TARGET,WEIGHT,SIGN."
        )
    if len(np.unique(size[keep & ~np.isnan(size)])) < 2:  # only signs, or all alike
        return replace(network, weights=np.full(keep.sum(), np.nan))
    way, option = ("smaller", "--max") if network.small_is_strong else ("larger", "--min")
    notes.say(
        f"{label}: a link is the stronger, the {way} its weight is in size; {option}-weight keeps "
        "only the strong ones."
    )
    return network


def _check_measure(network: Network, low: float | None, high: float | None, notes: Notes) -> None:
    """Refuse a threshold that would keep the weakest links, if their column was only guessed."""
    label, titles = network.label, [f'"{title}"' for title in network.measures]
    way_out = "Name the column that is meant in --network-columns REGULATOR,TARGET,COLUMN."
    if np.isnan(network.weights).all() and len(network.weights):
        raise InputError(f"{label} has no weights for --min-weight or --max-weight. {way_out}")
    if network.small_is_strong and titles and high is None and low:
        raise InputError(
            f"{label}: {titles[0]} holds p-values or ranks, so --min-weight would keep the weakest "
            "links. Use --max-weight, or name another column last in --network-columns."
        )
    if high is not None and not network.small_is_strong and any([*network.measures.values()][1:]):
        raise InputError(
            f"{label}: --max-weight could mean any of {examples(titles, 8)}. {way_out}"
        )
    if len(titles) > 1:
        notes.warn(
            f"{label}: the threshold was applied to {titles[0]}, not to {examples(titles[1:])}. "
            + way_out
        )
