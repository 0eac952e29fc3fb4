"""Everything that a result holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.data.whitening import Whitening
from jmodnet.sampling.draws import Draws
from jmodnet.sampling.settings import Settings

EDGE_PARAMETERS = ("gamma_lo", "gamma_hi", "z", "w", "pi")
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Record:
    dataset: Dataset
    whitening: Whitening
    draws: Draws
    settings: Settings
    refit: dict[str, np.ndarray]  # (chain, draw, edge) for each of EDGE_PARAMETERS; may be empty
    tables: Tables
    summary: dict[str, Any]  # strict JSON


def module_ids(index: np.ndarray) -> np.ndarray:
    """Name modules 0, 1, … as M1, M2, …, and -1 as the empty string."""
    names = [f"M{k + 1}" for k in range(index.max(initial=0) + 1)]
    return np.array([*names, ""], object)[index]


def module_index(ids: pd.Series) -> np.ndarray:
    return np.array([int(name[1:]) - 1 for name in ids], np.int32)


def named(names: tuple[str, ...], index: np.ndarray) -> np.ndarray:
    """Look up names by position; -1 gives the empty string."""
    return np.array([*names, ""], object)[index]
