"""Small data sets drawn from the priors, with the state behind each.

Such a state is an exact draw from the posterior given its data.
"""

from typing import Any

import jax
import numpy as np
from jmodnet.model.structure import Observed, Structure
from numpyro import handlers

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.data.whitening import independent_conditions
from jmodnet.model import priors
from jmodnet.model.density import module_network
from jmodnet.model.sampler import State
from jmodnet.paper import extended


def _partition(rng: np.random.Generator, nodes: int, most: int) -> tuple[int, np.ndarray]:
    weights = 0.9 ** np.arange(most)
    count = 1 + rng.choice(most, p=weights / weights.sum())
    return count, rng.choice(count, nodes, p=rng.dirichlet(np.ones(count))).astype(np.int32)


def paper_state(
    rng: np.random.Generator, nodes: int, conditions: int, candidate_rows: np.ndarray, most: int
) -> State:
    """Draw from the paper's prior, written out here apart from the NumPyro model."""
    candidates = len(candidate_rows)
    weights = np.exp(-np.arange(candidates + 1))
    while True:
        count, assignment = _partition(rng, nodes, most)
        sizes = rng.choice(candidates + 1, (count, 1), p=weights / weights.sum())
        parents = rng.random((count, candidates)).argsort(1) < sizes
        free = np.ones(nodes, bool)
        free[candidate_rows[parents.any(0) & (candidate_rows >= 0)]] = False
        if np.bincount(assignment[free], minlength=count).min() >= 2 and sizes.sum() < nodes:
            break
    return {
        "assignment": assignment,
        "count": np.array(count),
        "parents": parents,
        "gamma_lo": rng.normal(0, 1, parents.shape),
        "gamma_hi": rng.normal(0, 1, parents.shape),
        "z": rng.normal(0, 0.5, parents.shape),
        "pi": rng.random(parents.shape),
        "w": rng.normal(0, 0.2, count),
        "activity": rng.normal(0, 1, (candidates, conditions)),
        "pi_background": np.array(rng.beta(1, 19)),
    }


def paper_moments(state: State, candidate_rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return, densely, the (N, C) means, the (N, N) matrix I − W and the (R, N) link rates."""
    assignment, parents, activity = state["assignment"], state["parents"], state["activity"]
    low, high, z = (state[name][..., None] for name in ("gamma_lo", "gamma_hi", "z"))
    means = (parents[..., None] * np.where(activity < z, low, high) * activity).sum(1)
    has_row, regression = candidate_rows >= 0, np.eye(len(assignment))
    regression[:, candidate_rows[has_row]] -= (state["w"][:, None] * parents)[assignment][
        :, has_row
    ]
    rates = np.where(parents, state["pi"], state["pi_background"])
    return means[assignment], regression, rates[assignment].T


def paper_dataset(
    rng: np.random.Generator, state: State, candidate_rows: np.ndarray, assayed: np.ndarray
) -> Dataset:
    means, regression, rates = paper_moments(state, candidate_rows)
    values = means + np.linalg.solve(regression, rng.standard_normal(means.shape))
    return _dataset(values, rng.random(rates.shape) < rates, candidate_rows, assayed)


def extended_draws(
    seed: int,
    count: int,
    nodes: int,
    conditions: int,
    candidates: int,
    most: int,
    share: float = 1.0,
    expected_parents: float = priors.DEFAULT.expected_parents,
) -> list[tuple[State, Dataset, Prepared]]:
    """Run the extended NumPyro model forward, with Ψ = I. The candidates are the last rows.

    `share` is the prior's `binding_share`. The reference sampler has no indirect edges, so needs 1.
    """
    rng, everyone = np.random.default_rng(seed), np.ones(candidates, bool)
    prior = priors.structure_prior((1, most), candidates, priors.Priors(expected_parents))
    whitening = independent_conditions(np.zeros((nodes, conditions)))
    slots, assignments = map(
        np.array, zip(*(_partition(rng, nodes, most) for _ in range(count)), strict=True)
    )
    live = np.arange(most) < slots[:, None]
    on = rng.logistic(size=(count, most, candidates)) < prior.log_edge_odds
    parents, cells = on & live[..., None], np.indices((most, candidates)).reshape(2, -1)
    chances = np.exp(priors.LEVEL_LOG_PRIOR)
    levels = rng.choice(len(chances), (count, nodes), p=chances).astype(np.int32)
    measured, readout = rng.standard_normal((2, count, candidates, conditions - 1))
    indirect = rng.random(parents.shape) >= share

    def forward(key: Any, structure: Structure, y: Any, readout: Any) -> Any:
        structure = structure._replace(edge_module=cells[0], edge_regulator=cells[1])
        observed = Observed(None, None, y, everyone, everyone, whitening, readout)
        trace = handlers.trace(handlers.seed(module_network, key))
        sites = trace.get_trace(observed, structure, prior)
        return {name: sites[name]["value"] for name in (*extended.SITES, "variables", "network")}

    with jax.enable_x64(True):
        keys = jax.random.split(jax.random.key(seed), count)
        flat = [flags.reshape(count, -1) for flags in (parents, indirect)]
        structure = Structure(assignments, live, None, None, flat[0], levels, flat[1])
        inputs = keys, structure, measured, readout
        drawn = jax.device_get(jax.jit(jax.vmap(forward))(*inputs))
    draws = []
    for i, size in enumerate(slots):
        state = {name: drawn[name][i] for name in extended.SITES}
        state |= {name: state[name].reshape(most, -1)[:size] for name in extended.EDGE_SITES}
        state |= {name: state[name][:size] for name in extended.SLOT_LOG_MEANS}
        state |= {"assignment": assignments[i], "level": levels[i], "count": size}
        white = np.r_[drawn["variables"][i], measured[i]].astype(np.float32)
        values = white @ whitening.from_white
        dataset = _dataset(values, drawn["network"][i], nodes + np.arange(candidates), everyone)
        modelled = np.arange(len(white)) < nodes
        prepared = Prepared(values, white, whitening, modelled, readout[i].astype(np.float32))
        draws.append((state | {"parents": (parents & ~indirect)[i, :size]}, dataset, prepared))
    return draws


def _dataset(
    values: np.ndarray, bound: np.ndarray, candidate_rows: np.ndarray, assayed: np.ndarray
) -> Dataset:
    links = np.argwhere((bound > 0) & assayed[:, None]).astype(np.int32)
    return Dataset(
        nodes=tuple(f"N{i}" for i in range(len(values))),
        conditions=tuple(f"C{i}" for i in range(values.shape[1])),
        candidates=tuple(
            f"N{row}" if row >= 0 else f"R{i}" for i, row in enumerate(candidate_rows)
        ),
        values=values.astype(float),
        candidate_rows=candidate_rows.astype(np.int32),
        assayed=assayed,
        links=links,
        link_signs=np.zeros(len(links), np.int8),
        candidate_signs=np.zeros(len(assayed), np.int8),
        notes={"understood": [], "warnings": [], "dropped": {}},
    )
