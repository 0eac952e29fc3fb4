"""Measure the memory and the time that `jmodnet check` needs for each cell of a text file.

The matrix is mtb's, repeated under new names. The cost of checking its first rows is taken off.
"""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from experiments._run import Run

SPELLINGS = {"three decimals": "%.3f", "all digits": "%.17g", "counts": "%d"}
FEW_ROWS = 50
# A child's peak memory starts from its parent's, so a small process stands between.
_BETWEEN = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


def write(path: Path, frame: pd.DataFrame, copies: int, spelling: str) -> None:
    rng = np.random.default_rng(0)
    row = "\t".join(["%s%s", *[spelling] * frame.shape[1]]) + "\n"
    with path.open("w") as file:
        file.write("\t".join(["gene", *frame.columns]) + "\n")
        for k in range(copies):
            values = frame.to_numpy() + rng.normal(scale=0.1, size=frame.shape)
            values = rng.poisson(200 * 2**values) if spelling == "%d" else values
            for name, cells in zip(frame.index, values.tolist(), strict=True):
                file.write(row % (name, f"_{k}" if k else "", *cells))


def check(path: Path, network: Path) -> tuple[float, float]:
    """Return the CPU seconds and the peak bytes."""
    command = [sys.executable, "-m", "jmodnet", "check", path, "--network", network]
    said = subprocess.check_output([sys.executable, "-c", _BETWEEN, *map(str, command)])
    seconds, peak = map(float, said.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)


def main(argv: Sequence[str] | None = None) -> None:
    run = Run("reading", __doc__, argv, copies=(10, 1))
    data = run.data("mtb")
    frame = pd.read_csv(data / "expression.tsv.gz", sep="\t", index_col=0)
    cells, rows = frame.size * run.args.copies, []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "x.tsv")
        write(path, frame[:FEW_ROWS], 1, "%.3f")
        least_seconds, least_bytes = check(path, data / "network.tsv")
        for name, spelling in list(SPELLINGS.items())[: 1 if run.args.quick else None]:
            write(path, frame, run.args.copies, spelling)
            seconds, peak = check(path, data / "network.tsv")
            rows.append(
                {
                    "numbers": name,
                    "million_cells": cells / 1e6,
                    "file_bytes_a_cell": path.stat().st_size / cells,
                    "peak_bytes_a_cell": (peak - least_bytes) / cells,
                    "cpu_s": seconds - least_seconds,
                }
            )
    run.table("reading", rows)


if __name__ == "__main__":
    main()
