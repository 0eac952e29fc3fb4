"""The flags that `activity`, `contrast` and `plot` share: new samples, and groups of samples."""

import argparse
from dataclasses import fields
from typing import Any

from jmodnet.options import SAMPLE_READING, Options, flag, kind_of

_HELP = {
    "transform": "what the values need, if the guess is wrong; ratios are log2 fold changes",
    "samples": "a table of the samples, with their batches",
}


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the samples")
    for declared in fields(Options):
        if (name := declared.name) in SAMPLE_READING:
            text, kind = _HELP.get(name, declared.metadata["help"]), kind_of(declared)
            group.add_argument(flag(name), choices=kind.choices, metavar=kind.metavar, help=text)


def reading(args: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in SAMPLE_READING if (value := getattr(args, name)) is not None}


def add_groups(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--groups", metavar="FILE", help="a table of samples and their groups, or an h5ad file"
    )
    parser.add_argument("--group-by", metavar="COLUMN", help="the column that holds the groups")
