"""The threads and devices of a fit, in this process or on a Dask worker."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from jmodnet.runtime.compile_cache import compile_cache

if TYPE_CHECKING:
    from jmodnet.kernels.placement import Placement


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to the calling thread: its own would spin, and change the order of sums."""
    import scipy.linalg  # noqa: F401  (only libraries that are loaded can be limited)

    with threadpool_limits(1):
        yield


@contextmanager
def jax_session(device: str, chains: int, threads: int) -> Iterator["Placement"]:
    """Start JAX with at most `threads` threads and its compile cache, and choose the devices."""
    import jax

    from jmodnet.kernels.placement import Placement

    # XLA reads these once, when JAX is first used. Left alone it ignores CPU quotas, and takes
    # three quarters of the memory of every GPU.
    wanted = {"PJRT_NPROC": str(threads), "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    ours = {name: value for name, value in wanted.items() if name not in os.environ}
    os.environ.update(ours)
    try:
        placement = Placement.choose(device, chains)
    finally:
        for name in ours:
            os.environ.pop(name, None)
    pool = ThreadPoolExecutor(threads, "jmodnet-host")
    try:
        with compile_cache(), jax.default_device(placement.devices[0]):
            yield Placement(placement.devices, pool)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
