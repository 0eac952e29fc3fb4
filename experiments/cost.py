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
from unittest import mock

import jax
import numpy as np
from jmodnet.sampling.fast import FastSampler

from experiments import _command, _public
from experiments._chains import settings_for
from experiments._run import Run
from experiments._scoring import score
from jmodnet.kernels.placement import Placement
from jmodnet.runtime import resources
from jmodnet.runtime.runner import CPU_BATCH
from jmodnet.sampling import sweep as stages
from jmodnet.sampling.chain import advance, new_chains

RIVAL = "arboreto==0.1.6"
ROUNDS = 3


def timed_fit(data: Path, out: Path, *flags: object, env: dict[str, str]) -> dict[str, float]:
    """Also return the CPU time after sampling, over that before."""
    script, note = Path(__file__).with_name("_timed_fit.py"), out.with_suffix(".cpu")
    inputs = data / "expression.tsv.gz", "--network", data / "network.tsv", "--overwrite"
    command = sys.executable, script, note, "fit", *inputs, "--out", out, *flags
    cost = _command.measure(*command, env=env)
    return cost._asdict() | {"after_sampling": cost.cpu_s / float(note.read_text()) - 1}


def commands(data: Path, out: Path) -> list[dict[str, Any]]:
    """Each round runs every command once, so that a machine's changing speed hits all alike."""
    extras = "--names", data / "genes.tsv", "--annotations", data / "annotations.tsv"
    two_devices = {"XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    rows: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(ROUNDS):
            env = {"JMODNET_CACHE": f"{scratch}/cache{number}"}
            for name in "demo, empty cache", "demo":
                cost = _command.jmodnet("demo", "--out", out / "demo", "--overwrite", env=env)
                rows.append({"command": name} | cost._asdict())
        fits = {"fit": env, "fit, two host devices": env | two_devices}
        for number in range(ROUNDS + 1):
            for name, own in reversed(fits.items()):
                label = name if number else f"{name}, first on these data"
                rows.append({"command": label} | timed_fit(data, out / "mtb", *extras, env=own))
            if number == ROUNDS // 2 + 1:
                rows.append({"command": "GRNBoost2"} | grnboost2(data, out, scratch)._asdict())
    return rows


def grnboost2(data: Path, out: Path, scratch: str) -> _command.Cost:
    python = f"{scratch}/rival/bin/python"
    subprocess.run(["uv", "venv", "-q", "-p", sys.executable, f"{scratch}/rival"], check=True)
    install = ["uv", "pip", "install", "-q", "--compile-bytecode", "-p", python, RIVAL]
    subprocess.run(install, check=True)
    script = Path(__file__).with_name("_grnboost2.py")
    return _command.measure(python, script, data, out / "grnboost2.tsv")


def milliseconds(work: Callable[[], object], repeats: int) -> float:
    """The median CPU time of a call, over all threads."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return 1000 * float(np.median(times))


def host_and_device(sweep: Callable[[], None], repeats: int) -> dict[str, float]:
    """Return the share of a sweep's wall time outside its calls of the device, and their number."""
    spent, call = [], stages.on_device

    def timed(*args: Any) -> Any:
        began = time.perf_counter()
        returned = call(*args)
        spent.append(time.perf_counter() - began)
        return returned

    began = time.perf_counter()
    with mock.patch.object(stages, "on_device", timed):
        for _ in range(repeats):
            sweep()
    share = 1 - sum(spent) / (time.perf_counter() - began)
    return {"host_share": share, "device_calls": len(spent) / repeats}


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
        shares = host_and_device(sweep, 3 if quick else 30)
        sweep_ms = milliseconds(sweep, 3 if quick else 30) / CPU_BATCH
        rows = dataset.values.astype(np.float32)
        profiles = rows[: len(chains[0].state["noise"])].T.copy()
        numpy_ms = milliseconds(lambda: rows @ profiles, 30)
        on_device, product = jax.device_put((rows, profiles)), jax.jit(jax.numpy.matmul)
        jax_ms = milliseconds(lambda: product(*on_device).block_until_ready(), 30)
    return shares | {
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
        costs = run.table("runs", commands(data, run.folder)).groupby("command").median()
        costs["cpu_over_grnboost2"] = costs.cpu_s / costs.cpu_s["GRNBoost2"]
        run.table("commands", costs.reset_index())
        links = {"jmodnet": "mtb/links.tsv", "GRNBoost2": "grnboost2.tsv"}
        rows = [
            {"method": name, **score(data, run.folder / path)["links"]}
            for name, path in links.items()
        ]
        run.table("aupr", rows)
    with resources.jax_session("cpu", 1, threads=1):  # or the device would have more cores
        run.table("sweep", [sweep_against_product(data, run.args.quick)])


if __name__ == "__main__":
    main()
