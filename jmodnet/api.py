"""`jmodnet.fit`: from inputs to a result."""

import inspect
import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal

from jmodnet import machine
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_inputs
from jmodnet.errors import InputError
from jmodnet.readers.annotations import read_annotations
from jmodnet.readers.names import read_names
from jmodnet.readers.notes import counted
from jmodnet.runtime import limits, resources, runner
from jmodnet.runtime.folder import Checkpoints, check_folder, lock_folder
from jmodnet.runtime.progress import Progress
from jmodnet.sampling.chain import Chain, collect, new_chains
from jmodnet.sampling.settings import (
    DEFAULT_CHAINS,
    DEVICES,
    Modules,
    Request,
    Settings,
    check_choice,
    check_count,
)
from jmodnet.store import folders

if TYPE_CHECKING:
    from jmodnet.result import Result

# All that saving writes. A file of the user's under one of these names is never replaced unasked.
_RESULTS = (
    *folders.FILES,
    *("report.html", "results.xlsx", "modules.gmt", "regulons.gmt", "decoupler.tsv"),
    *("links.graphml", "links.sif", "module_graph.graphml", "module_graph.sif"),
)
_READING = frozenset(inspect.signature(read_inputs).parameters)


def fit(
    variables: Any,
    network: Any = None,
    candidates: Any = None,
    model: Literal["extended", "paper"] = "extended",
    modules: Modules = None,
    chains: int = DEFAULT_CHAINS,
    warmup: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    progress: bool = True,
    *,
    thin: int | None = None,
    start_modules: int | None = None,
    names: Any = None,
    annotations: Any = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    device: Literal["auto", "cpu", "gpu"] = "auto",
    client: Any = None,
    signs: Any = None,
    nodes_in: Literal["auto", "rows", "columns"] = "auto",
    layer: str | None = None,
    decimal: str | None = None,
    transform: Literal["auto", "counts", "log", "none"] = "auto",
    duplicates: Literal["mean", "sum", "error"] = "mean",
    infinite: Literal["clip", "missing", "error"] = "clip",
    constant: Literal["drop", "error"] = "drop",
    max_missing: float = 0.5,
    top_nodes: int | None = None,
    groups: Any = None,
    group_by: str | None = None,
    pool: int | None = None,
    network_columns: str | Sequence[str] | None = None,
    direction: Literal["auto", "forward", "reverse"] = "auto",
    min_weight: float | None = None,
    max_weight: float | None = None,
) -> "Result":
    """Learn modules, their parents and their programs from node variables and a network.

    Each keyword is a flag of `jmodnet fit` too. Those from `signs` on say how the inputs are read:
    see `jmodnet check --help` or docs/input.md. An interrupt returns the draws so far, with a
    warning, if every chain has one.

    Args:
        variables: Nodes by conditions: a path, a DataFrame, an array or an AnnData.
        network: Links from regulators to targets: a path, a DataFrame, an array or a graph.
        candidates: The nodes that may be parents. By default, the network's regulators.
        model: "extended", or "paper" for the paper's own model on its own sampler.
        modules: The number of modules, a (low, high) range, or "free" for no bound. By default
            it is learned, up to a tenth of the nodes or 20, whichever is more.
        chains: Independent chains, which are pooled.
        warmup: Sweeps of each chain to discard. Each model has its own default, as for the next.
        draws: Sweeps of each chain to keep.
        seed: One seed gives one result.
        progress: Show what was read, the progress and the time left.
        thin: Iterations of the sampler in one sweep.
        start_modules: The number of modules that the chains start from.
        names: A table of the nodes' other names, to match the inputs and label the result.
        annotations: Terms of the nodes, to test the modules for.
        out: A folder to keep checkpoints in, and to save the finished result to.
        resume: Continue from the checkpoint in `out`, if any. More `draws` lengthen the run.
        overwrite: Replace the run or result in `out`.
        threads: The most threads to compute on. By default, the processors that the job may use.
        device: "cpu", "gpu", or "auto" for a GPU if JAX has one.
        client: A `dask.distributed.Client`, or a scheduler's address, to run the chains on.

    Raises:
        InputError: An input, an option or the folder cannot be used. If only saving failed,
            the error's `result` is the result.
        SamplingError: The density stopped being finite, or the cluster failed.
    """
    reading = {name: value for name, value in locals().items() if name in _READING}
    request = Request(model, modules, start_modules, chains, warmup, draws, thin, seed)
    check_choice("device", device, DEVICES)
    threads = _thread_count(threads)
    folder = _output_folder(out, resume, overwrite)
    display = Progress(progress)

    with resources.serial_blas(), ExitStack() as stack:
        dataset = read_inputs(**reading)
        nodes = dataset.nodes
        labels = None if names is None else read_names(names, (*nodes, *_rowless(dataset)))
        terms = None if annotations is None else read_annotations(annotations, nodes, names)
        request.window(len(nodes))
        limits.check_size(dataset, chains, draws or 1)
        if client is not None:
            client = stack.enter_context(_cluster().connect(client))
        checkpoints = None
        if folder is not None:
            stack.enter_context(lock_folder(folder))
            check_folder(folder, _RESULTS, resume, overwrite)  # a run may have ended meanwhile
            checkpoints = Checkpoints(folder, dataset, resume)
        _announce(dataset, display)

        own_device = device if client is None else "cpu"
        placement = stack.enter_context(resources.jax_session(own_device, chains, threads))
        settings = request.settle(len(nodes), resources.default_run(model, len(nodes)))
        limits.check_size(dataset, chains, settings.draws)
        latest = checkpoints.first_chains(settings) if checkpoints else new_chains(settings)
        sampler = resources.build_sampler(dataset, settings, placement)
        if client is None:
            # The reference sampler's time goes on calls, which a batch of chains shares.
            few = placement.is_one_cpu and settings.model != "paper"
            size = runner.CPU_BATCH if few else settings.chains
            hired = runner.local_workers(sampler, threads, size, placement.describe())
        else:
            hired = _cluster().cluster_workers(client, dataset, settings, device)
        with hired as workers:
            _sample(latest, settings, workers, checkpoints, display)

        from jmodnet.result import build_result

        prepared, drawn = sampler.prepared, collect(latest)
        del sampler, hired, workers, latest  # the summary needs their memory
        kept = drawn.assignment.shape[1]
        if kept < settings.draws:
            warnings.warn(f"Interrupted after {kept} of {settings.draws} draws.", stacklevel=2)
        display.say("Summarising the draws.")
        result = build_result(dataset, prepared, drawn, settings, names=labels, annotations=terms)
        if folder is not None and kept == settings.draws:
            display.say("Writing the tables and the report.")
            _save(result, folder)
        return result


