"""The reference sampler's speed at the paper's size, and both samplers on one small problem."""

import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from jmodnet.sampling.fast import FastSampler

from experiments import _chains as chains
from experiments import _prior
from experiments._run import Arrays, Run
from experiments.calibration import STATISTICS, statistics
from jmodnet.kernels.placement import Placement
from jmodnet.paper.sampler import ReferenceSampler

NODES, CONDITIONS, CANDIDATES, MOST = 8, 4, 2, 3
# The reference sampler has no indirect edges.
MODEL = {"modules": (1, MOST), "priors": {"binding_share": 1}}
SAMPLERS = {"reference": ReferenceSampler, "fast": FastSampler}
PUBLISHED_SECONDS = 36.0  # for 100 iterations, in Matlab on another machine


def speed(count: int, iterations: int) -> Arrays:
    """Time a batch of chains at 200 nodes, 50 conditions and 10 candidates, once compiled."""
    dataset = chains.simulated(0)[0]
    run = chains.paper_chains([dataset] * count, 2 * iterations, iterations, start_modules=4)
    next(run)
    cpu, wall = time.process_time(), time.perf_counter()
    next(run)
    spent = np.array([time.process_time() - cpu, time.perf_counter() - wall])
    return {"per_100": 100 * spent / (count * iterations)}


def small_problem(name: str, count: int, sweeps: int) -> Arrays:
    """Return (chain, draw, quantity): the statistics, each link, and each node with the first."""
    problems = _prior.extended_draws(0, 40, NODES, CONDITIONS, CANDIDATES, MOST)
    # The first whose true structure has two modules and two edges or more.
    _, dataset, prepared = next(
        p for p in problems if len(set(p[0]["assignment"])) > 1 and p[0]["parents"].sum() > 1
    )

    def run(warmup: int, draws: int) -> dict[str, np.ndarray]:
        lengths = {"chains": count, "warmup": warmup, "draws": draws, "thin": 1}
        settings = chains.settings_for(dataset, "extended", **lengths, **MODEL)
        sampler = SAMPLERS[name](dataset, settings, Placement(), prepared=prepared)
        return chains.snapshots(sampler, settings, 0, NODES)

    run(4, 4)  # compiles
    began = time.process_time()
    batch = run(sweeps // 3, sweeps - sweeps // 3)
    spent = time.process_time() - began
    links = chains.links_of(batch).reshape(-1, CANDIDATES * NODES)
    together = batch["assignment"][:, 1:] == batch["assignment"][:, :1]
    draws = np.c_[statistics(batch), links, together]
    return {"draws": draws.reshape(count, -1, draws.shape[1]), "sampling": spent}


def gaps(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the differences of posterior means, and their errors from the chains' scatter."""
    means = first.mean(1), second.mean(1)
    error = np.sqrt(sum(each.var(0, ddof=1) / len(each) for each in means))
    return means[0].mean(0) - means[1].mean(0), error


def efficiency(found: Arrays) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import arviz
    import xarray

    draws = xarray.Dataset({"x": (("chain", "draw", "quantity"), found["draws"])})
    rate = arviz.ess(draws)["x"].to_numpy() / found["sampling"]
    row = dict(zip(("chains", "draws"), found["draws"].shape, strict=False))
    row["cpu_s"] = float(found["sampling"])
    return row | {"median_ess_per_s": np.median(rate), "least_ess_per_s": rate.min()}


def main(argv: Sequence[str] | None = None) -> None:
    run = Run(
        "samplers",
        __doc__,
        argv,
        iterations=(100, 4),
        reference_chains=(64, 3),
        fast_chains=(16, 3),
        sweeps=(450, 15),
    )
    args, (bars, diagonal) = run.args, run.axes(1, 2)
    if "paper" in args.models:
        rows = []
        for count in (3,) if args.quick else (1, 2, 8, 100):
            cpu, wall = run.stage(f"speed {count}", speed, count, args.iterations)["per_100"]
            rows.append({"run": f"batch of {count}", "cpu_s": cpu, "wall_s": wall})
        rows.append({"run": "published", "wall_s": PUBLISHED_SECONDS})
        table = run.table("seconds_per_100_iterations_of_a_chain", rows)
        bars.bar(table.run, table.wall_s, log=True)
        bars.set(ylabel="seconds per 100 iterations of a chain")
    if "extended" in args.models:
        counts = {"reference": args.reference_chains, "fast": args.fast_chains}
        found = {n: run.stage(n, small_problem, n, counts[n], args.sweeps) for n in SAMPLERS}
        run.table("efficiency", [{"sampler": name} | efficiency(found[name]) for name in found])
        gap, error = gaps(*(each["draws"] for each in found.values()))
        shares, errors = slice(len(STATISTICS), None), np.abs(gap) / np.maximum(error, 1e-12)
        row = {"quantities": len(gap), "largest_gap_in_errors": errors.max()}
        row |= {"largest_probability_gap": np.abs(gap[shares]).max()}
        run.table("agreement", [row | {"largest_probability_error": error[shares].max()}])
        means = [each["draws"].mean((0, 1))[shares] for each in found.values()]
        diagonal.plot((0, 1), (0, 1), color="0.7")
        diagonal.errorbar(*means, 2 * error[shares], fmt=".")
        diagonal.set(xlabel="probability, reference sampler", ylabel="fast sampler")
    run.save_figure()


if __name__ == "__main__":
    main()
