"""Run a model's sampler again, with the structure held at the consensus."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jmodnet.data.clustering import group_sums
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.kernels.fast import regulons
from jmodnet.kernels.fast.statistics import Statistics, module_statistics
from jmodnet.kernels.placement import Placement
from jmodnet.kernels.reference.batch import Batch, stack
from jmodnet.kernels.reference.paper_target import PaperTarget, module_means
from jmodnet.kernels.reference.streams import Streams
from jmodnet.model.paper import paper_rows
from jmodnet.model.priors import SPREAD_FLOOR, structure_prior
from jmodnet.model.state import ChainState, ModelInputs, new_edges
from jmodnet.sampling.fast import build_inputs
from jmodnet.sampling.held_sweep import HeldSweep
from jmodnet.sampling.reference import iterate
from jmodnet.sampling.reference_start import paper_state_for
from jmodnet.sampling.settings import Settings
from jmodnet.sampling.start import state_for

DRAWS = 30, 1000  # as many as the main chains have, within these bounds
SETTLING, PARTING = 30, 4  # sweeps of one chain that tunes the steps, then of each that leaves it
LARGE, CHAINS_IF_LARGE = 500_000, 4  # edges × conditions, past which the refit takes minutes
ACCEPTANCE = 0.85
PAPER_WARMUP = 60


class Consensus(NamedTuple):
    assignment: np.ndarray  # (N,)
    module: np.ndarray  # (E,) in ascending order
    regulator: np.ndarray  # (E,)
    means: dict[str, np.ndarray]  # (E,) gamma_lo, gamma_hi, z, w and pi in the main chains
    activity: np.ndarray  # (R, C) their oriented mean


class RefitDraw(NamedTuple):
    edges: dict[str, np.ndarray]  # as Consensus.means
    activity: np.ndarray  # (R, C)
    replicate: Callable[[Generator, np.ndarray], np.ndarray]  # new whitened rows of these nodes


def refit_draws(
    dataset: Dataset,
    prepared: Prepared,
    settings: Settings,
    consensus: Consensus,
    rng: Generator,
    threads: int = 1,
) -> Iterator[list[RefitDraw]]:
    """Yield one draw of every chain at a time."""
    if settings.model == "paper":
        yield from _paper_draws(dataset, prepared, settings, consensus, rng)
        return
    inputs = consensus_inputs(dataset, prepared, settings)
    state = consensus_state(inputs, prepared, consensus)
    stats = module_statistics(inputs, state)
    with ThreadPoolExecutor(threads) as pool:
        sweep = HeldSweep(inputs, stats, state, settings.chains, Placement(pool=pool)).run
        mass, step_size = regulons.masses(inputs, state, stats), np.full(len(state.u), 0.25)
        for _ in range(SETTLING):
            [(state, chance)] = sweep(mass, step_size, [rng], [state])
            step_size = step_size * np.exp(0.4 * (chance - ACCEPTANCE))
            pairs = zip(mass, regulons.masses(inputs, state, stats), strict=True)
            mass = regulons.Masses(*(0.8 * old + 0.2 * new for old, new in pairs))
        states, rngs = [state] * settings.chains, rng.spawn(settings.chains)
        for number in range(-PARTING, refit_length(settings)):
            states = [own for own, _ in sweep(mass, step_size, rngs, states)]
            if number >= 0:
                yield [_extended_draw(inputs, prepared, stats, own) for own in states]


def refit_length(settings: Settings) -> int:
    return int(np.clip(settings.draws, *DRAWS))


def refit_chains(settings: Settings, edges: int, conditions: int) -> int:
    return min(settings.chains, CHAINS_IF_LARGE) if edges * conditions > LARGE else settings.chains


def consensus_inputs(dataset: Dataset, prepared: Prepared, settings: Settings) -> ModelInputs:
    inputs = build_inputs(dataset, prepared, settings, neighbours=0)
    return inputs._replace(priors=inputs.priors._replace(binding_share=1.0))  # all are parents


def consensus_state(inputs: ModelInputs, prepared: Prepared, consensus: Consensus) -> ChainState:
    """Return the extended model's state at the main chains' means."""
    means, priors = dict(consensus.means), inputs.priors
    low, high = means.pop("gamma_lo"), means.pop("gamma_hi")
    narrow, wide = priors.linear_variance, priors.switch_variance
    edges = new_edges(
        consensus.regulator,
        module=consensus.module,
        gamma_mid=(high + low) / 2,
        gamma_half=(high - low) / 2,
        switches=((high - low) / 2) ** 2 * (1 / narrow - 1 / wide) > math.log(wide / narrow),
        **means,
    )
    state = state_for(inputs, consensus.assignment[prepared.modelled], edges)
    activity = (consensus.activity @ inputs.to_white).astype(np.float32)
    rho = (activity * inputs.readout).mean(1, dtype=float).clip(0.01, 0.98)
    state = state._replace(activity=activity, rho=rho, loading=_loadings(inputs, state))
    left = regulons.misfits(inputs, state, module_statistics(inputs, state)) @ inputs.to_white
    return state._replace(spread=np.square(left).mean(1, dtype=float).clip(1.2 * SPREAD_FLOOR))


def _loadings(inputs: ModelInputs, state: ChainState) -> np.ndarray:
    """Estimate them to average 1 in a module, so that γ is the slope of its average member."""
    slot, loading = state.assignment, state.loading
    pull = state.noise[slot] / inputs.priors.loading_variance
    for _ in range(2):
        sums = group_sums(loading[:, None] * inputs.x, slot, len(state.noise))
        centre = sums[slot] / np.bincount(slot, loading**2)[slot, None]
        loading = (np.vecdot(inputs.x, centre) + pull) / (np.vecdot(centre, centre) + pull)
        loading /= np.maximum(np.bincount(slot, loading)[slot] / np.bincount(slot)[slot], 0.5)
    return loading


def _extended_draw(
    inputs: ModelInputs, prepared: Prepared, stats: Statistics, state: ChainState
) -> RefitDraw:
    def replicate(rng: Generator, nodes: np.ndarray) -> np.ndarray:
        profiles = stats.centre - regulons.misfits(inputs, state, stats) @ inputs.to_white
        profiles += np.sqrt(state.spread)[:, None] * rng.standard_normal(profiles.shape)
        rows = (np.cumsum(prepared.modelled) - 1)[nodes]
        slot, noise = state.assignment[rows], rng.standard_normal((len(rows), profiles.shape[1]))
        return state.loading[rows, None] * profiles[slot] + np.sqrt(state.noise)[slot, None] * noise

    edges = state.edges
    values = {
        "gamma_lo": edges["gamma_mid"] - edges["gamma_half"],
        "gamma_hi": edges["gamma_mid"] + edges["gamma_half"],
        "z": edges["z"],
        "w": edges["w"] * inputs.has_row[edges["regulator"]],
        "pi": edges["pi"],
    }
    return RefitDraw(values, state.activity @ inputs.from_white, replicate)


def _paper_draws(
    dataset: Dataset, prepared: Prepared, settings: Settings, consensus: Consensus, rng: Generator
) -> Iterator[list[RefitDraw]]:
    def draw(batch: Batch, chain: int) -> RefitDraw:
        def replicate(rng: Generator, nodes: np.ndarray) -> np.ndarray:
            weights = batch["w"][chain, :, None] * batch["parents"][chain]
            noise = rng.standard_normal(dataset.values.shape)
            layout = consensus.assignment, dataset.candidate_rows
            rows = paper_rows(module_means(batch)[chain], weights, noise, *layout)
            return rows[nodes] @ prepared.whitening.to_white

        cell = chain, consensus.module, consensus.regulator
        values = {name: batch[name][cell] for name in target.edge_sites}
        return RefitDraw(values | {"w": batch["w"][cell[:2]]}, batch["activity"][chain], replicate)

    prior = structure_prior((1, int(consensus.assignment.max()) + 1), len(dataset.candidates))
    target = PaperTarget([dataset], prior, Placement(), held=True)
    state = paper_state_for(dataset, *consensus)
    batch = target.with_totals(stack([state] * settings.chains))
    streams = Streams(rng.spawn(settings.chains))
    for number in range(PAPER_WARMUP + refit_length(settings)):
        iterations = range(number, number + 1)
        batch, _ = iterate(streams, batch, target, iterations, PAPER_WARMUP, held=True)
        if number >= PAPER_WARMUP:
            yield [draw(batch, chain) for chain in range(settings.chains)]
