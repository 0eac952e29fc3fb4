"""The NumPyro model at the consensus structure."""

from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import xarray as xr
from numpyro import handlers
from numpyro.infer import Predictive
from scipy import special

from jmodnet.data.clustering import group_sums
from jmodnet.data.prepare import Prepared, in_given_units
from jmodnet.errors import InputError
from jmodnet.model import priors
from jmodnet.model.density import module_network
from jmodnet.model.paper import PaperObserved, paper_rows
from jmodnet.model.shared import sum_by_module
from jmodnet.model.state import EDGE_PARAMETERS as EDGE_SITES
from jmodnet.model.structure import Array, Structure
from jmodnet.model.switch import switched
from jmodnet.posterior.parents import links_into
from jmodnet.posterior.record import EDGE_PARAMETERS, Record, module_index, named
from jmodnet.sampling.reference_start import paper_state_for
from jmodnet.sampling.refit import Consensus, consensus_inputs, consensus_state

Model = Callable[[bool], None]
Sites = dict[str, np.ndarray]


class ConsensusModel:
    """A NumPyro model of the parameters, with the modules and their parents fixed.

    Attributes:
        start: A value for each latent site, at the fit's estimates, for `init_to_value`.
    """

    def __init__(self, record: Record, prepared: Prepared) -> None:
        self._record, self._prepared = record, prepared
        build = _paper if record.settings.model == "paper" else _extended
        self._model, start = build(record, prepared, _consensus(record))
        self.start = {name: jnp.asarray(value) for name, value in start.items()}

    def __call__(self, predict: bool = False) -> None:
        self._model(predict)

    def predict(self, samples: Mapping[str, Array], seed: int = 0) -> xr.Dataset:
        """Draw new data for each draw of `samples`, as `MCMC.get_samples()` gives them.

        Return `variables` (draw, node, condition) in the units of `dataset.values`, and `network`
        (draw, regulator, node) for the regulators that were assayed.
        """
        for name, value in self.start.items():
            if name not in samples or np.shape(samples[name])[1:] != value.shape:
                found = f"has shape {np.shape(samples[name])}" if name in samples else "is missing"
                raise InputError(
                    f"samples needs draws of {name}, each of shape {value.shape}, and it {found}. "
                    "Give all the sites of `start`, with the draws of all chains on the first axis."
                )
        sites = {name: samples[name] for name in self.start}
        run = jax.jit(lambda key, given: Predictive(self, given)(key, predict=True))
        drawn = jax.device_get(run(jax.random.key(seed), sites))
        dataset, prepared, rows = self._record.dataset, self._prepared, drawn["variables"]
        nodes = np.flatnonzero(prepared.modelled | (self._record.settings.model == "paper"))
        if self._record.settings.model != "paper":
            rows = in_given_units(dataset, prepared, nodes, rows @ prepared.whitening.from_white)
        network = drawn["network"][:, dataset.assayed].astype(bool)
        return xr.Dataset(
            {
                "variables": (("draw", "node", "condition"), rows),
                "network": (("draw", "regulator", "node"), network),
            },
            {
                "node": named(dataset.nodes, nodes),
                "condition": list(dataset.conditions),
                "regulator": named(dataset.candidates, np.flatnonzero(dataset.assayed)),
            },
        )


def _consensus(record: Record) -> Consensus:
    dataset, tables = record.dataset, record.tables
    edges = tables["parents"].query("consensus")
    return Consensus(
        module_index(tables["modules"].set_index("node")["module"][list(dataset.nodes)]),
        module_index(edges["module"]),
        pd.Index(dataset.candidates).get_indexer(edges["regulator"]).astype(np.int32),
        {name: edges[name].to_numpy(float) for name in EDGE_PARAMETERS},
        tables["activity"].to_numpy(),
    )


def _extended(record: Record, prepared: Prepared, consensus: Consensus) -> tuple[Model, Sites]:
    """Take the inputs and the start from the sampler, so that the three cannot drift apart."""
    inputs = consensus_inputs(record.dataset, prepared, record.settings)
    state = consensus_state(inputs, prepared, consensus)
    network = record.dataset.bound()[:, prepared.modelled]
    structure = _structure(state.assignment, len(state.noise), consensus)
    structure = structure._replace(level=_levels(network.sum(0)))
    prior = inputs.structure_prior._replace(min_modules=1, max_modules=len(state.noise))

    def model(predict: bool) -> None:
        observed = inputs.observed()
        data = observed if predict else observed._replace(variables=inputs.x, network=network)
        module_network(data, structure, prior)

    start = state._asdict() | {name: state.edges[name] for name in EDGE_SITES}
    return model, {n: np.array(v) for n, v in start.items() if np.array(v).dtype.kind == "f"}


def _paper(record: Record, prepared: Prepared, consensus: Consensus) -> tuple[Model, Sites]:
    dataset, (assignment, module, regulator, *_) = record.dataset, consensus
    rows, seen = dataset.candidate_rows, dataset.assayed[dataset.links[:, 0]]
    cell, shape = (module, regulator), (assignment.max() + 1, len(rows))
    observed = PaperObserved(
        size=np.bincount(assignment).astype(float),
        sums=group_sums(dataset.values, assignment, shape[0]),
        squares=np.square(dataset.values).sum(0),
        measured=dataset.values[rows] * (rows >= 0)[:, None],
        home=np.where(rows >= 0, assignment[rows], -1),
        assayed=dataset.assayed,
        edge_links=links_into(dataset, assignment, seen)[regulator, module].astype(float),
        links=float(seen.sum()),
        held=True,
    )
    structure = _structure(assignment, shape[0], consensus)
    prior = priors.structure_prior((1, shape[0]), len(rows))

    def model(predict: bool) -> None:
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

    state = paper_state_for(dataset, *consensus)
    start = {name: state[name][cell] for name in ("gamma_lo", "gamma_hi", "z", "pi")}
    return model, start | {name: state[name] for name in ("activity", "w", "pi_background")}


def _structure(assignment: np.ndarray, slots: int, consensus: Consensus) -> Structure:
    edges = consensus.module, consensus.regulator, np.ones(len(consensus.module), bool)
    return Structure(assignment, np.ones(slots, bool), *edges)


def _levels(degree: np.ndarray) -> np.ndarray:
    """Place each node on the grid of v by the normal score of its number of links."""
    score = special.ndtri((pd.Series(degree).rank().to_numpy() - 0.5) / len(degree))
    return np.abs(score[:, None] - priors.LEVELS).argmin(1).astype(np.int32)
