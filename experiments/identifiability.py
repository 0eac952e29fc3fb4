"""Section 3: two structures that fit the variables equally well, and the network between them.

In the rival structure a module has another parent, which takes over the true parent's activity.
With w = 0 the two give the variables the same distribution.
"""

from collections.abc import Sequence

import numpy as np

from experiments import _prior
from experiments._chains import without_network
from experiments._published import links_of, paper_chains, stacked_target
from experiments._run import Arrays, Run
from jmodnet.model.sampler import State
from jmodnet.paper.batch import stack
from jmodnet.paper.structure import StructurePrior

NODES, CONDITIONS, CANDIDATES = 60, 20, 4
RIVAL = [2, 1, 0, 3]  # candidates 0 and 2 trade roles
WEIGHTS = (0.0, 0.05, 0.2)


def true_state(rng: np.random.Generator, w: float) -> State:
    """Module 0 has parent 0, and module 1 has parent 1."""
    parents = np.eye(2, CANDIDATES, dtype=bool)
    edges = {"gamma_lo": 0.7, "gamma_hi": 1.3, "z": 0.0, "pi": 0.4}
    return {name: np.full(parents.shape, value) for name, value in edges.items()} | {
        "assignment": np.arange(NODES, dtype=np.int32) % 2,
        "count": np.array(2),
        "parents": parents,
        "w": np.full(2, w),
        "activity": rng.standard_normal((CANDIDATES, CONDITIONS)),
        "pi_background": np.array(0.05),
    }


def compare(count: int, iterations: int) -> Arrays:
    """Return, by input, w and data set, the log odds of the true structure, and its probability."""
    rng, rows = np.random.default_rng(0), np.arange(CANDIDATES)
    states = [true_state(rng, w) for w in WEIGHTS for _ in range(count)]
    both = [_prior.paper_dataset(rng, state, rows, rows >= 0) for state in states]
    truth = stack(states)
    rival = truth | {
        "parents": truth["parents"][..., RIVAL],
        "activity": truth["activity"][:, RIVAL],
    }
    odds, probability = [], []
    for datasets in [without_network(dataset) for dataset in both], both:
        target = stacked_target(datasets, StructurePrior(1, 4))
        true, other = (target.log_density(target.with_totals(each)) for each in (truth, rival))
        odds.append(true - other)
        run = paper_chains(datasets, iterations, 4, modules=(1, 4), start_modules=2)
        members = [links_of(batch)[..., ::2].mean(2) for kept, batch in run if kept]
        probability.append(np.mean(members, 0))
    shape = 2, len(WEIGHTS), count
    return {"odds": np.reshape(odds, shape), "probability": np.reshape(probability, (*shape, -1))}


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("identifiability", __doc__, argv, datasets=(10, 1), iterations=(600, 40))
    found = run.stage("compare", compare, run.args.datasets, run.args.iterations)
    rows = [
        {
            "data": data,
            "w": w,
            "log_odds": found["odds"][i, j].mean(),
            "largest_log_odds": np.abs(found["odds"][i, j]).max(),
            "true_parent": found["probability"][i, j, :, 0].mean(),
            "rival_parent": found["probability"][i, j, :, RIVAL[0]].mean(),
        }
        for j, w in enumerate(WEIGHTS)
        for i, data in enumerate(("variables", "integrated"))
    ]
    table = run.table("structures", rows)
    for plot, (data, own) in zip(run.axes(1, 2), table.groupby("data", sort=False), strict=True):
        own.plot.bar("w", ["true_parent", "rival_parent"], ax=plot, title=data, rot=0)
        plot.set(ylabel="posterior probability", ylim=(0, 1))
    run.save_figure()


if __name__ == "__main__":
    main()
