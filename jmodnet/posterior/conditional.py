"""The NumPyro model at the consensus structure, for the user's own inference."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from jmodnet.data.prepare import Prepared
from jmodnet.model import priors
from jmodnet.model.density import module_network
from jmodnet.model.structure import Observed, Structure
from jmodnet.posterior.record import Record, module_index


def consensus_model(record: Record, prepared: Prepared) -> Callable[..., None]:
    dataset, tables = record.dataset, record.tables
    edges = tables["parents"].query("consensus")
    assignment = module_index(tables["modules"].set_index("node")["module"][list(dataset.nodes)])
    regulator = pd.Index(dataset.candidates).get_indexer(edges["regulator"]).astype(np.int32)
    modules, members = len(tables["module_table"]), prepared.modelled
    network, rows = dataset.bound()[:, members], dataset.candidate_rows
    structure = Structure(
        assignment[members],
        np.ones(modules, bool),
        module_index(edges["module"]),
        regulator,
        np.ones(len(edges), bool),
        _levels(network.sum(0)),
    )
    measured = prepared.white[rows] * (rows >= 0)[:, None]
    observed = Observed(
        prepared.white[members], network, measured, rows >= 0, dataset.assayed, prepared.whitening
    )
    prior = priors.structure_prior((1, modules), len(rows))

    def model(predict: bool = False) -> None:
        data = observed._replace(variables=None, network=None) if predict else observed
        module_network(data, structure, prior)

    return model


def _levels(degree: np.ndarray) -> np.ndarray:
    """Place each node on the grid of v by the normal score of its number of links."""
    score = special.ndtri((pd.Series(degree).rank().to_numpy() - 0.5) / len(degree))
    return np.abs(score[:, None] - priors.LEVELS).argmin(1).astype(np.int32)
