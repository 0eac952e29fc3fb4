"""Bayesian module networks from node variables and a directed network."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jmodnet.errors import InputError, SamplingError
from jmodnet.version import __version__

if TYPE_CHECKING:
    from jmodnet.api import fit
    from jmodnet.contrasting import contrast
    from jmodnet.datasets.building import fetch
    from jmodnet.model.simulation import simulate
    from jmodnet.result import Result, load

__all__ = [
    "InputError",
    "Result",
    "SamplingError",
    "__version__",
    "contrast",
    "fetch",
    "fit",
    "load",
    "simulate",
]

# Imported on first use, so that `jmodnet --help` and `jmodnet check` do not pay for JAX.
_HOMES = {
    "fit": "api",
    "contrast": "contrasting",
    "simulate": "model.simulation",
    "Result": "result",
    "load": "result",
    "fetch": "datasets.building",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'jmodnet' has no attribute {name!r}")
    return getattr(import_module(f"jmodnet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
