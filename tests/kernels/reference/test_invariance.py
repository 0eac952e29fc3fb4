"""Every move keeps the posterior, and is caught when its ratio is broken.

Each chain has its own data set, drawn from the prior with the chain's state. The pair is then a
draw from the joint distribution, and is one still after a valid move: no statistic of it drifts.
"""

from functools import partial

import numpy as np
import pytest

from experiments import _prior
from jmodnet.kernels.placement import Placement
from jmodnet.kernels.reference import extended, nodes, parents, split_merge, walks
from jmodnet.kernels.reference.batch import live, stack, with_room
from jmodnet.kernels.reference.paper_target import PaperTarget
from jmodnet.kernels.reference.streams import Streams
from jmodnet.kernels.reference.target import Target
from jmodnet.model.priors import structure_prior
from jmodnet.sampling.reference import observe

CHAINS, STEPS, MOST = 1500, 6, 4
# In standard errors. With some 400 statistics in all, a valid suite fails once in 400 seeds.
KEPT, CAUGHT = 4.5, 6.0


@pytest.fixture(scope="module")
def paper():
    """One candidate has no row, and one was not assayed."""
    rng, rows, assayed = np.random.default_rng(0), np.array([0, 1, -1]), np.array([1, 0, 1], bool)
    states = [_prior.paper_state(rng, 10, 2, rows, MOST) for _ in range(CHAINS)]
    datasets = [_prior.paper_dataset(rng, state, rows, assayed) for state in states]
    target = PaperTarget(datasets, structure_prior((1, MOST), 3), Placement())
    scales = ("w", "z", "gamma", "activity", "pi", "pi_background")
    batch = stack(states) | {f"scale_{name}": np.full(CHAINS, 2.0) for name in scales}
    return target.with_totals(batch), target


@pytest.fixture(scope="module")
def default():
    draws = _prior.extended_draws(0, CHAINS // 2, 4, 3, 2, MOST)
    observed = [observe(dataset, prepared) for _, dataset, prepared in draws]
    target = extended.ExtendedTarget(observed, structure_prior((1, MOST), 2), Placement())
    scales = {f"scale_{name}": np.full(len(draws), 0.5) for name in extended.SITES}
    return stack([state for state, _, _ in draws]) | scales, target


def statistics(batch, target):
    edges, assignment = batch["parents"], batch["assignment"]
    together = assignment[:, None] == assignment[..., None]
    found = {
        "density": target.log_density(batch),
        "slots": batch["count"],
        "edges": edges.sum((1, 2)),
        "first parent": edges[..., 0].sum(1),
        "pairs": together.sum((1, 2)),
        "first's module": together[:, 0].sum(1),
        "last slot": (assignment == batch["count"][:, None] - 1).sum(1),
        "activity": np.square(batch["activity"]).sum((1, 2)),
    }
    for name in target.edge_sites:
        found[name] = (edges * np.square(batch[name])).sum((1, 2))
    for name in {"w", "noise", "spread"} & batch.keys() - set(target.edge_sites):
        found[name] = (live(batch) * np.log(np.abs(batch[name]) + 0.01)).sum(1)
    return found


def largest_drift(problem, move, steps=STEPS):
    """Return the largest drift of a statistic in standard errors, and the share that moved."""
    batch, target = problem
    before = statistics(batch, target)
    streams = Streams(np.random.default_rng(1).spawn(len(batch["count"])))
    for _ in range(steps):
        batch, _ = move(streams, with_room(batch), target)
    changes = np.array([after - before[n] for n, after in statistics(batch, target).items()])
    assert np.isfinite(changes).all()
    changes[np.abs(changes) < 1e-9] = 0
    drift = np.abs(changes.mean(1)) / (changes.std(1) + 1e-12) * np.sqrt(changes.shape[1])
    return drift.max(), changes.any(0).mean()


def break_ratio(monkeypatch, change):
    threshold = Target.threshold
    monkeypatch.setattr(
        Target,
        "threshold",
        lambda self, streams, term, made: threshold(self, streams, change(term), made),
    )


def without_hastings(term):
    return np.zeros_like(term)


def too_eager(term):
    """For moves whose Hastings term is 0 or small: accept e times too often."""
    return term + 1


MOVES = {
    "add or remove a parent": ("paper", parents.flip_parents, without_hastings),
    # Its gains are mostly near 0 or far below, so only a larger fault changes what is accepted.
    "trade roles": ("paper", parents.trade_roles, lambda term: term + 3),
    "move a node": ("paper", nodes.move_node, too_eager),
    "move the free nodes": ("paper", nodes.move_free_nodes, without_hastings),
    "split or merge": ("paper", split_merge.split_or_merge, without_hastings),
    "w": ("paper", walks.walk_w, too_eager),
    "z": ("paper", walks.walk_z, too_eager),
    "gamma": ("paper", walks.walk_gamma, too_eager),
    "activity and pi": ("paper", walks.walk_in_parallel, without_hastings),
    "extended parents": (
        "default",
        partial(parents.flip_parents, propose=extended.blind_edges),
        without_hastings,
    ),
    "extended slots": ("default", extended.birth_or_death, too_eager),
}
for site in ("assignment", "level"):
    MOVES[f"extended {site}"] = "default", partial(extended.relabel, name=site), too_eager
# One site of each shape: by edge, slot, candidate and node, and a scalar.
for site in ("gamma_mid", "noise", "activity", "loading", "u_mean"):
    MOVES[f"extended {site}"] = "default", partial(extended.walk, name=site), too_eager

# These are seldom accepted, or change the statistics little.
LONGER = {"split or merge": 30, "trade roles": 30}


@pytest.mark.parametrize("name", MOVES)
def test_a_move_keeps_the_posterior(name, request):
    problem, move, _ = MOVES[name]
    drift, moved = largest_drift(request.getfixturevalue(problem), move, LONGER.get(name, STEPS))
    assert drift < KEPT
    assert moved > 0.1


@pytest.mark.parametrize("name", MOVES)
def test_a_move_is_caught_with_a_broken_ratio(name, request, monkeypatch):
    problem, move, change = MOVES[name]
    break_ratio(monkeypatch, change)
    drift, _ = largest_drift(request.getfixturevalue(problem), move, LONGER.get(name, STEPS))
    assert drift > CAUGHT


def test_a_factor_of_two_in_the_split_ratio_is_caught(paper):
    def lopsided(streams, batch, target):
        class Lopsided:
            def __getattr__(self, name):
                return getattr(target, name)

            def accept(self, streams, batch, proposed, term):
                term = term + np.log(2) * (proposed["count"] - batch["count"])
                return target.accept(streams, batch, proposed, term)

        return split_merge.split_or_merge(streams, batch, Lopsided())

    assert largest_drift(paper, lopsided, LONGER["split or merge"])[0] > CAUGHT
