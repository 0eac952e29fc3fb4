"""The NumPyro model at the consensus structure."""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from numpyro.infer import Predictive

from jmodnet.data.prepare import prepare
from jmodnet.errors import InputError
from jmodnet.model.draws import EDGE_COLUMNS, Given
from jmodnet.model.switch import Array
from jmodnet.posterior.fit import Fit, named
from jmodnet.sampling.models import sampler_class


class ConsensusModel:
    """A NumPyro model of the parameters, with the modules and their parents fixed.

    Attributes:
        start: A value for each latent site, at the fit's estimates, for `init_to_value`.
    """

    def __init__(self, fit: Fit) -> None:
        self._dataset, settings = fit.dataset, fit.settings
        given = fit.dataset, prepare(fit.dataset, fit.whitening), settings.priors, _given(fit)
        self._model, start = sampler_class(settings.model).conditional(*given)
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
        dataset, rows = self._dataset, drawn["variables"]
        network = drawn["network"][:, dataset.assayed].astype(bool)
        return xr.Dataset(
            {
                "variables": (("draw", "node", "condition"), rows),
                "network": (("draw", "regulator", "node"), network),
            },
            {
                "node": list(dataset.nodes),
                "condition": list(dataset.conditions),
                "regulator": named(dataset.candidates, np.flatnonzero(dataset.assayed)),
            },
        )


def _given(fit: Fit) -> Given:
    edges = {name: getattr(fit.parents, name)[fit.parents.consensus] for name in EDGE_COLUMNS}
    return Given(fit.nodes.module, edges, fit.by_condition.activity)
