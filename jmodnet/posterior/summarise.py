"""From the draws and their consensus to a Fit."""

import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.links.scores import score_links
from jmodnet.model.priors import Priors
from jmodnet.model.settings import Settings
from jmodnet.posterior import activity, labels
from jmodnet.posterior.diagnostics import diagnose
from jmodnet.posterior.fit import Fit
from jmodnet.posterior.links import describe_links, link_findings
from jmodnet.posterior.modules import describe_nodes, find_associates
from jmodnet.posterior.motifs import find_motifs
from jmodnet.posterior.parents import describe_parents
from jmodnet.posterior.regulators import describe_regulators
from jmodnet.posterior.summary import summary_of
from jmodnet.sampling.refit import Samples


def summarise(
    dataset: Dataset,
    prepared: Prepared,
    settings: Settings,
    samples: Samples,
    names: pd.DataFrame | None = None,
    annotations: pd.DataFrame | None = None,
    trusted_share: float | None = None,
) -> Fit:
    """`names` and `annotations` are as their readers return them."""
    module, probability = samples.members.module, samples.convergence.probability
    nodes = describe_nodes(prepared, samples.members)
    parents = describe_parents(dataset, prepared, samples)
    placed, priors = (samples.draws.assignment >= 0).mean(), Priors(**settings.priors)
    scores = score_links(dataset, prepared, placed, priors.expected_parents, trusted_share)
    links, link_scores = describe_links(dataset, prepared, samples, scores), scores.log_odds
    on_links = link_findings(links, scores, trusted_share)
    readout = activity.fitted_readout(dataset, prepared.readout, module, parents, samples.activity)
    reach = probability.sum(1, dtype=float), samples.activity, readout
    by_condition = activity.score(readout, module, dataset.values)._replace(
        activity=samples.activity
    )
    for_samples, by_cell = activity.on_cells(dataset, readout, module, samples.activity)
    given = labels.names_of(dataset, names), labels.annotations_of(dataset, annotations)
    labelled = labels.labelled_parts(dataset, nodes, parents, links, (*given, {}))
    findings = on_links | diagnose(dataset, settings, samples, on_links)
    return Fit(
        dataset=dataset,
        whitening=prepared.whitening,
        settings=settings,
        draws=samples.draws,
        refit=samples.refit,
        links=links,
        nodes=nodes,
        associates=find_associates(prepared, nodes),
        parents=parents,
        regulators=describe_regulators(dataset, module, parents, links, *reach),
        motifs=find_motifs(dataset, samples.draws, module, parents, probability, link_scores),
        **labelled,
        by_condition=by_condition,
        activity_sd=samples.activity_sd,
        by_cell=by_cell,
        link_scores=link_scores,
        readout=for_samples,
        summary=summary_of(dataset, settings, samples, labelled["modules"], parents, findings),
    )
