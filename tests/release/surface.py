"""What users of a release rely on, and the runs that it wrote.

`python tests/release/surface.py COMMIT`, with that release on the path, stores both. What is stored
is never written again by later code: a new release gets a new folder.
"""

import argparse
import inspect
import json
import sys
import tarfile
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

import jmodnet
from jmodnet.cli import build_parser, main

STORED = Path(__file__).resolve().parent / "stored"
# Other tests use the same shapes, and so the same compiled code.
SIZE = {"nodes": 40, "modules": 2, "conditions": 24, "candidates": 5, "seed": 1}
CELLS = SIZE | {"conditions": 1001, "dropout": 0.75}
# Each run's data and flags. A release holds those that were listed in its time.
RUNS = {
    "extended": (SIZE, "--chains=4 --warmup=8 --draws=4"),
    "paper": (SIZE, "--model=paper --chains=1 --warmup=10 --draws=6 --thin=8 --start-modules=4"),
    "signed": (SIZE, "--chains=4 --warmup=8 --draws=4"),
    "cells": (CELLS, "--chains=2 --warmup=8 --draws=4"),
}


def unpack(run, folder, release="5237de4"):
    """Put a run's inputs in `folder`, and return the folder of its result."""
    with tarfile.open(STORED / release / f"{run}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "out"


def command(folder, run):
    inputs = [folder / "expression.tsv.gz", "--network", folder / "network.tsv"]
    inputs += ["--signs", folder / "signs.tsv"] if run == "signed" else []
    inputs += ["--annotations", folder / "terms.gmt", "--out", folder / "out"]
    return ["fit", *map(str, inputs), *RUNS[run][1].split()]


def write_inputs(folder, run):
    truth = jmodnet.simulate(**RUNS[run][0])
    truth.save(folder)
    sets = truth.modules.groupby("module")["node"].agg("\t".join)
    (folder / "terms.gmt").write_text("".join(f"{m}\tna\t{n}\n" for m, n in sets.items()))
    if run == "signed":
        signs = ["-+"[n % 3 > 0] for n in range(len(truth.network))]
        truth.network.assign(sign=signs).to_csv(folder / "network.tsv", sep="\t", index=False)
        (folder / "signs.tsv").write_text(f"regulator\tsign\n{truth.candidates[0]}\t-\n")


def signatures():
    """Each public function's arguments, in order, as [name, kind, default]."""
    from jmodnet.report.plots import plot

    methods = ("confident_links", "program", "annotate", "to_arviz", "numpyro_model", "save")
    methods += ("all_scores", "activity_of", "profiles_of", "contrast")
    functions = {name: getattr(jmodnet, name) for name in ("fit", "load", "simulate", "fetch")}
    functions |= {f"Result.{name}": getattr(jmodnet.Result, name) for name in methods}
    functions |= {
        "Result.plot": partial(plot, None),
        "Simulation.save": type(jmodnet.simulate()).save,
    }
    return {
        name: [
            [given.name, given.kind.name, repr(given.default)]
            for given in inspect.signature(function).parameters.values()
        ]
        for name, function in functions.items()
    }


def flags():
    """Each command's arguments: how many values each takes, its choices, and if it is needed."""
    actions = build_parser()._actions
    [commands] = [a.choices for a in actions if isinstance(a, argparse._SubParsersAction)]
    return {
        name: {
            flag: {"values": a.nargs, "choices": list(a.choices or ()), "required": a.required}
            for a in actions
            for flag in a.option_strings or [a.dest]
        }
        for name, actions in [("", actions), *((n, c._actions) for n, c in commands.items())]
    }


def attributes(result, pinned=None):
    """The names on each public object, and the columns or keys of what they hold, in order.

    Only what is `pinned` is read, if given: a later addition may refuse an earlier result.
    """
    program = result.program("M1")
    objects = {
        "jmodnet": jmodnet,
        "result": result,
        "diagnostics": result.diagnostics,
        "program": program,
        "parent": program.parents[0],
        "context": program.contexts[0],
        "dataset": result.dataset,
        "draws": result.draws,
        "edges": result.draws.edges,
        "settings": result.settings,
        "simulation": jmodnet.simulate(),
    }
    found = {}
    for label, thing in objects.items():
        found[label] = list(getattr(thing, "_fields", dir(thing)))
        found[label] = [name for name in found[label] if not name.startswith("_")]
        for name in found[label] if pinned is None else pinned[label]:
            held = getattr(thing, name)
            if isinstance(held, pd.DataFrame) and not held.index.name:
                found[f"{label}.{name}"] = list(held.columns)
            elif isinstance(held, dict) and name not in ("moves", "quantities"):  # internal
                found[f"{label}.{name}"] = sorted(held)
    return found


def files(folder):
    """Each file of a folder with its columns, in order; a workbook's by sheet."""
    found = {}
    for path in sorted(folder.glob("[!.]*")):
        found[path.name] = []
        if ".tsv" in path.suffixes:
            found[path.name] = list(pd.read_csv(path, sep="\t", nrows=0).columns)
        elif path.suffix == ".graphml":
            keys = ElementTree.parse(path).findall("{*}key")
            found[path.name] = [f"{key.get('for')} {key.get('attr.name')}" for key in keys]
        elif path.suffix == ".xlsx":
            for name, sheet in pd.read_excel(path, sheet_name=None, engine="openpyxl").items():
                found[path.name].append(name)
                found[f"{path.name} {name}"] = list(sheet.columns)
    return found


def other_outputs(folder):
    """What the commands but `fit` write, given the folder of a run."""
    texts = {
        "genes.gff": "c\t.\tgene\t600\t900\t.\t+\t.\tID=g\n",
        "R.bed": "c\t500\t550\n",
        "events.csv": "node,time\na,2020-01-01\nb,2020-01-02\n",
    }
    genes, peaks, events = paths = [folder / name for name in texts]
    for path in paths:
        path.write_text(texts[path.name])
    out, run, groups = folder / "written", folder / "out", folder / "groups.tsv"
    samples = jmodnet.load(run).dataset.conditions
    groups.write_text("".join(f"{name}\t{'ab'[n % 2]}\n" for n, name in enumerate(samples)))
    scores = "--out", out / "activity.tsv", "--profiles", out / "profiles.tsv"
    for arguments in (
        ["simulate", "--out", out],
        ["peaks", peaks, "--genes", genes, "--out", out / "peaks.tsv"],
        ["bin", events, "--out", out / "counts.tsv"],
        ["activity", run, folder / "expression.tsv.gz", *scores],
        ["contrast", run, "--groups", groups, "--out", out / "contrast.tsv"],
        ["report", run, "--scores", out / "scores.tsv"],
    ):
        assert main(list(map(str, arguments))) == 0
    return files(out)


def store(release):
    release.mkdir()
    pinned = {"signatures": signatures(), "flags": flags()}
    for run in RUNS:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            folder = Path()  # so that no path of this machine is stored
            write_inputs(folder, run)
            assert main(command(folder, run)) == 0
            kept = ["expression.tsv.gz", "network.tsv", "terms.gmt", *folder.glob("signs.tsv")]
            kept += [f"out/{name}" for name in ("checkpoint.npz", "posterior.nc", "summary.json")]
            kept += [f"out/{name}.tsv" for name in ("links", "modules", "parents", "activity")]
            kept += folder.glob("out/*" if run == "extended" else "out/pools.tsv")
            with tarfile.open(release / f"{run}.tar.xz", "w:xz") as archive:
                for name in sorted(set(map(str, kept))):
                    archive.add(name)
            if run == "extended":
                pinned["attributes"] = attributes(jmodnet.load(folder / "out"))
                pinned["files"] = files(folder / "out")
                pinned["other_outputs"] = other_outputs(folder)
    sections = (
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in pinned.items()
    )
    (release / "surface.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    store(STORED / sys.argv[1])
