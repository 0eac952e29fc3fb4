"""One module against two: the two versions, and the ratio between them.

Two anchor nodes define the move. A split deals the other nodes out one by one, and sends each
parent left, right or both ways. A merge works out the chance that a split would have made the two
modules as they are. Profiles, γ, w and π are integrated out; σ² and ω² are proposed afresh.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import allocating
from jmodnet.kernels.fast.accept import add, terms
from jmodnet.kernels.fast.binding import Background, binding_gain
from jmodnet.kernels.fast.numerics import as_index, below, dot, pick, softplus
from jmodnet.kernels.fast.regression import (
    Drivers,
    draw_switch,
    load_edge,
    new_regression,
    regression_gain,
    residual_square,
    solve_coefficients,
)
from jmodnet.kernels.fast.statistics import Statistics, summarise
from jmodnet.kernels.fast.variances import log_inverse_gamma, log_prior, log_rows
from jmodnet.model.priors import NOISE_RATE, NOISE_SHAPE, SPREAD_FLOOR
from jmodnet.model.state import EDGE, ChainState, ModelInputs, Terms

LEFT, RIGHT, WHOLE = range(3)
BOTH = WHOLE
# A plan costs the cube of the whole's parents, so past this many neither direction has one.
MOST_PARENTS = 48


class Plan(NamedTuple):
    """M nodes and the P parents of the whole. The first axis of size 3 is LEFT, RIGHT, WHOLE."""

    members: np.ndarray  # (M,) the two anchors, then the rest in random order
    side: np.ndarray  # (M,) LEFT or RIGHT
    edges: np.ndarray  # (3, P) EDGE
    holds: np.ndarray  # (3, P) bool
    variances: np.ndarray  # (3, 2) σ², ω²


@allocating
def plan_move(
    rng: Generator,
    inputs: ModelInputs,
    state: ChainState,
    drivers: Drivers,
    background: Background,
    first: int,
    second: int,
) -> tuple[Plan, Terms]:
    """Return the anchors' split or merge, and its log ratio less the terms in K."""
    splitting = state.assignment[first] == state.assignment[second]
    plan = _gather(rng, state, first, second)
    parents, log_edge_odds = plan.edges.shape[1], inputs.structure_prior.log_edge_odds
    if parents > MOST_PARENTS:
        return plan, terms(hastings=-np.inf)
    dealt, count = _deal_nodes(rng, inputs, state, plan, splitting), len(plan.members)
    nodes, part_of = np.empty(2 * count, np.int64), np.empty(2 * count, np.int32)
    for m, node in enumerate(plan.members):
        nodes[m], part_of[m], nodes[count + m], part_of[count + m] = node, plan.side[m], node, WHOLE
    stats, binding = summarise(inputs, state, nodes, part_of, as_index(3)), np.empty((3, parents))
    share = inputs.priors.binding_share
    for part in range(3):
        for p, edge in enumerate(plan.edges[part]):
            binding[part, p] = binding_gain(
                background, stats, part, as_index(edge.regulator), share
            )
    dealt += _deal_parents(rng, drivers, plan, binding, log_edge_odds, splitting)

    ratio = terms(hastings=-dealt if splitting else dealt)
    for part in range(3):
        is_new = (part == WHOLE) != splitting
        prior = math.lgamma(stats.size[part] + 1) - len(state.u) * softplus(log_edge_odds)
        network = 0.0
        for p in range(parents):
            if plan.holds[part, p]:
                prior, network = prior + log_edge_odds, network + binding[part, p]
        rows = _log_weight(rng, inputs, drivers, plan, part, stats, is_new)
        own = add(rows, 1.0, terms(prior=prior, network=network))
        ratio = add(ratio, 1.0 if is_new else -1.0, own)
    return plan, ratio


