"""One module against two: the two versions, and the ratio between them.

Two anchor nodes define the move. A split deals the other nodes out one by one, and sends each
parent left, right or both ways. A merge works out the chance that a split would have made the two
modules as they are. Profiles, γ, w and π are integrated out; σ² and ω² are proposed afresh.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.binding import Background, binding_gain
from jmodnet.kernels.fast.numerics import as_index, below, dot, pick, softplus
from jmodnet.kernels.fast.regression import (
    Activities,
    draw_switch,
    load_edge,
    new_regression,
    regression_gain,
    residual_square,
    solve_coefficients,
)
from jmodnet.kernels.fast.variances import log_inverse_gamma, log_module
from jmodnet.model.priors import LEVELS, NOISE_RATE, NOISE_SHAPE, SPREAD_FLOOR
from jmodnet.model.state import Problem, Skeleton

LEFT, RIGHT, WHOLE = range(3)
BOTH = WHOLE
# A plan costs the cube of the whole's parents, so past this many neither direction has one.
MOST_PARENTS = 48


class Given(NamedTuple):
    """What the move conditions on."""

    loading: np.ndarray
    level: np.ndarray
    drivers: Activities
    background: Background


class Plan(NamedTuple):
    """M nodes and the P parents of the whole. The first axis of size 3 is LEFT, RIGHT, WHOLE."""

    members: np.ndarray  # (M,) the two anchors, then the rest in random order
    side: np.ndarray  # (M,) LEFT or RIGHT
    regulator: np.ndarray  # (P,)
    holds: np.ndarray  # (3, P) bool
    z: np.ndarray  # (3, P)
    switch: np.ndarray  # (3, P)
    variances: np.ndarray  # (3, 2) σ², ω²


@kernel
def plan_move(
    rng: Generator, problem: Problem, given: Given, skeleton: Skeleton, first: int, second: int
) -> tuple[Plan, float]:
    """Return a plan and its log acceptance ratio as a split, less the terms in K.

    As a merge, the ratio is the negative. NaN rules out both.
    """
    left, right = skeleton.assignment[first], skeleton.assignment[second]
    splitting = left == right
    plan = _gather(rng, skeleton, first, second)
    if len(plan.regulator) > MOST_PARENTS:
        return plan, np.nan
    bound = _bound(problem, plan)
    log_proposal = _deal_nodes(rng, problem, given, plan, bound, splitting)

    parents, dimensions = len(plan.regulator), problem.x.shape[1]
    sums, centres = np.zeros((3, 3)), np.zeros((3, dimensions), np.float32)
    binding = _summarise(problem, given, plan, bound, sums, centres)
    log_proposal += _deal_parents(rng, given.drivers, plan, binding, splitting)

    log_gain = -len(problem.assayed) * softplus(problem.prior.log_edge_odds)
    for part in range(3):
        is_new = (part == WHOLE) != splitting
        weight = _log_weight(rng, problem, given.drivers, plan, part, sums, centres, is_new)
        weight += math.lgamma(sums[part, 0] + 1)
        for p in range(parents):
            if plan.holds[part, p]:
                weight += binding[part, p]
        log_gain += -weight if part == WHOLE else weight
    return plan, log_gain - log_proposal


@kernel
def _gather(rng: Generator, skeleton: Skeleton, first: int, second: int) -> Plan:
    """Copy in the version that exists. A parent of both parts gives the whole its left z."""
    assignment = skeleton.assignment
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

    regulator, found = np.empty(len(skeleton.module), np.int64), 0
    edge_of = np.empty((len(skeleton.module), 2), np.int64)
    for e in range(len(skeleton.module)):
        if skeleton.module[e] in (left, right):
            p = 0
            while p < found and regulator[p] != skeleton.regulator[e]:
                p += 1
            if p == found:
                regulator[p], edge_of[p, LEFT], edge_of[p, RIGHT] = skeleton.regulator[e], -1, -1
                found += 1
            edge_of[p, LEFT if skeleton.module[e] == left else RIGHT] = e
    holds, z = np.zeros((3, found), np.bool_), np.zeros((3, found))
    switch, variances = np.zeros((3, found), np.int64), np.zeros((3, 2))
    for part in range(3):
        slot = right if part == RIGHT else left
        variances[part, 0], variances[part, 1] = skeleton.noise[slot], skeleton.spread[slot]
        for p in range(found):
            own = edge_of[p, RIGHT if part == RIGHT else LEFT]
            e = own if own >= 0 else max(edge_of[p, LEFT], edge_of[p, RIGHT])
            holds[part, p] = own >= 0 or part == WHOLE
            z[part, p], switch[part, p] = skeleton.z[e], skeleton.switch[e]
    return Plan(members[:count], side, regulator[:found], holds, z, switch, variances)


@kernel
def _bound(problem: Problem, plan: Plan) -> np.ndarray:
    """Return (M, P): 1 where the parent binds the member."""
    column = np.zeros(len(problem.assayed), np.int64)
    for p in range(len(plan.regulator)):
        column[plan.regulator[p]] = p + 1
    bound = np.zeros((len(plan.members), len(plan.regulator)))
    for m, node in enumerate(plan.members):
        for link in range(problem.link_start[node], problem.link_start[node + 1]):
            if column[problem.link_regulator[link]]:
                bound[m, column[problem.link_regulator[link]] - 1] = 1
    return bound


@kernel
def _deal_nodes(
    rng: Generator, problem: Problem, given: Given, plan: Plan, bound: np.ndarray, draw: bool
) -> float:
    """Place each member by a rough predictive of those before it; return the log chance."""
    x, parents = problem.x, bound.shape[1]
    dimensions = x.shape[1]
    total = np.zeros((2, dimensions), np.float32)
    size, weight, square, links = np.zeros(2), np.zeros(2), np.zeros(2), np.zeros((2, parents))
    noise, spread, log_chance = 0.6, 0.4, 0.0
    for m, node in enumerate(plan.members):
        a = given.loading[node]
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


@kernel
def _summarise(
    problem: Problem,
    given: Given,
    plan: Plan,
    bound: np.ndarray,
    sums: np.ndarray,
    centres: np.ndarray,
) -> np.ndarray:
    """Fill in each part's (size, weight, scatter) and centre; return its (3, P) log edge odds."""
    x, parents = problem.x, bound.shape[1]
    levels, total = np.zeros((3, len(LEVELS))), np.zeros((3, x.shape[1]))
    links, score = np.zeros((3, parents)), np.zeros((3, parents))
    for m, node in enumerate(plan.members):
        a, level, square = given.loading[node], given.level[node], dot(x, node, x, node)
        for part in (plan.side[m], as_index(WHOLE)):
            sums[part, 0] += 1
            sums[part, 1] += a * a
            sums[part, 2] += square
            levels[part, level] += 1
            for d in range(x.shape[1]):
                total[part, d] += a * x[node, d]
            for p in range(parents):
                links[part, p] += bound[m, p]
                score[part, p] += bound[m, p] * LEVELS[level]
    binding = np.empty((3, parents))
    for part in range(3):
        explained = 0.0
        for d in range(x.shape[1]):
            centres[part, d] = total[part, d] / sums[part, 1]
            explained += total[part, d] ** 2
        sums[part, 2] = max(sums[part, 2] - explained / sums[part, 1], 0.0)
        for p in range(parents):
            binding[part, p] = problem.prior.log_edge_odds + binding_gain(
                given.background, plan.regulator[p], links[part, p], score[part, p], levels[part]
            )
    return binding


