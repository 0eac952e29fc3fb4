"""The NumPyro model and its log-density."""

import threading
from collections.abc import Mapping
from typing import Any

import jax
from numpyro.infer.util import compute_log_probs

from jmodnet.model.extended import extended_model
from jmodnet.model.paper import PaperObserved, paper_model
from jmodnet.model.priors import StructurePrior
from jmodnet.model.structure import Array, Structure

# NumPyro keeps one stack of handlers for the process, and threads of chains compile side by side.
_TRACING = threading.RLock()


def module_network(observed: Any, structure: Structure, prior: StructurePrior) -> None:
    """The NumPyro model over W, γ, z, π and μᴿ, for a given structure.

    The type of `observed` picks the form: `PaperObserved` the published one, `Observed` the other.
    """
    model = paper_model if isinstance(observed, PaperObserved) else extended_model
    model(observed, structure, prior)


def log_density_terms(
    params: Mapping[str, Array], observed: Any, structure: Structure, prior: StructurePrior
) -> dict[str, Array]:
    """Return each site's log-density, element by element.

    Differences of these stay accurate in float32 where a difference of totals would not. Under
    `jit`, sites that the caller leaves unused cost nothing.
    """
    with _TRACING, jax.default_matmul_precision("highest"):
        args = observed, structure, prior
        return compute_log_probs(module_network, args, {}, dict(params), sum_log_prob=False)[0]


def log_density(
    params: Mapping[str, Array], observed: Any, structure: Structure, prior: StructurePrior
) -> Array:
    """Return the joint log-density of one chain's structure, parameters and data."""
    terms = log_density_terms(params, observed, structure, prior)
    return sum(term.sum() for term in terms.values())
