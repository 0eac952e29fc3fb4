"""Settle on one structure, and sample its parameters again with it held."""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from jmodnet.data.prepare import Prepared
from jmodnet.model.draws import EDGE_PARAMETERS, Draws, Given
from jmodnet.model.sampler import Sampler
from jmodnet.model.settings import Settings
from jmodnet.sampling.chain import Moments
from jmodnet.sampling.consensus import CONSENSUS, Members, PooledEdges, find_members, pool_edges
from jmodnet.sampling.convergence import Convergence
from jmodnet.sampling.predictive import REPLICATES, checked_nodes, predictive_check

CHAINS, DRAWS = 4, (30, 200)  # as many as the main run has, within these bounds
KEPT_ACTIVITIES = 6_000_000  # values, over all draws
STREAM = 2**31  # keeps the refit's random numbers apart from any chain's


class Refit(NamedTuple):
    """Draws for the edges of the consensus; none if it has no edge, or the refit failed."""

    edges: dict[str, np.ndarray]  # (chain, draw, edge) for each of EDGE_PARAMETERS
    regulators: np.ndarray  # those whose activities were kept: all, or those with the most edges
    activity: np.ndarray  # (chain, draw, those, condition)


class Samples(NamedTuple):
    """All that sampling hands on."""

    draws: Draws
    convergence: Convergence
    target: dict[str, Any]  # what the data set in it
    members: Members
    edges: PooledEdges
    refit: Refit
    activity: np.ndarray  # (regulator, condition)
    activity_sd: np.ndarray
    predictive: list[dict[str, object]]  # rows of the predictive check
    problems: list[str]


NO_REFIT = Refit({}, np.zeros(0, int), np.zeros((0, 0, 0, 0), np.float32))


def refit_consensus(
    sampler: Sampler, prepared: Prepared, settings: Settings, draws: Draws, convergence: Convergence
) -> Samples:
    labels = draws.assignment.reshape(-1, draws.assignment.shape[2])
    members = find_members(labels, settings.min_modules, settings.max_modules)
    edges = pool_edges(draws, members.module)
    chosen = edges.columns(edges.probability >= CONSENSUS)
    mean = draws.activity_mean.mean(0)
    sd = np.sqrt(np.square(draws.activity_sd).mean(0) + draws.activity_mean.var(0))
    found = Samples(draws, convergence, sampler.found, members, edges, NO_REFIT, mean, sd, [], [])
    try:
        if len(chosen["module"]):
            found = _refitted(
                sampler, prepared, settings, found, Given(members.module, chosen, mean)
            )
    except Exception as error:  # hours of sampling must not be lost to this last step
        found.problems.append(
            f"The refit failed ({type(error).__name__}: {error}). Links and modules do not depend "
            "on it. Parents have the main chains' means, with no intervals and no switches."
        )
    # Without an edge an activity has its prior, which is known exactly.
    idle = ~np.isin(np.arange(len(mean)), chosen["regulator"])[:, None]
    pairs = zip(sampler.prior_activity(), (found.activity, found.activity_sd), strict=True)
    mean, sd = (np.where(idle, prior, sampled).astype(float) for prior, sampled in pairs)
    return found._replace(activity=mean, activity_sd=sd)


def _refitted(
    sampler: Sampler, prepared: Prepared, settings: Settings, found: Samples, given: Given
) -> Samples:
    rng, from_white = np.random.default_rng([settings.seed, STREAM]), prepared.whitening.from_white
    chains, length = min(settings.chains, CHAINS), int(np.clip(settings.draws, *DRAWS))
    count, conditions = given.activity.shape
    by_edges = np.argsort(-np.bincount(given.edges["regulator"], minlength=count), kind="stable")
    regulators = np.sort(by_edges[: max(KEPT_ACTIVITIES // (chains * length * conditions), 1)])
    nodes = np.flatnonzero(np.isin(given.assignment, given.edges["module"]))
    nodes = nodes[checked_nodes(given.assignment[nodes], len(from_white), rng)]

    shape = chains, length, len(given.edges["module"])
    edges = {name: np.empty(shape, np.float32) for name in EDGE_PARAMETERS}
    activity = np.empty((chains, length, len(regulators), conditions), np.float32)
    moments, replicates = Moments(0, *np.zeros((2, 1), np.float32)), []
    for number, step in enumerate(islice(sampler.refit(given, rng, chains), length)):
        for name, values in edges.items():
            values[:, number] = step.edges[name]
        activity[:, number] = step.activity[:, regulators]
        for own in step.activity:
            moments = moments.add(own)
        if number in np.linspace(0, length - 1, REPLICATES).round():
            replicates.append(step.replicate(rng, nodes))
    rows, slot = prepared.white[nodes], given.assignment[nodes]
    return found._replace(
        refit=Refit(edges, regulators, activity),
        activity=moments.mean,
        activity_sd=np.sqrt(moments.squares / moments.draws),
        predictive=predictive_check(rows, replicates, slot, from_white),
    )
