"""The log-density of a NumPyro model, term by term."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpyro
from numpyro.infer.util import compute_log_probs

from jmodnet.model.switch import Array

# NumPyro keeps one stack of handlers for the process, and threads of chains compile side by side.
_TRACING = threading.RLock()


def log_density_terms(
    model: Callable[..., Any], params: Mapping[str, Array], *args: Any
) -> dict[str, Array]:
    """Return each site's log-density, element by element.

    Differences of these stay accurate in float32 where a difference of totals would not. Under
    `jit`, sites that the caller leaves unused cost nothing.
    """
    with _TRACING, jax.default_matmul_precision("highest"), numpyro.validation_enabled(False):
        return compute_log_probs(model, args, {}, dict(params), sum_log_prob=False)[0]
