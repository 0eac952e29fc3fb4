"""How each activity is tied to its readout: ρ, and the activity's orientation."""

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.fast.accept import accept, terms
from jmodnet.model.state import ChainState, ModelInputs

RHO_STEPS = 3
RHO_CEILING = 1 - 1e-6  # 1 − ρ² must not round to 0 in float32


def activity_prior(inputs: ModelInputs, state: ChainState) -> tuple[np.ndarray, np.ndarray]:
    """Return the (R, D) float32 means of the activities' priors, and their (R,) variances."""
    tie = state.rho * inputs.informed
    return tie.astype(np.float32)[:, None] * inputs.readout, 1 - tie**2


def flip_activities(rng: Generator, inputs: ModelInputs, state: ChainState) -> ChainState:
    """Propose μ → −μ with the changes to z and γ that leave every prediction as it is.

    Without this, an activity that starts against its readout stays there, with ρ near 0.
    """
    (centre, variance), edges = activity_prior(inputs, state), state.edges.copy()
    regulator, agreement = edges["regulator"], np.vecdot(state.activity, centre) / variance
    mid = 2 * edges["w"] * inputs.has_row[regulator] - edges["gamma_mid"]
    gain = (edges["gamma_mid"] ** 2 - mid**2) / (2 * inputs.priors.effect_variance)
    ratio = terms(prior=np.bincount(regulator, gain, len(centre)) - 2 * agreement)
    # Where both ways are alike, flipping would only scramble the running mean of μ.
    flip = accept(np.log(rng.random(len(centre))), inputs.heed, ratio) & inputs.informed
    edges["gamma_mid"] = np.where(flip[regulator], mid, edges["gamma_mid"])
    edges["z"][flip[regulator]] *= -1
    return state._replace(
        activity=np.where(flip[:, None], -state.activity, state.activity), edges=edges
    )


def update_rho(rng: Generator, inputs: ModelInputs, state: ChainState) -> ChainState:
    """A random walk on artanh ρ given μ; a regulator with no edge takes ρ and μ from the prior."""
    y, activity = inputs.readout, state.activity.astype(float)
    candidates, dimensions = y.shape
    own, cross = np.vecdot(activity, activity), np.vecdot(activity, y)
    row = np.vecdot(y, y, dtype=float)

    def log_density(rho: np.ndarray) -> np.ndarray:
        rest = 1 - rho**2
        misfit = (own - 2 * rho * cross + rho**2 * row) / rest
        return -0.5 * inputs.informed * (dimensions * np.log(rest) + misfit)

    rho, current = state.rho, log_density(state.rho)
    for _ in range(RHO_STEPS):
        jump = rng.normal(0, 2 / np.sqrt(dimensions + 1), candidates)
        new = np.tanh(np.abs(np.arctanh(rho) + jump))
        inside, new = new < RHO_CEILING, np.minimum(new, RHO_CEILING)
        proposed = log_density(new)
        ratio = terms(prior=proposed - current, jacobian=np.log((1 - new**2) / (1 - rho**2)))
        taken = accept(np.log(rng.random(candidates)), inputs.heed, ratio) & inside
        rho, current = np.where(taken, new, rho), np.where(taken, proposed, current)

    idle = np.bincount(state.edges["regulator"], minlength=candidates) == 0
    rho[idle] = RHO_CEILING * rng.random(idle.sum())
    centre, variance = (part[idle] for part in activity_prior(inputs, state._replace(rho=rho)))
    activity[idle] = centre + np.sqrt(variance)[:, None] * rng.standard_normal(centre.shape)
    return state._replace(rho=rho, activity=activity.astype(np.float32))
