"""Score samples from a stored result, without sampling."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jmodnet.data.samples import Samples
from jmodnet.errors import InputError
from jmodnet.options import SAMPLE_READING, Options
from jmodnet.posterior.activity import score
from jmodnet.posterior.fit import Fit, Scores, named
from jmodnet.readers.names import synonyms_of
from jmodnet.readers.notes import Notes, counted, examples


class NewScores(NamedTuple):
    tables: dict[str, pd.DataFrame]  # activity and profiles
    modules: pd.Series  # the module of each of the input's rows, or NaN


def sample_options(variables: Any, reading: dict[str, Any]) -> Options:
    if unknown := sorted(set(reading) - set(SAMPLE_READING)):
        raise TypeError(f"New samples take {', '.join(SAMPLE_READING)}, and not {unknown[0]}.")
    return Options(variables, **reading)


def score_samples(fit: Fit, options: Options, notes: Notes) -> NewScores:
    dataset, readout = fit.dataset, fit.readout
    if readout is None or dataset.transform is None:
        raise InputError(
            "This result is from an early version, and holds neither the readout nor the "
            "transform that new samples are scored by. Run `jmodnet fit` again."
        )
    names = synonyms_of(fit.tables["names"])
    assignment, samples = (
        fit.nodes.module,
        Samples(dataset, dataset.transform, options, names, notes),
    )
    module = pd.Series(named(fit.axes["module"], assignment), dataset.nodes).mask(fit.nodes.alone)
    activity, profiles, columns = [], [], []
    for block in samples:
        scores = score(readout, assignment, block.values, samples.present, np.float32)
        activity.append(scores[0])
        profiles.append(scores[1])
        columns += block.columns
    own = abs(readout.links) + abs(readout.direct)
    if lost := list(pd.Index(dataset.candidates)[(own @ samples.present == 0) & (own.sum(1) > 0)]):
        notes.warn(
            f"{block.label} has neither a target nor the own expression of "
            f"{counted(len(lost), 'regulator')}, whose activity means little: {examples(lost)}."
        )
    by_row = {samples.rows[node]: each for node, each in module[samples.present].items()}
    modules = pd.Series(by_row).reindex(samples.given)
    return NewScores(fit.labelled(Scores(_joined(activity), _joined(profiles)), columns), modules)


def _joined(blocks: list[np.ndarray]) -> np.ndarray:
    """Put blocks side by side, letting go of each in turn, so that they are never held twice."""
    end = sum(block.shape[1] for block in blocks)
    whole = np.empty((len(blocks[0]), end), np.float32, order="F")
    while blocks:
        block = blocks.pop()
        whole[:, end - block.shape[1] : end] = block
        end -= block.shape[1]
    return whole
