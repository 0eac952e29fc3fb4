"""What a sampler hands on: the same for both models."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class EdgeDraws(NamedTuple):
    """One row for each (module, parent) pair of each draw, in order of chain and draw."""

    chain: np.ndarray  # int32
    draw: np.ndarray  # int32
    module: np.ndarray  # int32, a label of that draw's assignment
    regulator: np.ndarray  # int32, an index of the candidates
    gamma_lo: np.ndarray  # float32, as are the rest
    gamma_hi: np.ndarray
    z: np.ndarray
    w: np.ndarray
    pi: np.ndarray  # its prior mean for a regulator that was not assayed


@dataclass(frozen=True, eq=False)
class Draws:
    """The kept draws of all chains.

    A draw labels its occupied modules 0 to K₊ − 1; labels mean nothing across draws. Activities
    are as sampled, on the scale of `Prepared.values`, and not yet oriented.
    """

    assignment: np.ndarray  # (chain, draw, N) int32, for every node, candidates too
    edges: EdgeDraws
    activity_mean: np.ndarray  # (chain, R, C) float32
    activity_sd: np.ndarray  # (chain, R, C) float32
    traces: dict[str, np.ndarray]  # (chain, draw): log_density, n_modules, n_edges
    moves: dict[str, np.ndarray]  # (chain, 2): proposals accepted and made after warm-up
    # (chain, draw, ...) float32, see quantities.py; none if the run was begun in format 1
    quantities: dict[str, np.ndarray] = field(default_factory=dict)
