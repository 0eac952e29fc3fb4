"""Check a GPU against the CPU, and time whole fits on both. Without a GPU, time the CPU alone.

The host seeds all randomness, so one sweep from one state should agree but for rounding.
The data are simulated, and no file is read.
"""

import copy
import time
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from experiments._chains import called_links, settings_for
from experiments._run import Run
from jmodnet import fit, simulate
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_inputs
from jmodnet.data.prepare import prepare
from jmodnet.kernels.placement import Placement
from jmodnet.machine import available_cpus
from jmodnet.model.sampler import Step
from jmodnet.model.simulation import Simulation
from jmodnet.runtime.resources import jax_session
from jmodnet.sampling.extended import ExtendedSampler

MOST_DISAGREEMENT = 0.01  # in the median chain's activities after a sweep, in their sd
COMPARED_CHAINS = 8


def devices() -> dict[str, Any]:
    found = {"cpu": jax.devices("cpu")[0]}
    try:
        found["gpu"] = jax.devices("gpu")[0]
    except RuntimeError:
        print("JAX finds no GPU, so nothing is compared.")
    return found


def one_sweep(dataset: Dataset, found: dict[str, Any], sweeps: int) -> list[dict[str, Any]]:
    """Return how far each device's sweep is from the CPU's, and whether it repeats itself."""
    settings = settings_for(dataset, "extended", chains=COMPARED_CHAINS, warmup=sweeps)
    shared = dataset, prepare(dataset), settings
    samplers = {name: ExtendedSampler(*shared, Placement([found[name]])) for name in found}
    rngs = np.random.default_rng(0).spawn(COMPARED_CHAINS)
    states = [samplers["cpu"].start(rng, chain, {}) for chain, rng in enumerate(rngs)]
    for number in range(sweeps):
        states = [step.state for step in samplers["cpu"].sweep(states, rngs, number)]

    rows, steps = [], {}
    for name, sampler in samplers.items():
        steps[name], again = (sampler.sweep(states, copy.deepcopy(rngs), sweeps) for _ in range(2))
        apart = np.median(list(map(_apart, steps[name], steps["cpu"])))
        repeats = not any(map(_apart, steps[name], again))
        rows.append({"device": found[name].device_kind, "apart": apart, "repeats": repeats})
    return rows


def _apart(one: Step, other: Step) -> float:
    return np.abs(one.state["activity"] - other.state["activity"]).mean()


def whole_fit(sim: Simulation, device: Any, chains: int, **run: int) -> dict[str, Any]:
    """Fit twice: the first also compiles."""
    row = {"device": device.device_kind, "chains": chains}
    for name in "first_wall_s", "wall_s":
        began = time.perf_counter()
        result = fit(
            sim.variables, sim.network, device=device.platform, chains=chains, progress=False, **run
        )
        row[name] = time.perf_counter() - began
    right, false = called_links(result.links, sim.links)
    return row | {"found": right / len(sim.links), "false": false / len(sim.links)}


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("gpu", __doc__, argv, nodes=(4000, 200), few=(8, 2), many=(64, 4), sweeps=(20, 3))
    args = run.args
    shape = {"modules": args.nodes // 50, "candidates": args.nodes // 20, "conditions": 50}
    sim = simulate(seed=0, nodes=args.nodes, model="extended", **shape)
    with jax_session("cpu", 1, available_cpus()):  # JAX starts as it does in a fit
        found = devices()
        dataset = read_inputs(sim.variables, sim.network)
        table = run.table("against_cpu", one_sweep(dataset, found, args.sweeps))
    if table["apart"].max() > MOST_DISAGREEMENT:
        raise SystemExit("The GPU and the CPU disagree by more than rounding explains.")
    short = {"warmup": 6, "draws": 4} if args.quick else {}
    cases = [(device, chains) for chains in (args.few, args.many) for device in found.values()]
    run.table("fits", [whole_fit(sim, *case, **short) for case in cases])


if __name__ == "__main__":
    main()