@allocating
def _gather(rng: Generator, state: ChainState, first: int, second: int) -> Plan:
    """Copy in the version that exists. A parent of both parts gives the whole its left z."""
    assignment = state.assignment
    left, right = assignment[first], assignment[second]
    members, count = np.empty(len(assignment), np.int64), 2
    members[0], members[1] = first, second
    for node in range(len(assignment)):
        if assignment[node] in (left, right) and node not in (first, second):
            members[count] = node
            place = 2 + below(rng, count - 1)
            members[count], members[place] = members[place], members[count]
            count += 1
    side = np.empty(count, np.int64)
    for m in range(count):
        side[m] = LEFT if assignment[members[m]] == left else RIGHT
    side[1] = RIGHT

    found, edge_of = 0, np.empty((len(state.edges), 3), np.int64)  # for WHOLE, either of the two
    for e, edge in enumerate(state.edges):
        if edge.module in (left, right):
            p = 0
            while p < found and state.edges[edge_of[p, WHOLE]].regulator != edge.regulator:
                p += 1
            if p == found:
                edge_of[p, LEFT], edge_of[p, RIGHT], edge_of[p, WHOLE] = -1, -1, e
                found += 1
            edge_of[p, LEFT if edge.module == left else RIGHT] = e
    edges, holds = np.zeros((3, found), EDGE), np.zeros((3, found), np.bool_)
    variances = np.zeros((3, 2))
    for part in range(3):
        slot = right if part == RIGHT else left
        variances[part, 0], variances[part, 1] = state.noise[slot], state.spread[slot]
        for p in range(found):
            own = edge_of[p, RIGHT if part == RIGHT else LEFT]
            edges[part, p] = state.edges[own if own >= 0 else edge_of[p, WHOLE]]
            holds[part, p] = own >= 0 or part == WHOLE
    return Plan(members[:count], side, edges, holds, variances)


@allocating
def _bound(inputs: ModelInputs, plan: Plan) -> np.ndarray:
    """Return (M, P): 1 where the parent binds the member."""
    column = np.zeros(len(inputs.assayed), np.int64)
    for p, edge in enumerate(plan.edges[WHOLE]):
        column[edge.regulator] = p + 1
    bound = np.zeros((len(plan.members), plan.edges.shape[1]))
    for m, node in enumerate(plan.members):
        for link in range(inputs.link_start[node], inputs.link_start[node + 1]):
            if column[inputs.link_regulator[link]]:
                bound[m, column[inputs.link_regulator[link]] - 1] = 1
    return bound


@allocating
def _deal_nodes(
    rng: Generator, inputs: ModelInputs, state: ChainState, plan: Plan, draw: bool
) -> float:
    """Place each member by a rough predictive of those before it; return the log chance."""
    x, bound = inputs.x, _bound(inputs, plan)
    dimensions, parents = x.shape[1], bound.shape[1]
    total = np.zeros((2, dimensions), np.float32)
    size, weight, square, links = np.zeros(2), np.zeros(2), np.zeros(2), np.zeros((2, parents))
    noise, spread, log_chance = 0.6, 0.4, 0.0
    for m, node in enumerate(plan.members):
        a = state.loading[node]
        if m >= 2:
            own, log_odds = dot(x, node, x, node), 0.0
            for side in range(2):
                shrink = a / (weight[side] + noise / spread)
                miss = own - 2 * shrink * dot(x, node, total, side) + shrink**2 * square[side]
                variance = noise * (1 + a * shrink)
                fit = math.log(size[side]) - 0.5 * (
                    dimensions * math.log(variance) + miss / variance
                )
                for p in range(parents):
                    rate = (links[side, p] + 0.5) / (size[side] + 1.5)
                    fit += math.log(rate if bound[m, p] else 1 - rate)
                log_odds += fit if side == RIGHT else -fit
            if draw:
                plan.side[m] = RIGHT if math.log(rng.random()) < -softplus(-log_odds) else LEFT
            log_chance -= softplus(-log_odds if plan.side[m] == RIGHT else log_odds)
        side = plan.side[m]
        for d in range(dimensions):
            total[side, d] += np.float32(a) * x[node, d]
        size[side] += 1
        weight[side] += a * a
        square[side] = dot(total, side, total, side)
        for p in range(parents):
            links[side, p] += bound[m, p]
    return log_chance


