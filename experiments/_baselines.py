"""The rivals of table 2, and the baselines that use the network. Each gives (R, N)."""

import numpy as np
from scipy import special
from scipy.interpolate import BSpline
from sklearn.ensemble import RandomForestRegressor

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import z_scores
from jmodnet.model.rows import nearest_neighbours

BINS, SPLINE_DEGREE = 10, 2


def mutual_information(dataset: Dataset) -> np.ndarray:
    """Estimate it from B-spline histograms."""
    values = dataset.values - dataset.values.min(1, keepdims=True)
    values /= np.maximum(values.max(1, keepdims=True), 1e-12)
    knots = np.pad(np.linspace(0, 1, BINS - SPLINE_DEGREE + 1), SPLINE_DEGREE, "edge")
    shares = BSpline.design_matrix(values.ravel(), knots, SPLINE_DEGREE).toarray()
    shares = shares.reshape(*values.shape, BINS)
    entropy = special.entr(shares.mean(1)).sum(1)
    joint = [
        special.entr(shares[row].T @ shares / values.shape[1]).sum((1, 2))
        for row in dataset.candidate_rows
    ]
    return entropy[dataset.candidate_rows, None] + entropy - np.array(joint)


def clr(information: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Set each pair's information against that of its regulator and of its target."""
    known = np.where(others, information, np.nan)
    scores = [
        (known - np.nanmean(known, axis, keepdims=True)) / np.nanstd(known, axis, keepdims=True)
        for axis in (0, 1)
    ]
    return np.hypot(*np.fmax(scores, 0))


def genie3(dataset: Dataset, trees: int) -> np.ndarray:
    """Return the importance of each regulator in a random forest for each node."""
    values = z_scores(dataset.values).astype(np.float32)
    importance = np.zeros((len(dataset.candidates), len(values)))
    for node, row in enumerate(values):
        usable = dataset.candidate_rows != node
        forest = RandomForestRegressor(trees, max_features="sqrt", random_state=node)
        forest.fit(values[dataset.candidate_rows[usable]].T, row)
        importance[usable, node] = forest.feature_importances_
    return importance


def binding_and_correlation(dataset: Dataset) -> np.ndarray:
    rows = unit_rows(z_scores(dataset.values))
    return dataset.bound() + np.abs(rows[dataset.candidate_rows] @ rows.T)


def model_free(dataset: Dataset) -> dict[str, np.ndarray]:
    """The rankings that a model has to beat to be worth running."""
    rows, bound = unit_rows(z_scores(dataset.values)), dataset.bound()
    correlation = np.abs(rows[dataset.candidate_rows] @ rows.T)
    vote = bound[:, nearest_neighbours(rows, 10)[0]].mean(2)
    return {
        "binding alone": bound,
        "correlation alone": correlation,
        "binding + correlation": binding_and_correlation(dataset),
        "neighbour vote": vote + 0.3 * bound + 0.01 * correlation,
        "whitened vote + correlation": whitened_vote(dataset),
    }


def whitened_rows(values: np.ndarray) -> np.ndarray:
    rows = z_scores(values)
    variances, axes = np.linalg.eigh(rows.T @ rows)
    return unit_rows(z_scores(rows @ (axes / np.sqrt(variances + 0.3 * variances.mean())) @ axes.T))


def whitened_vote(dataset: Dataset) -> np.ndarray:
    """Add binding among a node's ten neighbours, 0.3 × its own, and correlation, all whitened."""
    rows, bound = whitened_rows(dataset.values), dataset.bound()
    vote = bound[:, nearest_neighbours(rows, 10)[0]].mean(2)
    return vote + 0.3 * bound + np.abs(rows[dataset.candidate_rows] @ rows.T)
