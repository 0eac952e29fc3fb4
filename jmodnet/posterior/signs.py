"""Word the direction of a link no more strongly than the evidence allows."""

from collections.abc import Sequence

import numpy as np

from jmodnet.data.clustering import unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.model.rows import own_expression
from jmodnet.posterior.fit import NORMAL_95

SIGNS = np.array(["unknown", "with", "against", "activates", "represses"], object)
BASES = np.array(["none", "data", "network", "regulator", "fellow targets"], object)
PHRASES = {
    "activates": "activates it (sign given by you)",
    "represses": "represses it (sign given by you)",
    "with": "it moves with this parent's own expression",
    "against": "it moves against this parent's own expression",
    "unknown": "direction unknown",
}


def critical_correlation(freedom: int) -> float:
    """Return the size from which a correlation differs from zero at the 5% level."""
    return np.tanh(NORMAL_95 / np.sqrt(freedom))


def observed_direction(dataset: Dataset, prepared: Prepared, rows: np.ndarray) -> np.ndarray:
    """Return (R, rows) int8: 1 or -1 where a prepared row clearly follows the candidate's own.

    The whitened correlation must differ from zero at the 5% level, and the plain one, which is
    what a reader sees in a plot, must have the same sign.
    """
    own = own_expression(dataset, prepared.values)
    to_white = prepared.whitening.to_white
    white = unit_rows(own @ to_white) @ unit_rows(rows @ to_white).T
    freedom = to_white.shape[1] - 2
    needed = critical_correlation(freedom) if freedom > 0 else np.inf
    clear = (np.abs(white) > needed) & ((own @ rows.T > 0) == (white > 0))
    return np.sign(white).astype(np.int8) * clear


def word_signs(stated: Sequence[np.ndarray], observed: np.ndarray) -> dict[str, np.ndarray]:
    """Return the sign and sign_basis columns. The user's signs come first.

    Of those `stated` by the link, the regulator and the fellow targets, the first counts.
    """
    known = [signs != 0 for signs in stated]
    given = np.select(known, stated)
    sign = np.select([given > 0, given < 0, observed > 0, observed < 0], [3, 4, 1, 2])
    basis = np.select([*known, observed != 0], [*range(2, 2 + len(known)), 1])
    return {"sign": SIGNS[sign], "sign_basis": BASES[basis]}
