"""The refit of the paper's model, whose hard switch calls for random walks and not for HMC."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from jmodnet.kernels.placement import Placement
from jmodnet.kernels.reference import walks
from jmodnet.kernels.reference.batch import Batch, pick, stack
from jmodnet.kernels.reference.paper_target import PaperTarget, module_means
from jmodnet.kernels.reference.streams import Streams
from jmodnet.kernels.reference.target import Tally, Terms
from jmodnet.model.density import log_density_terms
from jmodnet.model.priors import StructurePrior
from jmodnet.model.structure import Array
from jmodnet.posterior.conditional import AnyStructure, paper_inputs, paper_rows
from jmodnet.posterior.hmc import Chains
from jmodnet.posterior.orientation import flip
from jmodnet.posterior.predictive import REPLICATES, checked_nodes, predictive_check
from jmodnet.posterior.refit import CHAINS, Moments, Problem, Refit, draw_binding_rates

WARMUP, DRAWS, MAX_DRAWS, THIN = 30, 60, 1000, 8
ACCEPTANCE = 0.3
BY_EDGE = "gamma_lo", "gamma_hi", "z"
WALKS = "w", "z", "gamma", "activity", "pi", "pi_background"


def refit_paper(problem: Problem, wanted: int, rng: np.random.Generator) -> Refit:
    """Run the chains for at least `wanted` draws each."""
    edges, modules = problem.edges, int(problem.assignment.max()) + 1
    regulators, draws = np.unique(edges.regulator), int(np.clip(wanted, DRAWS, MAX_DRAWS))
    target = PaperTarget([problem.dataset], StructurePrior(1, modules, 0.0), Placement())
    target.terms = _for_any_structure(target.terms)
    batch, streams = target.with_totals(_start(problem)), Streams(rng.spawn(CHAINS))

    kept, states, moments = [], [], Moments(problem.activity[regulators].shape)
    replicate_at = np.linspace(0, draws - 1, REPLICATES // CHAINS).round()
    for number in range(-WARMUP, draws):
        for iteration in range(THIN):
            rate = 1 / math.sqrt((number + WARMUP) * THIN + iteration + 4) if number < 0 else 0
            batch = _iterate(streams, batch, target, rate)
        if number >= 0:
            turned = np.einsum("brc,rc->br", batch["activity"], problem.activity) < 0
            moments.add(pick(turned, -batch["activity"], batch["activity"])[:, regulators])
            draw = {name: batch[name][:, edges.module, edges.regulator] for name in BY_EDGE}
            draw["w"] = batch["w"][:, edges.module]
            kept.append(draw | flip(draw, turned[:, edges.regulator], "paper"))
        if number in replicate_at:
            states.append(batch)
    sampled = {name: np.stack([d[name] for d in kept], 1).astype(np.float32) for name in kept[0]}
    sampled["pi"] = draw_binding_rates(problem, (1, 1), False, draws, rng)
    return Refit(sampled, *moments.written_into(problem, regulators), _check(problem, states, rng))


@cache
def _for_any_structure(terms: Terms) -> Terms:
    return AnyStructure(terms).__call__


def _iterate(streams: Streams, batch: Batch, target: PaperTarget, rate: float) -> Batch:
    """Take each continuous move of algorithm 1, adapting its scale at `rate`."""
    batch, tallies = walks.walk_in_parallel(streams, batch, target)
    for name, walk in (("w", walks.walk_w), ("z", walks.walk_z), ("gamma", walks.walk_gamma)):
        batch, tallies[name] = walk(streams, batch, target)
    for name, tally in tallies.items():
        surplus = tally[:, 0] / np.maximum(tally[:, 1], 1) - ACCEPTANCE
        batch = batch | {f"scale_{name}": batch[f"scale_{name}"] * np.exp(rate * surplus)}
    return _rescale(streams, batch, target)[0]


def _rescale(streams: Streams, batch: Batch, target: PaperTarget) -> tuple[Batch, Tally]:
    """Move along (cγ, μ/c, z/c), which only the prior resists and the other walks barely travel."""
    edges = batch["parents"].sum(1)  # (chain, R)
    precision = (2 * target.conditions + 6 * edges) * (edges > 0).sum(1, keepdims=True)
    log_factor = 2 * streams.normal(edges > 0) / np.sqrt(precision)
    factor = np.exp(log_factor)
    proposed = batch | {name: batch[name] * factor[:, None] for name in ("gamma_lo", "gamma_hi")}
    proposed["z"] = batch["z"] / factor[:, None]
    proposed["activity"] = batch["activity"] / factor[..., None]
    log_jacobian = ((edges - target.conditions) * log_factor).sum(1)
    return target.accept(streams, batch, proposed, log_jacobian)


def _log_density(free: dict[str, Array], data: Any) -> Array:
    observed, structure, fixed = data
    terms = log_density_terms(fixed | free, observed, structure, StructurePrior(0, 0, 0.0))
    return sum(terms[name].sum() for name in ("gamma_lo", "gamma_hi", "w", "variables"))


def _start(problem: Problem) -> Batch:
    """Start each chain at a main chain's activities, and at the mode of γ and w for those."""
    dataset, edges, assignment = problem.dataset, problem.edges, problem.assignment
    modules, cell = assignment.max() + 1, (edges.module, edges.regulator)
    observed, structure = paper_inputs(dataset, assignment, *cell)
    counts = np.bincount(edges.module, minlength=modules)
    free = {name: edges.means[name] for name in ("gamma_lo", "gamma_hi")}
    free["w"] = np.bincount(edges.module, edges.means["w"], modules) / np.maximum(counts, 1)
    start = {name: np.stack([values] * CHAINS) for name, values in free.items()}
    start["activity"] = problem.chain_activity[np.arange(CHAINS) % len(problem.chain_activity)]
    fixed = {"z": edges.means["z"], "pi": edges.means["pi"], "pi_background": 0.05}
    chains = Chains(_log_density, (observed, structure, fixed), start)
    chains.climb(dict.fromkeys(free, np.array(True)))

    parents = np.zeros((modules, len(dataset.candidates)), bool)
    parents[cell] = True
    states = []
    for chain in range(CHAINS):
        sites = fixed | {name: values[chain] for name, values in chains.sites.items()}
        state = {name: np.array(sites[name], float) for name in ("activity", "w", "pi_background")}
        for name in (*BY_EDGE, "pi"):
            state[name] = np.full(parents.shape, 0.5)
            state[name][cell] = sites[name]
        state |= {f"scale_{name}": np.array(2.4) for name in WALKS}
        states.append(state | {"assignment": assignment, "count": modules, "parents": parents})
    return stack(states)


def _check(problem: Problem, states: list[Batch], rng: np.random.Generator) -> list[dict[str, Any]]:
    dataset, assignment, whitening = problem.dataset, problem.assignment, problem.prepared.whitening
    chosen = checked_nodes(assignment, len(dataset.conditions), rng)

    def replicates() -> Iterator[np.ndarray]:
        for batch in states:
            for means, w, parents in zip(
                module_means(batch), batch["w"], batch["parents"], strict=True
            ):
                noise = rng.standard_normal(dataset.values.shape)
                weights = w[:, None] * parents
                rows = paper_rows(np, means, weights, noise, assignment, dataset.candidate_rows)
                yield rows[chosen] @ whitening.to_white

    observed = dataset.values[chosen] @ whitening.to_white
    return predictive_check(observed, replicates(), assignment[chosen], whitening.from_white)
