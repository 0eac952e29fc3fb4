"""The extended model on the host: its fixed inputs, and the state of one chain."""

from typing import NamedTuple

import numpy as np

from jmodnet.model import priors


class Problem(NamedTuple):
    """What all chains share: n modelled nodes, R candidates, C conditions, D dimensions."""

    x: np.ndarray  # (n, D) float32, whitened rows
    measured: np.ndarray  # (R, D) float32, whitened y; 0 without a row
    has_row: np.ndarray  # (R,) bool
    assayed: np.ndarray  # (R,) bool
    link_start: np.ndarray  # (n + 1,) int32, where each node's links begin
    link_regulator: np.ndarray  # (L,) int32
    neighbours: np.ndarray  # (n, J) int32, other nodes with like rows; steers proposals only
    to_white: np.ndarray  # (C, D) float32
    from_white: np.ndarray  # (D, C) float32
    prior: priors.StructurePrior
    # An ablation pins a parameter through these.
    loading_variance: float = priors.LOADING_VARIANCE
    half_variances: tuple[float, float] = (priors.LINEAR_VARIANCE, priors.SWITCH_VARIANCE)
    fixed_spread: float = 0.0  # 0 leaves ω² free


class ChainState(NamedTuple):
    """K slots and E edges, with no padding; edges are in order of module.

    Real values are float64 unless marked. The names of parameters are the NumPyro model's sites.
    """

    assignment: np.ndarray  # (n,) int32
    level: np.ndarray  # (n,) int32, an index of priors.LEVELS
    loading: np.ndarray  # (n,) a
    noise: np.ndarray  # (K,) σ²
    spread: np.ndarray  # (K,) ω²
    module: np.ndarray  # (E,) int32
    regulator: np.ndarray  # (E,) int32
    gamma_mid: np.ndarray  # (E,)
    gamma_half: np.ndarray  # (E,)
    w: np.ndarray  # (E,)
    z: np.ndarray  # (E,)
    pi: np.ndarray  # (E,)
    activity: np.ndarray  # (R, D) float32, whitened μ
    rho: np.ndarray  # (R,)
    u: np.ndarray  # (R,)
    u_mean: float
    v_scale: float
    switch_share: float


class Skeleton(NamedTuple):
    """The structure while each edge's γ, w and π are integrated out; edges in order of module."""

    assignment: np.ndarray  # (n,) int32
    noise: np.ndarray  # (K,)
    spread: np.ndarray  # (K,)
    module: np.ndarray  # (E,) int32
    regulator: np.ndarray  # (E,) int32
    z: np.ndarray  # (E,)
    switch: np.ndarray  # (E,) int32, the component of gamma_half's prior: 0 linear, 1 switch


def link_lists(links: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Turn (L, 2) pairs of candidate and node into `link_start` and `link_regulator`."""
    order = np.argsort(links[:, 1], kind="stable")
    start = np.searchsorted(links[order, 1], np.arange(nodes + 1))
    return start.astype(np.int32), links[order, 0].astype(np.int32)
