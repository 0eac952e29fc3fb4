"""Everything that a result holds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.data.readout import Readout
from jmodnet.data.whitening import Whitening
from jmodnet.errors import InputError
from jmodnet.posterior.signs import NORMAL_95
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
    readout: Readout | None = None  # None in a result of format 1
    by_cell: Tables = field(default_factory=dict)  # activity and profiles of pooled single cells

    def shown(self, name: str) -> pd.DataFrame:
        """Return a table as users get it: by cell where `tables` has it by a pool they never made.

        A cell's interval is its pool's, widened by how much the cells of one pool differ.
        """
        if name not in self.tables:
            raise InputError(f"A result of format 1 has no {name} table. Run `jmodnet fit` again.")
        pools = self.dataset.pools
        if pools is None or not self.by_cell or name not in ("activity_lower", "activity_upper"):
            return self.by_cell.get(name, self.tables[name])
        cells = self.by_cell["activity"]
        reach = (self.tables[name] - self.tables["activity"]).to_numpy()
        within = cells.T.groupby(pools.pool).var().mean().to_numpy()[:, None]
        reach = np.sign(reach) * np.sqrt(reach**2 + NORMAL_95**2 * within)
        return cells + reach.astype(np.float32)[:, pools.pool]


def module_ids(index: np.ndarray) -> np.ndarray:
    """Name modules 0, 1, … as M1, M2, …, and -1 as the empty string."""
    names = [f"M{k + 1}" for k in range(index.max(initial=0) + 1)]
    return np.array([*names, ""], object)[index]


def module_index(ids: pd.Series) -> np.ndarray:
    return np.array([int(name[1:]) - 1 for name in ids], np.int32)


def named(names: tuple[str, ...], index: np.ndarray) -> np.ndarray:
    """Look up names by position; -1 gives the empty string."""
    return np.array([*names, ""], object)[index]
