"""Where the chains start: k-means, then parents from the network."""

import math
import warnings

import numpy as np
from scipy import special
from scipy.cluster.vq import kmeans2

from jmodnet.data.clustering import group_sums, unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.kernels.placement import Placement
from jmodnet.model.draws import Given
from jmodnet.model.sampler import State
from jmodnet.model.settings import Settings
from jmodnet.paper import density
from jmodnet.paper.structure import StructurePrior
from jmodnet.paper.target import Target
from jmodnet.paper.walks import SCALED

RESTARTS = 5  # of k-means
ROUNDS = 20  # of k-means, and of the least squares for γ and μᴿ


def kmeans(rows: np.ndarray, centres: int, least_size: int, rng: np.random.Generator) -> np.ndarray:
    """Return the best of a few clusterings. Small clusters are filled from those with a surplus."""
    best = -np.inf, np.zeros(len(rows), np.int32)
    for _ in range(RESTARTS):
        with warnings.catch_warnings(action="ignore"):  # of empty clusters
            labels = kmeans2(rows, _spread_out(rows, centres, rng), ROUNDS, minit="matrix")[1]
        sizes = np.maximum(np.bincount(labels, minlength=centres), 1)
        explained = np.square(group_sums(rows, labels, centres)).sum(1) @ (1 / sizes)
        best = max(best, (explained, labels), key=lambda pair: pair[0])
    labels = best[1].astype(np.int32)
    while (sizes := np.bincount(labels, minlength=centres)).min() < least_size:
        own = rows[labels == sizes.argmin()]
        distance = np.square(rows - own.sum(0) / max(len(own), 1)).sum(1)
        labels[np.where(sizes[labels] > least_size, distance, np.inf).argmin()] = sizes.argmin()
    return labels


def _spread_out(rows: np.ndarray, centres: int, rng: np.random.Generator) -> np.ndarray:
    """Choose k-means++ seeds, also where fewer rows differ than there are centres."""
    chosen, distance = [], np.full(len(rows), np.inf)
    chance = None
    for _ in range(centres):
        chosen.append(rows[rng.choice(len(rows), p=chance)])
        distance = np.minimum(distance, np.square(rows - chosen[-1]).sum(1))
        chance = distance / distance.sum() if distance.any() else None
    return np.stack(chosen)


def joined(rows: np.ndarray, labels: np.ndarray, fewest: int) -> np.ndarray:
    """Join clusters while that raises their evidence, with unit noise and a free profile for each.

    The sampler's own merge is seldom taken once the activities have adapted to both halves.
    """

    def evidence(sums: np.ndarray, size: np.ndarray) -> np.ndarray:
        fit = np.square(sums).sum(-1) / (size + 1) - rows.shape[1] * np.log1p(size)
        return fit / 2 + special.gammaln(size + 1)

    for count in range(labels.max() + 1, fewest, -1):
        sums, size = group_sums(rows, labels, count), np.bincount(labels)
        apart = evidence(sums, size)
        gain = evidence(sums[:, None] + sums, size[:, None] + size) - apart[:, None] - apart
        gain[np.tril_indices(count)] = 0
        if gain.max() <= 0:
            break
        first, second = divmod(int(gain.argmax()), count)
        labels = np.where(labels == second, first, labels - (labels > second))
    return labels


