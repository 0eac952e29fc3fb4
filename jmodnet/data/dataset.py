"""The aligned inputs of a fit."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jmodnet.data.transform import Transform


class Pools(NamedTuple):
    """The columns that were averaged into a Dataset's conditions because they are alike."""

    cells: tuple[str, ...]
    pool: np.ndarray  # (cells,) int32, the condition that each went into
    automatic: bool  # nobody asked for pools, so results are shown by cell
    values: Any = None  # (N, cells), transformed, dense or sparse; stored if `automatic`
    batches: tuple[str, ...] = ()  # each cell's, with --batch


@dataclass(frozen=True, eq=False)
class Dataset:
    """N nodes, C conditions, R candidate parents and L links, under the user's own names."""

    nodes: tuple[str, ...]
    conditions: tuple[str, ...]
    candidates: tuple[str, ...]
    values: np.ndarray  # (N, C) float64, finite: missing cells have been imputed
    candidate_rows: np.ndarray  # (R,) int32, each candidate's row of `values`, or -1
    assayed: np.ndarray  # (R,) bool, False where the network says nothing of the candidate
    links: np.ndarray  # (L, 2) int32, unique (candidate, node) pairs in ascending order
    link_signs: np.ndarray  # (L,) int8: 1 activates, -1 represses, 0 not given
    candidate_signs: np.ndarray  # (R,) int8, likewise, for all of a candidate's targets
    # What was read, understood and dropped, as JSON; "warnings" is a list of sentences.
    notes: dict[str, Any] = field(default_factory=dict)
    pools: Pools | None = None
    transform: Transform | None = None  # None in a result of format 1
    # (L,) float64, as the network gives them; NaN where there is none, and throughout by default.
    link_weights: np.ndarray = field(default_factory=lambda: np.zeros(0))
    small_is_strong: bool = False  # the weights are p-values or ranks
    # With --batch, each condition's; empty for an average of several batches.
    batches: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not len(self.links) or np.isnan(self.link_weights).all():
            object.__setattr__(self, "link_weights", np.full(len(self.links), np.nan))
        elif len(self.link_weights) != len(self.links):
            raise ValueError("link_weights needs one weight for each link")

    @property
    def link_strength(self) -> np.ndarray:
        """Return (L,) float64, larger for a stronger link, and NaN where it has no weight."""
        return strength(self.link_weights, self.small_is_strong)

    def bound(self) -> np.ndarray:
        """Return the network as an (R, N) bool matrix."""
        matrix = np.zeros((len(self.candidates), len(self.nodes)), bool)
        matrix[self.links[:, 0], self.links[:, 1]] = True
        return matrix


def strength(weights: np.ndarray, small_is_strong: bool) -> np.ndarray:
    """Return a weight's size |w|, or -log10 |w| if small ones are the strong."""
    size = np.abs(weights)
    return -np.log10(np.maximum(size, np.finfo(float).tiny)) if small_is_strong else size
