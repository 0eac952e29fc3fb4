"""The one accept step. It is compiled inside a kernel, and takes NumPy or JAX arrays outside."""

from typing import Any, NamedTuple

from numba.extending import register_jitable


class Terms(NamedTuple):
    """The parts of a move's log ratio, or the weight that is given to each."""

    prior: float
    variables: float
    network: float
    normaliser: float
    hastings: float
    jacobian: float


HEED_ALL = Terms(*[1.0] * len(Terms._fields))


@register_jitable
def terms(
    prior: Any = 0.0,
    variables: Any = 0.0,
    network: Any = 0.0,
    normaliser: Any = 0.0,
    hastings: Any = 0.0,
    jacobian: Any = 0.0,
) -> Terms:
    """Name the terms that a move has. Numba cannot fill in a named tuple's own defaults."""
    return Terms(prior, variables, network, normaliser, hastings, jacobian)


@register_jitable
def weigh(heed: Terms, ratio: Terms) -> Any:
    """Add the terms up. A Gibbs move forms its log weights with this."""
    total = heed[0] * ratio[0]
    for index in range(1, len(ratio)):
        total = total + heed[index] * ratio[index]
    return total


@register_jitable
def accept(log_uniform: Any, heed: Terms, ratio: Terms) -> Any:
    """The Metropolis-Hastings decision. A NaN ratio rejects."""
    return log_uniform < weigh(heed, ratio)
