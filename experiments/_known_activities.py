"""Data in which some regulators' activities are known, and how well a method finds them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import kneighbors_graph

from jmodnet.data.prepare import z_scores

MIN_TARGETS, MIN_CELLS = 5, 10
NEIGHBOURS, COMPONENTS = 25, 30


def standardised(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(z_scores(table.to_numpy(float)), table.index, table.columns)


@dataclass
class Study:
    folder: Path
    network: str = "network.tsv"
    own_rows: bool = True  # a deleted gene's own expression gives the answer away

    def read(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / name, sep="\t")

    @property
    def cells(self) -> bool:
        return (self.folder / "counts.h5ad").exists()

    def variables(self) -> Any:
        """Return what a fit is given: the values, or the cells' raw counts."""
        if not self.cells:
            return self.values
        data = anndata.read_h5ad(self.folder / "counts.h5ad")
        return data[:, self.own_rows | ~data.var_names.isin(self.links["regulator"])].copy()

    @cached_property
    def links(self) -> pd.DataFrame:
        return self.read(self.network)

    @cached_property
    def values(self) -> pd.DataFrame:
        """Logged values, genes by samples."""
        if self.cells:
            counts = anndata.read_h5ad(self.folder / "counts.h5ad").to_df().T
            scaled = counts * (counts.sum().median() / counts.sum())
            values = np.log2(1 + scaled[np.count_nonzero(counts, axis=1) >= MIN_CELLS])
        else:
            values = pd.read_csv(self.folder / "expression.tsv.gz", sep="\t", index_col=0)
        return values if self.own_rows else values[~values.index.isin(self.links["regulator"])]

    @cached_property
    def regulons(self) -> pd.DataFrame:
        """Signs, for the regulators that are scored: those with enough measured targets."""
        signed = self.links.assign(sign=self.links.get("sign", 1))
        signs = signed.set_index(["regulator", "target"])["sign"].unstack(fill_value=0)
        signs = signs.reindex(columns=self.values.index, fill_value=0)
        return signs[np.count_nonzero(signs, axis=1) >= MIN_TARGETS]

    def baselines(self) -> dict[str, pd.DataFrame]:
        """ULM ranks as the correlation, over genes, of a sample with a regulator's signs."""
        ulm = standardised(standardised(self.regulons) @ standardised(self.values.T).T)
        own = standardised(self.values.reindex(ulm.index, fill_value=0))
        found = {"ULM": ulm, "own expression": own, "ULM + own / 2": ulm + own / 2}
        found = found if own.any(axis=None) else {"ULM": ulm}
        if self.cells:  # each cell's mean over its neighbours
            axes = PCA(COMPONENTS, random_state=0).fit_transform(self.values.T.to_numpy())
            near = kneighbors_graph(axes, NEIGHBOURS, include_self=True)
            smooth = {f"{k}, smoothed": (near @ x.T.to_numpy()).T for k, x in found.items()}
            found |= {k: pd.DataFrame(x, ulm.index, ulm.columns) for k, x in smooth.items()}
        return found

    def outcomes(self, activity: pd.DataFrame) -> pd.DataFrame:
        """Return percentages: a row for each marker, or each perturbation among the columns."""
        activity = activity.reindex(self.regulons.index, fill_value=0)
        if (self.folder / "markers.tsv").exists():
            kind = self.read("samples.tsv").set_index("condition")["cell_type"][activity.columns]
            markers = self.read("markers.tsv").groupby("regulator")["cell_type"]
            known = [(name, kinds) for name, kinds in markers if name in activity.index]
            areas = [roc_auc_score(kind.isin(kinds), activity.loc[name]) for name, kinds in known]
            return 100 * pd.DataFrame({"auroc": areas})
        known = self.read("perturbations.tsv")
        change = activity.astype(float)
        if "reference" in known:
            paired = known.dropna(subset="reference")
            change[paired["condition"]] -= activity[paired["reference"]].to_numpy()
        known = known[
            known["regulator"].isin(change.index) & known["condition"].isin(change.columns)
        ]
        z = standardised(change)
        cell = z.index.get_indexer(known["regulator"]), z.columns.get_indexer(known["condition"])
        below = (z.abs().rank().to_numpy()[cell] - 1) / (len(z) - 1)
        right = z.to_numpy()[cell] * known["direction"].to_numpy() > 0
        return 100 * pd.DataFrame({"percentile": below, "direction": right})
