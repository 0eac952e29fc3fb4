"""The test of a set of genes: against the other genes, and against the replicates."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special, stats

NOISY = 3.0  # a gene that varies more than this many times the usual sd counts by its own
MOST_BORROWED = 6.0  # degrees of freedom: sets share genes and causes, so many teach few
ROWS_PER_DEGREE = 5  # that is borrowed: the spread of a few variances says little
MANY_SETS = 20  # enough for a median
ROWS_PER_TERM = 100  # of a trend, which is at most a cubic


class Changes(NamedTuple):
    """N genes, with D degrees of freedom left to the replicates."""

    effects: np.ndarray  # (N, 1 + D): the change, and D residuals of the same variance
    weight: np.ndarray  # (N,), the inverse of a change's expected sd; 0 leaves a gene out
    covariate: np.ndarray | None = None  # (N,), genes are compared with those alike in this

    def scores(self) -> np.ndarray:
        """Return weight · (effects − their weighted mean over genes, or trend in `covariate`)."""
        used = self.weight > 0
        root, scores = np.sqrt(self.weight[used, None]), np.zeros(self.effects.shape)
        terms = _trend(np.zeros(len(root)) if self.covariate is None else self.covariate[used])
        axes, effects = np.linalg.qr(root * terms)[0], root * self.effects[used]
        scores[used] = root * (effects - axes @ (axes.T @ effects))
        return scores


class Tested(NamedTuple):
    difference: np.ndarray  # (S,) for S sets, NaN where a set cannot be tested
    reach: np.ndarray  # half the width of the 95% interval
    p_value: np.ndarray
    z: np.ndarray  # the sum of a set's scores over its standard error
    parts: sparse.csr_array  # (S, N), what each gene adds to z


def gene_changes(
    values: np.ndarray, design: np.ndarray, precision: np.ndarray, used: np.ndarray
) -> Changes:
    """Regress each row on a design of full rank, whose last column marks the group.

    A gene is weighted by the sd that is usual at its level. Its own sd, from few replicates, is
    mostly chance, and would hide the large changes that mark a regulator's targets.
    """
    axes, triangle = np.linalg.qr(np.sqrt(precision)[:, None] * design, "complete")
    last = design.shape[1] - 1
    effects = (values * np.sqrt(precision)) @ axes[:, last:] / triangle[last, last]
    # Without replicates, the changes themselves show how noise follows the level.
    noise = effects[used, 1:] if effects.shape[1] > 1 else effects[used]
    variance, level = np.square(noise).mean(1), values[used].mean(1)
    if level.var() < 4 * values[used].var(1).mean():  # ratios: their mean is no abundance
        level = np.zeros(len(level))
    usual, weight = _prior(variance, noise.shape[1], level)[0], np.zeros(len(values))
    weight[used] = np.maximum(usual, (effects.shape[1] > 1) * variance / NOISY**2) ** -0.5
    return Changes(effects, weight)


def compare_sets(changes: Changes, links: sparse.csr_array, few_differ: bool) -> Tested:
    """Test (S, N) sets, whose links a are from -1 to 1 and 0 for genes that are left out.

    The difference is Σ a·score / Σ |a|·weight, nearly: the weighted mean change of the targets,
    less that of the other genes. Its variance is that between replicates plus that of the genes'
    real changes, and at least that among random sets of genes. The t-test has Satterthwaite's
    degrees of freedom. A set that fails against the replicates alone has that test's p-value.
    """
    scores, weight, used = changes.scores(), changes.weight, changes.weight > 0
    squares = links.power(2).sum(1) - links.sum(1) ** 2 / used.sum()
    unit = abs(links) @ weight - (links @ weight) * (links.sign() @ weight) / weight.sum()
    valid = (squares > 1e-6) & (unit > 1e-9 * weight.max()) & scores[:, 0].any()
    size = np.sqrt(np.where(valid, squares, np.nan))
    sums = links @ scores / size[:, None]
    total, freedom = sums[:, 0], np.inf
    between = variance = scores[used, 0].var() * _tail_factor(scores[used, 0], links, total)
    if (left := scores.shape[1] - 1) and valid.any():
        between = np.square(sums[:, 1:]).mean(1)
        usual, borrowed = _prior(between[valid], left, size[valid])
        between[valid] = (borrowed * usual + left * between[valid]) / (freedom := borrowed + left)
        if few_differ and valid.sum() >= MANY_SETS:
            # A few replicates can be alike by chance in what moves all sets at once. So the
            # median set's difference counts as one more residual, if it is the larger.
            median = np.nanmedian(total**2 / np.maximum(variance, between)) / special.chdtri(1, 0.5)
            between *= max(1, (left + median) / (left + 1))
        real = max(0, scores[used, 0].var() - scores[used, 1:].var())
        variance = np.maximum(variance, between + real)
    p_value, reach = _t_test(total, variance, freedom * np.square(variance / between))
    p_alone, reach_alone = _t_test(total, between, freedom)
    return Tested(
        total * size / unit,
        np.maximum(reach, reach_alone) * size / unit,
        np.maximum(p_value, p_alone * (p_alone > 0.05)),
        total / np.sqrt(variance),
        sparse.csr_array(links * scores[:, 0] * np.nan_to_num(variance**-0.5 / size)[:, None]),
    )


def _t_test(value: np.ndarray, variance: np.ndarray, freedom: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the p-value, and half the width of the 95% interval."""
    sd = np.sqrt(variance)
    return 2 * special.stdtr(freedom, -np.abs(value) / sd), special.stdtrit(freedom, 0.975) * sd


