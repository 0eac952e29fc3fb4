"""What the data set in the target of the modules: its two powers, and the weight of a new module.

Real rows are not normal around one profile, and a node's links are not independent. At full
strength the likelihood would set hundreds of nats between partitions that are equally good, and no
chain would cross from one to another.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from jmodnet.data.clustering import unit_rows
from jmodnet.model.priors import LOADINGS
from jmodnet.model.rows import nearest_neighbours

LEAST_NATS, MOST_DIMENSIONS, MOST_POWER = 8.0, 50, 0.5
INDEPENDENT_LINKS = 3  # a node's further links count for less and less
NODES_PER_MODULE = 10  # sets α
# A common profile is looked for among so many nodes. That share of them must lean towards it, and
# it must explain less than this share of the likeness of nearest neighbours.
COMMON_NODES, COMMON_SHARE, COMMON_STRENGTH = 1000, 0.85, 0.2


class Tempering(NamedTuple):
    power: float  # of the variables' likelihood
    network_power: float
    concentration: float  # α, of the Chinese restaurant prior
    effective_conditions: float  # power × D
    chance_share: float  # of the nodes, whose nearest neighbour is no more like them than in noise


def tempering(likeness: np.ndarray, dimensions: int, links_per_node: float) -> Tempering:
    """Set the target from each node's correlation with its nearest neighbour.

    With ρ the median of those, the power β makes −β D log(1 − ρ²) / 2 = log N: a typical node's
    best match just pays for the search among all nodes. The network's is (1 + links / 3)^(−1/3).
    α = N / 10 / (1 − f)², where f estimates the share of nodes that are noise, as Storey's π₀ does.
    """
    nodes, shape = len(likeness), max(dimensions - 1, 1) / 2
    worth = -0.5 * math.log1p(-(np.clip(np.median(likeness), 1e-3, 0.999) ** 2))
    effective = max(math.log(nodes), LEAST_NATS) / worth
    effective = min(effective, MOST_DIMENSIONS, MOST_POWER * dimensions)
    median_in_noise = 2 * special.betaincinv(shape, shape, 0.5 ** (1 / (nodes - 1))) - 1
    chance = min(2 * float(np.mean(likeness < median_in_noise)), 0.95)
    return Tempering(
        power=effective / dimensions,
        network_power=(1 + links_per_node / INDEPENDENT_LINKS) ** (-1 / 3),
        concentration=nodes / NODES_PER_MODULE / (1 - chance) ** 2,
        effective_conditions=effective,
        chance_share=chance,
    )


def common_profile(white: np.ndarray) -> np.ndarray:
    """Return the (D,) unit profile that nearly all of a genome's rows share faintly, or zeros.

    Depth and growth rate leave one. It would draw a third of the genes into one loose module.
    """
    rows = unit_rows(white)
    mean = rows.mean(0)
    if len(rows) < COMMON_NODES or np.mean(rows @ mean > 0) < COMMON_SHARE:
        return 0 * mean
    likeness = nearest_neighbours(rows, 1, every=len(rows) // 200)[1]
    faint = mean @ mean < min(COMMON_STRENGTH * np.median(likeness), LOADINGS[0] ** 2)
    return unit_rows(mean) * faint
