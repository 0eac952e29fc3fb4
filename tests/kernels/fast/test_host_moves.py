"""Each host move keeps the posterior, and is caught when a term of its ratio is removed."""

from functools import partial

import numpy as np
import pytest

from jmodnet.kernels.fast import (
    background,
    birth_death,
    parents,
    regression,
    relocate,
    split_merge,
    split_plan,
    swing,
    ties,
    variances,
)
from jmodnet.kernels.fast.binding import background_tables
from jmodnet.kernels.fast.statistics import module_statistics
from tests.kernels.fast.invariance import CAUGHT, VALID, mutant, p_value

# Lopsided on purpose: with even rates, a missing Hastings term could go unseen.
RATES = np.array([1.0, 0.3, 0.3, 0.1], np.float32)
EXCHANGE = {"min_modules": 3}  # an exchange needs three modules
SHARES = {
    "add and remove": [0.5, 0.5, 0, 0],
    "swap": [0, 0, 1, 0],
    "threshold": [0, 0, 0, 1],
    "all": parents.MOVE_SHARES,
}


def tables(problem, state):
    return background_tables(problem.assayed, state.u, state.v_scale)


def move_structure(rng, tiny, problem, state, *, jump=None, tries=0, shares="all", module=parents):
    """Collapse, jump between numbers of modules, move the parents, and draw the edges again."""
    skeleton, share = regression.collapse(rng, problem, state)
    drivers = regression.activities(problem, state, share)
    given = split_plan.Given(state.loading, state.level, drivers, tables(problem, state))
    if jump:
        skeleton = jump(rng, problem, given, skeleton)
    slots = len(skeleton.noise)
    new = module.update_parents(
        rng,
        skeleton,
        module_statistics(problem, skeleton.assignment, state.loading, state.level, slots),
        drivers,
        given.background,
        problem.prior.log_edge_odds,
        np.tile(RATES, (slots, 1)),
        np.full(slots, tries),
        np.array(SHARES[shares], float),
        1.0,
    )
    return parents.restore(state, skeleton, new, share)


def move_parents(shares, module=parents):
    return partial(move_structure, tries=20, shares=shares, module=module)


def move_modules(tries, exchanges, module=split_merge):
    def jump(rng, problem, given, skeleton):
        return module.split_merge(rng, problem, given, skeleton, tries, exchanges)[0]

    return partial(move_structure, jump=jump)


def move_empty_slots(module=birth_death):
    def jump(rng, problem, given, skeleton):
        return module.birth_death(rng, problem, skeleton, given.drivers.switch_share, 8)[0]

    return partial(move_structure, jump=jump)


def move_variances(rng, tiny, problem, state, module=variances):
    slots = len(state.noise)
    stats = module_statistics(problem, state.assignment, state.loading, state.level, slots)
    residual = np.square(stats.centre - tiny.expected(state)).sum(1)
    noise, spread = module.update_variances(rng, state.noise, state.spread, stats, residual, 0.0)
    return state._replace(noise=noise, spread=spread)


def move_background(rng, tiny, problem, state, module=background):
    return module.update_background(rng, problem, state, tables(problem, state))


def move_nodes(rng, tiny, problem, state, module=relocate):
    expected = tiny.expected(state).astype(np.float32)
    assignment = module.relocate(rng, problem, state, tables(problem, state), expected)
    return state._replace(assignment=assignment)


def move_swing(rng, tiny, problem, state, module=swing):
    slots = len(state.noise)
    stats = module_statistics(problem, state.assignment, state.loading, state.level, slots)
    return module.swing_activities(rng, problem, state, stats)


def move_ties(name, module=ties):
    return lambda rng, tiny, problem, state: getattr(module, name)(rng, problem, state)


