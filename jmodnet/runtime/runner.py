"""Keep batches of chains advancing until all have finished."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import NamedTuple

from jmodnet.model.sampler import Sampler
from jmodnet.sampling.chain import Chain, advance

# The chains that share a call on a CPU. It is fixed because rounding can depend on a batch's shape.
CPU_BATCH = 2
IN_FLIGHT = 2  # batches on other devices: the host works on one while the device has the other
_WAKE_SECONDS = 0.5


class Workers(NamedTuple):
    """Whatever advances chains."""

    # Starts a batch on one sweep or more. The chains that come back keep only the new draws.
    submit: Callable[[Sequence[Chain]], Future[list[Chain]]]
    batch_size: int
    description: str
    stranded: Callable[[], bool] = lambda: False  # whether batches wait where nothing will run them


def device_batch(chains: int, devices: int) -> int:
    """Return the size of a batch that the devices share evenly."""
    return devices * -(-chains // (IN_FLIGHT * devices))


@contextmanager
def local_workers(sampler: Sampler, threads: int, batch_size: int, place: str) -> Iterator[Workers]:
    pool = ThreadPoolExecutor(threads, thread_name_prefix="jmodnet")
    try:
        yield Workers(lambda batch: pool.submit(advance, sampler, batch), batch_size, place)
    finally:
        # An interrupt does not wait for a sweep, which may be compiling.
        pool.shutdown(wait=False, cancel_futures=True)


def run_chains(
    chains: list[Chain], sweeps: int, workers: Workers, watch: Callable[[list[Chain]], None]
) -> None:
    """Bring every chain to `sweeps` sweeps, and call `watch` along the way.

    `chains` is updated in place, so it holds the work done even when this raises.
    """
    pending: dict[Future[list[Chain]], slice] = {}

    def send(part: slice) -> None:
        if any(chain.sweeps < sweeps for chain in chains[part]):
            pending[workers.submit([chain._replace(kept=()) for chain in chains[part]])] = part

    try:
        for first in range(0, len(chains), workers.batch_size):
            send(slice(first, first + workers.batch_size))
        while pending:
            done, _ = wait(pending, _WAKE_SECONDS, FIRST_COMPLETED)
            for future in done:
                part = pending.pop(future)
                pairs = zip(chains[part], future.result(), strict=True)
                chains[part] = [new._replace(kept=old.kept + new.kept) for old, new in pairs]
                send(part)
            watch(chains)
            if workers.stranded():
                for future in [future for future in pending if future.cancel()]:
                    send(pending.pop(future))
    finally:
        for future in pending:
            future.cancel()
