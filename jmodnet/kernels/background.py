"""Move each regulator's background rate, with all its bindings summed out.

Given the bindings the rate is all but fixed, and so are they given the rate. The bindings are stale
afterwards, so `move_parents` must follow.
"""

import math

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.likelihood import bound_or_not, weigh_bindings
from jmodnet.kernels.parents import binding_chance, move_parents
from jmodnet.kernels.state import State, background_odds, fill_link_gains, gather
from jmodnet.kernels.target import Target

VARIANCE_SHAPE, VARIANCE_RATE = 1.0, 0.1  # the variance of u is inverse gamma
MEAN, MEAN_VARIANCE = -4.0, 16.0  # and its mean is normal
LONGEST_STEP = 2.5  # steps of u range from its standard error to this, to cross between modes


def move_background(rng: Generator, t: Target, s: State) -> tuple[int, int]:
    """Then draw all parents. Return the proposals accepted and made."""
    u, assayed = s.background, t.assayed
    count, taken = int(assayed.sum()), np.zeros(1, bool)
    if count:
        precision = count / s.background_prior[1] + 1 / MEAN_VARIANCE
        mean = (u[assayed].sum() / s.background_prior[1] + MEAN / MEAN_VARIANCE) / precision
        mean = rng.normal(mean, precision**-0.5)
        rate = VARIANCE_RATE + np.square(u[assayed] - mean).sum() / 2
        s.background_prior[:] = mean, rate / rng.gamma(VARIANCE_SHAPE + count / 2)

        old, shortest = u.copy(), 2 / np.sqrt(t.class_links.sum(1) + 1.5)
        before = log_background(t, s) + _log_bindings(t, s)
        u += rng.normal(0, shortest * (LONGEST_STEP / shortest) ** rng.random(len(u)) ** 2)
        fill_link_gains(t, s)
        gain = log_background(t, s) + _log_bindings(t, s) - before
        taken = assayed & (np.log(rng.random(len(u))) < gain)
        u[~taken] = old[~taken]
        fill_link_gains(t, s)
    move_parents(rng, t, s)
    return int(taken.sum()), count


def log_background(t: Target, s: State) -> np.ndarray:
    """Return, for each candidate, u's log prior and the likelihood of its links as background."""
    mean, variance = s.background_prior
    links = (t.class_links * np.log(background_odds(s.background, t.stickiness))).sum(1)
    links -= np.exp(s.background) * len(t.rows)
    prior = -0.5 * ((s.background - mean) ** 2 / variance + math.log(variance))
    return np.where(t.assayed, t.network_power * links + prior, 0)


@kernel
def _log_bindings(t: Target, s: State) -> np.ndarray:
    """Sum out each candidate's binding of the modules that it has links to: no other feels u."""
    w, logs = s.scratch, np.zeros(len(t.assayed))
    for k in range(len(t.rows)):
        if s.size[k]:
            for i in range(weigh_bindings(t, s, w.members[0, : gather(s, k, 0)])):
                r = w.linked[i]
                logs[r] += bound_or_not(binding_chance(t, s, k, r), w.evidence[i])
                w.place[r] = -1
    return logs
