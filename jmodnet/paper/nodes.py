"""Algorithm 2, case 0: move nodes between the modules that exist."""

import numpy as np
from scipy import special

from jmodnet.paper.batch import Batch, live, module_means, with_slot
from jmodnet.paper.density import FREE_NODES
from jmodnet.paper.streams import Streams
from jmodnet.paper.target import Tally, Target


def move_node(streams: Streams, batch: Batch, target: Target) -> tuple[Batch, Tally]:
    """Move one node, half the time a parent, to another module that suits its row and links."""
    chain = np.arange(len(batch["count"]))
    is_parent = _is_parent(batch, target)
    # Neither the chance of this node nor the weights below depend on the assignment.
    node = streams.choice(is_parent + np.maximum(is_parent.mean(1, keepdims=True), 1e-9))
    fit = (fit_terms(batch, target, module_means(batch)) @ target.rows.mT)[chain, :, node]
    fit[~live(batch)] = -np.inf
    weights = special.softmax(fit, 1) + live(batch) / batch["count"][:, None]
    old = batch["assignment"][chain, node]
    forward = with_slot(weights, old, 0)
    new = streams.choice(forward)
    backward = with_slot(weights, new, 0)
    with np.errstate(all="ignore"):
        ratio = (backward[chain, old] / backward.sum(1)) / (forward[chain, new] / forward.sum(1))
        hastings = np.log(ratio)
    proposed = target.with_totals(batch | {"assignment": with_slot(batch["assignment"], node, new)})
    return target.accept(streams, batch, proposed, batch["count"] > 1, hastings)


def move_free_nodes(streams: Streams, batch: Batch, target: Target) -> tuple[Batch, Tally]:
    """Reassign at once all nodes that are no parents, but for two that hold each module.

    Given module weights they are independent, so the proposal is close to a Gibbs step.
    """
    slots, old = live(batch), batch["assignment"]
    chain = np.arange(len(old))[:, None]
    free = ~_is_parent(batch, target)
    counts = _counts(old, free, slots.shape[1])
    # In a random order within each module, the first two free nodes stay.
    order = np.argsort(np.where(free, old + streams.uniform(free), np.inf), 1)
    firsts = (counts.cumsum(1) - counts)[slots][:, None] + np.arange(FREE_NODES)
    owner = np.nonzero(slots)[0][:, None]
    moving = free.copy()
    moving[owner, order[owner, firsts]] = False

    log_weights = np.log(np.where(slots, streams.gamma(counts - 1.0, slots), 1.0))
    terms = fit_terms(batch, target, module_profiles(batch, target))
    terms[..., -1] += log_weights
    fit = terms @ target.rows.mT  # (B, K, N)
    fit[~slots] = -np.inf
    weights = np.exp(np.maximum(fit - fit.max(1, keepdims=True), -700)) * slots[..., None]
    new = np.where(moving, streams.choice(weights.mT * moving[..., None]), old)

    def log_chance(assignment: np.ndarray) -> np.ndarray:
        """Of the nodes that stay and of the weights from this assignment, less its own draw."""
        free_nodes = np.where(slots, _counts(assignment, free, slots.shape[1]), 2)
        holders = -np.log(free_nodes * (free_nodes - 1.0))
        gammas = (free_nodes - 2) * log_weights - special.gammaln(free_nodes - 1)
        drawn = fit[chain, assignment, np.arange(old.shape[1])]
        return (holders + gammas).sum(1) - drawn.sum(1)

    proposed = target.with_totals(batch | {"assignment": new})
    return target.accept(streams, batch, proposed, streams.each, log_chance(new) - log_chance(old))


def module_profiles(batch: Batch, target: Target) -> np.ndarray:
    """Return (B, K, C): what a node that is no parent is centred on, given the parents' rows."""
    means = module_means(batch)
    return means + batch["w"][..., None] * (batch["parents"] @ target.residuals(batch, means))


def _is_parent(batch: Batch, target: Target) -> np.ndarray:
    chain, regulator = np.nonzero(batch["parents"].any(1) & (target.candidate_rows >= 0))
    is_parent = np.zeros(batch["assignment"].shape, bool)
    is_parent[chain, target.candidate_rows[regulator]] = True
    return is_parent


def _counts(assignment: np.ndarray, counted: np.ndarray, slots: int) -> np.ndarray:
    cells = assignment + slots * np.arange(len(assignment))[:, None]
    return np.bincount(cells[counted], minlength=len(cells) * slots).reshape(-1, slots)


def fit_terms(batch: Batch, target: Target, profile: np.ndarray) -> np.ndarray:
    """Return (B, K, C + R + 1) natural parameters, for a node that is no parent.

    Their product with its row (x, b, 1) is log N(x; profile, I) + log Bernoulli(b; π), less the
    terms in x alone.
    """
    rate = np.where(batch["parents"], batch["pi"], batch["pi_background"][:, None, None])
    misses = np.log1p(-rate)
    constant = (misses * target.assayed).sum(-1) - 0.5 * np.square(profile).sum(-1)
    return np.concatenate([profile, np.log(rate) - misses, constant[..., None]], -1)