@kernel
def _deal_parents(
    rng: Generator, drivers: Activities, plan: Plan, binding: np.ndarray, draw: bool
) -> float:
    """Send each parent LEFT, RIGHT or BOTH ways, guided by the network; return the log chance."""
    log_chance, weights = 0.0, np.empty(3)
    for p in range(len(plan.regulator)):
        for side in range(2):
            # A parent of the whole has the variables behind it, which the network's odds omit.
            hint = binding[side, p] - min(binding[WHOLE, p], 0.0)
            weights[side] = math.exp(min(max(hint, -2.0), 2.0))
        weights[BOTH] = weights[LEFT] * weights[RIGHT]
        total = weights[LEFT] + weights[RIGHT] + weights[BOTH]
        if draw:
            way = pick(rng, weights, 3, total)
            plan.holds[LEFT, p], plan.holds[RIGHT, p] = way != RIGHT, way != LEFT
            if way == BOTH:
                plan.z[RIGHT, p], plan.switch[RIGHT, p] = draw_switch(rng, drivers)
        elif plan.holds[LEFT, p]:
            way = BOTH if plan.holds[RIGHT, p] else LEFT
        else:
            way = RIGHT
        log_chance += math.log(weights[way] / total)
    return log_chance


@kernel
def _log_weight(
    rng: Generator,
    problem: Problem,
    drivers: Activities,
    plan: Plan,
    part: int,
    sums: np.ndarray,
    centres: np.ndarray,
    draw: bool,
) -> float:
    """Return the log-density of a part's rows, σ² and ω², over the chance of proposing the two."""
    size, weight, scatter, dimensions = (
        sums[part, 0],
        sums[part, 1],
        sums[part, 2],
        centres.shape[1],
    )
    work, parents = new_regression(drivers, len(plan.regulator)), 0
    for p in range(len(plan.regulator)):
        if plan.holds[part, p]:
            edge = plan.regulator[p], plan.z[part, p], plan.switch[part, p]
            load_edge(work, drivers, parents, edge, centres, part)
            parents += 1

    shape, rate = NOISE_SHAPE + (size - 1) * dimensions / 2, NOISE_RATE + scatter / 2
    if draw:
        plan.variances[part, 0] = rate / rng.standard_gamma(shape)
    noise = plan.variances[part, 0]
    log_proposal = log_inverse_gamma(noise, shape, rate)

    if problem.fixed_spread == 0:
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
        log_jacobian = -math.log(excess)
        log_proposal += log_jacobian - math.log(scale) - softplus(score) - softplus(-score)
    spread = plan.variances[part, 1]

    module = size, weight, scatter, dot(centres, part, centres, part)
    log_density = log_module(noise, spread, module, dimensions)
    if problem.fixed_spread > 0:  # a pinned ω² has no density
        log_density -= log_module(noise, spread, (0.0, 0.0, 0.0, 0.0), 0)
        log_density += log_inverse_gamma(noise, NOISE_SHAPE, NOISE_RATE)
    log_density += regression_gain(work, parents, weight / (noise + spread * weight))
    return log_density - log_proposal
