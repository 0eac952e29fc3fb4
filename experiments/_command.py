"""Run whole commands as a user would, and measure them from outside."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from experiments._run import Run
from jmodnet import simulate

DATA_SETS = ("mtb", "ecoli", "yeast", "congress_twitter", "bsubtilis", "mesc", "human_lcl")
QUICK_FIT = ("--chains=2", "--warmup=6", "--draws=4")


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


def measure(*command: object, env: Mapping[str, str] | None = None) -> Cost:
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        words, environment = [str(word) for word in command], os.environ | dict(env or {})
        process = subprocess.Popen(words, stdout=log, stderr=log, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{' '.join(words)} failed:\n{log.read()}")
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - began, peak)


def jmodnet(*arguments: object, env: Mapping[str, str] | None = None) -> Cost:
    return measure(sys.executable, "-m", "jmodnet", *arguments, env=env)


def fit_folder(data: Path, out: Path, *flags: object, env: Mapping[str, str] | None = None) -> Cost:
    """Fit a folder's expression.tsv.gz and network.tsv, afresh unless a flag says to resume."""
    inputs = data / "expression.tsv.gz", "--network", data / "network.tsv"
    afresh = () if "--resume" in flags else ("--overwrite",)
    return jmodnet("fit", *inputs, "--out", out, *afresh, *flags, env=env)


def data_sets(run: Run) -> list[Path]:
    """Return the folders of the public data sets; for a quick run, of a simulated one."""
    if not run.args.quick:
        return [run.data(name) for name in DATA_SETS]
    simulate().save(run.folder / "simulated", overwrite=True)
    return [run.folder / "simulated"]


def fit_flags(args: argparse.Namespace) -> tuple[str, ...]:
    """Pass an experiment's --quick and --resume on to a fit."""
    return QUICK_FIT * args.quick + ("--resume",) * args.resume
