"""Bring a result of format 1 or 2 up to date. Nothing else asks for a result's format.

Both held the tables as Parquet, under the user's ids. Every stored value is kept, and a column that
they lack is empty. Format 1 has no confidences, scores, readout, transform or pools.
"""

import io
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.links.fdr import DEFAULT_FDR
from jmodnet.model.priors import RANGES
from jmodnet.posterior.columns import TABLES
from jmodnet.posterior.fit import NORMAL_95

Groups = dict[str, dict[str, np.ndarray]]
_EMPTY: dict[Any, Any] = {float: np.nan, int: np.nan, bool: False, str: ""}
_NO_CONFIDENCE = (
    "This result is from a version that gave links no confidence. The links called confident here "
    "pass its older cut-off, which lets more false ones through. Fit again for a confidence."
)


def migrate(groups: Groups, record: dict[str, Any]) -> None:
    """Change the file's arrays and its record, in place, to those of today's format."""
    results, summary = groups["results"], record["summary"]
    tables = {
        name: pd.read_parquet(io.BytesIO(results.pop(name).tobytes()), use_threads=False)
        for name in (*TABLES, "scores")
        if name in results
    }
    nodes, conditions, candidates = map(pd.Index, record["names"])
    pools = tables.pop("pools", {"cell": [], "pool": []})
    results["pool"] = conditions.get_indexer(pools["pool"]).astype(np.int32)
    results["activity_sd"] = (results["activity_upper"] - results["activity"]) / NORMAL_95
    results["refit_regulators"] = np.zeros(0, int)
    said = [summary["diagnostics"].get("plain", summary["diagnostics"]["verdict"])]
    if "scores" in tables:
        results["scores"] = tables.pop("scores")["score"].to_numpy().reshape(-1, len(nodes))
    else:
        said.insert(0, _NO_CONFIDENCE)
        _fill_format_1(tables)
    axes = {
        "node": nodes,
        "regulator": candidates,
        "module": pd.Index(tables["module_table"]["module"]),
    }
    tables["associates"] = pd.DataFrame(columns=["module", "node", "own_module"])
    for name, table in tables.items():
        field, part = TABLES[name]
        if part.axis in axes:
            table = table.iloc[np.argsort(axes[part.axis].get_indexer(table[part.axis]))]
        groups[field] = {
            title: _column(table, title, holds, axes)
            for title, holds, _ in part.columns()
            if title != part.axis
        }

    inputs, quantities = groups["observed_data"], groups.get("quantities", {})
    inputs.setdefault("link_weights", np.zeros(0))
    if readout := groups.get("readout"):
        readout.setdefault("limit", np.full(len(nodes), np.inf))
    if "replicate" in quantities and summary["settings"]["model"] == "extended":
        rows = inputs["values"][
            quantities["node"][0, 0, : quantities["replicate"].shape[2]].astype(int)
        ]
        mean = rows.mean(1, keepdims=True)  # the replicates were centred and scaled
        scale = np.sqrt(np.square((rows - mean) @ inputs["to_white"]).mean(1, keepdims=True))
        quantities["replicate"] = (mean + scale * quantities["replicate"]).astype(np.float32)

    priors = {n: value for n, value in summary["settings"].get("priors", {}).items() if n in RANGES}
    record |= {
        "words": {},
        "cells": list(pools["cell"]),
        "settings": summary["settings"] | {"priors": priors},
    }
    record |= {"transform": None, "batches": [(), ()], "small_is_strong": False} | record
    summary |= {"alone": 0, "tempering": None, "statements": said, "decoupler": "confident links"}


def _fill_format_1(tables: dict[str, pd.DataFrame]) -> None:
    """Derive the two columns that the report cannot do without."""
    links, parents, regulators = tables["links"], tables["parents"], tables["regulators"]
    flat = [parents[f"{g}_lower"] * parents[f"{g}_upper"] <= 0 for g in ("gamma_lo", "gamma_hi")]
    parents["evidence"] = np.where(flat[0] & flat[1], "neither", "variables")
    passed = links["regulator"][links["expected_fdr"] <= DEFAULT_FDR].value_counts()
    regulators["confident_targets"] = passed.reindex(
        regulators["regulator"], fill_value=0
    ).to_numpy()


def _column(table: pd.DataFrame, title: str, holds: Any, axes: dict[str, pd.Index]) -> np.ndarray:
    if holds in axes:
        return axes[holds].get_indexer(table[title])
    if title not in table:
        return np.full(len(table), _EMPTY[holds], object if holds is str else None)
    return table[title].to_numpy(object if holds is str else None)
