"""The options, stages and output files of an experiment."""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jmodnet.datasets.building import default_folder, fetch
from jmodnet.runtime.resources import jax_session, serial_blas

Arrays = dict[str, Any]
MODELS = ("paper", "extended")


def _cpu_seconds() -> float:
    """Of this process, and of the commands that it has run."""
    return sum(os.times()[:4])


class Run:
    """Each keyword becomes a flag, and gives its default in the full and in the quick mode."""

    def __init__(
        self, name: str, text: str | None, argv: Sequence[str] | None, **sizes: tuple[int, int]
    ) -> None:
        parser = argparse.ArgumentParser(f"python -m experiments.{name}", description=text)
        add = parser.add_argument
        add("--quick", action="store_true", help="run in seconds; the figures mean little")
        add("--out", type=Path, default=Path(__file__).parent / "output", metavar="DIR")
        add("--data", type=Path, default=default_folder(), metavar="DIR", help="of the data sets")
        add("--models", nargs="+", choices=MODELS, default=MODELS)
        add("--resume", action="store_true", help="keep finished stages; give the same sizes")
        for size, (full, quick) in sizes.items():
            add("--" + size.replace("_", "-"), type=int, help=f"(default: {full}; quick: {quick})")
        self.args = args = parser.parse_args(argv)
        for size, defaults in sizes.items():
            if getattr(args, size) is None:
                setattr(args, size, defaults[args.quick])
        self.folder = args.out / (f"{name}_quick" if args.quick else name)
        (self.folder / "stages").mkdir(parents=True, exist_ok=True)

    def data(self, name: str) -> Path:
        """Return the folder of a public data set, which is built if --data lacks it."""
        try:
            return fetch(name, self.args.data)
        except OSError as error:
            raise SystemExit(str(error)) from None

    def stage(self, name: str, work: Callable[..., Arrays], *args: Any, **options: Any) -> Arrays:
        """Return what `work` does, with its CPU time as `seconds`, and keep it for --resume."""
        path = self.folder / "stages" / f"{name}.npz"
        if not (self.args.resume and path.exists()):
            began = _cpu_seconds()
            with jax_session("cpu", 1, threads=1), serial_blas():
                arrays = work(*args, **options)
            np.savez_compressed(path, **arrays, seconds=_cpu_seconds() - began)
            print(f"{name}: {_cpu_seconds() - began:.0f} CPU s", flush=True)
        with np.load(path) as stored:
            return dict(stored)

    def table(self, name: str, rows: Any) -> pd.DataFrame:
        table = pd.DataFrame(rows)
        table.to_csv(self.folder / f"{name}.tsv", sep="\t", index=False, float_format="%.4g")
        print(f"\n{name}\n{table.to_string(index=False, float_format='{:.4g}'.format)}")
        return table

    def axes(self, rows: int, columns: int) -> np.ndarray:
        self._figure = Figure((4.2 * columns, 3.4 * rows), layout="constrained")
        return self._figure.subplots(rows, columns, squeeze=False).ravel()

    def save_figure(self) -> None:
        self._figure.savefig(self.folder / "figure.png", dpi=130)
        print(f"\nWrote {self.folder}.")
