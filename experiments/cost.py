"""Time the default mtb command beside GRNBoost2, and a sweep beside its bare matrix product.

GRNBoost2 runs in an environment of its own, which uv builds. Keep the machine idle.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

from experiments import _command, _public
from experiments._chains import settings_for
from experiments._run import Run
from experiments._scoring import score
from jmodnet.kernels.placement import Placement
from jmodnet.runtime import resources
from jmodnet.runtime.runner import CPU_BATCH
from jmodnet.sampling.chain import advance, new_chains
from jmodnet.sampling.fast import FastSampler

RIVAL = "arboreto==0.1.6"
WARM_RUNS = 5


def warm_fit(data: Path, out: Path, *flags: object, env: dict[str, str]) -> dict[str, float]:
    """Return the medians of a few runs, with the CPU time after sampling over that before."""
    script, note, runs = Path(__file__).with_name("_timed_fit.py"), out.with_suffix(".cpu"), []
    inputs = data / "expression.tsv.gz", "--network", data / "network.tsv", "--overwrite"
    for _ in range(WARM_RUNS):
        cost = _command.measure(
            sys.executable, script, note, "fit", *inputs, "--out", out, *flags, env=env
        )
        runs.append(cost._asdict() | {"after_sampling": cost.cpu_s / float(note.read_text()) - 1})
    return pd.DataFrame(runs).median().to_dict()


def commands(data: Path, out: Path) -> list[dict[str, Any]]:
    extras = "--names", data / "genes.tsv", "--annotations", data / "annotations.tsv"
    with tempfile.TemporaryDirectory() as scratch:
        env = {"JMODNET_CACHE": f"{scratch}/cache"}
        costs = {"fit, cold cache": _command.fit_folder(data, out / "mtb", *extras, env=env)}
        warm = {"command": "fit, warm cache"} | warm_fit(data, out / "mtb", *extras, env=env)
        for _ in range(2):
            costs["demo, warm cache"] = _command.jmodnet(
                "demo", "--out", out / "demo", "--overwrite", env=env
            )
        costs["--help"] = _command.jmodnet("--help")
        python = f"{scratch}/rival/bin/python"
        subprocess.run(["uv", "venv", "-q", "-p", sys.executable, f"{scratch}/rival"], check=True)
        install = ["uv", "pip", "install", "-q", "--compile-bytecode", "-p", python, RIVAL]
        subprocess.run(install, check=True)
        script = Path(__file__).with_name("_grnboost2.py")
        costs["GRNBoost2"] = _command.measure(python, script, data, out / "grnboost2.tsv")
    return [warm, *({"command": name} | cost._asdict() for name, cost in costs.items())]


def milliseconds(work: Callable[[], object], repeats: int) -> float:
    """The median CPU time of a call, over all threads."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return 1000 * float(np.median(times))


def sweep_against_product(data: Path, quick: bool) -> dict[str, float]:
    dataset, _ = _public.load(data, quick)
    settings = settings_for(
        dataset, "extended", chains=CPU_BATCH, **({"warmup": 3} if quick else {})
    )
    sampler, chains = FastSampler(dataset, settings, Placement()), new_chains(settings)

    def sweep() -> None:
        chains[:] = advance(sampler, chains)

    with resources.serial_blas():
        for _ in range(settings.warmup + 1):
            sweep()
        sweep_ms = milliseconds(sweep, 3 if quick else 30) / CPU_BATCH
        rows = dataset.values.astype(np.float32)
        profiles = rows[: len(chains[0].state["noise"])].T.copy()
        numpy_ms = milliseconds(lambda: rows @ profiles, 30)
        on_device, product = jax.device_put((rows, profiles)), jax.jit(jax.numpy.matmul)
        jax_ms = milliseconds(lambda: product(*on_device).block_until_ready(), 30)
    return {
        "slots": profiles.shape[1],
        "sweep_ms": sweep_ms,
        "numpy_product_ms": numpy_ms,
        "jax_product_ms": jax_ms,
        "over_numpy": sweep_ms / numpy_ms,
        "over_jax": sweep_ms / jax_ms,
    }


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("cost", __doc__, argv)
    data = run.data("mtb")
    if not run.args.quick:
        # These come first: a child's peak memory starts from its parent's.
        costs = pd.DataFrame(commands(data, run.folder))
        rival = costs.set_index("command").cpu_s["GRNBoost2"]
        run.table("commands", costs.assign(cpu_over_grnboost2=costs.cpu_s / rival))
        links = {"jmodnet": "mtb/links.tsv", "GRNBoost2": "grnboost2.tsv"}
        rows = [
            {"method": name, **score(data, run.folder / path)["links"]}
            for name, path in links.items()
        ]
        run.table("aupr", rows)
    run.table("sweep", [sweep_against_product(data, run.args.quick)])


if __name__ == "__main__":
    main()
