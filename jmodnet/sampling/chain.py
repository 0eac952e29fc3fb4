"""One chain's progress, as a value: advancing a chain makes a new one.

Nothing is changed in place, so whoever holds the latest chains can store them at any moment, and
a step that is lost with its thread or machine can be taken again.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jmodnet.errors import SamplingError
from jmodnet.model.draws import EDGE_COLUMNS, EDGE_PARAMETERS, Draw, Draws, EdgeDraws
from jmodnet.model.sampler import Sampler, State, Step
from jmodnet.model.settings import Settings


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
    state: State  # before the first sweep, what `Sampler.start` is given
    kept: tuple[Draw, ...]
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
    states = [
        chain.state if number else sampler.start(rng, chain.number, chain.state)
        for chain, rng in zip(moving, rngs, strict=True)
    ]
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
    if step.draw is None:
        return chain
    moves = dict(chain.moves)
    for name, counts in step.moves.items():
        moves[name] = moves.get(name, 0) + np.asarray(counts, np.int64)
    return chain._replace(
        kept=(*chain.kept, _compact(step.draw)),
        activity=chain.activity.add(step.state["activity"]),
        moves=moves,
    )


def _compact(draw: Draw) -> Draw:
    """The log-density alone needs double precision."""
    edges = {
        n: np.array(draw.edges[n], "f4" if n in EDGE_PARAMETERS else "i4") for n in EDGE_COLUMNS
    }
    kept = {
        n: np.array(a, "f8" if n == "log_density" else "f4") for n, a in draw.quantities.items()
    }
    return Draw(np.array(draw.assignment, np.int32), edges, kept)


def stacked(
    kept: Sequence[Draw],
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Join the draws' assignments, their edges, and the quantities that all of them have."""
    edges = {name: np.concatenate([each.edges[name] for each in kept]) for name in EDGE_COLUMNS}
    names = [name for name in kept[0].quantities if all(name in k.quantities for k in kept)]
    quantities = {name: np.stack([each.quantities[name] for each in kept]) for name in names}
    quantities["n_edges"] = np.array([len(each.edges["module"]) for each in kept], np.int32)
    return np.stack([each.assignment for each in kept]), edges, quantities


def _check_finite(chain: Chain, step: Step) -> None:
    draw = step.draw
    drawn = {**draw.edges, "log_density": draw.quantities["log_density"]} if draw else {}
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
    assignment, edges, kept = stacked([each for chain in chains for each in chain.kept[:draws]])
    shape, none = (len(chains), draws), np.zeros(2, np.int64)
    owners = [np.repeat(index.ravel(), kept["n_edges"]) for index in np.indices(shape, np.int32)]
    kept["n_modules"] = assignment.max(1) + 1
    kept = {name: values.reshape(shape + values.shape[1:]) for name, values in kept.items()}
    variances = [np.maximum(c.activity.squares, 0) / c.activity.draws for c in chains]
    return Draws(
        assignment=assignment.reshape(*shape, -1),
        edges=EdgeDraws(*owners, **edges),
        activity_mean=np.stack([chain.activity.mean for chain in chains]),
        activity_sd=np.sqrt(np.stack(variances)),
        traces={name: kept.pop(name) for name in ("log_density", "n_modules", "n_edges")},
        moves={
            name: np.stack([chain.moves.get(name, none) for chain in chains])
            for name in sorted({name for chain in chains for name in chain.moves})
        },
        quantities=kept,
    )
