"""A small study with known answers, and draws scattered around them, so no sampler has to run."""

from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.linalg import helmert

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import prepare
from jmodnet.data.whitening import Whitening
from jmodnet.kernels.placement import Placement
from jmodnet.model.draws import Draws, EdgeDraws
from jmodnet.model.settings import Settings
from jmodnet.posterior.summarise import summarise
from jmodnet.result import Result
from jmodnet.sampling.convergence import check_convergence
from jmodnet.sampling.models import sampler_class
from jmodnet.sampling.refit import refit_consensus

# module, regulator, gamma_lo, gamma_hi, z
EDGES = [(0, 0, 0.2, 1.4, 0.3), (0, 1, 0.1, 1.3, -0.3), (1, 0, -0.9, -0.9, 0), (2, 2, 1, 1, 0)]


class Study(NamedTuple):
    dataset: Dataset
    assignment: np.ndarray
    activity: np.ndarray
    edges: list


def study(seed=0, sizes=(24, 18, 12, 6), conditions=60, candidates=4, edges=EDGES, names=None):
    """The last `candidates` nodes are the regulators, and follow their activity at ρ = 0.9."""
    rng = np.random.default_rng(seed)
    activity = rng.standard_normal((candidates, conditions))
    assignment = np.repeat(np.arange(len(sizes)), sizes)
    assignment = np.r_[assignment, (np.arange(candidates) + 1) % len(sizes)].astype(np.int32)
    profiles = 0.3 * rng.standard_normal((len(sizes), conditions))
    rate = np.full((candidates, len(sizes)), 0.03)
    for k, r, low, high, z in edges:
        profiles[k] += np.where(activity[r] < z, low, high) * activity[r]
        rate[r, k] = 0.7
    values = profiles[assignment] + 0.5 * rng.standard_normal((len(assignment), conditions))
    values[-candidates:] = 0.9 * activity + 0.19**0.5 * rng.standard_normal(activity.shape)
    links = np.argwhere(rng.random((candidates, len(assignment))) < rate[:, assignment])
    nodes = [f"g{n:02}" for n in range(sum(sizes))] + [f"r{r}" for r in range(candidates)]
    nodes = tuple((names or {}).get(node, node) for node in nodes)
    dataset = Dataset(
        nodes,
        tuple(f"c{c}" for c in range(conditions)),
        nodes[-candidates:],
        values,
        np.arange(sum(sizes), len(nodes), dtype=np.int32),
        np.ones(candidates, bool),
        links.astype(np.int32),
        np.zeros(len(links), np.int8),
        np.zeros(candidates, np.int8),
    )
    return Study(dataset, assignment, activity, list(edges))


def with_members_for_regulators(truth):
    """Give each regulator a row like the others of its module, as the paper's model has it."""
    values, rng = truth.dataset.values.copy(), np.random.default_rng(99)
    for row in truth.dataset.candidate_rows:
        others = values[: -len(truth.activity)][
            truth.assignment[: -len(truth.activity)] == truth.assignment[row]
        ]
        values[row] = others.mean(0) + rng.standard_normal(values.shape[1])
    return truth._replace(dataset=replace(truth.dataset, values=values))


def scatter(truth, chains=4, length=12, stray=0.05, drop=0.1, extra=0.05, flipped=(), seed=0):
    """Each draw relabels the modules, misplaces some nodes, and loses and gains some edges."""
    rng = np.random.default_rng(seed)
    modules, candidates = truth.assignment.max() + 1, len(truth.activity)
    known = {(k, r): rest for k, r, *rest in truth.edges}
    labels, rows = np.empty((chains, length, len(truth.assignment)), np.int32), []
    for chain, draw in np.ndindex(chains, length):
        relabel = rng.permutation(modules)
        moved = rng.random(len(truth.assignment)) < stray
        moved[np.unique(truth.assignment, return_index=True)[1]] = False
        elsewhere = rng.integers(modules, size=len(moved))
        labels[chain, draw] = relabel[np.where(moved, elsewhere, truth.assignment)]
        for k, r in np.ndindex(modules, candidates):
            if rng.random() < (1 - drop if (k, r) in known else extra):
                low, high, z = 0.7 * np.array(known.get((k, r), (0.1, 0.1, 0)))
                if chain in flipped:
                    low, high, z = -high, -low, -z
                rows.append((chain, draw, relabel[k], r, low, high, z, 0, 0.6))
    columns = np.array(rows, float).reshape(-1, 9).T
    edges = EdgeDraws(*columns[:4].astype(np.int32), *columns[4:].astype(np.float32))
    centred = truth.activity - truth.activity.mean(1, keepdims=True)
    activity = centred + 0.2 * rng.standard_normal((chains, *centred.shape))
    activity[list(flipped)] *= -1
    counts = np.bincount(edges.chain * length + edges.draw, minlength=chains * length)
    traces = {
        "log_density": rng.normal(-5000, 10, (chains, length)),
        "n_modules": labels.max(2) + 1,
        "n_edges": counts.reshape(chains, length),
    }
    spread, moves = np.full(activity.shape, 0.3, np.float32), {"add": np.tile([3, 10], (chains, 1))}
    return Draws(labels, edges, activity.astype(np.float32), spread, traces, moves, {})


def prepared_for(dataset):
    """Prepare with Ψ = I, as the planted noise has it."""
    axes = helmert(dataset.values.shape[1]).astype(np.float32)
    return prepare(dataset, Whitening(axes.T.copy(), axes))


def samples_of(dataset, draws, model="extended"):
    chains, length, _ = draws.assignment.shape
    settings, prepared = (
        Settings(model, 1, 20, None, chains, 10, length, 1, 0),
        prepared_for(dataset),
    )
    sampler = sampler_class(model)(dataset, prepared, settings, Placement())
    draws = sampler.oriented(draws)
    found = check_convergence(dataset, draws)
    return prepared, settings, refit_consensus(sampler, prepared, settings, draws, found)


def result_of(dataset, draws, model="extended", **labels):
    return Result(summarise(dataset, *samples_of(dataset, draws, model), **labels))


def unrefitted(dataset, draws, model="extended", **labels):
    """Return a result whose refit failed, which costs no compilation."""
    with mock.patch("jmodnet.sampling.refit._refitted", side_effect=MemoryError):
        return result_of(dataset, draws, model, **labels)
