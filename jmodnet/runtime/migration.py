"""Bring a checkpoint of format 1 or 2 up to date. Nothing else asks for a checkpoint's format."""

import hashlib
import math
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.model.priors import RANGES
from jmodnet.model.settings import Settings
from jmodnet.sampling.chain import Chain, new_chains
from jmodnet.sampling.models import sampler_class


def fitted_values(path: Path, digest: str, dataset: Dataset) -> np.ndarray:
    """Return the values of which the checkpoint has a hash, or no rows if they are not at hand.

    The hash is of their last digits, so on another processor only the run's result has them.
    """
    if _hash(dataset.values) == digest:
        return dataset.values
    import xarray as xr

    with suppress(OSError, ValueError, KeyError), path.with_name("posterior.nc").open("rb") as file:
        stored = xr.load_dataset(file, engine="h5netcdf", group="observed_data")["values"].data
        if _hash(stored) == digest:
            return stored
    return dataset.values[:0]


def _hash(values: np.ndarray) -> str:
    return hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()


def migrated(
    path: Path, settings: Settings, chains: list[Chain], dataset: Dataset
) -> tuple[Settings, list[Chain]]:
    """The paper's model is as it was. The extended one starts again, from each chain's modules."""
    if settings.model == "paper":
        return settings, chains
    warnings.warn(
        f"{path} is from an earlier version, whose draws are of another model and are dropped. "
        "Each chain goes on from its last modules.",
        stacklevel=1,
    )
    nodes, rows = len(dataset.nodes), dataset.candidate_rows
    usual = sampler_class(settings.model).default_run(nodes) | {"chains": settings.chains}
    limits = max(20, math.ceil(nodes / 10)), max(20, nodes)  # by default, and if `free`
    if settings.min_modules > 1 or settings.max_modules not in limits:
        usual |= {"min_modules": settings.min_modules, "max_modules": settings.max_modules}
    priors = {name: value for name, value in settings.priors.items() if name in RANGES}
    settings = replace(settings, **usual, priors=priors)

    def restarted(new: Chain, old: Chain) -> Chain:
        if not old.state:
            return new
        # The candidates were outside the modules, unless they were most of the nodes.
        labels, last = -1 - np.arange(nodes), old.state["assignment"]
        labels[~np.isin(np.arange(nodes), rows) | (len(last) == nodes)] = last
        return new._replace(state={"assignment": labels})

    return settings, list(map(restarted, new_chains(settings), chains))
