"""Turn the activities of all chains the same way.

The likelihood is the same after μ → −μ, z → −z, γ_lo ↔ γ_hi and γ → 2w − γ (−γ in the paper's
model), so chains can only be pooled once each activity has a direction.
"""

from dataclasses import replace

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.sampling.draws import Draws


def reference_rows(dataset: Dataset, prepared: Prepared) -> np.ndarray:
    """Return (R, D): the readout, or the own row of a candidate that has one and no signs.

    With signs, the readout is high where activated targets are up, whatever the own row does.
    """
    rows, signed = dataset.candidate_rows, dataset.candidate_signs != 0
    signed[dataset.links[dataset.link_signs != 0, 0]] = True
    return np.where((signed | (rows < 0))[:, None], prepared.readout, prepared.white[rows])


def orient(dataset: Dataset, prepared: Prepared, draws: Draws, model: str) -> Draws:
    """Make each activity agree between chains, and then rise with its reference row."""
    white = np.moveaxis(draws.activity_mean @ prepared.whitening.to_white, 0, 1)  # (R, chain, D)
    leading = np.linalg.eigh(white @ white.transpose(0, 2, 1))[1][..., -1]
    signs = np.where(leading < 0, -1, 1).astype(np.float32)
    agreement = np.einsum("rc,rcd,rd->r", signs, white, reference_rows(dataset, prepared))
    signs = (signs * np.where(agreement == 0, signs[:, 0], np.sign(agreement))[:, None]).T
    edges = draws.edges
    turned = flip(edges._asdict(), signs[edges.chain, edges.regulator] < 0, model)
    activity = (draws.activity_mean * signs[..., None]).astype(np.float32)
    return replace(draws, edges=edges._replace(**turned), activity_mean=activity)


def flip(edges: dict[str, np.ndarray], where: np.ndarray, model: str) -> dict[str, np.ndarray]:
    """Return gamma_lo, gamma_hi and z as they are once the activity changes sign at `where`."""
    pivot = 2 * edges["w"] if model == "extended" else 0
    return {
        "gamma_lo": np.where(where, pivot - edges["gamma_hi"], edges["gamma_lo"]),
        "gamma_hi": np.where(where, pivot - edges["gamma_lo"], edges["gamma_hi"]),
        "z": np.where(where, -edges["z"], edges["z"]),
    }
