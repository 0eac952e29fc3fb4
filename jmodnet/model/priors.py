"""The priors of the extended model. Normal priors are given by their variance."""

import math
from typing import NamedTuple

import numpy as np

SLOT_DECAY = 0.9  # p(K) ∝ SLOT_DECAY ** K
EXPECTED_PARENTS = 0.37  # each edge has odds EXPECTED_PARENTS / R
SWITCH_WIDTH = 0.25

LOADING_VARIANCE = 0.25  # a, around 1
NOISE_SHAPE, NOISE_RATE = 2.0, 1.0  # σ², inverse gamma
SPREAD_SHAPE, SPREAD_RATE, SPREAD_FLOOR = 2.0, 0.2, 0.15  # ω², inverse gamma above the floor

MID_VARIANCE = 0.1  # (γ_hi + γ_lo) / 2
LINEAR_VARIANCE, SWITCH_VARIANCE = 0.003, 0.1  # (γ_hi − γ_lo) / 2 mixes these, by a uniform share
W_VARIANCE = 0.003
Z_VARIANCE = 0.25

PI_A, PI_B = 2, 3  # π, beta above the regulator's background rate; its tails need integers
PI_MEAN = PI_A / (PI_A + PI_B)
U_VARIANCE = 4.0  # u, around its mean
U_MEAN, U_MEAN_VARIANCE = -4.0, 4.0

# v is v_scale times one of these normal scores. On a grid, every sum over the R × N background
# pairs shrinks to a sum over R × 13 counts.
LEVELS = np.linspace(-3.0, 3.0, 13)
LEVEL_LOG_PRIOR = -0.5 * LEVELS**2 - np.log(np.exp(-0.5 * LEVELS**2).sum())


class StructurePrior(NamedTuple):
    """The prior on modules and edges: min_modules ≤ K₊ ≤ K ≤ max_modules."""

    min_modules: int
    max_modules: int
    log_edge_odds: float


def default_max_modules(nodes: int) -> int:
    return max(20, math.ceil(nodes / 10))


def structure_prior(window: tuple[int, int], candidates: int) -> StructurePrior:
    return StructurePrior(*window, math.log(EXPECTED_PARENTS / candidates))
