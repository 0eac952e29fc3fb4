"""What a sampler hands on: the same for both models. A node that stands alone has the label -1."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

EDGE_PARAMETERS = "gamma_lo", "gamma_hi", "z", "w", "pi"
EDGE_COLUMNS = "module", "regulator", *EDGE_PARAMETERS


class Draw(NamedTuple):
    """One kept draw of one chain. Its modules are labelled from 0."""

    assignment: np.ndarray  # (node,) int32
    edges: Mapping[str, np.ndarray]  # (edge,) for each of EDGE_COLUMNS
    # log_density, and what else needs no module's label; each has one shape in all draws.
    quantities: Mapping[str, np.ndarray]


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
    pi: np.ndarray


@dataclass(frozen=True, eq=False)
class Draws:
    """The kept draws of all chains. Labels of modules mean nothing across draws."""

    assignment: np.ndarray  # (chain, draw, node) int32
    edges: EdgeDraws
    activity_mean: np.ndarray  # (chain, regulator, condition) float32
    activity_sd: np.ndarray  # likewise
    traces: dict[str, np.ndarray]  # (chain, draw): log_density, n_modules, n_edges
    moves: dict[str, np.ndarray]  # (chain, 2): proposals accepted and made after warm-up
    # (chain, draw, ...) float32. `log_likelihood` is of the nodes that `node` lists, and
    # `replicate` has new rows for the first of them, in the user's units.
    quantities: dict[str, np.ndarray]


class Given(NamedTuple):
    """A structure to hold fixed, with a guess at its parameters."""

    assignment: np.ndarray  # (node,)
    edges: Mapping[str, np.ndarray]  # (edge,) for each of EDGE_COLUMNS, in order of module
    activity: np.ndarray  # (regulator, condition)