def _tail_factor(scores: np.ndarray, links: sparse.csr_array, total: np.ndarray) -> np.ndarray:
    """Return how much wider than normal the sums of random genes are, as far out as `total`.

    A few genes change vastly more than the rest, and a small set may hold one by chance. With K
    the scores' cumulant function, the saddlepoint's normal score is r² = 2 max(s·x − Σ K(s·a)).
    """
    steps = np.geomspace(1e-3, 50, 120)
    steps, sd = np.r_[-steps[::-1], steps], scores.std() or 1
    top = np.where(steps < 0, scores.min(), scores.max()) * steps / sd
    curve = (top + np.log(np.exp(np.outer(scores, steps / sd) - top).mean(0))) / steps**2
    levels, at = np.unique(links.data.round(1), return_inverse=True)
    counts = sparse.coo_array((np.ones(links.nnz), (links.tocoo().row, at)), (len(total), 21))
    counts, tilts = counts.toarray()[:, : len(levels)], np.outer(levels, steps)
    x = total / sd * np.sqrt(counts @ levels**2)
    gain = np.outer(x, steps) - counts @ (np.interp(tilts, steps, curve) * tilts**2)
    return np.maximum(np.square(total / sd) / np.maximum(2 * gain.max(1), 1), 1)


def _prior(variances: np.ndarray, freedom: int, level: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the variance s₀² that is usual at each level, and its degrees of freedom d₀.

    They match the mean and variance of the logarithms, if s² / s₀² ~ F(d, d₀) (Smyth 2004).
    """
    floor = 1e-4 * np.mean(variances) or 1e-100
    logs = np.log(np.maximum(variances, floor)) - special.digamma(freedom / 2) + np.log(freedom / 2)
    terms = _trend(level)
    fitted, spare = terms @ np.linalg.lstsq(terms, logs)[0], len(logs) - terms.shape[1]
    excess = np.square(logs - fitted).sum() / max(spare, 1) - special.polygamma(1, freedom / 2)
    halves = np.geomspace(0.25, MOST_BORROWED / 2)
    half = np.interp(-excess, -special.polygamma(1, halves), halves)
    return np.exp(fitted + special.digamma(half)) / half, min(2 * half, spare / ROWS_PER_DEGREE)


def _trend(level: np.ndarray) -> np.ndarray:
    """Return the terms of a polynomial in the rank of each level."""
    degree = min(3, len(level) // ROWS_PER_TERM, len(np.unique(level)) - 1)
    return np.vander(stats.rankdata(level) / len(level), degree + 1)
