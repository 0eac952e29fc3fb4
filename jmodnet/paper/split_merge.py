"""Algorithm 2, cases +1 and −1: split a module in two, or merge two. Each is the other's reverse.

Both directions pass through the same code. It knows the merged module and its left and right
parts; what a chain lacks is drawn, and what it has is scored.
"""

import math

import numpy as np

from jmodnet.kernels.compiled import kernel
from jmodnet.paper import density, proposals
from jmodnet.paper.batch import EDGE_SITES, Batch, pick, with_slot, with_swapped_slots
from jmodnet.paper.streams import Streams
from jmodnet.paper.target import Tally, Target

# Drawn afresh for each jump, whatever the state, so they need no Hastings term.
SHARPNESS = np.array([0.0, 0.1, 1.0])  # how far the data steer the allocation of nodes
SHARING = np.array([1 / 3, 0.9])  # the chance that a parent goes to both parts
LINK_WEIGHT = 6.0  # in the allocation, a link counts as a value with variance 1/6


def split_or_merge(streams: Streams, batch: Batch, target: Target) -> tuple[Batch, Tally]:
    count, old = batch["count"], batch["assignment"]
    chain = np.arange(len(count))
    splitting = streams.uniform(streams.each) < 0.5
    made = splitting | (count > 1)
    splitting |= ~made  # worked out as a split, and then dropped

    # A split takes the module of a random node, and a merge an ordered pair of like modules.
    pairs = _pair_chances(batch, target)
    left, right = np.divmod(streams.choice(pairs.reshape(len(chain), -1)), pairs.shape[1])
    left = np.where(splitting, old[chain, streams.integers(old.shape[1])], left)
    right = np.where(splitting, count, right)
    merged = np.where(old == right[:, None], left[:, None], old)
    goes_right, log_nodes = _divide_nodes(streams, target, splitting, old, merged, left, right)
    assignment = np.where(goes_right & splitting[:, None], right[:, None], merged)
    proposed = target.with_totals(batch | {"assignment": assignment.astype(np.int32)})
    proposed, log_programs = _divide_programs(
        streams, target, splitting, batch, proposed, left, right
    )

    pairs = pick(splitting, _pair_chances(proposed, target), pairs)

    # The right part takes a random place among the slots; a merge fills its place with the last.
    parts = count + splitting
    place = np.where(splitting, streams.integers(parts), right)
    proposed = with_swapped_slots(proposed, place, parts - 1) | {"count": parts - ~splitting}
    n_right = goes_right.sum(1)
    n_left = (merged == left[:, None]).sum(1) - n_right
    log_split = log_nodes - np.log(old.shape[1] * (n_left + n_right - 1.0) * parts)
    log_merge = np.log(pairs[chain, left, right] / (n_left * n_right))
    hastings = np.where(splitting, 1, -1) * (log_merge - log_split + log_programs)
    return target.accept(streams, batch, proposed, made, hastings)


def _pair_chances(batch: Batch, target: Target) -> np.ndarray:
    """Return the (B, K, K) chance of each merge, which falls with the distance between centres."""
    centres, size = target.centres(batch), target.split(batch["totals"])[2]
    lengths = np.square(centres).sum(-1)
    distance = lengths[:, None] + lengths[..., None] - 2 * centres @ centres.mT
    distinct = (size[:, None] * size[..., None] > 0) & ~np.eye(size.shape[1], dtype=bool)
    weights = distinct / np.square(np.maximum(distance, 0) + 0.1 * target.conditions)
    return weights / np.maximum(weights.sum((1, 2), keepdims=True), np.finfo(float).tiny)


