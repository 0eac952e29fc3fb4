"""The sampler's speed at the paper's size, with the collapsed moves and without."""

import itertools
import time
from collections.abc import Sequence

import numpy as np

from experiments._chains import simulated
from experiments._published import paper_chains
from experiments._run import Arrays, Run

MOVES = {"algorithms 1 to 3": False, "with the collapsed moves": True}
PUBLISHED_SECONDS = 36.0  # for 100 iterations, in Matlab on another machine


def speed(count: int, iterations: int, collapsed: bool) -> Arrays:
    """Time a batch of chains at 200 nodes, 50 conditions and 10 candidates, once compiled."""
    datasets = [simulated(0)[0]] * count
    run = paper_chains(datasets, 2 * iterations, iterations, collapsed, start_modules=4)
    next(run)
    cpu, wall = time.process_time(), time.perf_counter()
    next(run)
    spent = np.array([time.process_time() - cpu, time.perf_counter() - wall])
    return {"per_100": 100 * spent / (count * iterations)}


def main(argv: Sequence[str] | None = None) -> None:
    run, rows = Run("samplers", __doc__, argv, iterations=(100, 4)), []
    for moves, count in itertools.product(MOVES, (3,) if run.args.quick else (1, 4, 32)):
        found = run.stage(f"{moves}, {count}", speed, count, run.args.iterations, MOVES[moves])
        cpu, wall = found["per_100"]
        rows.append({"moves": moves, "chains": count, "cpu_s": cpu, "wall_s": wall})
    table = run.table("seconds_per_100_iterations_of_a_chain", rows)
    (plot,) = run.axes(1, 1)
    for moves, own in table.groupby("moves"):
        plot.loglog(own.chains, own.wall_s, marker="o", label=moves)
    plot.axhline(PUBLISHED_SECONDS, color="0.5", label="published")
    plot.set(xlabel="chains in a batch", ylabel="seconds per 100 iterations of a chain")
    plot.legend(fontsize="small")
    run.save_figure()


if __name__ == "__main__":
    main()
