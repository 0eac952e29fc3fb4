"""One run: hold its cluster, folder and devices, and bring its chains to their end."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from jmodnet import machine
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.readers.notes import counted
from jmodnet.runtime import limits, resources, runner
from jmodnet.runtime.folder import Checkpoints, check_folder, lock_folder
from jmodnet.runtime.progress import Progress
from jmodnet.sampling.chain import Chain, collect, new_chains
from jmodnet.sampling.draws import Draws
from jmodnet.sampling.sampler import Sampler
from jmodnet.sampling.settings import Settings, settle

if TYPE_CHECKING:
    from jmodnet.kernels.placement import Placement


class Run(NamedTuple):
    dataset: Dataset
    settings: Settings
    checkpoints: Checkpoints | None
    placement: "Placement"  # this process's devices
    threads: int
    client: Any  # a connected Dask client, or None
    device: str  # of the client's workers


class Sampled(NamedTuple):
    prepared: Prepared
    draws: Draws
    settings: Settings

    @property
    def kept(self) -> int:
        """The draws of each chain: fewer than the settings ask for, after an interrupt."""
        return self.draws.assignment.shape[1]


@contextmanager
def open_run(options: Options, dataset: Dataset, results: Sequence[str]) -> Iterator[Run]:
    """Take hold of all that a run needs. JAX comes last, so that refusals are quick."""
    nodes, cpus = len(dataset.nodes), machine.available_cpus()
    threads = min(int(options.threads or cpus), cpus)
    with ExitStack() as held:
        client = checkpoints = None
        if options.client is not None:
            client = held.enter_context(_cluster().connect(options.client))
        if options.folder is not None:
            held.enter_context(lock_folder(options.folder))
            check_folder(options, results)  # a run may have ended since the first check
            checkpoints = Checkpoints(options.folder, dataset, options.resume)
        device = options.device if client is None else "cpu"
        placement = held.enter_context(resources.jax_session(device, options.chains, threads))
        earlier = checkpoints.earlier_run() if checkpoints else None
        settings = settle(options, nodes, earlier or resources.default_run(options.model, nodes))
        limits.check_size(dataset, settings.chains, settings.draws)
        yield Run(dataset, settings, checkpoints, placement, threads, client, options.device)


def sample(run: Run, display: Progress) -> Sampled:
    """Advance the chains to their end, or to an interrupt that finds draws in all of them."""
    settings, checkpoints = run.settings, run.checkpoints
    chains = checkpoints.first_chains(settings) if checkpoints else new_chains(settings)
    sampler = resources.build_sampler(run.dataset, settings, run.placement)

    def watch(latest: list[Chain]) -> None:
        display.update([chain.sweeps for chain in latest])
        if checkpoints:
            checkpoints.write_if_due(latest)

    sweeps = [chain.sweeps for chain in chains]
    if any(sweeps):
        display.say(f"Resuming after sweep {min(sweeps)}.")
    with _workers(run, sampler) as workers:
        display.say(
            f"Running {counted(settings.chains, 'chain')} of {settings.warmup:,} warm-up sweeps "
            f"and {counted(settings.draws, 'draw')} on {workers.description}."
        )
        display.begin(settings, sweeps)
        try:
            runner.run_chains(chains, settings.sweeps, workers, watch)
        except KeyboardInterrupt:
            if not all(chain.kept for chain in chains):
                raise
        finally:
            display.end()
            if checkpoints:
                checkpoints.write(chains)
                if not all(chain.sweeps == settings.sweeps for chain in chains):
                    display.say(checkpoints.describe())
    return Sampled(sampler.prepared, collect(chains), settings)


def _workers(run: Run, sampler: Sampler) -> AbstractContextManager[runner.Workers]:
    if run.client is not None:
        return _cluster().cluster_workers(run.client, run.dataset, run.settings, run.device)
    # The reference sampler's time goes on calls, which a batch of chains shares.
    few = run.placement.is_one_cpu and run.settings.model != "paper"
    size = runner.CPU_BATCH if few else run.settings.chains
    return runner.local_workers(sampler, run.threads, size, run.placement.describe())


def _cluster() -> ModuleType:
    if find_spec("distributed") is None:
        raise InputError('A cluster needs Dask. Install jmodnet with its extra: ".[dask]".')
    return import_module("jmodnet.runtime.cluster")
