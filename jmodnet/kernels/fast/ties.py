"""How each activity is tied to its regulator's own row: ρ, and the activity's orientation."""

import numpy as np
from numpy.random import Generator

from jmodnet.model.priors import MID_VARIANCE
from jmodnet.model.state import ChainState, Problem

RHO_STEPS = 3
RHO_CEILING = 1 - 1e-6  # 1 − ρ² must not round to 0 in float32


def flip_activities(rng: Generator, problem: Problem, state: ChainState) -> ChainState:
    """Propose μ → −μ with the changes to z and γ that leave every prediction as it is.

    Without this, an activity that starts against its own row stays there, with ρ near 0.
    """
    tie, regulator = state.rho * problem.has_row, state.regulator
    agreement = np.einsum("rd,rd->r", state.activity, problem.measured)
    mid = 2 * state.w * problem.has_row[regulator] - state.gamma_mid
    prior_gain = (state.gamma_mid**2 - mid**2) / (2 * MID_VARIANCE)
    log_gain = np.bincount(regulator, prior_gain, len(tie)) - 2 * tie * agreement / (1 - tie**2)
    # Where both ways are alike, flipping would only scramble the running mean of μ.
    flip = (np.log(rng.random(len(tie))) < log_gain) & problem.has_row
    return state._replace(
        activity=np.where(flip[:, None], -state.activity, state.activity),
        gamma_mid=np.where(flip[regulator], mid, state.gamma_mid),
        z=np.where(flip[regulator], -state.z, state.z),
    )


def update_rho(rng: Generator, problem: Problem, state: ChainState) -> ChainState:
    """A random walk on artanh ρ given μ; a regulator with no edge takes ρ and μ from the prior."""
    y, activity = problem.measured, state.activity.astype(float)
    candidates, dimensions = y.shape
    own = np.einsum("rd,rd->r", activity, activity)
    cross = np.einsum("rd,rd->r", activity, y)
    row = np.einsum("rd,rd->r", y, y, dtype=float)

    def log_density(rho: np.ndarray) -> np.ndarray:
        rest = 1 - rho**2
        misfit = (own - 2 * rho * cross + rho**2 * row) / rest
        log_jacobian = np.log(rest)
        return log_jacobian - 0.5 * problem.has_row * (dimensions * np.log(rest) + misfit)

    rho, current = state.rho, log_density(state.rho)
    for _ in range(RHO_STEPS):
        jump = rng.normal(0, 2 / np.sqrt(dimensions + 1), candidates)
        new = np.tanh(np.abs(np.arctanh(rho) + jump))
        proposed = log_density(np.minimum(new, RHO_CEILING))
        taken = (np.log(rng.random(candidates)) < proposed - current) & (new < RHO_CEILING)
        rho, current = np.where(taken, new, rho), np.where(taken, proposed, current)

    idle = np.bincount(state.regulator, minlength=candidates) == 0
    rho[idle] = RHO_CEILING * rng.random(idle.sum())
    tie = (rho * problem.has_row)[idle, None]
    activity[idle] = tie * y[idle] + np.sqrt(1 - tie**2) * rng.standard_normal(y[idle].shape)
    return state._replace(rho=rho, activity=activity.astype(np.float32))