@pytest.mark.parametrize(
    ("move", "options"),
    [
        pytest.param(move_structure, {}, id="edge values"),
        *(pytest.param(move_parents(shares), {}, id=shares) for shares in SHARES),
        pytest.param(move_modules(20, 0), {}, id="split and merge"),
        pytest.param(move_modules(20, 0), {"min_modules": 2}, id="split and merge in a window"),
        pytest.param(move_modules(0, 150), EXCHANGE, id="exchange"),
        pytest.param(move_empty_slots(), {}, id="birth and death"),
        pytest.param(move_variances, {"repeats": 2}, id="variances"),
        pytest.param(move_background, {"repeats": 10}, id="background"),
        pytest.param(move_nodes, {"repeats": 3}, id="relocate"),
        pytest.param(move_ties("update_rho"), {"repeats": 2}, id="rho"),
        pytest.param(move_ties("flip_activities"), {}, id="flip"),
        pytest.param(move_swing, {"repeats": 3}, id="swing"),
    ],
)
def test_move_keeps_the_posterior(move, options):
    assert p_value(move, **options) > VALID


def test_parent_moves_are_caught_without_their_hastings_terms():
    broken = mutant(parents, "log_gain + log_hastings", "log_gain")
    assert p_value(move_parents("add and remove", broken)) < CAUGHT
    assert p_value(move_parents("swap", broken)) < CAUGHT


def test_threshold_move_is_caught_when_z_is_not_from_its_prior():
    wide = mutant(regression, "math.sqrt(Z_VARIANCE) * rng", "rng")
    broken = mutant(parents, "MOVES = ", "MOVES  = ", draw_switch=wide.draw_switch)
    assert p_value(move_parents("threshold", broken)) < CAUGHT


def test_split_and_merge_are_caught_without_the_count_of_places():
    broken = mutant(split_merge, "log_ratio += math.log(fewer + 1)", "pass")
    assert p_value(move_modules(20, 0, broken)) < CAUGHT


@pytest.mark.parametrize(
    ("old", "new"),
    [("log_gain - log_proposal", "log_gain"), ("+= log_jacobian - ", "-= ")],
    ids=["hastings", "jacobian"],
)
def test_split_and_merge_are_caught_without_a_term_of_the_plan(old, new):
    plan_move = mutant(split_plan, old, new).plan_move
    broken = mutant(split_merge, "MOVES = ", "MOVES  = ", plan_move=plan_move)
    assert p_value(move_modules(20, 0, broken)) < CAUGHT


def test_exchange_is_caught_without_the_ratio_of_its_second_half():
    broken = mutant(split_merge, "(log_ratio - other_log_ratio)", "log_ratio")
    assert p_value(move_modules(0, 150, broken), **EXCHANGE) < CAUGHT


def test_birth_and_death_are_caught_without_their_hastings_term():
    broken = mutant(birth_death, "log_gain + log_hastings", "log_gain")
    assert p_value(move_empty_slots(broken)) < CAUGHT


def test_variances_are_caught_without_their_jacobian():
    broken = mutant(variances, " + log_jacobian", "")
    assert p_value(partial(move_variances, module=broken), repeats=2) < CAUGHT


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("log_gain + log_jacobian", "log_gain"),
        ("edges[r] * log_beta_tail(PI_A, PI_B, value)", "0"),
        ("unbound[slot, g] - everyone[g]", "0"),
    ],
    ids=["jacobian of the scale", "normaliser of pi", "normaliser of the links"],
)
def test_background_is_caught_without_a_term(old, new):
    broken = mutant(background, old, new)
    assert p_value(partial(move_background, module=broken), repeats=10) < CAUGHT


def test_relocate_is_caught_without_its_normaliser():
    broken = mutant(relocate, "dimensions * math.log(variance) + misfit", "misfit")
    assert p_value(partial(move_nodes, module=broken), repeats=3) < CAUGHT


def test_rho_is_caught_without_its_jacobian():
    broken = mutant(ties, "return log_jacobian - ", "return -")
    assert p_value(move_ties("update_rho", broken), repeats=2) < CAUGHT


def test_flip_is_caught_without_the_prior_of_the_activity():
    broken = mutant(ties, "2 * tie * agreement / (1 - tie**2)", "0")
    assert p_value(move_ties("flip_activities", broken)) < CAUGHT


@pytest.mark.parametrize("ratio", ["log_gain", "log_jacobian"])
def test_swing_is_caught_with_half_of_its_ratio(ratio):
    broken = mutant(swing, "log_gain + log_jacobian", ratio)
    assert p_value(partial(move_swing, module=broken), repeats=3) < CAUGHT
