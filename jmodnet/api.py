"""`jmodnet.fit`: read, sample, summarise, write."""

import warnings
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_dataset
from jmodnet.data.prepare import Prepared, prepare
from jmodnet.model.settings import changed_priors, module_window
from jmodnet.options import Options, keywords_of
from jmodnet.readers.annotations import read_annotations
from jmodnet.readers.formats import matrix_market
from jmodnet.readers.names import read_names
from jmodnet.readers.notes import counted
from jmodnet.runtime import limits, resources, signals
from jmodnet.runtime.folder import CHECKPOINT, check_folder
from jmodnet.runtime.progress import Progress
from jmodnet.runtime.run import Sampled, keeping_draws, open_run, sample
from jmodnet.sampling.refit import refit_consensus
from jmodnet.store import folders
from jmodnet.writing import check_apart, real_paths

if TYPE_CHECKING:
    from jmodnet.result import Result


class Inputs(NamedTuple):
    dataset: Dataset
    names: pd.DataFrame | None
    annotations: pd.DataFrame | None
    words: str
    trusted_share: float | None


@keywords_of(Options)
def fit(options: Options) -> "Result":
    """Learn modules, their parents and their programs from node variables and a network.

    Each keyword is a flag of `jmodnet fit` too. An input is a path or a table in memory: the
    variables may also be an array or an AnnData, and the network an array or a graph. An interrupt
    returns the draws so far, with a warning, if every chain has one.

    Raises:
        InputError: An input, an option or the folder cannot be used. If only saving failed,
            the error's `result` is the result.
        SamplingError: The density stopped being finite, or the cluster failed.
    """
    display = Progress(options.progress)
    sources = _sources(options)
    _check_out(options, sources, pools=False)
    with signals.not_while_importing(), resources.serial_blas():
        inputs = _read(options, display)
        names = _check_out(options, sources, pools=inputs.dataset.pools is not None)
        with open_run(options, inputs.dataset, names) as run:
            prepared = prepare(inputs.dataset)
            sampled = sample(run, prepared, display)
            with keeping_draws(run._replace(settings=sampled.settings), sampled.unsaved):
                result = _summarise(inputs, prepared, sampled, display)
                result = replace(result, _sources=tuple(sources))
                if options.folder and sampled.kept == sampled.settings.draws:
                    _write(result, options.folder, display)
    return result


def _sources(options: Options) -> list[Path]:
    """Return the files that a fit reads. Any option may name one."""
    given = [getattr(options, f.name) for f in fields(Options) if f.name != "out"]
    return real_paths([*matrix_market.files_of(options.variables), *given])


def _check_out(options: Options, sources: list[Path], pools: bool) -> list[str]:
    """Refuse a folder in which the fit would replace what it must not. Return what it writes."""
    unwritten = {"enrichment.tsv": options.annotations is None, "pools.tsv": not pools}
    names = [name for name in folders.RESULTS if not unwritten.get(name)]
    if options.folder:
        check_apart([options.folder / CHECKPOINT], sources)
        folders.check_files(options.folder, names, sources)
        check_folder(options, names)
    return names


def _read(options: Options, display: Progress) -> Inputs:
    """Read the inputs, refuse what cannot be fitted, and say what was understood."""
    limits.check_address_space(options.threads)
    dataset = read_dataset(options)
    names = terms = None
    if options.names is not None:
        pairs = zip(dataset.candidates, dataset.candidate_rows, strict=True)
        names = read_names(options.names, (*dataset.nodes, *(n for n, row in pairs if row < 0)))
    if options.annotations is not None:
        terms = read_annotations(options.annotations, dataset.nodes, options.names)
    module_window(options, len(dataset.nodes), (0, len(dataset.nodes)))
    changed_priors(options)
    limits.check_size(dataset, options.chains or 4, options.draws or 1, options.threads)

    sizes = [
        counted(len(getattr(dataset, f"{noun}s")), noun)
        for noun in ("node", "condition", "candidate", "link")
    ]
    for sentence in (*dataset.notes["understood"], f"Fitting {', '.join(sizes)}."):
        display.say(sentence)
    for sentence in dataset.notes["warnings"]:
        warnings.warn(sentence, stacklevel=4)
    return Inputs(dataset, names, terms, options.words, options.trusted_share)


def _summarise(inputs: Inputs, prepared: Prepared, sampled: Sampled, display: Progress) -> "Result":
    from jmodnet.posterior.summarise import summarise
    from jmodnet.result import Result

    sampler, draws, convergence, settings, _ = sampled
    if sampled.kept < settings.draws:
        warnings.warn(f"Interrupted after {sampled.kept} of {settings.draws} draws.", stacklevel=4)
    display.say("Refitting the consensus, and summarising.")
    samples = refit_consensus(sampler, prepared, settings, draws, convergence)
    given = inputs.names, inputs.annotations, inputs.trusted_share
    fit = summarise(inputs.dataset, prepared, settings, samples, *given)
    return Result(replace(fit, summary=fit.summary | {"words": inputs.words}))


def _write(result: "Result", folder: Path, display: Progress) -> None:
    display.say("Writing the tables and the report.")
    try:
        result._write(folder, report=True)  # the folder was checked, and has been locked since
    except Exception as error:
        error.result = result  # type: ignore[attr-defined]
        raise
