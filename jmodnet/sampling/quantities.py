"""What a draw keeps for ArviZ: parameters that need no module's label, and how it predicts nodes.

Each has one shape in all draws. `node` lists the nodes that `log_likelihood` scores, and
`replicate` has new rows, on the scale of `Prepared.values`, for the first of them.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator
from scipy import special

from jmodnet.kernels.device.stages import Seen
from jmodnet.kernels.reference.batch import Batch
from jmodnet.kernels.reference.nodes import fit_terms, module_profiles
from jmodnet.kernels.reference.paper_target import PaperTarget
from jmodnet.model.state import ChainState, ModelInputs

SCORED_NODES, REPLICATED_VALUES = 300, 2000
PARAMETERS = "rho", "u", "u_mean", "v_scale", "switch_share"
Quantities = dict[str, np.ndarray]


def scored_nodes(eligible: np.ndarray) -> np.ndarray:
    """Choose the same random nodes in every fit of one data set, so that fits can be compared."""
    order = np.random.default_rng(0).permutation(len(eligible))
    first = order[:SCORED_NODES]
    return first[eligible[first]] if eligible[first].any() else first


def extended_quantities(
    rng: Generator, inputs: ModelInputs, rows: np.ndarray, state: ChainState, seen: Seen
) -> Quantities:
    """`rows` are the scored nodes' places among the modelled ones."""
    fitted = seen.fitted[: _replicated(len(inputs.to_white))]
    scale = np.sqrt(state.noise[state.assignment[rows[: len(fitted)]], None])
    return {name: getattr(state, name) for name in PARAMETERS} | {
        "mean_noise": state.noise[state.assignment].mean(),
        "mean_spread": state.spread[state.assignment].mean(),
        "acceptance_rate": seen.chance,
        "log_likelihood": seen.log_likelihood,
        "replicate": rng.normal(fitted, scale).astype(np.float32) @ inputs.from_white,
    }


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
