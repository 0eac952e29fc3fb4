"""The flags that follow from `Options`."""

import argparse
from collections.abc import Iterable
from dataclasses import MISSING, fields
from typing import Any

from jmodnet.options import Options, flag, kind_of


def add_groups(parser: argparse.ArgumentParser, titles: Iterable[str]) -> None:
    for title in titles:
        group = parser.add_argument_group(title)
        for declared in fields(Options):
            if declared.metadata["group"] != title:
                continue
            name, default, kind = declared.name, declared.default, kind_of(declared)
            text = declared.metadata["help"].replace("%", "%%")
            if default is MISSING:
                parser.add_argument(name, metavar=kind.metavar, help=text)
                continue
            takes: dict[str, Any]
            if declared.type is bool:
                takes = {"action": argparse.BooleanOptionalAction if default else "store_true"}
            else:
                takes = {"type": kind.parse, "choices": kind.choices, "metavar": kind.metavar}
                text += "" if default is None else f" (default: {default})"
            group.add_argument(
                declared.metadata["flag"] or flag(name),
                dest=name,
                default=argparse.SUPPRESS,
                required=name == "out",  # a command has no other way to hand its result over
                help=text,
                **takes,
            )


def given(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of `fit` that the command line set."""
    return {f.name: getattr(args, f.name) for f in fields(Options) if f.name in args}
