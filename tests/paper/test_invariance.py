"""Every move keeps the posterior, and is caught when its ratio is broken.

Each chain has its own data set, drawn from the prior with the chain's state. The pair is then a
draw from the joint distribution, and is one still after a valid move: no statistic of it drifts.
"""

from copy import copy
from functools import partial

import numpy as np
import pytest

from experiments import _prior
from jmodnet.kernels.placement import Placement
from jmodnet.paper import collapsed, nodes, parents, split_merge, walks
from jmodnet.paper.batch import live, stack, with_room
from jmodnet.paper.paper_target import PaperTarget
from jmodnet.paper.streams import Streams
from jmodnet.paper.structure import StructurePrior

CHAINS, STEPS, MOST = 1500, 6, 4
# In standard errors. With some 400 statistics in all, a valid suite fails once in 400 seeds.
KEPT, CAUGHT = 4.5, 6.0


@pytest.fixture(scope="module")
def paper():
    """One candidate has no row, and one was not assayed."""
    rng, rows, assayed = np.random.default_rng(0), np.array([0, 1, -1]), np.array([1, 0, 1], bool)
    states = [_prior.paper_state(rng, 10, 2, rows, MOST) for _ in range(CHAINS)]
    datasets = [_prior.paper_dataset(rng, state, rows, assayed) for state in states]
    target = PaperTarget(datasets, StructurePrior(1, MOST), Placement())
    scales = ("w", "z", "gamma", "activity", "pi", "pi_background")
    batch = stack(states) | {f"scale_{name}": np.full(CHAINS, 2.0) for name in scales}
    return target.with_totals(batch), target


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


def largest_drift(problem, move, steps=STEPS, without=None):
    """Return the largest drift of a statistic in standard errors, and the share that moved."""
    batch, target = problem
    before, twin = statistics(batch, target), copy(target)
    if without:
        twin.heed = twin.heed._replace(**{without: 0.0})
    streams = Streams(np.random.default_rng(1).spawn(len(batch["count"])))
    for _ in range(steps):
        batch, _ = move(streams, with_room(batch), twin)
    changes = np.array([after - before[n] for n, after in statistics(batch, target).items()])
    assert np.isfinite(changes).all()
    changes[np.abs(changes) < 1e-9] = 0
    drift = np.abs(changes.mean(1)) / (changes.std(1) + 1e-12) * np.sqrt(changes.shape[1])
    return drift.max(), changes.any(0).mean()


# Each move, and the term that its broken twin drops.
MOVES = {
    "add or remove a parent": ("paper", parents.flip_parents, "hastings"),
    "trade roles": ("paper", parents.trade_roles, "network"),
    "move a node": ("paper", nodes.move_node, "variables"),
    "move the free nodes": ("paper", nodes.move_free_nodes, "hastings"),
    "split or merge": ("paper", split_merge.split_or_merge, "hastings"),
    "w": ("paper", walks.walk_w, "prior"),
    "z": ("paper", walks.walk_z, "prior"),
    "gamma": ("paper", walks.walk_gamma, "variables"),
    "activity and pi": ("paper", walks.walk_in_parallel, "hastings"),
}
for move, term in enumerate(("prior", "prior", "prior", "hastings", "variables")):
    alone = partial(collapsed.move_programs, tries=np.full(8, move), visits=4)
    MOVES[collapsed.MOVES[move]] = "paper", alone, term

# These are seldom accepted, or change the statistics little.
LONGER = {"split or merge": 30, "trade roles": 30}


@pytest.mark.parametrize("name", MOVES)
def test_a_move_keeps_the_posterior(name, request):
    problem, move, _ = MOVES[name]
    drift, moved = largest_drift(request.getfixturevalue(problem), move, LONGER.get(name, STEPS))
    assert drift < KEPT
    assert moved > 0.1


@pytest.mark.parametrize("name", MOVES)
def test_a_move_is_caught_without_a_term(name, request):
    problem, move, term = MOVES[name]
    drift, _ = largest_drift(request.getfixturevalue(problem), move, LONGER.get(name, STEPS), term)
    assert drift > CAUGHT


def test_a_factor_of_two_in_the_split_ratio_is_caught(paper):
    def lopsided(streams, batch, target):
        class Lopsided:
            def __getattr__(self, name):
                return getattr(target, name)

            def accept(self, streams, batch, proposed, made, hastings):
                hastings = hastings + np.log(2) * (proposed["count"] - batch["count"])
                return target.accept(streams, batch, proposed, made, hastings=hastings)

        return split_merge.split_or_merge(streams, batch, Lopsided())

    assert largest_drift(paper, lopsided, LONGER["split or merge"])[0] > CAUGHT
