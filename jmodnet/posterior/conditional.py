"""The NumPyro model at the consensus structure."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from numpyro import handlers
from scipy import special

from jmodnet.data.clustering import group_sums
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.model import priors
from jmodnet.model.density import module_network
from jmodnet.model.paper import PaperObserved, paper_rows
from jmodnet.model.shared import sum_by_module
from jmodnet.model.structure import Observed, Structure
from jmodnet.model.switch import switched
from jmodnet.posterior.parents import links_into
from jmodnet.posterior.record import Record, module_index


def consensus_model(record: Record, prepared: Prepared) -> Callable[..., None]:
    dataset, tables = record.dataset, record.tables
    edges = tables["parents"].query("consensus")
    assignment = module_index(tables["modules"].set_index("node")["module"][list(dataset.nodes)])
    regulator = pd.Index(dataset.candidates).get_indexer(edges["regulator"]).astype(np.int32)
    cell = module_index(edges["module"]), regulator
    prior = priors.structure_prior((1, len(tables["module_table"])), len(dataset.candidates))
    if record.settings.model == "paper":
        return _paper_model(dataset, *paper_inputs(dataset, assignment, *cell), prior)

    members, rows = prepared.modelled, dataset.candidate_rows
    network = dataset.bound()[:, members]
    structure = _structure(assignment, *cell)
    structure = structure._replace(assignment=assignment[members], level=_levels(network.sum(0)))
    measured = prepared.white[rows] * (rows >= 0)[:, None]
    observed = Observed(
        prepared.white[members], network, measured, rows >= 0, dataset.assayed, prepared.whitening
    )

    def model(predict: bool = False) -> None:
        data = observed._replace(variables=None, network=None) if predict else observed
        module_network(data, structure, prior)

    return model


def paper_inputs(
    dataset: Dataset, assignment: np.ndarray, module: np.ndarray, regulator: np.ndarray
) -> tuple[PaperObserved, Structure]:
    """Return the arguments of the paper's model for a structure with these edges."""
    rows, seen = dataset.candidate_rows, dataset.assayed[dataset.links[:, 0]]
    observed = PaperObserved(
        size=np.bincount(assignment).astype(float),
        sums=group_sums(dataset.values, assignment, assignment.max() + 1),
        squares=np.square(dataset.values).sum(0),
        measured=dataset.values[rows] * (rows >= 0)[:, None],
        home=np.where(rows >= 0, assignment[rows], -1),
        assayed=dataset.assayed,
        edge_links=links_into(dataset, assignment, seen)[regulator, module].astype(float),
        links=float(seen.sum()),
        held=True,
    )
    return observed, _structure(assignment, module, regulator)


def _paper_model(
    dataset: Dataset, observed: PaperObserved, structure: Structure, prior: priors.StructurePrior
) -> Callable[..., None]:
    cell, assignment = (structure.edge_module, structure.edge_regulator), structure.assignment
    shape = len(structure.live), len(dataset.candidates)

    def model(predict: bool = False) -> None:
        if not predict:
            return module_network(observed, structure, prior)
        # The model weighs sufficient statistics, so rows and links are drawn from its parameters.
        factors = handlers.block(hide_fn=lambda site: site.get("is_observed", False))
        with factors, handlers.trace() as trace:
            module_network(observed, structure, prior)
        value = {name: jnp.asarray(site["value"]) for name, site in trace.items()}
        low, high, activity = value["gamma_lo"], value["gamma_hi"], value["activity"][cell[1]]
        driven = switched(activity, (high + low) / 2, (high - low) / 2, value["z"], True)
        weights = jnp.zeros(shape).at[cell].set(value["w"][cell[0]])
        noise = numpyro.sample("noise", dist.Normal().expand(dataset.values.shape))
        means = sum_by_module(driven, structure)
        rows = paper_rows(means, weights, noise, assignment, dataset.candidate_rows)
        numpyro.deterministic("variables", rows)
        rates = jnp.full(shape, value["pi_background"]).at[cell].set(value["pi"])
        numpyro.sample("network", dist.Bernoulli(rates[assignment].T))

    return model


def _structure(assignment: np.ndarray, module: np.ndarray, regulator: np.ndarray) -> Structure:
    live = np.ones(assignment.max() + 1, bool)
    return Structure(assignment, live, module, regulator, np.ones(len(module), bool))


def _levels(degree: np.ndarray) -> np.ndarray:
    """Place each node on the grid of v by the normal score of its number of links."""
    score = special.ndtri((pd.Series(degree).rank().to_numpy() - 0.5) / len(degree))
    return np.abs(score[:, None] - priors.LEVELS).argmin(1).astype(np.int32)
