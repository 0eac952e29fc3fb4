"""The contents of summary.json."""

import math
import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.model.settings import Settings
from jmodnet.posterior.columns import Modules, Parents
from jmodnet.sampling.refit import Samples
from jmodnet.version import __version__
from jmodnet.writing import is_formula

LIBRARIES = "jax", "numpyro", "optax", "arviz", "numpy", "scipy", "numba", "pandas"
AT_BOUND = 0.95


def summary_of(
    dataset: Dataset,
    settings: Settings,
    samples: Samples,
    modules: Modules,
    parents: Parents,
    findings: dict[str, Any],
) -> dict[str, Any]:
    draws, nodes = samples.draws, len(dataset.nodes)
    counts = draws.traces["n_modules"].astype(int).ravel()
    mode, edges = np.bincount(counts).argmax(), parents.consensus.sum()
    at_bound = settings.min_modules < settings.max_modules <= mode / AT_BOUND
    pseudo = bool(samples.target) and 2 * (dataset.candidate_rows >= 0).sum() > nodes

    notices = ["Programs, activities and their intervals are conditional on the consensus."]
    if at_bound:
        notices.append(
            f"The number of modules sits at its limit of {settings.max_modules}, so the limit set "
            "it and the data would support finer modules. --modules changes it."
        )
    if pseudo:
        notices.append(
            "More than half the nodes are candidates, so their values count both as a parent's "
            "and as a member's. Parents then mostly say whom a module is linked to."
        )
    warnings = [*dataset.notes.get("warnings", []), *samples.problems]
    if findings["network_agrees"] is False:
        warnings.append(
            "The network does not agree with the variables: its links have no more evidence "
            "than decoy links drawn at random. Check that the two files belong together."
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
        "nodes": nodes,
        "conditions": len(dataset.conditions),
        "candidates": len(dataset.candidates),
        "network_links": len(dataset.links),
        "n_modules": mode,
        "n_modules_interval": np.quantile(counts, [0.025, 0.975], method="nearest"),
        "modules_at_bound": at_bound,
        "consensus_modules": len(modules),
        "alone": nodes - modules.size.sum(),
        "consensus_edges": edges,
        "identifiable": modules.identifiable.all() and edges < nodes,
        "pseudo_posterior": pseudo,
        "tempering": samples.target or None,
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
    headline += " {alone:,} nodes stand alone." * (summary["alone"] > 1)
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
