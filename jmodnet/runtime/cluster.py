"""Advance chains on the workers of a Dask cluster.

The client keeps the chains and sends a batch out for a few seconds at a time, so a lost worker
costs only those seconds.
"""

import threading
import uuid
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, KilledWorker, WorkerPlugin, get_worker
from distributed.scheduler import NoValidWorkerError, NoWorkerError

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.errors import InputError, SamplingError
from jmodnet.model.sampler import Sampler
from jmodnet.model.settings import Settings
from jmodnet.runtime import resources
from jmodnet.runtime.runner import CPU_BATCH, Workers
from jmodnet.sampling.chain import Chain, advance
from jmodnet.sampling.models import sampler_class
from jmodnet.version import __version__

Job = tuple[Dataset, Prepared, Settings]  # what a sampler is built from
TASK_SECONDS = 3.0
ROLL_CALL_SECONDS = 5.0
PATIENCE = "distributed.scheduler.no-workers-timeout"  # Dask's setting, which has no default
DEFAULT_PATIENCE = "5 minutes"
_WAY_OUT = (
    "Start some, or give more memory to those that Dask has paused, and run again with --resume. "
    "cluster.adapt() replaces workers that reach their time limit, and Dask's setting "
    f"{PATIENCE} lengthens the wait."
)


@contextmanager
def connect(client: Any) -> Iterator[Client]:
    """Use a client as it is, or connect to a scheduler's address for the length of the run."""
    if isinstance(client, Client):
        if client.status != "running":
            raise InputError(f"The Dask client is {client.status}. Make a new one.")
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise InputError(
            f"client (--scheduler) must be a dask.distributed.Client or an address, not {client!r}."
        )
    try:
        own = Client(client, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {client} ({error}). Give the address that it printed "
            "when it started, such as tcp://HOST:8786."
        ) from None
    with own:
        yield own


class RollCall:
    """Notice workers that are gone or paused, whose tasks would wait for ever."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._patience = dask.config.get(PATIENCE, None) or DEFAULT_PATIENCE
        self._due = monotonic() + ROLL_CALL_SECONDS
        self._last_seen = monotonic() if client.nthreads() else None
        self._warned = False

    def take(self) -> bool:
        """Return whether tasks wait on a paused worker, while others could do them.

        Warn if no worker is at work, and give up if those that were lost are not replaced.
        """
        if (now := monotonic()) < self._due:
            return False
        self._due, present = now + ROLL_CALL_SECONDS, {}
        with suppress(OSError):  # a scheduler that is gone has no workers
            present = self._client.nthreads()
            paused = [
                address
                for address, worker in self._client.scheduler_info(n_workers=-1)["workers"].items()
                if worker["status"] == "paused"
                and not worker["metrics"]["task_counts"].get("executing")
            ]
            if present.keys() - paused:
                self._last_seen, self._warned = now, False
                waiting = self._client.processing(paused).values() if paused else ()
                return any(_run_task.__name__ in str(key) for keys in waiting for key in keys)
        if present and self._last_seen is None:
            self._last_seen = now
        if self._last_seen is None:  # they may be hours down a queue
            notice = "The Dask cluster has no worker yet. The run waits until one joins."
        elif now - self._last_seen < parse_timedelta(self._patience):
            lack = "has paused its workers, for lack of memory" if present else "has no worker left"
            notice = f"The Dask cluster {lack}. The run waits {self._patience} for one."
        else:
            raise SamplingError(
                f"The Dask cluster has had no worker for {self._patience}. {_WAY_OUT}"
            )
        if not self._warned:
            self._warned = True
            warnings.warn(notice, stacklevel=1)
        return False


class _Fit(WorkerPlugin):
    """The data of one fit. The scheduler hands it to every worker, also to those that join late."""

    def __init__(self, job: Job, device: str) -> None:
        self.name = f"jmodnet-{uuid.uuid4().hex}"
        self._job, self._device = job, device
        self._version = __version__

    def setup(self, worker: Any) -> None:
        self._threads = worker.state.nthreads
        self._lock, self._held = threading.Lock(), ExitStack()
        self._sampler: Sampler | None = None

    def teardown(self, worker: Any) -> None:
        self._held.close()

    def sampler(self) -> Sampler:
        """Build the sampler in the first task, since in `setup` it would stall the worker."""
        if self._version != __version__:
            raise InputError(
                f"A Dask worker has jmodnet {__version__}, and the client has {self._version}. "
                "Install the same version on both."
            )
        with self._lock:
            if self._sampler is None:
                self._held.enter_context(resources.serial_blas())
                placement = self._held.enter_context(
                    resources.jax_session(self._device, CPU_BATCH, self._threads)
                )
                self._sampler = sampler_class(self._job[2].model)(*self._job, placement)
            return self._sampler


@dataclass(frozen=True)
class _Task:
    """A class rather than arguments, which Dask would search and rebuild."""

    fit: str
    batch: Sequence[Chain]
    sweeps: int
    seconds: float


def _run_task(task: _Task) -> list[Chain]:
    fit: Any = get_worker().plugins[task.fit]
    sampler, deadline = fit.sampler(), monotonic() + task.seconds
    batch = advance(sampler, task.batch)
    while min(chain.sweeps for chain in batch) < task.sweeps and monotonic() < deadline:
        batch = advance(sampler, batch)
    return batch


@contextmanager
def cluster_workers(client: Client, job: Job, device: str) -> Iterator[Workers]:
    fit, settings = _Fit(job, device), job[2]
    executor = client.get_executor(pure=False)

    def submit(batch: Sequence[Chain]) -> Future[list[Chain]]:
        with warnings.catch_warnings():
            # Scattering the chains, as this warning advises, would lose them with their worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return executor.submit(_run_task, _Task(fit.name, batch, settings.sweeps, TASK_SECONDS))

    try:
        client.register_plugin(fit)
        count = len(client.nthreads())
        yield Workers(submit, CPU_BATCH, f"Dask (workers so far: {count})", RollCall(client).take)
    except ImportError as error:
        raise InputError(
            f"The Dask cluster lacks a package ({error}). Install jmodnet for its scheduler and "
            "for every worker."
        ) from error
    except KilledWorker as error:
        raise SamplingError(
            "Several Dask workers died on the same chains, most likely for lack of memory. Give "
            "each worker what `jmodnet check` estimates."
        ) from error
    except (NoWorkerError, NoValidWorkerError) as error:
        raise SamplingError(
            f"The Dask scheduler gave up waiting for workers. {_WAY_OUT}"
        ) from error
    except CancelledError as error:
        raise SamplingError("The Dask scheduler dropped the run, or has stopped.") from error
    finally:
        if client.status == "running":
            with suppress(Exception):  # it must not hide the error that ended the run
                client.unregister_worker_plugin(fit.name)
