"""The arguments that shape a run, and the closing words, shared by `fit` and `demo`."""

import argparse
import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from jmodnet.sampling.settings import DEFAULT_CHAINS, DEVICES, MODELS, flag

if TYPE_CHECKING:
    from jmodnet.result import Result

_COUNT = {"type": int, "metavar": "N"}


def _modules(text: str) -> int | tuple[int, int] | str:
    """Parse a number or a range; other text is for `fit` to accept or refuse."""
    if found := re.fullmatch(r"\s*(\d+)\s*[-,:]\s*(\d+)\s*", text):
        return int(found[1]), int(found[2])
    return int(text) if text.isdecimal() else text


# Each group's options by their keyword in `fit`, which holds the defaults.
_GROUPS: dict[str, dict[str, tuple[str, dict[str, Any]]]] = {
    "model": {
        "model": ("extended, or the paper's own (default: extended)", {"choices": MODELS}),
        "modules": (
            "the number of modules, a range such as 25-35, or free (default: learned, up to a "
            "tenth of the nodes or 20)",
            {"type": _modules, "metavar": "K"},
        ),
    },
    "sampling": {
        "chains": (f"independent chains (default: {DEFAULT_CHAINS})", _COUNT),
        "warmup": ("sweeps of each chain to discard (default: by model)", _COUNT),
        "draws": ("sweeps of each chain to keep (default: by model)", _COUNT),
        "thin": ("iterations in one sweep (default: by model)", _COUNT),
        "start_modules": ("the number of modules that chains start from", _COUNT),
        "seed": ("one seed gives one result (default: 0)", _COUNT),
    },
    "resources": {
        "threads": ("the most threads to compute on (default: the job's processors)", _COUNT),
        "device": ("where to compute (default: auto, a GPU if JAX has one)", {"choices": DEVICES}),
        "scheduler": ("run the chains on this Dask scheduler's workers", {"metavar": "ADDRESS"}),
    },
}


def add_arguments(parser: argparse.ArgumentParser, groups: Iterable[str] = _GROUPS) -> None:
    for title in groups:
        group = parser.add_argument_group(title)
        for name, (text, settings) in _GROUPS[title].items():
            group.add_argument(flag(name), help=text, **settings)
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="show progress and time left on standard error",
    )


def options(args: argparse.Namespace, groups: Iterable[str] = _GROUPS) -> dict[str, Any]:
    """Return the arguments of `fit` that were given."""
    names = ["progress", *(name for title in groups for name in _GROUPS[title])]
    given = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    return {"client": given.pop("scheduler", None), **given}


def print_outcome(result: "Result", folder: str) -> None:
    """Print the verdict, and the warnings that were not already given about the inputs."""
    from jmodnet.posterior.summary import describe

    told = result.dataset.notes["warnings"]
    untold = [sentence for sentence in result.summary["warnings"] if sentence not in told]
    print(*describe(result.summary | {"warnings": untold}), sep="\n")
    print(f"Open {os.path.join(folder, 'report.html')}. The tables are beside it.")
