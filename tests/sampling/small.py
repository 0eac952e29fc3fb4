"""One small fit for the tests of whole runs. They share its shapes, and so its compiled code."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import jmodnet

ROOT = Path(__file__).parents[2]
RUN = {"chains": 4, "warmup": 8, "draws": 8}


@cache
def truth():
    return jmodnet.simulate(nodes=40, modules=2, conditions=24, candidates=5, seed=1)


def fit(**options):
    inputs = {"variables": truth().variables.round(4), "network": truth().network}
    return jmodnet.fit(**inputs | RUN | {"progress": False} | options)


@cache
def result():
    """The unbroken run."""
    return fit()


def command(folder):
    """Write the inputs, and return the arguments of the same fit, into `folder / "out"`."""
    truth().save(folder, overwrite=True)
    files = [folder / "expression.tsv.gz", "--network", folder / "network.tsv"]
    flags = [f"--{name}={value}" for name, value in RUN.items()]
    return ["fit", *map(str, files), *flags, "--out", str(folder / "out")]


def start_python(*arguments, **environment):
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def run_python(*arguments, **environment):
    """Return the exit status and all that was printed."""
    with start_python(*arguments, **environment) as process:
        output = process.communicate()[0]
    return process.returncode, output
