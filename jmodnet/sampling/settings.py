"""The settings that decide a run's draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

from jmodnet.errors import InputError

MODELS = ("extended", "paper")
DEVICES = ("auto", "cpu", "gpu")
DEFAULT_CHAINS = 8

Modules = int | tuple[int, int] | Literal["free"] | None


@dataclass(frozen=True)
class Settings:
    model: Literal["extended", "paper"]
    min_modules: int  # min_modules ≤ K₊ ≤ K ≤ max_modules
    max_modules: int
    start_modules: int | None  # centres of the k-means start; None leaves it to the sampler
    chains: int
    warmup: int  # sweeps
    draws: int  # sweeps, each of which keeps a draw
    thin: int  # iterations of the sampler in one sweep
    seed: int

    @property
    def sweeps(self) -> int:
        return self.warmup + self.draws


@dataclass(frozen=True)
class Request:
    """The settings as the user gave them, checked as far as they can be without the data."""

    model: Literal["extended", "paper"] = "extended"
    modules: Modules = None
    start_modules: int | None = None
    chains: int = DEFAULT_CHAINS
    warmup: int | None = None
    draws: int | None = None
    thin: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("model", self.model, MODELS)
        check_count("chains", self.chains, 1)
        check_count("seed", self.seed, 0)
        for name, least in (("start_modules", 1), ("warmup", 0), ("draws", 1), ("thin", 1)):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least)
        if self.modules is not None and not _is_free(self.modules):
            _given_window(self.modules)

    def window(self, nodes: int) -> tuple[int, int]:
        """Return the least and the greatest number of modules."""
        from jmodnet.model.priors import default_max_modules

        if self.modules is None:
            low, high = 1, default_max_modules(nodes)
        elif _is_free(self.modules):
            low, high = 1, max(nodes, default_max_modules(nodes))
        else:
            low, high = _given_window(self.modules)
            high = min(high, max(nodes, default_max_modules(nodes)))
        if low > nodes:
            raise InputError(f"--modules asks for {low:,} modules of {nodes:,} nodes. Lower it.")
        if self.start_modules is not None and not low <= self.start_modules <= min(high, nodes):
            raise InputError(
                f"--start-modules is {self.start_modules:,}, but this fit has from {low:,} to "
                f"{min(high, nodes):,} modules. Change it, or change the range with --modules."
            )
        return low, high

    def settle(self, nodes: int, default_run: Mapping[str, int]) -> Settings:
        """Fill in what was left open, from the size of the data and the sampler's defaults."""

        def length(name: str) -> int:
            given = getattr(self, name)
            return int(default_run[name] if given is None else given)

        return Settings(
            self.model,
            *self.window(nodes),
            start_modules=None if self.start_modules is None else int(self.start_modules),
            chains=int(self.chains),
            warmup=length("warmup"),
            draws=length("draws"),
            thin=length("thin"),
            seed=int(self.seed),
        )


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def check_count(name: str, value: Any, least: int) -> None:
    if not _is_whole(value) or value < least:
        raise InputError(f"{flag(name)} must be a whole number from {least}, not {value!r}.")


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}.")


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_free(modules: Any) -> bool:
    return isinstance(modules, str) and modules == "free"


def _given_window(modules: Any) -> tuple[int, int]:
    ends = tuple(modules) if isinstance(modules, tuple | list) else (modules, modules)
    if len(ends) != 2 or not all(map(_is_whole, ends)) or not 1 <= ends[0] <= ends[1]:
        raise InputError(
            "--modules must be a number from 1, a range such as 25-35 (in Python, (25, 35)), or "
            f"free, not {modules!r}."
        )
    return int(ends[0]), int(ends[1])