def start_paper(dataset: Dataset, settings: Settings, rng: np.random.Generator) -> State:
    wanted = settings.start_modules or round(math.sqrt(len(dataset.nodes)) / 2)
    most = min(settings.max_modules, len(dataset.nodes) // density.FREE_NODES)
    count = max(settings.min_modules, min(wanted, most), 1)
    assignment = kmeans(dataset.values, count, density.FREE_NODES, rng)
    if settings.start_modules is None:
        assignment = joined(dataset.values, assignment, settings.min_modules)
    size = np.bincount(assignment)[:, None]
    count = len(size)
    centres = group_sums(dataset.values, assignment, count) / size
    links = group_sums(dataset.bound().T * 1.0, assignment, count) * dataset.assayed
    pairs = size * dataset.assayed
    background = (links.sum() + density.BACKGROUND_A) / (pairs.sum() + 20)
    for _ in range(3):
        evidence = density.log_binding_odds(links, pairs, background)
        # Only a surplus of links makes a first parent, though the model allows a dearth too.
        bound = (evidence > 1 + math.log(len(dataset.candidates))) & (links > background * pairs)
        background = (links[~bound].sum() + density.BACKGROUND_A) / (pairs[~bound].sum() + 20)
    parents = _first_parents(dataset, assignment, centres, np.where(bound, evidence, 0))
    gamma, activity = _least_squares(centres, size, parents, rng)
    rates = {"pi": (1 + links) / (2 + pairs), "pi_background": np.array(background)}
    return _linear_state(assignment, parents, gamma, activity) | rates


def in_modules(given: Given) -> Given:
    """Put the nodes on which the draws did not agree in one more module, without parents."""
    labels = given.assignment
    return given._replace(assignment=np.where(labels < 0, labels.max() + 1, labels))


def held_start(dataset: Dataset, given: Given) -> tuple[Target, State]:
    """Hold this structure, and start at its edges' means, with slopes that suit the activities."""
    assignment, means, activity = given
    module, regulator = means["module"], means["regulator"]
    size = np.bincount(assignment)[:, None]
    parents = np.zeros((len(size), len(activity)), bool)
    parents[module, regulator] = True
    activity = unit_rows(activity.astype(float)) * math.sqrt(activity.shape[1])
    centres = group_sums(dataset.values, assignment, len(size)) / size
    gamma = _slopes(centres, size, parents, activity)
    background = (len(dataset.links) + 1) / (dataset.assayed.sum() * len(assignment) + 20)
    rates = {"pi": np.full(gamma.shape, 0.5), "pi_background": np.array(background)}
    state = _linear_state(assignment, parents, gamma, activity) | rates
    half = (means["gamma_hi"] - means["gamma_lo"]) / 2
    state["gamma_lo"][module, regulator] -= half
    state["gamma_hi"][module, regulator] += half
    state["z"][module, regulator], state["pi"][module, regulator] = means["z"], means["pi"]
    return Target(dataset, StructurePrior(1, len(size)), Placement(), held=True), state


def _linear_state(
    assignment: np.ndarray, parents: np.ndarray, gamma: np.ndarray, activity: np.ndarray
) -> State:
    state = {
        "assignment": assignment,
        "count": np.array(len(parents)),
        "parents": parents,
        "gamma_lo": gamma,
        "gamma_hi": gamma.copy(),
        "z": np.zeros(parents.shape),
        "w": np.zeros(len(parents)),
        "activity": activity,
    }
    return state | {f"scale_{name}": np.array(2.4) for name in SCALED}


def _first_parents(
    dataset: Dataset, assignment: np.ndarray, centres: np.ndarray, evidence: np.ndarray
) -> np.ndarray:
    """Take edges in order of evidence, within the identifiability conditions.

    A module left without one gets the unused candidate whose row is most like its centre.
    """
    parents, free = np.zeros(evidence.shape, bool), np.bincount(assignment)
    rows = dataset.candidate_rows

    def add(module: int, regulator: int) -> None:
        home = assignment[rows[regulator]]
        takes = rows[regulator] >= 0 and not parents[:, regulator].any()
        if free[home] - takes >= density.FREE_NODES and parents.sum() + 1 < len(assignment):
            parents[module, regulator] = True
            free[home] -= takes

    for cell in np.argsort(-evidence, axis=None)[: np.count_nonzero(evidence)]:
        add(*divmod(int(cell), evidence.shape[1]))
    likeness = np.abs(unit_rows(centres) @ unit_rows(dataset.values[rows]).T) * (rows >= 0)
    for module in np.flatnonzero(~parents.any(1)):
        add(int(module), int((likeness[module] - parents.any(0)).argmax()))
    return parents


def _least_squares(
    centres: np.ndarray, size: np.ndarray, parents: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Fit centres ≈ γ μᴿ under their priors, without switches, by alternating regressions."""
    gamma = parents * rng.standard_normal(parents.shape)
    for _ in range(ROUNDS):
        activity = gamma.T @ np.linalg.lstsq(gamma @ gamma.T + np.diag(1 / size[:, 0]), centres)[0]
        # Left alone, the prior would shrink μᴿ far below a typical draw, and inflate γ.
        activity = unit_rows(activity) * math.sqrt(centres.shape[1])
        gamma = _slopes(centres, size, parents, activity)
    return gamma, activity


def _slopes(
    centres: np.ndarray, size: np.ndarray, parents: np.ndarray, activity: np.ndarray
) -> np.ndarray:
    gamma = np.zeros(parents.shape)
    for module, own in enumerate(parents):
        precision = activity[own] @ activity[own].T + np.eye(own.sum()) / size[module]
        gamma[module, own] = np.linalg.solve(precision, activity[own] @ centres[module])
    return gamma
