"""One run: hold its cluster, folder and devices, and bring its chains to their end."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from jmodnet import machine
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.errors import InputError
from jmodnet.model.draws import Draws
from jmodnet.model.sampler import Sampler
from jmodnet.model.settings import Settings, settle
from jmodnet.options import Options
from jmodnet.readers.notes import counted
from jmodnet.runtime import limits, resources, runner
from jmodnet.runtime.compile_cache import compile_notice
from jmodnet.runtime.folder import Checkpoints, check_folder, store_chains
from jmodnet.runtime.progress import Progress
from jmodnet.sampling.chain import Chain, collect, new_chains
from jmodnet.sampling.convergence import Convergence, check_convergence
from jmodnet.sampling.models import sampler_class
from jmodnet.saving import lock_folder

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
    sampler: Sampler
    draws: Draws
    convergence: Convergence
    settings: Settings
    unsaved: list[Chain]  # the chains, unless a checkpoint holds them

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
        earlier = checkpoints.earlier.settings if checkpoints and checkpoints.earlier else None
        usual = sampler_class(options.model).default_run(nodes)
        settings = settle(options, nodes, usual, earlier)
        device = options.device if client is None else "cpu"
        placement = held.enter_context(resources.jax_session(device, settings.chains, threads))
        limits.check_size(dataset, settings.chains, settings.draws, threads)
        yield Run(dataset, settings, checkpoints, placement, threads, client, options.device)


def sample(run: Run, prepared: Prepared, display: Progress) -> Sampled:
    """Run the chains, and double their draws within `most_draws` until they have converged.

    The rule reads only the draws at those lengths, so a resumed run stops where a whole one does.
    """
    checkpoints = run.checkpoints
    chains = checkpoints.first_chains(run.settings) if checkpoints else new_chains(run.settings)
    sampler = sampler_class(run.settings.model)(run.dataset, prepared, run.settings, run.placement)
    if any(sweeps := [chain.sweeps for chain in chains]):
        display.say(f"Resuming after sweep {min(sweeps)}.")
    while True:
        _advance(run, prepared, sampler, chains, display)
        unsaved = [] if checkpoints and checkpoints.holds(chains) else chains
        with keeping_draws(run, unsaved):
            drawn = sampler.oriented(collect(chains))
            found = check_convergence(run.dataset, drawn)
        sampled = Sampled(sampler, drawn, found, run.settings, unsaved)
        draws, most = run.settings.draws, run.settings.most_draws
        if sampled.kept < draws or draws >= most or found.status == "converged":
            return sampled
        run = run._replace(settings=replace(run.settings, draws=min(2 * draws, most)))
        display.say(f"Not converged after {draws:,} draws. Going on, to {most:,} at most.")
        if checkpoints:
            checkpoints.settings = run.settings


def _advance(
    run: Run, prepared: Prepared, sampler: Sampler, chains: list[Chain], display: Progress
) -> None:
    """Advance the chains to their end, or to an interrupt that finds draws in all of them."""
    settings, checkpoints = run.settings, run.checkpoints

    def watch(latest: list[Chain]) -> None:
        display.update([chain.sweeps for chain in latest])
        if checkpoints:
            checkpoints.write_if_due(latest)

    with _workers(run, prepared, sampler) as workers:
        display.say(
            f"Running {counted(settings.chains, 'chain')} of {settings.warmup:,} warm-up sweeps "
            f"and {counted(settings.draws, 'draw')} on {workers.description}."
        )
        if run.client is None and (notice := compile_notice(sampler.slowest_kernel)):
            display.say(notice)
        display.begin(settings, [chain.sweeps for chain in chains])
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


@contextmanager
def keeping_draws(run: Run, unsaved: list[Chain]) -> Iterator[None]:
    """If a step after sampling fails, see that a checkpoint holds the draws, and say where."""
    try:
        yield
    except BaseException as error:
        if not unsaved:
            error.add_note("The checkpoint holds the draws: --resume will not sample them again.")
            raise
        with suppress(OSError):
            folder = Path(tempfile.mkdtemp(prefix="jmodnet-"))
            store_chains(folder, run.dataset, run.settings, unsaved)
            error.add_note(
                f"The draws are safe in {folder}. To go on without sampling, run the same fit "
                "with that as --out, and --resume (in Python, out= and resume=True)."
            )
        raise


def _workers(
    run: Run, prepared: Prepared, sampler: Sampler
) -> AbstractContextManager[runner.Workers]:
    if run.client is not None:
        job = run.dataset, prepared, run.settings
        return _cluster().cluster_workers(run.client, job, run.device)
    chains, placement = run.settings.chains, run.placement
    if sampler.one_batch:
        size, threads = chains, 1
    elif placement.is_one_cpu:
        size, threads = runner.CPU_BATCH, run.threads
    else:
        size, threads = runner.device_batch(chains, len(placement.devices)), runner.IN_FLIGHT
    return runner.local_workers(sampler, threads, size, placement.describe())


def _cluster() -> ModuleType:
    if find_spec("distributed") is None:
        raise InputError('A cluster needs Dask. Run: pip install "dask[distributed]"')
    return import_module("jmodnet.runtime.cluster")
