"""Time the default mtb command beside GRNBoost2, and beside another installation of jmodnet.

OTHER_PYTHON, in the environment, may name that one's Python, such as the last release's.
GRNBoost2 runs in an environment of its own, which uv builds. Keep the machine idle.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments import _command
from experiments._run import Run
from experiments._scoring import score

RIVAL, OTHER = "arboreto==0.1.6", "OTHER_PYTHON"


def commands(run: Run, data: Path) -> list[dict[str, Any]]:
    """Each round runs every command once, so that a machine's changing speed hits all alike."""
    out, args, rows = run.folder, run.args, []
    fit = "fit", data / "expression.tsv.gz", "--network", data / "network.tsv", "--overwrite"
    fit += "--names", data / "genes.tsv", "--annotations", data / "annotations.tsv"
    pythons = {"fit": sys.executable} | (
        {"other fit": other} if (other := os.getenv(OTHER)) else {}
    )
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(args.rounds):
            env = {"JMODNET_CACHE": f"{scratch}/demo{number}"}
            for name in "demo, empty cache", "demo":
                cost = _command.jmodnet("demo", "--out", out / "demo", "--overwrite", env=env)
                rows.append({"command": name} | cost._asdict())
        for number in range(args.rounds + 1):
            for name, python in pythons.items():
                env = {"JMODNET_CACHE": f"{scratch}/{name}"}
                words = python, "-P", "-m", "jmodnet", *fit  # -P: not the checkout that we are in
                cost = _command.measure(*words, "--out", out / name, env=env)
                rows.append({"command": name + ", empty cache" * (not number)} | cost._asdict())
            if number == args.rounds // 2 + 1:
                rows.append({"command": "GRNBoost2"} | grnboost2(data, out, scratch)._asdict())
    return rows


def grnboost2(data: Path, out: Path, scratch: str) -> _command.Cost:
    python = f"{scratch}/rival/bin/python"
    subprocess.run(["uv", "venv", "-q", "-p", sys.executable, f"{scratch}/rival"], check=True)
    install = ["uv", "pip", "install", "-q", "--compile-bytecode", "-p", python, RIVAL]
    subprocess.run(install, check=True)
    script = Path(__file__).with_name("_grnboost2.py")
    return _command.measure(python, script, data, out / "grnboost2.tsv")


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("cost", __doc__, argv, rounds=(3, 1))
    data = run.data("mtb")
    costs = run.table("runs", commands(run, data)).groupby("command").median()
    costs["cpu_over_grnboost2"] = costs.cpu_s / costs.cpu_s["GRNBoost2"]
    run.table("commands", costs.reset_index())
    links = {"jmodnet": "fit/links.tsv", "GRNBoost2": "grnboost2.tsv"}
    run.table(
        "aupr", [{"method": n, **score(data, run.folder / p)["links"]} for n, p in links.items()]
    )


if __name__ == "__main__":
    main()
