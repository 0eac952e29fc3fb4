"""The published model with its modules and parents held, for users of NumPyro."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro import handlers

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.model.draws import Given
from jmodnet.model.sampler import Conditional
from jmodnet.model.switch import switched
from jmodnet.paper.density import paper_model, paper_rows, summarise
from jmodnet.paper.start import in_modules, paper_state_for
from jmodnet.paper.structure import Structure, StructurePrior, sum_by_module


def conditional(dataset: Dataset, prepared: Prepared, priors: Any, given: Given) -> Conditional:
    given = in_modules(given)
    assignment, cell = given.assignment, (given.edges["module"], given.edges["regulator"])
    shape = assignment.max() + 1, len(dataset.candidates)
    structure = Structure(assignment, np.ones(shape[0], bool), *cell, np.ones(len(cell[0]), bool))
    data = dataset.values, dataset.bound(), dataset.candidate_rows, dataset.assayed
    observed = summarise(*data, structure)._replace(held=True)
    prior = StructurePrior(1, shape[0])

    def model(predict: bool) -> None:
        if not predict:
            return paper_model(observed, structure, prior)
        # The model weighs sufficient statistics, so rows and links are drawn from its parameters.
        factors = handlers.block(hide_fn=lambda site: site.get("is_observed", False))
        with factors, handlers.trace() as trace:
            paper_model(observed, structure, prior)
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

    state = paper_state_for(dataset, given)
    start = {name: state[name][cell] for name in ("gamma_lo", "gamma_hi", "z", "pi")}
    others = {name: state[name] for name in ("activity", "w", "pi_background")}
    return Conditional(model, start | others)
