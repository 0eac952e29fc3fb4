"""Small data sets drawn from the paper's prior, with the state behind each.

Such a state is an exact draw from the posterior given its data.
"""

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.model.sampler import State


def _partition(rng: np.random.Generator, nodes: int, most: int) -> tuple[int, np.ndarray]:
    weights = 0.9 ** np.arange(most)
    count = 1 + rng.choice(most, p=weights / weights.sum())
    return count, rng.choice(count, nodes, p=rng.dirichlet(np.ones(count))).astype(np.int32)


def paper_state(
    rng: np.random.Generator,
    nodes: int,
    conditions: int,
    candidate_rows: np.ndarray,
    most: int,
    edge_cost: float = 1.0,
) -> State:
    """Draw from the paper's prior, written out here apart from the NumPyro model."""
    candidates = len(candidate_rows)
    weights = np.exp(-edge_cost * np.arange(candidates + 1))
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
    return dataset_of(values, rng.random(rates.shape) < rates, candidate_rows, assayed)


def dataset_of(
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
