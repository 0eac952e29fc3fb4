"""From the draws to every answer that needs them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.posterior import diagnostics, links, motifs, parents
from jmodnet.posterior.activity import describe_activities, without_modules
from jmodnet.posterior.consensus import Consensus, find_consensus
from jmodnet.posterior.orientation import orient
from jmodnet.posterior.record import Record, Tables, module_ids, named
from jmodnet.posterior.refit import Refit, run_refit
from jmodnet.posterior.scores import LinkScorer
from jmodnet.posterior.summary import summarise
from jmodnet.posterior.verdict import judge
from jmodnet.sampling.draws import Draws
from jmodnet.sampling.settings import Settings


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Importing ArviZ and tracing the model make many lasting objects, which it would rescan."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_collector_paused()
def analyse(
    dataset: Dataset, prepared: Prepared, draws: Draws, settings: Settings, threads: int = 1
) -> Record:
    nodes = len(dataset.nodes)
    consensus = find_consensus(draws.assignment.reshape(-1, nodes), settings.min_modules)
    assignment = consensus.assignment
    oriented = orient(dataset, prepared, draws, settings.model)
    edges = parents.pool_edges(oriented, assignment)
    chosen = edges.consensus()

    activity = oriented.activity_mean.mean(0)
    spread = np.sqrt(np.square(draws.activity_sd).mean(0) + oriented.activity_mean.var(0))
    unfitted = Refit({}, activity, spread, [])
    fitted, problems = _try_refit(
        dataset, prepared, settings, assignment, chosen, unfitted, threads
    )
    refit, activity, spread, predictive = fitted
    if settings.model == "extended":
        activity, spread = without_modules(prepared, chosen, activity, spread)
    activities = describe_activities(dataset, assignment, chosen, activity, spread)

    scorer = LinkScorer(dataset, prepared)
    found = links.summarise_pairs(dataset, scorer, draws)
    tables = {
        "links": links.link_table(dataset, prepared, oriented, found, activity),
        "scores": pd.DataFrame({"score": found.score.ravel()}),
        "parents": parents.parent_table(dataset, prepared, assignment, edges, refit, activity),
        "motifs": motifs.motif_table(dataset, draws, assignment, edges, found.probability),
        "regulators": motifs.regulator_table(
            dataset, prepared, assignment, chosen, found, activity
        ),
        **_module_tables(dataset, consensus, chosen),
        **activities.tables,
    }
    tables["motifs"] = motifs.driven_motifs(tables["motifs"], tables)
    confident = links.passing(tables["links"])["regulator"].value_counts()
    counts = confident.reindex(tables["regulators"]["regulator"], fill_value=0)
    tables["regulators"]["confident_targets"] = counts.to_numpy()
    tables["regulators"] = tables["regulators"].join(activities.support, on="regulator")
    support = {
        "expected_fdr": links.fdr_cutoffs(tables["links"]),
        "decoys": links.check_decoys(tables["links"], found.decoys),
        "network_agrees": scorer.coherent if len(dataset.links) else None,
    }
    checks: dict[str, Any] = {
        "traces": diagnostics.check_traces(draws.traces),
        "refit": diagnostics.check_refit(refit),
        "moves": diagnostics.check_moves(draws.moves),
        "agreement": diagnostics.check_agreement(scorer, oriented, found),
        "predictive": predictive,
    }
    checks = judge(checks, support, draws.traces["log_density"], settings) | checks
    findings = support | {"diagnostics": checks}
    summary = summarise(dataset, prepared, draws, settings, tables, findings, problems)
    scoring = activities.readout, activities.by_cell
    return Record(dataset, prepared.whitening, draws, settings, refit, tables, summary, *scoring)


def _try_refit(
    dataset: Dataset,
    prepared: Prepared,
    settings: Settings,
    assignment: np.ndarray,
    edges: parents.Edges,
    unfitted: Refit,
    threads: int,
) -> tuple[Refit, list[str]]:
    """Return the refit and no warning, or else the main chains' estimates and why."""
    if not len(edges.module):
        return unfitted, []
    try:
        return run_refit(dataset, prepared, settings, assignment, edges, unfitted, threads), []
    except Exception as error:  # hours of sampling must not be lost to this last step
        return unfitted, [
            f"The refit failed ({type(error).__name__}: {error}). Links and modules do not depend "
            "on it. Parents have the main chains' means, with no intervals and no switches."
        ]


def _module_tables(dataset: Dataset, consensus: Consensus, edges: parents.Edges) -> Tables:
    assignment, sizes = consensus.assignment, consensus.sizes
    order = np.lexsort((-consensus.probability, assignment))
    modules = {
        "node": named(dataset.nodes, order),
        "module": module_ids(assignment[order]),
        "probability": consensus.probability[order],
        "runner_up": module_ids(consensus.runner_up[order]),
        "runner_up_probability": consensus.runner_up_probability[order],
    }
    overview = {
        "module": module_ids(np.arange(len(sizes))),
        "size": sizes,
        "probability": np.bincount(assignment, consensus.probability) / sizes,
        "identifiable": parents.identifiable(dataset, assignment, edges),
    }
    return {"modules": pd.DataFrame(modules), "module_table": pd.DataFrame(overview)}