def _thread_count(threads: int | None) -> int:
    if threads is None:
        return machine.available_cpus()
    check_count("threads", threads, 1)
    return min(int(threads), machine.available_cpus())


def _rowless(dataset: Dataset) -> list[str]:
    pairs = zip(dataset.candidates, dataset.candidate_rows, strict=True)
    return [name for name, row in pairs if row < 0]


def _cluster() -> ModuleType:
    if find_spec("distributed") is None:
        raise InputError('A cluster needs Dask. Install jmodnet with its extra: ".[dask]".')
    return import_module("jmodnet.runtime.cluster")


def _output_folder(out: Any, resume: bool, overwrite: bool) -> Path | None:
    if out is None:
        if resume or overwrite:
            raise InputError("resume and overwrite need the run's folder. Give it as out.")
        return None
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError(f"--out must be the path of a folder, not {out!r}.")
    folder = Path(os.path.expanduser(out))
    check_folder(folder, _RESULTS, resume, overwrite)
    return folder


def _announce(dataset: Dataset, display: Progress) -> None:
    sizes = [
        counted(len(getattr(dataset, f"{noun}s")), noun)
        for noun in ("node", "condition", "candidate", "link")
    ]
    for sentence in (*dataset.notes["understood"], f"Fitting {', '.join(sizes)}."):
        display.say(sentence)
    for sentence in dataset.notes["warnings"]:
        warnings.warn(sentence, stacklevel=3)


def _sample(
    chains: list[Chain],
    settings: Settings,
    workers: runner.Workers,
    checkpoints: Checkpoints | None,
    display: Progress,
) -> None:
    """Advance the chains to their end, or to an interrupt that finds draws in all of them."""

    def watch(latest: list[Chain]) -> None:
        display.update([chain.sweeps for chain in latest])
        if checkpoints:
            checkpoints.write_if_due(latest)

    sweeps = [chain.sweeps for chain in chains]
    if any(sweeps):
        display.say(f"Resuming after sweep {min(sweeps)}.")
    display.say(
        f"Running {counted(settings.chains, 'chain')} of {settings.warmup:,} warm-up sweeps and "
        f"{counted(settings.draws, 'draw')} on {workers.description}."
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


def _save(result: "Result", folder: Path) -> None:
    try:
        for name in _RESULTS:
            for leftover in folder.glob(f".{name}.*.part*"):  # from a run killed while it saved
                leftover.unlink()
        result.save(folder, overwrite=True)  # the folder was checked, and has been locked since
    except Exception as error:
        error.result = result  # type: ignore[attr-defined]
        raise
