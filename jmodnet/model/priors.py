"""The priors of the extended model. Normal priors are given by their variance."""

import math
from typing import NamedTuple

import numpy as np

SLOT_DECAY = 0.9  # p(K) ∝ SLOT_DECAY ** K
SWITCH_WIDTH = 0.25

NOISE_SHAPE, NOISE_RATE = 2.0, 1.0  # σ², inverse gamma
SPREAD_SHAPE, SPREAD_RATE, SPREAD_FLOOR = 2.0, 0.2, 0.15  # ω², inverse gamma above the floor

Z_VARIANCE = 0.25
RHO_CEILING = 1 - 1e-6  # ρ is uniform below this, since 1 − ρ² must not round to 0 in float32

PI_A, PI_B = 2, 3  # π, beta above the regulator's background rate; its tails need integers
PI_MEAN = PI_A / (PI_A + PI_B)
U_VARIANCE = 4.0  # u, around its mean
U_MEAN, U_MEAN_VARIANCE = -4.0, 4.0

# v is v_scale times one of these normal scores. On a grid, every sum over the R × N background
# pairs shrinks to a sum over R × 13 counts.
LEVELS = np.linspace(-3.0, 3.0, 13)
LEVEL_LOG_PRIOR = -0.5 * LEVELS**2 - np.log(np.exp(-0.5 * LEVELS**2).sum())


class Priors(NamedTuple):
    """The priors that travel with the model's inputs, so that a change compiles nothing."""

    expected_parents: float = 0.37  # of a module; each edge has odds expected_parents / R
    binding_share: float = 0.5  # of an assayed candidate's edges; the rest are indirect
    effect_variance: float = 0.1  # (γ_hi + γ_lo) / 2
    linear_variance: float = 0.003  # (γ_hi − γ_lo) / 2 mixes this and the next, by a uniform share
    switch_variance: float = 0.1
    direct_variance: float = 0.003  # w
    loading_variance: float = 0.25  # a, around 1


DEFAULT = Priors()
# What a user may set. Rows have a variance of 1, so wider priors would mean nothing more.
RANGES = dict.fromkeys(Priors._fields, (1e-4, 100.0)) | {"binding_share": (1e-4, 1.0)}


class StructurePrior(NamedTuple):
    """The prior on modules and edges: min_modules ≤ K₊ ≤ K ≤ max_modules."""

    min_modules: int
    max_modules: int
    log_edge_odds: float


def default_max_modules(nodes: int) -> int:
    return max(20, math.ceil(nodes / 10))


def structure_prior(
    window: tuple[int, int], candidates: int, priors: Priors = DEFAULT
) -> StructurePrior:
    return StructurePrior(*window, math.log(priors.expected_parents / candidates))