def _divide_nodes(
    streams: Streams,
    target: Target,
    splitting: np.ndarray,
    old: np.ndarray,
    merged: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return (B, N) flags of the right part, and their log chance given one founder for each."""
    members, goes_right = merged == left[:, None], old == right[:, None]
    first = streams.choice(members & ~goes_right)
    second = streams.choice(pick(splitting, with_slot(members, first, False), goes_right))
    place = np.where(members, streams.uniform(members), np.inf)
    order = np.argsort(with_slot(with_slot(place, first, -2), second, -1), 1)
    sharpness = SHARPNESS[streams.integers(len(SHARPNESS))]
    # A merge scores the parts as they are: its values lie beyond every chance.
    uniform = pick(splitting, streams.uniform(members), np.where(goes_right, -1.0, 2.0))
    rows = np.broadcast_to(target.rows, (*old.shape, target.rows.shape[-1]))
    weights = np.where(np.arange(rows.shape[2]) < target.conditions, 1.0, LINK_WEIGHT)
    return _allocate(rows, weights, order, members.sum(1), sharpness, uniform)


@kernel
def _allocate(
    rows: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    members: np.ndarray,
    sharpness: np.ndarray,
    uniform: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Deal nodes out in order, by each part's size and nearness so far."""
    goes_right, log_chance = np.zeros(order.shape, np.bool_), np.zeros(len(order))
    for chain in range(len(order)):
        centre, size = np.zeros((2, len(weights))), np.zeros(2)
        for rank in range(members[chain]):
            node, side = order[chain, rank], rank
            row = rows[chain, node]
            if rank >= 2:
                # Less noise's share of the distance, which would favour the larger part.
                nearer = 0.0
                for i in range(len(row)):
                    to_left, to_right = row[i] - centre[0, i], row[i] - centre[1, i]
                    nearer += weights[i] * (
                        to_left**2 * (size[0] / (size[0] + 1))
                        - to_right**2 * (size[1] / (size[1] + 1))
                    )
                odds = math.log((size[1] + 1) / (size[0] + 1)) + 0.5 * sharpness[chain] * nearer
                odds = min(max(odds, -30.0), 30.0)
                side = int(uniform[chain, node] < 1 / (1 + math.exp(-odds)))
                log_chance[chain] -= math.log1p(math.exp(-odds if side else odds))
            goes_right[chain, node] = side == 1
            size[side] += 1
            for i in range(len(row)):
                centre[side, i] += (row[i] - centre[side, i]) / size[side]
    return goes_right, log_chance


def _divide_programs(
    streams: Streams,
    target: Target,
    splitting: np.ndarray,
    batch: Batch,
    proposed: Batch,
    left: np.ndarray,
    right: np.ndarray,
) -> tuple[Batch, np.ndarray]:
    """Fill in parents and parameters. Return also log q(merged) − log q(parts).

    Each parent goes left, right or both ways. The left part keeps z and w, and γ and π are drawn
    anew, so the Jacobian is 1.
    """
    chain = np.arange(len(left))
    names = (*EDGE_SITES, "parents", "w")
    old_left, old_right = ({n: batch[n][chain, slot] for n in names} for slot in (left, right))
    union = old_left["parents"] | old_right["parents"]
    sharing = SHARING[streams.integers(len(SHARING))][:, None]
    uniform, one_way = streams.uniform(union), (1 - sharing) / 2
    in_left = pick(splitting, union & (uniform >= one_way), old_left["parents"])
    not_left_only = (uniform < one_way) | (uniform >= 2 * one_way)
    in_right = pick(splitting, union & not_left_only, old_right["parents"])
    both = in_left & in_right
    log_parts = (union * np.log(np.where(both, sharing, one_way))).sum(1)

    z, w = np.where(old_left["parents"], old_left["z"], old_right["z"]), old_left["w"]
    drawn = both & splitting[:, None]
    z_sd, w_sd = math.sqrt(density.Z_VARIANCE), math.sqrt(density.W_VARIANCE)
    z_right, log_z = proposals.near_or_anew(streams, z, z_sd, drawn, old_right["z"])
    w_right, log_w = proposals.near_or_anew(streams, w, w_sd, splitting, old_right["w"])
    z_right = np.where(both, z_right, z)
    log_parts += (both * log_z).sum(1) + log_w

    # Keep the (totals, residuals) of the state in which each module exists.
    now, then = ((b["totals"], target.residuals(b, target.centres(b))) for b in (batch, proposed))
    apart = [pick(splitting, after, before) for before, after in zip(now, then, strict=True)]
    whole = [pick(splitting, before, after) for before, after in zip(now, then, strict=True)]
    programs = []
    for known, old, drawing, slot, (totals, residuals) in (
        ({"parents": union, "z": z, "w": w}, old_left, ~splitting, left, whole),
        ({"parents": in_left, "z": z, "w": w}, old_left, splitting, left, apart),
        ({"parents": in_right, "z": z_right, "w": w_right}, old_right, splitting, right, apart),
    ):
        own = old | known | {"activity": batch["activity"], "totals": totals[chain, slot]}
        programs.append(_fit_program(streams, target, own, residuals, drawing))
    (one, log_one), (first, log_first), (second, log_second) = programs
    second["parents"] = in_right & splitting[:, None]
    for name in names:
        kept = with_slot(batch[name], left, pick(splitting, first[name], one[name]))
        proposed = proposed | {name: with_slot(kept, right, second[name])}
    return proposed, log_one - log_parts - log_first - log_second


def _fit_program(
    streams: Streams, target: Target, own: Batch, residuals: np.ndarray, drawing: np.ndarray
) -> tuple[Batch, np.ndarray]:
    """Draw or score the γ and π of one module in each chain, given its parents, z and w."""
    sums, links, size = target.split(own["totals"])
    parents, drawn = own["parents"], own["parents"] & drawing[:, None]
    pairs = size[:, None] * target.assayed
    pi, log_pi = proposals.binding_rate(streams, links, pairs, drawn, own["pi"])

    chains, most = len(size), max(parents.sum(1).max(), 1)
    cell = np.arange(chains)[:, None], np.argsort(~parents, axis=1, kind="stable")[:, :most]
    used = parents[cell].repeat(2, 1)
    features = proposals.contexts(own["activity"][cell], own["z"][cell])
    features = features.reshape(chains, 2 * most, -1) * used[..., None]
    old = np.stack([own["gamma_lo"][cell], own["gamma_hi"][cell]], -1).reshape(chains, -1)
    left = sums - (size * own["w"])[:, None] * (parents[:, None] @ residuals)[:, 0]
    gamma, log_gamma = proposals.slopes(streams, features, left, size, used & drawing[:, None], old)
    low, high = own["gamma_lo"].copy(), own["gamma_hi"].copy()
    low[cell], high[cell] = gamma[:, ::2], gamma[:, 1::2]
    log_q = (parents * log_pi).sum(1) + (used * log_gamma).sum(1)
    return own | {"gamma_lo": low, "gamma_hi": high, "pi": pi}, log_q
