"""The one place that knows the models by name."""

from typing import Any


def sampler_class(model: str) -> Any:
    """Return a `Sampler`'s class. Importing it loads JAX and numba."""
    if model == "paper":
        from jmodnet.paper.sampler import PaperSampler

        return PaperSampler
    from jmodnet.sampling.extended import ExtendedSampler

    return ExtendedSampler
