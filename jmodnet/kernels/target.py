"""The fixed inputs of the moves on modules and parents."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from jmodnet.data.dataset import Dataset
from jmodnet.model.priors import LOADINGS, Priors
from jmodnet.model.rows import own_expression
from jmodnet.model.tempering import Tempering

LEVELS = len(LOADINGS)
GAIN = LOADINGS / (1 - LOADINGS**2)  # what a row adds to its module's total
PRECISION = LOADINGS * GAIN  # and to the precision of its module's profile
DRIVERS = 3  # the most regulators on whose expression a module is regressed
PI_BANDS = np.array([0, 0.08, 0.16, 0.26, 0.38, 0.52, 0.66, 0.8, 1])  # π is its mean in one
BANDS = len(PI_BANDS) - 1
STICKINESS_STEP = 0.35  # nodes' stickiness is rounded to this, in its logarithm
LANES = 64  # rows are padded with zeros to a multiple of this, so that vector loops have no tail


class Target(NamedTuple):
    """N nodes in D whitened dimensions, J neighbours, R candidates, V classes of stickiness."""

    rows: np.ndarray  # (N, D padded) float32, of mean square 1
    dimensions: int
    neighbours: np.ndarray  # (N, J) int32, most alike first
    power: float
    log_concentration: float
    fewest: int  # modules of two nodes or more
    most: int
    # GAIN, PRECISION and the terms of a node's weight that depend on its loading alone, repeated
    # for each module that it may choose from.
    by_level: np.ndarray  # (3, (J + 2) × LEVELS) float32
    products: np.ndarray  # (N, R) float32, of rows and candidates' rows; 0 for a row with itself
    gram: np.ndarray  # (R, R) float32, of the candidates' rows
    measured: np.ndarray  # the candidates that have a row
    log_driver: np.ndarray  # (R,) float32, the log prior that a place holds this driver
    driver_chance: float  # that a place holds one
    slope_variance: float
    assayed: np.ndarray  # (R,) bool
    link_start: np.ndarray  # (N + 1,) int32; node n's regulators start here in the next
    link_regulator: np.ndarray  # (L,) int32
    network_power: float
    node_class: np.ndarray  # (N,) int32
    stickiness: np.ndarray  # (V,) v, of mean 1 over the nodes
    class_links: np.ndarray  # (R, V) links to the nodes of each class
    binds: tuple[float, float]  # the prior chance that a candidate binds a module, and a driver
    pi: np.ndarray  # (BANDS,)
    log_pi_prior: np.ndarray  # (BANDS,) float32
    log_miss: np.ndarray  # (BANDS,) float32, log(1 − π), tempered
    # (N + 1, BANDS): for each size of module, the cumulative weights of π if it has no link.
    unlinked: np.ndarray


def build_target(
    dataset: Dataset,
    rows: np.ndarray,
    neighbours: np.ndarray,
    tempering: Tempering,
    priors: Priors,
    window: tuple[int, int],
) -> Target:
    """`rows` are whitened, with a mean square of 1."""
    (nodes, dimensions), count = rows.shape, len(dataset.candidates)
    measured = np.flatnonzero(dataset.candidate_rows >= 0)
    own = own_expression(dataset, rows)
    products = rows @ own.T
    products[dataset.candidate_rows[measured], measured] = 0
    expected = priors.expected_parents
    driver_chance = expected / (DRIVERS + expected) * bool(len(measured))
    log_driver = np.full(count, -1e30, np.float32)
    log_driver[measured] = math.log(driver_chance / len(measured)) if len(measured) else 0

    alone = -tempering.power * dimensions / 2 * (np.log1p(-(LOADINGS**2)) + PRECISION)
    by_level = np.tile([GAIN, PRECISION, alone - math.log(LEVELS)], neighbours.shape[1] + 2)
    regulator, node = dataset.links.T
    links = sparse.csr_array((np.ones(len(node)), (node, regulator)), (nodes, count))
    node_class, stickiness = stickiness_classes(np.diff(links.indptr))
    cells = np.ones(len(node)), (regulator, node_class[node])
    (a, b), miss = priors.pi_shapes, tempering.network_power
    mass = np.maximum(np.diff(special.betainc(a, b, PI_BANDS)), 1e-12)
    pi = priors.pi_mean * np.diff(special.betainc(a + 1, b, PI_BANDS)) / mass
    pi = pi.clip(PI_BANDS[:-1] + 0.01, PI_BANDS[1:] - 0.01)
    return Target(
        rows=padded(rows),
        dimensions=dimensions,
        neighbours=neighbours,
        power=tempering.power,
        log_concentration=math.log(tempering.concentration),
        fewest=window[0],
        most=window[1],
        by_level=by_level.astype(np.float32),
        products=products,
        gram=own @ own.T,
        measured=measured,
        log_driver=log_driver,
        driver_chance=float(driver_chance),
        slope_variance=float(priors.effect_variance),
        assayed=np.array(dataset.assayed),
        link_start=links.indptr.astype(np.int32),
        link_regulator=links.indices.astype(np.int32),
        network_power=tempering.network_power,
        node_class=node_class,
        stickiness=stickiness,
        class_links=sparse.coo_array(cells, (count, len(stickiness))).toarray(),
        binds=(expected / (count + expected), min(float(priors.binding_share), 1 - 1e-6)),
        pi=pi,
        log_pi_prior=np.log(mass).astype(np.float32),
        log_miss=(miss * np.log1p(-pi)).astype(np.float32),
        unlinked=np.cumsum(mass * (1 - pi) ** (miss * np.arange(nodes + 1)[:, None]), 1),
    )


def stickiness_classes(degree: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's class, and the classes' v: how widely a node is bound, against the mean.

    v = (links + c) / (mean + c), with c from the excess of the links' variance over Poisson's.
    """
    mean = max(degree.mean(), 1e-9)
    pull = mean / max(degree.var() / mean - 1, 1e-3)
    v = (degree + pull) / (degree.mean() + pull)
    node_class = np.unique(np.round(np.log(v) / STICKINESS_STEP), return_inverse=True)[1]
    return node_class.astype(np.int32), np.bincount(node_class, v) / np.bincount(node_class)


def padded(rows: np.ndarray) -> np.ndarray:
    return np.pad(rows.astype(np.float32), ((0, 0), (0, -rows.shape[1] % LANES)))
