"""From a Dataset to the rows that the extended model sees."""

from typing import NamedTuple

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.data.readout import estimate_readout
from jmodnet.data.whitening import Whitening, estimate_whitening


class Prepared(NamedTuple):
    """Rows centred, and scaled to a mean square of 1 in whitened coordinates."""

    values: np.ndarray  # (N, C) float32, on the user's own conditions
    white: np.ndarray  # (N, D) float32, values @ whitening.to_white
    whitening: Whitening
    modelled: np.ndarray  # (N,) bool, False for a candidate's row that is data only as y
    readout: np.ndarray  # (R, D) float32, activities by the readout, scaled as `white` is

    @property
    def informed(self) -> np.ndarray:
        """Return (R,) bool, False where the readout is 0: there is neither a link nor a row."""
        return np.count_nonzero(self.readout, axis=1) > 0


def centred_rows(values: np.ndarray) -> np.ndarray:
    """Centre each row and bring its peak to 1, so that squares neither overflow nor vanish."""
    centred = values - values.mean(1, keepdims=True)
    centred /= np.maximum(np.abs(centred).max(1, keepdims=True), np.finfo(float).tiny)
    return centred


def z_scores(values: np.ndarray) -> np.ndarray:
    centred = centred_rows(values)
    return centred / np.maximum(centred.std(1, keepdims=True), 1e-12)


def prepare(dataset: Dataset, whitening: Whitening | None = None) -> Prepared:
    """Centre, whiten and scale the rows, with Ψ estimated from them unless it is given."""
    centred = centred_rows(dataset.values)
    if whitening is None:
        whitening = estimate_whitening(centred, dataset.notes.get("batches", 1) - 1)
    values = centred.astype(np.float32)
    white = values @ whitening.to_white
    readout = estimate_readout(dataset).activity(dataset.values).astype(np.float32)
    readout = readout @ whitening.to_white
    modelled = np.ones(len(values), bool)
    rows = dataset.candidate_rows[dataset.candidate_rows >= 0]
    if 2 * len(rows) <= len(values):
        modelled[rows] = False
    scale = _size(white)
    return Prepared(values / scale, white / scale, whitening, modelled, readout / _size(readout))


def _size(white: np.ndarray) -> np.ndarray:
    return np.maximum(np.sqrt(np.square(white).mean(1, keepdims=True)), 1e-12)


def in_given_units(
    dataset: Dataset, prepared: Prepared, nodes: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Undo the centring and scaling of (..., nodes, C) rows."""
    given = dataset.values[nodes]
    scale = np.ptp(given, axis=1) / np.maximum(np.ptp(prepared.values[nodes], axis=1), 1e-12)
    return given.mean(1, keepdims=True) + scale[:, None] * rows
