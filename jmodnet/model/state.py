"""The extended model on the host: its fixed inputs, and the state of one chain."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jmodnet.data.whitening import Whitening
from jmodnet.model.priors import DEFAULT, Priors, StructurePrior
from jmodnet.model.structure import Observed

# An edge's parameters, by their NumPyro sites, each with a value in its support to pad with.
EDGE_PARAMETERS = {"gamma_mid": 0.0, "gamma_half": 0.0, "w": 0.0, "z": 0.0, "pi": 0.5}
EDGE = np.dtype(
    [("module", np.int32), ("regulator", np.int32)]
    + [(name, float) for name in EDGE_PARAMETERS]
    + [("switches", bool)]  # whether gamma_half comes from the wide part of its prior
    + [("indirect", bool)],  # the module follows the activity, but is bound only as background is
    align=True,
)


class Terms(NamedTuple):
    """The parts of a move's log ratio, or the weight that is given to each."""

    prior: float
    variables: float
    network: float
    normaliser: float
    hastings: float
    jacobian: float


HEED_ALL = Terms(*[1.0] * len(Terms._fields))


class ModelInputs(NamedTuple):
    """What all chains share: n modelled nodes, R candidates, C conditions, D dimensions."""

    x: np.ndarray  # (n, D) float32, whitened rows
    measured: np.ndarray  # (R, D) float32, whitened y; 0 without a row
    has_row: np.ndarray  # (R,) bool
    readout: np.ndarray  # (R, D) float32, whitened; where the activities' priors are centred
    informed: np.ndarray  # (R,) bool, False where the readout is 0
    assayed: np.ndarray  # (R,) bool
    link_start: np.ndarray  # (n + 1,) int32, where each node's links begin
    link_regulator: np.ndarray  # (L,) int32
    neighbours: np.ndarray  # (n, J) int32, other nodes with like rows; steers proposals only
    to_white: np.ndarray  # (C, D) float32
    from_white: np.ndarray  # (D, C) float32
    structure_prior: StructurePrior
    priors: Priors = DEFAULT
    fixed_spread: float = 0.0  # an ablation's ω²; 0 leaves it free
    heed: Terms = HEED_ALL  # the start of warm-up leaves a term out, and so do tests of the moves

    def observed(self) -> Observed:
        """Return the same for the NumPyro model, less the variables and the network."""
        rows, whitening = (self.measured, self.has_row), Whitening(self.to_white, self.from_white)
        return Observed(None, None, *rows, self.assayed, whitening, self.readout, self.priors)


class ChainState(NamedTuple):
    """K slots and E edges, with no padding.

    Real values are float64 unless marked. The names of parameters are the NumPyro model's sites.
    """

    assignment: np.ndarray  # (n,) int32
    noise: np.ndarray  # (K,) σ²
    spread: np.ndarray  # (K,) ω²
    edges: np.ndarray  # (E,) EDGE, in order of module
    level: np.ndarray  # (n,) int32, an index of priors.LEVELS
    loading: np.ndarray  # (n,) a
    activity: np.ndarray  # (R, D) float32, whitened μ
    rho: np.ndarray  # (R,)
    u: np.ndarray  # (R,)
    u_mean: float
    v_scale: float
    switch_share: float


def new_edges(regulator: np.ndarray, **fields: ArrayLike) -> np.ndarray:
    """Return EDGE records. Parameters that are not given take their padding values."""
    edges = np.zeros(len(regulator), EDGE)
    for name, values in {"regulator": regulator, **EDGE_PARAMETERS, **fields}.items():
        edges[name] = values
    return edges


def link_lists(links: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Turn (L, 2) pairs of candidate and node into `link_start` and `link_regulator`."""
    order = np.argsort(links[:, 1], kind="stable")
    start = np.searchsorted(links[order, 1], np.arange(nodes + 1))
    return start.astype(np.int32), links[order, 0].astype(np.int32)
