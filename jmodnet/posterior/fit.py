"""Everything that a result holds, as arrays along named axes. Its tables are views of those."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data.dataset import Dataset
from jmodnet.data.readout import Readout
from jmodnet.data.whitening import Whitening
from jmodnet.model.draws import Draws
from jmodnet.model.settings import Settings
from jmodnet.posterior import columns
from jmodnet.posterior.columns import MATRICES, TABLES
from jmodnet.posterior.new_targets import find_new_targets
from jmodnet.sampling.refit import Refit

NORMAL_95 = 1.96


class Scores(NamedTuple):
    """Of the fitted conditions, of their cells, or of new samples."""

    activity: np.ndarray  # (regulator, column)
    profiles: np.ndarray  # (module, column)


@dataclass(frozen=True, eq=False)
class Fit:
    dataset: Dataset
    whitening: Whitening
    settings: Settings
    draws: Draws
    refit: Refit  # its edges are the consensus rows of `parents`
    links: columns.Links
    nodes: columns.Nodes
    modules: columns.Modules
    associates: columns.Associates
    parents: columns.Parents
    regulators: columns.Regulators
    motifs: columns.Motifs
    names: columns.Names
    annotations: columns.Annotations
    enrichment: columns.Enrichment
    by_condition: Scores
    activity_sd: np.ndarray  # (regulator, condition)
    by_cell: Scores | None  # if single cells were pooled unasked
    link_scores: np.ndarray | None  # (regulator, node) float32 log odds
    readout: Readout | None  # gives the activities of new samples
    summary: dict[str, Any]  # strict JSON

    @property
    def pools(self) -> columns.Cells:
        if (pools := self.dataset.pools) is None:
            return columns.Cells(*np.zeros((2, 0), object))
        return columns.Cells(
            np.array(pools.cells, object), named(self.dataset.conditions, pools.pool)
        )

    @property
    def confidence(self) -> sparse.csr_array:
        """(regulator, node), of the listed links."""
        entries = np.nan_to_num(self.links.confidence), (self.links.regulator, self.links.target)
        return sparse.csr_array(entries, (len(self.regulators), len(self.nodes)))

    @cached_property
    def new_targets(self) -> columns.NewTargets:
        return find_new_targets(self.dataset, self.links, self.nodes.module, self.display_names)

    @cached_property
    def axes(self) -> dict[str, Sequence[str]]:
        """The labels along the nodes, the regulators and the modules."""
        modules = [f"M{k + 1}" for k in range(len(self.modules))]
        return {"node": self.dataset.nodes, "regulator": self.dataset.candidates, "module": modules}

    @cached_property
    def display_names(self) -> dict[str, str]:
        return dict(zip(self.names.node.tolist(), self.names.name.tolist(), strict=True))

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables under the input's ids, with a column for each fitted condition."""
        tables = {name: self._table(getattr(self, field)) for name, (field, _) in TABLES.items()}
        conditions = self.dataset.conditions
        return tables | self.labelled(self.by_condition, conditions, NORMAL_95 * self.activity_sd)

    def _table(self, part: columns.Part) -> pd.DataFrame:
        order, found = part.order(), {}
        for name, holds, _ in part.columns():
            values = order if name == part.axis else getattr(part, name)[order]
            found[name] = named(self.axes[holds], values) if isinstance(holds, str) else values
        return pd.DataFrame(found, copy=False)

    def labelled(
        self, scores: Scores, titles: Sequence[str], reach: np.ndarray | None = None
    ) -> dict[str, pd.DataFrame]:
        """Return `activity` and `profiles` as tables, and an interval of that `reach`."""
        arrays = scores._asdict()
        if reach is not None:
            arrays["activity_lower"] = scores.activity - reach
            arrays["activity_upper"] = scores.activity + reach
        rows = {axis: pd.Index(list(labels), name=axis) for axis, labels in self.axes.items()}
        return {
            name: pd.DataFrame(values, rows[MATRICES[name][0]], list(titles), copy=False)
            for name, values in arrays.items()
        }

    def shown(self, name: str) -> pd.DataFrame:
        """Return a table as users get it: with names beside ids, and by cell if pooled unasked.

        A cell's interval is its pool's, widened by how much the cells of one pool differ.
        """
        if name in MATRICES and self.by_cell and (pools := self.dataset.pools):
            reach = None
            if name not in Scores._fields:
                within = pd.DataFrame(self.by_cell.activity.T).groupby(pools.pool).var().mean()
                sd = np.sqrt(self.activity_sd**2 + within.to_numpy()[:, None])
                reach = (NORMAL_95 * sd).astype(np.float32)[:, pools.pool]
            return self.labelled(self.by_cell, pools.cells, reach)[name]
        return self._with_names.get(name, self.tables[name])

    @cached_property
    def _with_names(self) -> dict[str, pd.DataFrame]:
        names = dict.fromkeys(["node", "regulator"], self.display_names)
        names = names if any(self.names.name != self.names.node) else {}
        names["module"] = dict(zip(self.axes["module"], self.modules.module_name, strict=True))
        tables = {
            name: self.tables[name].copy(deep=False) for name in TABLES if name != "annotations"
        }
        for name, table in tables.items():
            for title, holds, _ in TABLES[name][1].columns():
                if isinstance(holds, str) and holds in names and f"{title}_name" not in table:
                    shown = table[title].map({"": ""} | names[holds])
                    table.insert(list(table).index(title) + 1, f"{title}_name", shown)
        return tables


def named(names: Sequence[str], index: np.ndarray) -> np.ndarray:
    """Look up names by position; -1 gives the empty string."""
    return np.array([*names, ""], object)[index]
