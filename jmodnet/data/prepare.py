"""From a Dataset to the rows that the models see."""

from typing import NamedTuple

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.data.readout import Readout, estimate_readout
from jmodnet.data.whitening import Whitening, estimate_whitening


class Prepared(NamedTuple):
    """Rows centred, and scaled to a mean square of 1 in whitened coordinates."""

    values: np.ndarray  # (N, C) float32, on the user's own conditions
    white: np.ndarray  # (N, D) float32, values @ whitening.to_white
    whitening: Whitening
    readout: Readout
    activity: np.ndarray  # (R, D) float32, by the readout, scaled as `white` is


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
    values, readout = centred.astype(np.float32), estimate_readout(dataset)
    white = values @ whitening.to_white
    activity = readout.activity(dataset.values).astype(np.float32) @ whitening.to_white
    scale = _size(white)
    return Prepared(values / scale, white / scale, whitening, readout, activity / _size(activity))


def _size(white: np.ndarray) -> np.ndarray:
    return np.maximum(np.sqrt(np.square(white).mean(1, keepdims=True)), 1e-12)
