"""What a draw keeps for ArviZ: parameters that need no module's label, and how it predicts nodes.

Each has one shape in all draws. `node` lists the nodes that `log_likelihood` scores, and
`replicate` has new rows, on the scale of `Prepared.values`, for the first of them.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator
from scipy import sparse, special

from jmodnet.data.prepare import Prepared
from jmodnet.kernels.fast.relocate import binding_terms
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.kernels.reference.batch import Batch
from jmodnet.kernels.reference.nodes import fit_terms, module_profiles
from jmodnet.kernels.reference.paper_target import PaperTarget
from jmodnet.model.priors import LEVELS
from jmodnet.model.state import ChainState, ModelInputs
from jmodnet.sampling.sweep import Draw

SCORED_NODES, REPLICATED_VALUES = 300, 2000
PARAMETERS = "rho", "u", "u_mean", "v_scale", "switch_share"
Quantities = dict[str, np.ndarray]


def scored_nodes(eligible: np.ndarray) -> np.ndarray:
    """Choose the same random nodes in every fit of one data set, so that fits can be compared."""
    order = np.random.default_rng(0).permutation(len(eligible))
    first = order[:SCORED_NODES]
    return first[eligible[first]] if eligible[first].any() else first


def extended_quantities(
    rng: Generator, inputs: ModelInputs, prepared: Prepared, draw: Draw
) -> Quantities:
    state, nodes = draw.state, scored_nodes(prepared.modelled)
    rows = (np.cumsum(prepared.modelled) - 1)[nodes]
    few = rows[: _replicated(len(inputs.to_white))]
    slot = state.assignment[few]
    noise = rng.standard_normal((len(few), inputs.x.shape[1])) * np.sqrt(state.noise[slot, None])
    replicate = state.loading[few, None] * draw.profiles.profile[slot] + noise
    return {name: getattr(state, name) for name in PARAMETERS} | {
        "mean_noise": state.noise[state.assignment].mean(),
        "mean_spread": state.spread[state.assignment].mean(),
        "acceptance_rate": np.array(draw.chance),
        "node": nodes,
        "log_likelihood": held_out_density(inputs, state, draw.stats, draw.expected, rows),
        "replicate": replicate @ inputs.from_white,
    }


def held_out_density(
    inputs: ModelInputs,
    state: ChainState,
    stats: Statistics,
    expected: np.ndarray,
    rows: np.ndarray,
) -> np.ndarray:
    """Return the log-density of each row, given the other rows and the node's links.

    Its module, that module's profile and its loading are integrated out: were they kept, leaving
    the row out would change them too much for importance sampling. The loading's integral is
    exact but for the profile's share of the variance, which is taken at the best loading.
    """
    x, own = inputs.x[rows], (np.arange(len(rows)), state.assignment[rows])
    squares, a = np.vecdot(x, x)[:, None], np.zeros((len(rows), len(state.noise)))
    a[own] = state.loading[rows]
    # A profile's precision-weighted sum, less this node's part of it, enters by inner products.
    share = a / state.noise
    pull = (stats.weight / state.noise)[:, None] * stats.centre + expected / state.spread[:, None]
    doubt = 1 / (stats.weight / state.noise + 1 / state.spread - a * share)
    cross = x @ pull.T.astype(np.float32)
    along = doubt * (cross - share * squares)
    length = doubt**2 * (np.vecdot(pull, pull) - share * (2 * cross - share * squares))

    prior = inputs.priors.loading_variance
    best = (state.noise + prior * along) / (state.noise + prior * length)
    variance = state.noise + doubt * best**2
    wide = variance + prior * length
    misfit = (squares - 2 * along + length - prior * (along - length) ** 2 / wide) / variance
    fit = -0.5 * (x.shape[1] * np.log(2 * math.pi * variance) + np.log(wide / variance) + misfit)

    odds = np.log(stats.size + (state.assignment[rows, None] != np.arange(len(stats.size))))
    odds += _binding(inputs, state, rows)
    return special.logsumexp(odds + fit, 1) - special.logsumexp(odds, 1)


def _binding(inputs: ModelInputs, state: ChainState, rows: np.ndarray) -> np.ndarray:
    """Return (rows, K): what a slot's edges add to the log-likelihood of each node's links."""
    unbound, gain = binding_terms(inputs, state)
    ones, shape = np.ones(len(inputs.link_regulator)), (len(inputs.x), len(state.u))
    links = sparse.csr_array((ones, inputs.link_regulator, inputs.link_start), shape)[rows]
    gains = np.zeros((len(state.u), len(unbound)))
    gains[state.edges["regulator"], state.edges["module"]] = gain
    level = state.level[rows]
    on_edges = links @ gains - state.v_scale * LEVELS[level, None] * (links @ (gains != 0))
    return unbound.T[level] + on_edges


def paper_quantities(
    rngs: Sequence[Generator], batch: Batch, target: PaperTarget
) -> Iterator[Quantities]:
    """Score nodes that are no candidates, which given the parents' rows are independent."""
    nodes = scored_nodes(~np.isin(np.arange(target.rows.shape[1]), target.candidate_rows))
    rows, profiles = target.rows[0, nodes], module_profiles(batch, target)
    constant = -0.5 * (np.square(target.split(rows)[0]) + math.log(2 * math.pi)).sum(1)
    both, links = (rows @ fit_terms(batch, target, p).mT for p in (profiles, 0 * profiles))
    for chain, rng in enumerate(rngs):
        used, slot = slice(batch["count"][chain]), batch["assignment"][chain, nodes]
        sizes = target.split(batch["totals"][chain, used])[2]
        odds = np.log(sizes + (slot[:, None] != np.arange(len(sizes))))
        fit, alone = (special.logsumexp(odds + part[chain, :, used], 1) for part in (both, links))
        mean = profiles[chain, slot[: _replicated(target.conditions)]]
        yield {
            "pi_background": batch["pi_background"][chain],
            "node": nodes,
            "log_likelihood": fit - alone + constant,
            "replicate": rng.normal(mean),
        }


def _replicated(conditions: int) -> int:
    return max(REPLICATED_VALUES // conditions, 2)