@allocating
def _deal_parents(
    rng: Generator, drivers: Drivers, plan: Plan, binding: np.ndarray, log_odds: float, draw: bool
) -> float:
    """Send each parent LEFT, RIGHT or BOTH ways, guided by the network; return the log chance."""
    log_chance, weights = 0.0, np.empty(3)
    for p in range(plan.edges.shape[1]):
        for side in range(2):
            # A parent of the whole has the variables behind it, which the network's odds omit.
            hint = binding[side, p] - min(binding[WHOLE, p], -log_odds)
            weights[side] = math.exp(min(max(hint, -2.0), 2.0))
        weights[BOTH] = weights[LEFT] * weights[RIGHT]
        total = weights[LEFT] + weights[RIGHT] + weights[BOTH]
        if draw:
            way = pick(rng, weights, 3, total)
            plan.holds[LEFT, p], plan.holds[RIGHT, p] = way != RIGHT, way != LEFT
            if way == BOTH:
                draw_switch(rng, drivers, plan.edges[RIGHT, p])
        elif plan.holds[LEFT, p]:
            way = BOTH if plan.holds[RIGHT, p] else LEFT
        else:
            way = RIGHT
        log_chance += math.log(weights[way] / total)
    return log_chance


@allocating
def _log_weight(
    rng: Generator,
    inputs: ModelInputs,
    drivers: Drivers,
    plan: Plan,
    part: int,
    stats: Statistics,
    draw: bool,
) -> Terms:
    """Return the log-density of a part's rows, σ² and ω², over the chance of proposing the two."""
    size, weight, scatter = stats.size[part], stats.weight[part], stats.scatter[part]
    centres, dimensions, jacobian = stats.centre, stats.centre.shape[1], 0.0
    work, parents = new_regression(drivers, plan.edges.shape[1]), 0
    for p in range(plan.edges.shape[1]):
        if plan.holds[part, p]:
            load_edge(work, drivers, parents, plan.edges[part, p], centres, part)
            parents += 1

    shape, rate = NOISE_SHAPE + (size - 1) * dimensions / 2, NOISE_RATE + scatter / 2
    if draw:
        plan.variances[part, 0] = rate / rng.standard_gamma(shape)
    noise = plan.variances[part, 0]
    log_proposal = log_inverse_gamma(noise, shape, rate)

    if inputs.fixed_spread == 0:
        # log(ω² − floor) is logistic, around the mode that a pilot regression suggests.
        least = SPREAD_FLOOR + noise / weight
        regression_gain(work, parents, 1 / (least + 0.2))
        solve_coefficients(work, parents)
        observed = residual_square(work, parents, centres, part) / max(dimensions, 1)
        error = max(observed, least) * math.sqrt(2 / max(dimensions, 1))
        mode = 0.5 * (observed - least + math.sqrt((observed - least) ** 2 + 4 * error**2))
        scale = 0.8 * error / math.sqrt(mode**2 + error**2)
        if draw:
            chance = rng.random()
            plan.variances[part, 1] = SPREAD_FLOOR + mode * (chance / (1 - chance)) ** scale
        excess = plan.variances[part, 1] - SPREAD_FLOOR
        score = math.log(excess / mode) / scale
        jacobian = math.log(excess)
        log_proposal -= math.log(scale) + softplus(score) + softplus(-score)
    spread = plan.variances[part, 1]

    module = size, weight, scatter, dot(centres, part, centres, part)
    rows = log_rows(noise, spread, module, dimensions)
    rows += regression_gain(work, parents, weight / (noise + spread * weight))
    prior = log_prior(noise, spread, inputs.fixed_spread)
    return terms(prior=prior, variables=rows, hastings=-log_proposal, jacobian=jacobian)
