"""The paper's sampler on many data sets at once, with one chain for each."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from experiments._chains import settings_for
from jmodnet.data.dataset import Dataset
from jmodnet.kernels.placement import Placement
from jmodnet.paper import published, sampler
from jmodnet.paper.batch import Batch, stack
from jmodnet.paper.start import start_paper
from jmodnet.paper.streams import Streams
from jmodnet.paper.structure import StructurePrior
from jmodnet.paper.target import Target


def stacked_target(datasets: Sequence[Dataset], prior: StructurePrior) -> Target:
    """Return a target whose data have an axis of chains, against which the moves broadcast."""
    first, *_ = targets = [Target(dataset, prior, Placement()) for dataset in datasets]
    for name in ("assayed", "candidate_rows"):
        if any((getattr(each, name) != getattr(first, name)).any() for each in targets):
            raise ValueError(f"The data sets differ in {name}.")
    for name in ("rows", "measured", "squares"):
        setattr(first, name, np.stack([getattr(each, name) for each in targets]))
    return first


def paper_chains(
    datasets: Sequence[Dataset], iterations: int, thin: int, collapsed: bool = False, **options: Any
) -> Iterator[tuple[bool, Batch]]:
    """Yield the states every `thin` iterations, and whether the first half, the burn-in, is over.

    Without the `collapsed` moves an iteration is the paper's.
    """
    settings = settings_for(datasets[0], "paper", **options)
    target = stacked_target(datasets, StructurePrior(settings.min_modules, settings.max_modules))
    rngs = np.random.default_rng(settings.seed).spawn(len(datasets))
    starts = [start_paper(own, settings, rng) for own, rng in zip(datasets, rngs, strict=True)]
    batch, burn_in = target.with_totals(stack(starts)), iterations // 2
    iterate = sampler.iterate if collapsed else published.iterate
    for first in range(0, iterations, thin):
        for iteration in range(first, first + thin):
            batch, _ = iterate(Streams(rngs), batch, target, iteration, burn_in)
        yield first >= burn_in, batch


def links_of(batch: Batch) -> np.ndarray:
    """Return (B, R, N), True where r is a parent of n's module."""
    return np.take_along_axis(batch["parents"], batch["assignment"][..., None], 1).mT
