"""The score that ranks links."""

import numpy as np

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.posterior.pairs import edge_means
from jmodnet.sampling.draws import Draws


def link_scores(dataset: Dataset, prepared: Prepared, draws: Draws) -> np.ndarray:
    """Return the (R, N) ranking: how well a node follows an activity, times its binding."""
    rows = unit_rows(prepared.white)
    follows = np.zeros((len(dataset.candidates), len(rows)), np.float32)
    for activity in draws.activity_mean:
        follows += np.abs(unit_rows(activity @ prepared.whitening.to_white) @ rows.T)
    follows /= len(draws.activity_mean)
    binding = edge_means(draws, draws.edges.pi, len(dataset.candidates))
    return follows * (binding + np.float32(0.3) * dataset.bound() + np.float32(0.02))


def network_warning(dataset: Dataset, prepared: Prepared) -> str | None:
    """Return a warning if nodes that share a regulator are no more alike than any others."""
    rows = unit_rows(prepared.white)
    rows = rows - rows.mean(0)
    bound = dataset.bound()
    sizes = bound.sum(1)
    useful = (sizes >= 2) & (sizes < len(rows))
    if not useful.any():
        return None
    bound, sizes = bound[useful], sizes[useful]
    rng = np.random.default_rng(0)

    def coherence(rows: np.ndarray) -> float:
        totals = bound.astype(np.float32) @ rows
        return float((np.square(totals).sum(1) / sizes).mean())

    shuffled = [coherence(rng.permutation(rows)) for _ in range(20)]
    if coherence(rows) > np.mean(shuffled) + 4 * np.std(shuffled):
        return None
    return (
        "The network does not agree with the variables: nodes that share a regulator are no more "
        "alike than random nodes. Check that the two files belong together."
    )
