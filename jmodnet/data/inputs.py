"""Read and align everything that a fit needs."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.data.tables import read_table
from jmodnet.errors import InputError


def read_inputs(
    variables: Any,
    network: Any = None,
    candidates: Any = None,
    *,
    names: Any = None,
    signs: Any = None,
) -> Dataset:
    """Return the variables, network and candidates as one aligned Dataset."""
    if isinstance(variables, str | PathLike):
        frame = read_table(variables)
        frame = frame.set_index(frame.columns[0]).apply(pd.to_numeric, errors="coerce")
    else:
        frame = pd.DataFrame(variables)
    frame = frame.rename(index=str, columns=str).sort_index()
    values = frame.to_numpy(float)
    values = np.where(np.isfinite(values), values, np.nanmean(values, axis=1, keepdims=True))
    row = {name: i for i, name in enumerate(frame.index)}
    if network is None and candidates is None:
        raise InputError("No candidate parents: give --network, --candidates or both.")
    pairs = [] if network is None else read_table(network).iloc[:, :2].astype(str).values.tolist()
    assayed = {regulator for regulator, _ in pairs}
    if isinstance(candidates, str | PathLike):
        with open(candidates) as file:
            candidates = file.read().split()
    wanted = assayed if candidates is None else set(map(str, candidates))
    kept = sorted(name for name in wanted if name in assayed or name in row)
    index = {name: i for i, name in enumerate(kept)}
    links = sorted({(index[r], row[t]) for r, t in pairs if r in index and t in row})
    given = signs if isinstance(signs, Mapping) else {}
    return Dataset(
        nodes=tuple(frame.index),
        conditions=tuple(frame.columns),
        candidates=tuple(kept),
        values=values,
        candidate_rows=np.array([row.get(name, -1) for name in kept], np.int32),
        assayed=np.array([name in assayed for name in kept], bool),
        links=np.array(links, np.int32).reshape(-1, 2),
        link_signs=np.zeros(len(links), np.int8),
        candidate_signs=np.array([given.get(name, 0) for name in kept], np.int8),
        notes={"warnings": []},
    )
