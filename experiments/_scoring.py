"""Score rankings against a folder's gold standard, on its tables as they stand."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments import _baselines, _public
from jmodnet.data.dataset import Dataset

NAMED = {"Rv3133c": "DosR", "Rv3574": "KstR"}
BANDS = 0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01


def score(
    folder: Path, links: Path | None = None, *, baselines: bool = False, gold: str = "gold.tsv"
) -> dict[str, dict[str, float]]:
    """Return AUPR % for the column `score` of `links`, and for the rankings that need no model.

    The scored regulators are in the network, and have a row and five gold targets.
    """
    dataset = _as_given(folder)
    truth = np.isfinite(_matrix(dataset, _public.read_table(folder / gold).assign(score=1)))
    rankings = _baselines.model_free(dataset) if baselines else {}
    if links is not None:
        rankings["links"] = score_matrix(dataset, _public.read_table(links))
    others = _public.others(dataset)
    named = {NAMED[name]: r for r, name in enumerate(dataset.candidates) if name in NAMED}
    return {
        title: _public.pooled_and_mean(dataset, truth, ranking)
        | {
            name: _public.aupr(truth[r, others[r]], ranking[r, others[r]])
            for name, r in named.items()
        }
        for title, ranking in rankings.items()
    }


def score_matrix(dataset: Dataset, links: pd.DataFrame) -> np.ndarray:
    """Return (R, N) scores. A pair that `links` omits ranks last."""
    given = _matrix(dataset, links)
    return np.where(np.isnan(given), np.nanmin(given) - 1, given)


def known_by_band(folder: Path, links: Path) -> pd.DataFrame:
    """Count the scored pairs in each band of confidence, and those that the gold standard has."""
    dataset, table = _as_given(folder), _public.read_table(links)
    truth = np.isfinite(_matrix(dataset, _public.read_table(folder / "gold.tsv").assign(score=1)))
    keep = _public.scored_pairs(dataset, truth)
    stated = np.nan_to_num(_matrix(dataset, table.assign(score=table["confidence"]))[keep])
    pairs = pd.DataFrame({"pairs": 1, "known": truth[keep], "stated": stated})
    return pairs.groupby(pd.cut(stated, BANDS, right=False), observed=False).sum()


def _as_given(folder: Path) -> Dataset:
    """Unlike a fit's reading, this drops, pools and transforms nothing."""
    variables = _public.read_table(folder / "expression.tsv.gz", index_col=0)
    network = _public.read_table(folder / "network.tsv")
    network = network[network["regulator"].isin(variables.index)]
    regulators = pd.Index(sorted(set(network["regulator"])))
    ends = (
        regulators.get_indexer(network["regulator"]),
        variables.index.get_indexer(network["target"]),
    )
    links = np.column_stack(ends)[ends[1] >= 0]
    return Dataset(
        nodes=tuple(variables.index),
        conditions=tuple(variables.columns),
        candidates=tuple(regulators),
        values=variables.to_numpy(float),
        candidate_rows=variables.index.get_indexer(regulators),
        assayed=np.ones(len(regulators), bool),
        links=links,
        link_signs=np.zeros(len(links), np.int8),
        candidate_signs=np.zeros(len(regulators), np.int8),
    )


def _matrix(dataset: Dataset, pairs: pd.DataFrame) -> np.ndarray:
    """Return (R, N) scores, NaN for the pairs that are not listed."""
    best = pairs.groupby(["regulator", "target"])["score"].max().unstack()
    return best.reindex(index=list(dataset.candidates), columns=list(dataset.nodes)).to_numpy(float)
