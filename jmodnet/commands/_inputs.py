"""The arguments that name and read the inputs, shared by `check` and `fit`."""

import argparse
from typing import Any

from jmodnet.readers.choices import CHOICES

_FILE = {"metavar": "FILE"}
# Each group's options by their keyword in `read_inputs`, which holds the defaults.
_GROUPS: dict[str, dict[str, tuple[str, dict[str, Any]]]] = {
    "inputs": {
        "network": ("links from regulators to targets: an edge list, matrix, SIF or GMT", _FILE),
        "candidates": ("the candidate parents, one a line (default: the network's)", _FILE),
        "names": ("a table of the nodes' other names, to match files and label results", _FILE),
        "signs": ("a table of regulators and their signs, + or -", _FILE),
    },
    "reading the variables": {
        "nodes_in": ("the axis that holds the nodes (default: found from the network)", {}),
        "layer": ("the layer of an h5ad file, or raw (default: X)", {"metavar": "NAME"}),
        "decimal": ("the decimal mark, . or , where 1,234 could be either", {"metavar": "MARK"}),
        "transform": (
            "log is log2(1 + x); counts also evens out the columns' depth (default: auto)",
            {},
        ),
        "duplicates": ("what becomes of rows that share a name (default: mean)", {}),
        "infinite": ("what becomes of infinite cells (default: clip to the row's range)", {}),
        "constant": ("what becomes of rows that never vary (default: drop)", {}),
        "max_missing": (
            "drop nodes that lack more than this share of values; impute the rest (default: 0.5)",
            {"type": float, "metavar": "SHARE"},
        ),
        "top_nodes": (
            "keep the N most variable nodes, and the candidates",
            {"type": int, "metavar": "N"},
        ),
        "groups": ("a table of conditions and their groups, to average replicates", _FILE),
        "group_by": (
            "the column of --groups, or of an h5ad's obs, that holds the groups",
            {"metavar": "COLUMN"},
        ),
        "pool": ("average similar columns into N pools", {"type": int, "metavar": "N"}),
    },
    "reading the network": {
        "network_columns": (
            "an edge list's columns, by title or by number from 1",
            {"metavar": "REGULATOR,TARGET[,WEIGHT]"},
        ),
        "direction": ("forward: a matrix's rows, or the regulator column, are the regulators", {}),
        "min_weight": (
            "keep links whose weight is at least this size",
            {"type": float, "metavar": "X"},
        ),
        "max_weight": (
            "keep links whose weight is at most this size, as for p-values",
            {"type": float, "metavar": "X"},
        ),
    },
}
_ALWAYS = ("variables", *_GROUPS["inputs"])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "variables",
        metavar="VARIABLES",
        help="a matrix of nodes and conditions: text, xlsx, Parquet, GCT, GEO or h5ad",
    )
    for title, arguments in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, (text, settings) in arguments.items():
            flag = "--" + name.replace("_", "-")
            group.add_argument(flag, help=text, choices=CHOICES.get(name), **settings)


def options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of `read_inputs`: every input, and each option that was given."""
    names = ["variables", *(name for arguments in _GROUPS.values() for name in arguments)]
    given = {name: getattr(args, name) for name in names}
    return {name: value for name, value in given.items() if value is not None or name in _ALWAYS}
