"""The published model with its modules and parents held, for users of NumPyro."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro import handlers

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.model.draws import Given
from jmodnet.model.sampler import Conditional
from jmodnet.paper.density import effects, paper_model, paper_rows
from jmodnet.paper.start import held_start, in_modules
from jmodnet.paper.structure import sum_by_module


def conditional(dataset: Dataset, prepared: Prepared, priors: Any, given: Given) -> Conditional:
    given = in_modules(given)
    assignment, cell = given.assignment, (given.edges["module"], given.edges["regulator"])
    target, state = held_start(dataset, given)
    shape, prior = state["parents"].shape, target.prior
    batch = {name: value[None] for name, value in state.items()}
    edges = np.zeros((1, 1), int), cell[0][None], cell[1][None]
    point = target.point(target.with_totals(batch), edges, np.ones(edges[1].shape, bool))
    start, observed, structure = jax.tree.map(lambda leaf: leaf[0], point)

    def model(predict: bool) -> None:
        if not predict:
            return paper_model(observed, structure, prior)
        # The model weighs sufficient statistics, so rows and links are drawn from its parameters.
        factors = handlers.block(hide_fn=lambda site: site.get("is_observed", False))
        with factors, handlers.trace() as trace:
            paper_model(observed, structure, prior)
        value = {name: jnp.asarray(site["value"]) for name, site in trace.items()}
        weights = jnp.zeros(shape).at[cell].set(value["w"][cell[0]])
        noise = numpyro.sample("noise", dist.Normal().expand(dataset.values.shape))
        means = sum_by_module(effects(value["activity"][cell[1]], value), structure)
        rows = paper_rows(means, weights, noise, assignment, dataset.candidate_rows)
        numpyro.deterministic("variables", rows)
        rates = jnp.full(shape, value["pi_background"]).at[cell].set(value["pi"])
        numpyro.sample("network", dist.Bernoulli(rates[assignment].T))

    return Conditional(model, start)
