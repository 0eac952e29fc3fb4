"""One chain's progress, as a value: advancing a chain makes a new one.

Nothing is changed in place, so whoever holds the latest chains can store them at any moment, and
a step that is lost with its thread or machine can be taken again.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jmodnet.errors import SamplingError
from jmodnet.sampling.draws import Draws, EdgeDraws
from jmodnet.sampling.sampler import Sampler, Snapshot, State, Step
from jmodnet.sampling.settings import Settings

EDGE_COLUMNS = EdgeDraws._fields[2:]


class Kept(NamedTuple):
    """A snapshot without its activities."""

    assignment: np.ndarray  # (N,) int32
    edges: tuple[np.ndarray, ...]  # EDGE_COLUMNS, each (E,)
    log_density: float
    quantities: dict[str, np.ndarray]


class Moments(NamedTuple):
    """Welford's running moments of the activities."""

    draws: int
    mean: np.ndarray  # (R, C) float32; a scalar zero before the first draw
    squares: np.ndarray  # likewise, the sum of squared deviations

    def add(self, value: np.ndarray) -> "Moments":
        value = np.asarray(value, np.float32)
        gap = value - self.mean
        mean = self.mean + gap / np.float32(self.draws + 1)
        return Moments(self.draws + 1, mean, self.squares + gap * (value - mean))


class Chain(NamedTuple):
    number: int  # counted from 0
    stream: dict[str, Any]  # the state of its PCG64 generator
    sweeps: int
    state: State  # empty before the first sweep
    kept: tuple[Kept, ...]
    activity: Moments
    moves: dict[str, np.ndarray]  # (2,) proposals accepted and made after warm-up


def new_chains(settings: Settings) -> list[Chain]:
    seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
    zero = np.zeros((), np.float32)
    return [
        Chain(number, dict(np.random.PCG64(seed).state), 0, {}, (), Moments(0, zero, zero), {})
        for number, seed in enumerate(seeds)
    ]


def advance(sampler: Sampler, batch: Sequence[Chain]) -> list[Chain]:
    """Take a batch through one sweep.

    Only the hindmost chains move. A batch is uneven when its run was begun on another device.
    """
    number = min(chain.sweeps for chain in batch)
    moving = [chain for chain in batch if chain.sweeps == number]
    rngs = [_generator(chain.stream) for chain in moving]
    states = [chain.state for chain in moving] if number else [sampler.start(rng) for rng in rngs]
    steps = sampler.sweep(states, rngs, number)
    moved = {c.number: _after(c, s, r) for c, s, r in zip(moving, steps, rngs, strict=True)}
    return [moved.get(chain.number, chain) for chain in batch]


def _generator(stream: dict[str, Any]) -> np.random.Generator:
    bits = np.random.PCG64(0)
    bits.state = stream  # type: ignore[assignment]
    return np.random.Generator(bits)


def _after(chain: Chain, step: Step, rng: np.random.Generator) -> Chain:
    _check_finite(chain, step)
    stream = dict(rng.bit_generator.state)
    chain = chain._replace(stream=stream, sweeps=chain.sweeps + 1, state=step.state)
    if step.snapshot is None:
        return chain
    moves = dict(chain.moves)
    for name, counts in step.moves.items():
        moves[name] = moves.get(name, 0) + np.asarray(counts, np.int64)
    return chain._replace(
        kept=(*chain.kept, _keep(step.snapshot)),
        activity=chain.activity.add(step.snapshot.activity),
        moves=moves,
    )


def _keep(snapshot: Snapshot) -> Kept:
    edges = tuple(
        np.array(getattr(snapshot, name), np.int32 if i < 2 else np.float32)
        for i, name in enumerate(EDGE_COLUMNS)
    )
    quantities = {name: np.array(value, np.float32) for name, value in snapshot.quantities.items()}
    assignment = np.array(snapshot.assignment, np.int32)
    return Kept(assignment, edges, float(snapshot.log_density), quantities)


def stacked_quantities(kept: Sequence[Kept]) -> dict[str, np.ndarray]:
    """Stack those that all the draws have."""
    names = [name for name in kept[0].quantities if all(name in k.quantities for k in kept)]
    return {name: np.stack([each.quantities[name] for each in kept]) for name in names}


def _check_finite(chain: Chain, step: Step) -> None:
    drawn = {} if step.snapshot is None else step.snapshot._asdict()
    drawn.pop("quantities", None)
    bad = [name for name, value in step.state.items() if np.isnan(value).any()]
    bad += [name for name, value in drawn.items() if not np.isfinite(value).all()]
    if not bad:
        return
    infinite = [name for name, value in step.state.items() if np.isinf(value).any()]
    raise SamplingError(
        f"The density of chain {chain.number + 1} is not finite in sweep {chain.sweeps + 1}: "
        f"there is NaN or infinity in {', '.join(dict.fromkeys(bad + infinite))}. Look for extreme "
        "or nearly identical rows with `jmodnet check`, and try --transform log or another --seed."
    )


def collect(chains: Sequence[Chain]) -> Draws:
    """Join the chains' draws, cut to the number that all of them have."""
    draws = min(len(chain.kept) for chain in chains)
    kept = [each for chain in chains for each in chain.kept[:draws]]
    shape = len(chains), draws
    sizes = np.array([len(each.edges[0]) for each in kept])
    assignment = np.stack([each.assignment for each in kept]).reshape(*shape, -1)
    owners = (np.repeat(index.ravel(), sizes) for index in np.indices(shape, np.int32))
    columns = (np.concatenate(column) for column in zip(*(k.edges for k in kept), strict=True))
    variances = [np.maximum(c.activity.squares, 0) / c.activity.draws for c in chains]
    none = np.zeros(2, np.int64)
    return Draws(
        assignment=assignment,
        edges=EdgeDraws(*owners, *columns),
        activity_mean=np.stack([chain.activity.mean for chain in chains]),
        activity_sd=np.sqrt(np.stack(variances)),
        traces={
            "log_density": np.reshape([each.log_density for each in kept], shape),
            "n_modules": assignment.max(2) + 1,
            "n_edges": sizes.reshape(shape).astype(np.int32),
        },
        moves={
            name: np.stack([chain.moves.get(name, none) for chain in chains])
            for name in sorted({name for chain in chains for name in chain.moves})
        },
        quantities={n: a.reshape(shape + a.shape[1:]) for n, a in stacked_quantities(kept).items()},
    )
