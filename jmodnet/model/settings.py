"""The settings that decide a run's draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from jmodnet.errors import InputError
from jmodnet.model.priors import DEFAULT, RANGES
from jmodnet.options import Options


@dataclass(frozen=True)
class Settings:
    model: str
    min_modules: int  # a window on the number of modules
    max_modules: int
    start_modules: int | None  # clusters of the start; None leaves it to the sampler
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


def module_window(options: Options, nodes: int, usual: tuple[int, int]) -> tuple[int, int]:
    """Return the least and the greatest number of modules."""
    given, (low, high) = options.modules, usual
    if isinstance(given, str):  # free
        high = max(nodes, high)
    elif given is not None:
        low, high = map(int, given if isinstance(given, tuple | list) else (given, given))
        high = min(high, max(nodes, 20))
    if 2 * low > nodes:
        raise InputError(
            f"--modules asks for {low:,} modules of {nodes:,} nodes, and each needs two. Lower it."
        )
    start, least = options.start_modules, max(low, 1)
    if start is not None and not least <= start <= min(high, nodes):
        raise InputError(
            f"--start-modules is {start:,}, but this fit has from {least:,} to "
            f"{min(high, nodes):,} modules. Change it, or change the range with --modules."
        )
    return low, high


def changed_priors(options: Options) -> dict[str, float]:
    """Return the priors that the options change, once they are known to be usable."""
    given = options.priors or {}
    if given and options.model != Options.model:
        raise InputError("--priors changes the extended model only. Drop it, or drop --model.")
    for name, value in given.items():
        if name not in RANGES:
            raise InputError(f"--priors: there is no {name!r}. Choose from {', '.join(RANGES)}.")
        low, high = RANGES[name]
        if not low <= value <= high:
            raise InputError(f"--priors: {name} must be from {low:g} to {high:g}, not {value!r}.")
    return {n: float(given[n]) for n in sorted(given) if given[n] != getattr(DEFAULT, n)}


def settle(
    options: Options, nodes: int, usual: Mapping[str, int], earlier: Settings | None = None
) -> Settings:
    """Fill in what was left open: the lengths of an `earlier` run, or else the model's `usual`."""
    lengths = dict(usual) if earlier is None else vars(earlier)

    def length(name: str) -> int:
        given = getattr(options, name)
        return int(lengths[name] if given is None else given)

    left_open = options.warmup is None and options.draws is None and length("chains") > 1
    return Settings(
        options.model,
        *module_window(options, nodes, (usual["min_modules"], usual["max_modules"])),
        start_modules=None if options.start_modules is None else int(options.start_modules),
        chains=length("chains"),
        warmup=length("warmup"),
        draws=length("draws"),
        thin=length("thin"),
        seed=int(options.seed),
        priors=changed_priors(options),
        most_draws=lengths["most_draws"] if left_open else 0,
    )
