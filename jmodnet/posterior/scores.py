"""The score that ranks links: how well a node follows a regulator, times the support for a link.

A link's probability belongs to a whole module and saturates, so it cannot rank. docs/model.md
gives the formula and what each part adds.
"""

import numpy as np
from scipy import sparse

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.model.priors import PI_MEAN
from jmodnet.posterior.pairs import bound_shares, edge_means
from jmodnet.sampling.draws import Draws

ACTIVITY_WEIGHT, OWN_ROW_WEIGHT, REGULON_WEIGHT = 0.35, 0.35, 0.3
BASE_FOLLOWING = 0.03
BLOCK_WEIGHT, AGREEMENT_POWER = 6.0, 10
BLOCK_BASE, BLOCK_PROBABILITY = 0.6, 0.2
LEAST_TIE = 0.25
BOUND_SUPPORT = 0.3  # of a link in the network, for a regulator with the mean number of links
CHOOSINESS_POWER = 0.4
OWN_ROW_SUPPORT = 0.4  # times the squared correlation
BASE_SUPPORT = 0.04  # of any pair
RIVALRY_POWER = 0.15
REGULON_FLOOR = 0.1  # the weight in its regulon of a bound target that no edge explains
LEAST_EXPLAINED = 0.05  # the share of links, beyond chance, that edges explain in a useful network
SHUFFLES = 20


def link_scores(dataset: Dataset, prepared: Prepared, draws: Draws) -> np.ndarray:
    """Return the (R, N) float32 scores."""
    candidates = len(dataset.candidates)
    rows = unit_rows(prepared.white)
    own = rows[dataset.candidate_rows] * (dataset.candidate_rows >= 0)[:, None]
    regulator, target = dataset.links.T
    probability = edge_means(draws, np.ones(len(draws.edges.pi)), candidates)
    if _worth_heeding(dataset, prepared, probability):
        support = edge_means(draws, draws.edges.pi, candidates)
    else:
        support = PI_MEAN * probability
        regulator, target = regulator[:0], target[:0]

    weights = support[regulator, target] + np.float32(REGULON_FLOOR)
    regulon = own + sparse.csr_array((weights, (regulator, target)), support.shape) @ rows
    activity = _pooled_activity(prepared, draws, own)
    with_activity, with_own = np.abs(_distinct(activity) @ rows.T), np.abs(own @ rows.T)
    follows = ACTIVITY_WEIGHT * with_activity + OWN_ROW_WEIGHT * with_own
    follows += REGULON_WEIGHT * np.maximum(unit_rows(regulon) @ rows.T, 0)
    # An activity that the regulator's own row bears out is less likely to be another's program.
    follows *= np.sqrt(np.maximum(np.abs((activity * own).sum(1, keepdims=True)), LEAST_TIE))

    # The fewer targets a regulator binds, the more one of its links means.
    degree = np.bincount(regulator, minlength=candidates) + 1
    typical = degree[dataset.assayed].mean() if len(regulator) else 1.0
    support[regulator, target] += BOUND_SUPPORT * (typical / degree[regulator]) ** CHOOSINESS_POWER
    support += OWN_ROW_SUPPORT * with_own**2 + BASE_SUPPORT
    score = support * (follows + BASE_FOLLOWING)

    # One of several parents, or one with a switch, may hardly correlate with its targets. Where
    # the draws agree, as on simulated data, the binding of a node's whole module speaks for it.
    agreement = float(np.square(probability).sum()) / max(float(probability.sum()), 1e-9)
    block = bound_shares(draws, regulator, target, candidates)
    block[regulator, target] *= 2
    unseen = ~dataset.assayed if len(regulator) else slice(None)
    block[unseen] = PI_MEAN * probability[unseen]
    block *= follows + BLOCK_BASE + BLOCK_PROBABILITY * probability
    score += BLOCK_WEIGHT * agreement**AGREEMENT_POWER * block
    score *= np.sqrt(_response_sizes(dataset, prepared))
    score /= _rivalry(dataset, score) ** RIVALRY_POWER
    return score


