"""The arguments that shape a run, and the closing words, shared by `fit` and `demo`."""

import argparse
import re
from typing import Any

from jmodnet.sampling.settings import DEFAULT_CHAINS, DEVICES, MODELS, flag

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
    },
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for title, arguments in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, (text, settings) in arguments.items():
            group.add_argument(flag(name), help=text, **settings)
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="show progress and time left on standard error",
    )


def options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of `fit` that were given."""
    names = ["progress", *(name for arguments in _GROUPS.values() for name in arguments)]
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}
