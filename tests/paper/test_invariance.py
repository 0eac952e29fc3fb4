"""Every move keeps the posterior, and is caught when its ratio is broken.

Each chain has its own data set, drawn from the prior with the chain's state. The pair is then a
draw from the joint distribution, and is one still after a valid move: no statistic of it drifts.
"""

import numpy as np
import pytest

from experiments import _prior
from experiments._published import stacked_target
from jmodnet.paper import collapsed, nodes, parents, split_merge, walks
from jmodnet.paper.batch import EDGE_SITES, live, stack, with_room
from jmodnet.paper.streams import Streams
from jmodnet.paper.structure import StructurePrior
from jmodnet.paper.target import Target
from tests.kernels.twins import twin

CHAINS, STEPS, MOST = 1500, 6, 4
# In standard errors. With some 200 statistics in all, a valid suite fails once in 700 seeds.
KEPT, CAUGHT = 4.5, 6.0


def problem(edge_cost):
    """One candidate has no row, and one was not assayed."""
    rng, rows, assayed = np.random.default_rng(0), np.array([0, 1, -1]), np.array([1, 0, 1], bool)
    states = [_prior.paper_state(rng, 10, 2, rows, MOST, edge_cost) for _ in range(CHAINS)]
    datasets = [_prior.paper_dataset(rng, state, rows, assayed) for state in states]
    target = stacked_target(datasets, StructurePrior(1, MOST))
    batch = stack(states) | {f"scale_{name}": np.full(CHAINS, 2.0) for name in walks.SCALED}
    return target.with_totals(batch), target


@pytest.fixture(scope="module")
def paper():
    return problem(1.0)


@pytest.fixture(scope="module")
def crowded():
    """Many shared parents. A move that changes no edge keeps the posterior under any such prior."""
    return problem(-0.5)


def statistics(batch, target):
    edges, assignment = batch["parents"], batch["assignment"]
    together = assignment[:, None] == assignment[..., None]
    _, links, size = target.split(batch["totals"])
    misfit = target.centres(batch) - nodes.module_profiles(batch, target)
    found = {
        "misfit": np.log((size[..., None] * np.square(misfit)).sum((1, 2))),
        "links": (edges * links).sum((1, 2)),
        "density": target.log_density(batch),
        "slots": batch["count"],
        "edges": edges.sum((1, 2)),
        "first parent": edges[..., 0].sum(1),
        "pairs": together.sum((1, 2)),
        "first's module": together[:, 0].sum(1),
        "last slot": (assignment == batch["count"][:, None] - 1).sum(1),
        "activity": np.square(batch["activity"]).sum((1, 2)),
    }
    for name in EDGE_SITES:
        found[name] = (edges * np.square(batch[name])).sum((1, 2))
    found["w"] = (live(batch) * np.log(np.abs(batch["w"]) + 0.01)).sum(1)
    return found


def largest_drift(start, move, steps=STEPS):
    """Return the largest drift of a statistic in standard errors, and the share that moved."""
    batch, target = start
    before, streams = statistics(batch, target), Streams(np.random.default_rng(1).spawn(CHAINS))
    taken = 0
    for _ in range(steps):
        batch, made = move(streams, with_room(batch), target)
        taken += (sum(made.values()) if isinstance(made, dict) else made)[:, 0]
    changes = np.array([after - before[n] for n, after in statistics(batch, target).items()])
    assert np.isfinite(changes).all()
    changes[np.abs(changes) < 1e-9] = 0
    drift = np.abs(changes.mean(1)) / (changes.std(1) + 1e-12) * np.sqrt(CHAINS)
    return drift.max(), np.mean(taken > 0)


THRESHOLD = Target.threshold


def without_hastings(target, streams, made, hastings):
    return THRESHOLD(target, streams, made, 0.0)


def at_half_the_ratio(target, streams, made, hastings):
    return 2 * THRESHOLD(target, streams, made, hastings)


# Each move, its steps, and the accept step of its broken twin.
PUBLISHED = {
    "add or remove a parent": (parents.flip_parents, STEPS, without_hastings),
    "trade roles": (parents.trade_roles, 30, at_half_the_ratio),
    "move a node": (nodes.move_node, 30, at_half_the_ratio),
    "move the free nodes": (nodes.move_free_nodes, STEPS, without_hastings),
    "split or merge": (split_merge.split_or_merge, 16, without_hastings),
    "w": (walks.walk_w, STEPS, at_half_the_ratio),
    "z": (walks.walk_z, STEPS, at_half_the_ratio),
    "gamma": (walks.walk_gamma, STEPS, at_half_the_ratio),
    "activity and pi": (walks.walk_in_parallel, STEPS, without_hastings),
}


@pytest.mark.parametrize(("move", "steps", "broken"), PUBLISHED.values(), ids=PUBLISHED)
def test_a_published_move_is_exact_unless_broken(paper, monkeypatch, move, steps, broken):
    drift, moved = largest_drift(paper, move, steps)
    assert drift < KEPT
    assert moved > 0.1
    monkeypatch.setattr(Target, "threshold", broken)
    assert largest_drift(paper, move, steps)[0] > CAUGHT


def test_a_factor_of_two_in_the_split_ratio_is_caught(paper, monkeypatch):
    accept = Target.accept

    def lopsided(target, streams, batch, proposed, made, hastings):
        hastings = hastings + np.log(2) * (proposed["count"] - batch["count"])
        return accept(target, streams, batch, proposed, made, hastings)

    monkeypatch.setattr(Target, "accept", lopsided)
    assert largest_drift(paper, split_merge.split_or_merge, 16)[0] > CAUGHT


@pytest.fixture(scope="module")
def broken(tmp_path_factory):
    """A twin with a fault in every collapsed move, so that it is compiled once."""
    module, folder = collapsed, tmp_path_factory.mktemp("twins")
    for right, wrong in (
        ("ratio -= step * (values[j] + step / 2) / variance", "ratio -= 0 * variance"),
        ("(old[c] ** 2 - activity[c] ** 2) / 2 + ", ""),
        ("2 * math.log(scale) + square", "square"),
        ("log_uniform(rng) < scratch.fit[1].sum() - scratch.fit[0].sum()", "True"),
    ):
        module = twin(module, folder, right, wrong)
    return module


@pytest.mark.parametrize("move", range(len(collapsed.MOVES)), ids=collapsed.MOVES)
def test_a_collapsed_move_is_exact_unless_broken(paper, crowded, broken, monkeypatch, move):
    start = paper if move == collapsed.PARENT else crowded
    for module in (collapsed, broken):
        monkeypatch.setattr(module, "TRIES", np.full(24, move))
        monkeypatch.setattr(module, "VISITS", 8)
    drift, moved = largest_drift(start, collapsed.move_programs, 2)
    assert drift < KEPT
    assert moved > 0.1
    assert largest_drift(start, broken.move_programs, 2)[0] > CAUGHT


def test_the_collapsed_moves_keep_the_posterior_together(paper):
    assert largest_drift(paper, collapsed.move_programs, 2)[0] < KEPT


def test_the_collapsed_moves_are_caught_without_the_network(paper, monkeypatch):
    odds = collapsed.log_binding_odds
    monkeypatch.setattr(collapsed, "log_binding_odds", lambda *given: 0 * odds(*given))
    assert largest_drift(paper, collapsed.move_programs, 1)[0] > CAUGHT