def network_warning(dataset: Dataset, prepared: Prepared) -> str | None:
    """Return a warning if nodes that share a regulator are no more alike than any others."""
    rows = unit_rows(prepared.white)
    rows = rows - rows.mean(0)
    regulator, target = dataset.links.T
    sizes = np.bincount(regulator, minlength=len(dataset.candidates))
    if not np.any((sizes >= 2) & (sizes < len(rows))):
        return None
    weights, shape = (sizes[regulator] ** -0.5).astype(np.float32), (len(sizes), len(rows))

    def coherence(order: np.ndarray) -> float:
        bound = sparse.csr_array((weights, (regulator, order[target])), shape)
        return float(np.square(bound @ rows).sum())

    rng = np.random.default_rng(0)
    shuffled = [coherence(rng.permutation(len(rows))) for _ in range(SHUFFLES)]
    if coherence(np.arange(len(rows))) > np.mean(shuffled) + 4 * np.std(shuffled):
        return None
    return (
        "The network does not agree with the variables: nodes that share a regulator are no more "
        "alike than random nodes. Check that the two files belong together."
    )


def _worth_heeding(dataset: Dataset, prepared: Prepared, probability: np.ndarray) -> bool:
    """Say no only if the network neither agrees with the variables nor has shaped the modules."""
    if network_warning(dataset, prepared) is None:
        return True
    regulator, target = dataset.links.T
    beyond_chance = probability[regulator, target] - probability.mean(1)[regulator]
    return bool(beyond_chance.mean() > LEAST_EXPLAINED)


def _pooled_activity(prepared: Prepared, draws: Draws, own: np.ndarray) -> np.ndarray:
    """Pool the chains' mean activities, each weighted by its correlation with the regulator's row.

    That turns flipped chains the same way, and discounts a chain in which some other program has
    captured the activity. The chains' main direction stands in for a row that says nothing.
    """
    chains = unit_rows(draws.activity_mean @ prepared.whitening.to_white).swapaxes(0, 1)
    agreement = np.einsum("rcd,rd->rc", chains, own)
    main = np.linalg.eigh(chains @ chains.mT)[1][:, :, -1]
    main *= np.where((main * agreement).sum(1, keepdims=True) < 0, -1, 1)
    return unit_rows(np.einsum("rc,rcd->rd", agreement + 0.1 * main, chains))


def _distinct(activity: np.ndarray) -> np.ndarray:
    """Return what sets each unit activity apart from the others, by ridge regression on them all.

    A broad program leaks into many activities, and would make its nodes a target of each.
    """
    overlap = activity.T @ activity + np.eye(activity.shape[1], dtype=activity.dtype)
    return unit_rows(np.linalg.solve(overlap, activity.T).T)


def _rivalry(dataset: Dataset, score: np.ndarray) -> np.ndarray:
    """Return each node's total score from candidates but itself, against the median node's."""
    total = score.sum(0, dtype=float)
    has_row = np.flatnonzero(dataset.candidate_rows >= 0)
    rows = dataset.candidate_rows[has_row]
    total[rows] -= score[has_row, rows]
    return np.maximum(total / max(np.median(total), 1e-30), 0.01).astype(np.float32)


def _response_sizes(dataset: Dataset, prepared: Prepared) -> np.ndarray:
    """Return how far each node moves, whitened, in the user's units and against the median node."""
    centred = dataset.values - dataset.values.mean(1, keepdims=True)
    centred /= max(np.abs(centred).max(), np.finfo(float).tiny)
    sizes = np.linalg.norm(centred.astype(np.float32) @ prepared.whitening.to_white, axis=1)
    return np.clip(sizes / max(np.median(sizes), 1e-30), 0.25, 4)
