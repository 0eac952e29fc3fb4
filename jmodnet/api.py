"""`jmodnet.fit`: from inputs to a result."""

import os
import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from jmodnet.data import limits
from jmodnet.data.annotations import read_annotations
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_inputs
from jmodnet.data.names import read_names
from jmodnet.data.notes import counted
from jmodnet.errors import InputError
from jmodnet.sampling import resources, runner
from jmodnet.sampling.chain import Chain, collect, new_chains
from jmodnet.sampling.folder import Checkpoints, check_folder, lock_folder
from jmodnet.sampling.progress import Progress
from jmodnet.sampling.settings import (
    DEFAULT_CHAINS,
    DEVICES,
    Modules,
    Request,
    Settings,
    check_choice,
    check_count,
)

if TYPE_CHECKING:
    from jmodnet.result import Result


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
    **reading: Any,
) -> "Result":
    """Learn modules and their parents."""
    request = Request(model, modules, start_modules, chains, warmup, draws, thin, seed)
    check_choice("device", device, DEVICES)
    if threads is not None:
        check_count("threads", threads, 1)
    threads = min(threads or limits.available_cpus(), limits.available_cpus())
    folder = _output_folder(out, resume, overwrite)
    display = Progress(progress)

    with resources.serial_blas(), ExitStack() as stack:
        dataset = read_inputs(variables, network, candidates, names=names, **reading)
        nodes = dataset.nodes
        labels = None if names is None else read_names(names, nodes)
        terms = None if annotations is None else read_annotations(annotations, nodes, names)
        request.window(len(nodes))
        limits.check_size(dataset, chains, draws or 1)
        checkpoints = None
        if folder is not None:
            stack.enter_context(lock_folder(folder))
            check_folder(folder, resume, overwrite)  # another run may have ended meanwhile
            checkpoints = Checkpoints(folder, dataset, resume)
        _announce(dataset, display)

        resources.start_jax()
        from jmodnet.kernels.placement import Placement
        from jmodnet.result import build_result

        placement = Placement.choose(device, chains)
        settings = request.settle(len(nodes), resources.default_run(model))
        limits.check_size(dataset, chains, settings.draws)
        state = checkpoints.first_chains(settings) if checkpoints else new_chains(settings)
        sampler = resources.build_sampler(dataset, settings, placement)
        size = runner.CPU_BATCH if placement.is_one_cpu else chains
        with runner.local_workers(sampler, threads, size, placement.describe()) as workers:
            _sample(state, settings, workers, checkpoints, display)

        kept = min(len(chain.kept) for chain in state)
        finished = kept == settings.draws
        display.say("Summarising the draws.")
        result = build_result(
            dataset,
            sampler.prepared,
            collect(state),
            replace(settings, draws=kept),
            names=labels,
            annotations=terms,
        )
        if folder is not None and finished:
            result.save(folder, overwrite=True)
        return result


def _output_folder(out: Any, resume: bool, overwrite: bool) -> Path | None:
    if out is None:
        if resume or overwrite:
            raise InputError("resume and overwrite need the run's folder. Give it as out.")
        return None
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError(f"--out must be the path of a folder, not {out!r}.")
    folder = Path(os.path.expanduser(out))
    check_folder(folder, resume, overwrite)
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
