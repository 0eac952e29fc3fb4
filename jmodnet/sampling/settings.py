"""The settings that decide a run's draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from jmodnet.errors import InputError
from jmodnet.options import Options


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
    priors: dict[str, float] = field(default_factory=dict)  # those that differ from the defaults
    most_draws: int = 0  # `draws` doubles up to this until the chains converge; 0 keeps it fixed

    @property
    def sweeps(self) -> int:
        return self.warmup + self.draws


def module_window(options: Options, nodes: int) -> tuple[int, int]:
    """Return the least and the greatest number of modules."""
    from jmodnet.model.priors import default_max_modules

    given, usual = options.modules, default_max_modules(nodes)
    if given is None:
        low, high = 1, usual
    elif isinstance(given, str):  # free
        low, high = 1, max(nodes, usual)
    else:
        low, high = map(int, given if isinstance(given, tuple | list) else (given, given))
        high = min(high, max(nodes, usual))
    if low > nodes:
        raise InputError(f"--modules asks for {low:,} modules of {nodes:,} nodes. Lower it.")
    if options.start_modules is not None and not low <= options.start_modules <= min(high, nodes):
        raise InputError(
            f"--start-modules is {options.start_modules:,}, but this fit has from {low:,} to "
            f"{min(high, nodes):,} modules. Change it, or change the range with --modules."
        )
    return low, high


def changed_priors(options: Options) -> dict[str, float]:
    """Return the priors that the options change, once they are known to be usable."""
    from jmodnet.model.priors import DEFAULT, RANGES

    given = options.priors or {}
    if given and options.model != "extended":
        raise InputError("--priors changes the extended model only. Drop it, or drop --model.")
    for name, value in given.items():
        if name not in RANGES:
            raise InputError(f"--priors: there is no {name!r}. Choose from {', '.join(RANGES)}.")
        low, high = RANGES[name]
        if not low <= value <= high:
            raise InputError(f"--priors: {name} must be from {low:g} to {high:g}, not {value!r}.")
    return {n: float(given[n]) for n in sorted(given) if given[n] != getattr(DEFAULT, n)}


def settle(options: Options, nodes: int, default_run: Mapping[str, int]) -> Settings:
    """Fill in what was left open, from the size of the data and the default lengths of a run."""

    def length(name: str) -> int:
        given = getattr(options, name)
        return int(default_run[name] if given is None else given)

    left_open = options.warmup is None and options.draws is None and options.chains > 1
    return Settings(
        options.model,
        *module_window(options, nodes),
        start_modules=None if options.start_modules is None else int(options.start_modules),
        chains=int(options.chains),
        warmup=length("warmup"),
        draws=length("draws"),
        thin=length("thin"),
        seed=int(options.seed),
        priors=changed_priors(options),
        most_draws=default_run.get("most_draws", 0) if left_open else 0,
    )
