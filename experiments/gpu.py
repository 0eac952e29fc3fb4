"""Check a GPU against the CPU, and time both. Without a GPU, say so and time the CPU alone.

All randomness comes from the host, so one sweep from one state should agree but for rounding.
"""

import copy
import time
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from experiments._chains import settings_for, simulated
from experiments._run import Run
from jmodnet.kernels.placement import Placement
from jmodnet.sampling.fast import FastSampler

MOST_DISAGREEMENT = 0.01  # of the median chain's nodes after a sweep, and of its log-density


def devices() -> dict[str, Any]:
    found = {"cpu": jax.devices("cpu")[0]}
    try:
        found["gpu"] = jax.devices("gpu")[0]
    except RuntimeError:
        print("JAX finds no GPU, so nothing is compared.")
    return found


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("gpu", __doc__, argv, nodes=(4000, 200), chains=(16, 2), sweeps=(20, 3))
    args = run.args
    shape = {"modules": args.nodes // 50, "candidates": args.nodes // 20, "conditions": 50}
    dataset, _ = simulated(0, nodes=args.nodes, model="extended", **shape)
    settings = settings_for(dataset, "extended", chains=args.chains, warmup=args.sweeps)
    found = devices()
    samplers = {name: FastSampler(dataset, settings, Placement([found[name]])) for name in found}
    rngs = np.random.default_rng(0).spawn(args.chains)
    states = [samplers["cpu"].start(rng) for rng in rngs]
    for number in range(args.sweeps):
        states = [step.state for step in samplers["cpu"].sweep(states, rngs, number)]

    rows, steps = [], {}
    for name, sampler in samplers.items():
        steps[name] = sampler.sweep(states, copy.deepcopy(rngs), args.sweeps)  # also compiles
        began = time.perf_counter()
        for _ in range(args.sweeps):
            sampler.sweep(states, copy.deepcopy(rngs), args.sweeps)
        seconds = (time.perf_counter() - began) / (args.sweeps * args.chains)
        differences = [
            (
                np.mean(own.state["assignment"] != cpu.state["assignment"]),
                abs(own.snapshot.log_density / cpu.snapshot.log_density - 1),
            )
            for own, cpu in zip(steps[name], steps["cpu"], strict=True)
        ]
        nodes, density = np.median(differences, 0)
        kind = found[name].device_kind
        rows.append(
            {"device": kind, "ms_per_sweep": 1000 * seconds, "nodes": nodes, "density": density}
        )
    table = run.table("against_cpu", rows)
    if table[["nodes", "density"]].to_numpy().max() > MOST_DISAGREEMENT:
        raise SystemExit("The GPU and the CPU disagree by more than rounding explains.")


if __name__ == "__main__":
    main()
