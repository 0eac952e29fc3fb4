"""What the refit says: the edges' draws, the activities, and the predictive check."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.posterior.orientation import flip
from jmodnet.posterior.parents import Edges
from jmodnet.posterior.predictive import REPLICATES, checked_nodes, predictive_check
from jmodnet.sampling.chain import Moments
from jmodnet.sampling.settings import Settings

STREAM = 2**31  # keeps the refit's random numbers apart from any chain's


class Refit(NamedTuple):
    draws: dict[str, np.ndarray]  # (chain, draw, edge) for each of EDGE_PARAMETERS
    activity: np.ndarray  # (R, C); a candidate without an edge keeps that of the main chains
    activity_sd: np.ndarray
    predictive: list[dict[str, object]]  # rows of the predictive check


def run_refit(
    dataset: Dataset,
    prepared: Prepared,
    settings: Settings,
    assignment: np.ndarray,
    edges: Edges,
    unfitted: Refit,
    threads: int = 1,
) -> Refit:
    """Sample the parameters of the consensus. `unfitted` holds the main chains' activities."""
    from jmodnet.sampling.refit import Consensus, refit_chains, refit_draws, refit_length

    rng, (to_white, from_white) = np.random.default_rng([settings.seed, STREAM]), prepared.whitening
    consensus = Consensus(assignment, edges.module, edges.regulator, edges.means, unfitted.activity)
    nodes = np.flatnonzero(prepared.modelled & np.isin(assignment, edges.module))
    nodes = nodes[checked_nodes(assignment[nodes], len(from_white), rng)]
    parents, owner = np.unique(edges.regulator, return_inverse=True)
    direction = unfitted.activity[parents] @ to_white @ to_white.T
    length = refit_length(settings)
    settings = replace(settings, chains=refit_chains(settings, len(owner), len(to_white)))
    replicate_at = np.linspace(0, length - 1, REPLICATES).round()
    draws = {n: np.empty((settings.chains, length, len(owner)), np.float32) for n in edges.means}
    moments, replicates = Moments(0, *np.zeros((2, 1), np.float32)), []
    run = refit_draws(dataset, prepared, settings, consensus, rng, threads)
    for number, chains in enumerate(run):
        for chain, (values, activity, _) in enumerate(chains):
            turned = np.vecdot(activity[parents], direction) < 0
            moments = moments.add(np.where(turned, -1, 1)[:, None] * activity[parents])
            for name, value in (values | flip(values, turned[owner], settings.model)).items():
                draws[name][chain, number] = value
        if number in replicate_at:
            replicates.append(chains[number % len(chains)].replicate(rng, nodes))
    mean, sd = unfitted.activity.copy(), unfitted.activity_sd.copy()
    mean[parents], sd[parents] = moments.mean, np.sqrt(moments.squares / moments.draws)
    rows = prepared.white[nodes]
    return Refit(draws, mean, sd, predictive_check(rows, replicates, assignment[nodes], from_white))
