"""Read and align the inputs, and say what was understood, without fitting."""

import argparse
import json
import sys
from typing import Any

from jmodnet.commands import _flags
from jmodnet.options import READING, Options


def configure(parser: argparse.ArgumentParser) -> None:
    _flags.add_groups(parser, READING)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def run(args: argparse.Namespace) -> None:
    from jmodnet.data.fingerprint import fingerprint
    from jmodnet.data.inputs import read_dataset
    from jmodnet.readers.annotations import read_annotations
    from jmodnet.readers.notes import Notes
    from jmodnet.runtime import limits

    options = Options(**_flags.given(args))
    dataset = read_dataset(options)
    limits.check_size(dataset)
    found: dict[str, Any] = {
        "nodes": len(dataset.nodes),
        "conditions": len(dataset.conditions),
        "candidates": len(dataset.candidates),
        "links": len(dataset.links),
        "fingerprint": fingerprint(dataset),
        "memory_bytes": limits.estimate_memory(dataset),
        **dataset.notes,
    }
    if options.annotations is not None:
        notes = Notes(*(found[kind] for kind in ("understood", "dropped", "warnings", "columns")))
        terms = read_annotations(options.annotations, dataset.nodes, options.names, notes)
        found["understood"].append(
            f"The annotations give {terms['term'].nunique():,} terms for "
            f"{terms['node'].nunique():,} nodes."
        )
    text = json.dumps(found, indent=2) if args.json else _describe(found, dataset)
    encoding = sys.stdout.encoding or "utf-8"  # a terminal may lack the letters of a name
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _describe(found: dict[str, Any], dataset: Any) -> str:
    from jmodnet.machine import available_memory
    from jmodnet.readers.notes import examples

    lines = [
        f"{kind:<12}{found[kind]:>9,}  {examples(getattr(dataset, kind), 3)}"
        for kind in ("nodes", "conditions", "candidates")
    ]
    lines += [
        f"{'links':<12}{found['links']:>9,}",
        f"{'memory':<12}{found['memory_bytes'] / 1e9:>6.1f} GB  estimated for a fit; this job may "
        f"use {available_memory() / 1e9:.1f} GB",
        f"fingerprint {found['fingerprint']}",
    ]
    dropped = [f"{kind.replace('_', ' ')}: {n:,}" for kind, n in found["dropped"].items()]
    for title, items in (
        ("Understood", found["understood"]),
        ("Columns", [_columns(label, roles) for label, roles in found["columns"].items()]),
        ("Left out", dropped or ["nothing"]),
        ("Warnings", found["warnings"]),
    ):
        if items:
            lines += ["", title, *("  " + item.replace("\n", "\n  ") for item in items)]
    return "\n".join(lines)


def _columns(label: str, by_role: dict[str, list[str]]) -> str:
    """Name every column of a file that is not plain data, unless they are very many."""
    from jmodnet.readers.notes import examples

    roles = (
        f"  {role} ({len(titles):,}): {examples(titles, 6 if role == 'values' else 40)}"
        for role, titles in by_role.items()
        if titles
    )
    return "\n".join([label, *roles])
