"""The threads, devices and compile cache of a fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from jmodnet.data.dataset import Dataset
from jmodnet.sampling.sampler import Sampler
from jmodnet.sampling.settings import Settings

if TYPE_CHECKING:
    from jmodnet.kernels.placement import Placement

_SAMPLERS = {"extended": ("fast", "FastSampler"), "paper": ("reference", "ReferenceSampler")}


def default_run(model: str) -> dict[str, int]:
    return _sampler_module(model).DEFAULT_RUN


def build_sampler(dataset: Dataset, settings: Settings, placement: "Placement") -> Sampler:
    build = getattr(_sampler_module(settings.model), _SAMPLERS[settings.model][1])
    return build(dataset, settings, placement)


def _sampler_module(model: str) -> ModuleType:
    return import_module(f"jmodnet.sampling.{_SAMPLERS[model][0]}")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to the calling thread: its own would spin, and change the order of sums."""
    import scipy.linalg  # noqa: F401  (only libraries that are loaded can be limited)

    with threadpool_limits(1):
        yield


def start_jax() -> None:
    """Switch on JAX's compile cache, unless the user has chosen one or none can be written."""
    import jax

    try:
        from jmodnet.kernels.compiled import cache_folder
    except ImportError:
        return
    if jax.config.jax_compilation_cache_dir is None and (folder := cache_folder()) is not None:
        jax.config.update("jax_compilation_cache_dir", str(folder / "jax"))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
