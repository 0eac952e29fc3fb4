"""The contents of summary.json."""

import math
import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.posterior.record import Tables
from jmodnet.sampling.draws import Draws
from jmodnet.sampling.settings import Settings
from jmodnet.version import __version__
from jmodnet.writing import is_formula

LIBRARIES = "jax", "numpyro", "optax", "arviz", "numpy", "scipy", "numba", "pandas"
AT_BOUND = 0.95  # empty slots count towards the bound, so K₊ stays a little short of it


def summarise(
    dataset: Dataset,
    prepared: Prepared,
    draws: Draws,
    settings: Settings,
    tables: Tables,
    findings: dict[str, Any],
    problems: list[str],
) -> dict[str, Any]:
    counts = draws.traces["n_modules"].astype(int).ravel()
    mode, edges = np.bincount(counts).argmax(), tables["parents"]["consensus"].sum()
    free = settings.min_modules < settings.max_modules
    at_bound = free and mode >= AT_BOUND * settings.max_modules
    own_rows = dataset.candidate_rows[dataset.candidate_rows >= 0]
    pseudo = settings.model == "extended" and prepared.modelled[own_rows].any()

    notices = ["Programs, activities and their intervals are conditional on the consensus."]
    if at_bound:
        notices.append(
            f"The number of modules sits at its limit of {settings.max_modules}, so the limit set "
            "it and the data would support finer modules. --modules changes it."
        )
    if pseudo:
        notices.append(
            "More than half the nodes are candidates, so their rows count both as a parent's level "
            "and as a member's. The target is a pseudo-posterior, and its probabilities are not "
            "calibrated."
        )
    warnings = [*dataset.notes.get("warnings", []), *problems]
    if findings["network_agrees"] is False:
        warnings.append(
            "The network does not agree with the variables: nodes that share a regulator are no "
            "more alike than random nodes. Check that the two files belong together."
        )
    if draws.assignment.shape[1] < settings.draws:
        warnings.append(
            f"The run stopped after {draws.assignment.shape[1]} of {settings.draws} draws."
        )
    if not edges:
        warnings.append("No module has a parent of probability 0.5 or more.")
    if formulas := _formulas(dataset):
        warnings.append(
            f"A spreadsheet would read some names as formulas: {', '.join(formulas[:3])}. The TSV "
            "files keep names as they are; open results.xlsx, which holds them as text."
        )
    summary = {
        "nodes": len(dataset.nodes),
        "conditions": len(dataset.conditions),
        "candidates": len(dataset.candidates),
        "network_links": len(dataset.links),
        "n_modules": mode,
        "n_modules_interval": np.quantile(counts, [0.025, 0.975], method="nearest"),
        "modules_at_bound": at_bound,
        "consensus_modules": len(tables["module_table"]),
        "consensus_edges": edges,
        "identifiable": tables["module_table"]["identifiable"].all() and edges < len(dataset.nodes),
        "pseudo_posterior": pseudo,
        "input": dataset.notes,
        "settings": asdict(settings),
        "versions": {"jmodnet": __version__, "python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
        **findings,
        "notices": notices,
        "warnings": warnings,
    }
    return strict_json(summary)


def describe(summary: dict[str, Any]) -> list[str]:
    """Return a headline, the verdict and the warnings."""
    headline = (
        "jmodnet result: {consensus_modules:,} modules and {consensus_edges:,} module-parent "
        "edges, from {nodes:,} nodes, {conditions:,} conditions and {candidates:,} candidates."
    )
    warnings = [f"Warning: {warning}" for warning in summary["warnings"]]
    return [headline.format(**summary), summary["diagnostics"]["verdict"], *warnings]


def strict_json(value: Any) -> Any:
    """Convert NumPy's types, and turn NaN and infinities, which JSON lacks, into None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): strict_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _formulas(dataset: Dataset) -> list[str]:
    names = dict.fromkeys((*dataset.nodes, *dataset.candidates, *dataset.conditions))
    return [n for n in names if is_formula(n)]
