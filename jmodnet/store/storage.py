"""posterior.nc: a whole Fit in one netCDF file, which ArviZ and xarray also open.

Each part of the Fit is a group of arrays with named axes. Words are stored as codes into lists of
the JSON `record`, which also holds the summary. Every array has a checksum, and nothing is pickled.
"""

import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data.dataset import Dataset, Pools
from jmodnet.data.readout import Readout
from jmodnet.data.transform import Transform
from jmodnet.data.whitening import Whitening
from jmodnet.errors import InputError
from jmodnet.model.draws import EDGE_PARAMETERS, Draws, EdgeDraws
from jmodnet.model.settings import Settings
from jmodnet.posterior.columns import TABLES
from jmodnet.posterior.fit import Fit, Scores, named
from jmodnet.posterior.summary import strict_json
from jmodnet.sampling.refit import NO_REFIT, Refit
from jmodnet.store.migration import Groups, migrate
from jmodnet.version import __version__

if TYPE_CHECKING:
    import xarray as xr

FILE = "posterior.nc"
FORMAT_VERSION = 3  # rises when a reader of the last version would misread a file
PARTS = {field: part for field, part in TABLES.values() if field in Fit.__annotations__}
INPUTS = {
    "values": ("node", "condition"),
    "candidate_rows": ("regulator",),
    "assayed": ("regulator",),
    "links": ("link", "end"),
    "link_signs": ("link",),
    "link_weights": ("link",),
    "candidate_signs": ("regulator",),
}
READOUT = {
    **dict.fromkeys(["centre", "spread", "scale", "limit"], ("node",)),
    "mixing": ("regulator", "regulon"),
    "hidden": ("pattern", "node"),
    "loadings": ("regulator", "pattern"),
    "cell_axes": ("cell_axis", "node"),
}
SPARSE, SPARSE_PARTS = ("links", "direct"), ("data", "indices", "indptr")
Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]


def encode(fit: Fit) -> memoryview:
    """Return the file's bytes. They are built in memory, as HDF5 copes badly with a full disk."""
    import xarray as xr

    dataset, pools = fit.dataset, fit.dataset.pools
    record: dict[str, Any] = {
        "names": [dataset.nodes, dataset.conditions, dataset.candidates],
        "cells": pools and pools.cells,
        "batches": [dataset.batches, pools.batches if pools else ()],
        "small_is_strong": dataset.small_is_strong,
        "transform": dataset.transform and dataset.transform._asdict(),
        "settings": asdict(fit.settings),
        "moves": fit.draws.moves,
        "summary": fit.summary,
    }
    variables, words = _variables(fit), {}
    for group, arrays in variables.items():
        for name, (axes, values) in arrays.items():
            if values.dtype == object:
                codes, texts = pd.factorize(values)
                arrays[name], words[f"{group}/{name}"] = (axes, codes.astype(np.int32)), list(texts)
    text = json.dumps(strict_json(record) | {"words": words}).encode()
    variables["results"]["record"] = ("record_byte",), np.frombuffer(text, np.uint8)
    groups = {name: xr.Dataset(arrays) for name, arrays in variables.items() if arrays}
    labels = zip(("node", "condition", "regulator"), record["names"], strict=True)
    groups["observed_data"].coords.update({axis: _labels(names) for axis, names in labels})
    groups["posterior"] = by_draw(fit.draws.traces)
    if fit.refit.edges:
        groups["refit"] = refit_group(fit)
    for stored in groups.values():
        for array in stored.data_vars.values():
            if array.size:
                array.encoding = {"fletcher32": True, "_FillValue": None}
                if array.dtype.kind in "iu":  # floats would hardly shrink
                    array.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    attributes = {
        "format": "jmodnet",
        "format_version": FORMAT_VERSION,
        "jmodnet_version": __version__,
        "settings": json.dumps(strict_json(record["settings"])),
    }
    buffer, tree = (
        io.BytesIO(),
        xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups}),
    )
    tree.to_netcdf(buffer, engine="h5netcdf")
    return buffer.getbuffer()


def _variables(fit: Fit) -> dict[str, Variables]:
    draws, dataset, readout, pools = fit.draws, fit.dataset, fit.readout, fit.dataset.pools
    by_chain = "chain", "regulator", "condition"
    groups: dict[str, Variables] = {
        field: {name: ((part.axis,), values) for name, values in vars(getattr(fit, field)).items()}
        for field, part in PARTS.items()
    }
    groups["structure"] = {
        f"edge_{n}": (("edge_row",), a) for n, a in draws.edges._asdict().items()
    }
    groups["structure"] |= {
        "assignment": (("chain", "draw", "node"), draws.assignment),
        "activity_mean": (by_chain, draws.activity_mean),
        "activity_sd": (by_chain, draws.activity_sd),
    }
    groups["quantities"] = {
        name: (("chain", "draw", f"{name}_row", "condition")[: values.ndim], values)
        for name, values in draws.quantities.items()
    }
    groups["observed_data"] = {
        name: (axes, getattr(dataset, name)) for name, axes in INPUTS.items()
    }
    groups["observed_data"] |= {
        "to_white": (("condition", "white"), fit.whitening.to_white),
        "from_white": (("white", "condition"), fit.whitening.from_white),
    }
    groups["results"] = _scores(fit.by_condition, "condition")
    groups["results"]["activity_sd"] = ("regulator", "condition"), fit.activity_sd
    groups["results"]["refit_regulators"] = ("kept",), fit.refit.regulators
    if fit.link_scores is not None:
        groups["results"]["scores"] = ("regulator", "node"), fit.link_scores
    if pools:
        groups["results"]["pool"] = ("cell",), pools.pool
    if fit.by_cell:
        groups["cells"] = _scores(fit.by_cell, "cell")
    if pools and pools.automatic and pools.values is not None:
        groups["cell_values"] = _sparse_parts("", sparse.csr_array(pools.values, dtype=np.float32))
    if readout is not None:
        groups["readout"] = {name: (axes, getattr(readout, name)) for name, axes in READOUT.items()}
        for name in SPARSE:
            groups["readout"] |= _sparse_parts(f"{name}_", getattr(readout, name))
    return groups


def _scores(scores: Scores, axis: str) -> Variables:
    return {
        "activity": (("regulator", axis), scores.activity),
        "profiles": (("module", axis), scores.profiles),
    }


def _sparse_parts(prefix: str, matrix: sparse.csr_array) -> Variables:
    return {prefix + p: ((f"{prefix}{p}_entry",), getattr(matrix, p)) for p in SPARSE_PARTS}


def by_draw(arrays: Mapping[str, np.ndarray], *more: str) -> "xr.Dataset":
    import xarray as xr

    chains, length = next(iter(arrays.values())).shape[:2]
    variables = {name: (("chain", "draw", *more), values) for name, values in arrays.items()}
    return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(length)})


def refit_group(fit: Fit) -> "xr.Dataset":
    refit, parents, dataset = fit.refit, fit.parents, fit.dataset
    ends = named(fit.axes["module"], parents.module), named(dataset.candidates, parents.regulator)
    labels = _labels((ends[0] + ":" + ends[1])[parents.consensus])
    group = by_draw(refit.edges, "edge").assign_coords(edge=labels)
    if not len(refit.regulators):
        return group
    group["activity"] = ("chain", "draw", "regulator", "condition"), refit.activity
    regulators = _labels(named(dataset.candidates, refit.regulators))
    return group.assign_coords(regulator=regulators, condition=_labels(dataset.conditions))


def _labels(names: Any) -> np.ndarray:
    """Labels for people who browse the file; HDF5 cannot hold a NUL. The JSON record is exact."""
    return np.array([name.replace("\0", " ") for name in names], object)


def read_fit(path: Path) -> Fit:
    import xarray as xr

    file = path / FILE if path.is_dir() else path
    if not file.is_file():
        raise InputError(
            f"There is no result at {path}. Give the folder that `jmodnet fit --out` wrote, which "
            f"holds {FILE}. If the run was cut short, finish it with --resume."
        )
    try:
        with file.open("rb") as stream, xr.open_datatree(stream, engine="h5netcdf") as tree:
            _check_format(file, tree.attrs)
            groups = {
                name: {str(title): array.to_numpy() for title, array in group.data_vars.items()}
                for name, group in tree.children.items()
            }
        record = json.loads(groups["results"].pop("record").tobytes())
        if tree.attrs["format_version"] < FORMAT_VERSION:
            migrate(groups, record)
        return _decode(groups, record)
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from error
    except Exception as error:  # HDF5, Parquet and JSON each fail in many ways
        raise InputError(
            f"{file} is damaged or incomplete ({type(error).__name__}). Copy it again from where "
            "it was made, or run the fit again."
        ) from error


def _check_format(file: Path, attributes: dict[Any, Any]) -> None:
    if attributes.get("format") != "jmodnet":
        raise InputError(f"{file} is a netCDF file, but not a result of jmodnet.")
    if attributes["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{file} was written by jmodnet {attributes['jmodnet_version']} in format "
            f"{attributes['format_version']}, and jmodnet {__version__} reads formats up to "
            f"{FORMAT_VERSION}. Upgrade jmodnet to open it."
        )


def _decode(groups: Groups, record: dict[str, Any]) -> Fit:
    for place, texts in record["words"].items():
        group, name = place.split("/")
        groups[group][name] = named(texts, groups[group][name])
    results, inputs, structure = groups["results"], groups["observed_data"], groups["structure"]
    draws = Draws(
        structure["assignment"],
        EdgeDraws(*(structure[f"edge_{name}"] for name in EdgeDraws._fields)),
        structure["activity_mean"],
        structure["activity_sd"],
        groups["posterior"],
        {name: np.array(counts) for name, counts in record["moves"].items()},
        groups.get("quantities", {}),
    )
    refit, readout = NO_REFIT, None
    if stored := groups.get("refit"):
        edges = {name: stored[name] for name in EDGE_PARAMETERS}
        refit = Refit(edges, results["refit_regulators"], stored.get("activity", NO_REFIT.activity))
    if stored := groups.get("readout"):
        shape = len(stored["mixing"]), len(stored["centre"])
        arrays: dict[str, Any] = {name: stored[name] for name in READOUT}
        readout = Readout(**arrays, **{n: _sparse(stored, f"{n}_", shape) for n in SPARSE})
    parts: dict[str, Any] = {field: part(**groups[field]) for field, part in PARTS.items()}
    return Fit(
        dataset=_dataset(groups, record),
        whitening=Whitening(inputs["to_white"], inputs["from_white"]),
        settings=Settings(**record["settings"]),
        draws=draws,
        refit=refit,
        **parts,
        by_condition=Scores(results["activity"], results["profiles"]),
        activity_sd=results["activity_sd"],
        by_cell=Scores(**groups["cells"]) if "cells" in groups else None,
        link_scores=results.get("scores"),
        readout=readout,
        summary=record["summary"],
    )


def _dataset(groups: Groups, record: dict[str, Any]) -> Dataset:
    (nodes, conditions, candidates), cells = map(tuple, record["names"]), record["cells"]
    batches, of_cells = map(tuple, record["batches"])
    transform = pools = None
    if stored := record["transform"]:
        transform = Transform(**stored | {key: tuple(stored[key]) for key in ("rows", "usual")})
    if cells:
        own = groups.get("cell_values")
        values = _sparse(own, "", (len(nodes), len(cells))) if own else None
        pools = Pools(tuple(cells), groups["results"]["pool"], "cells" in groups, values, of_cells)
    arrays: dict[str, Any] = {name: groups["observed_data"][name] for name in INPUTS}
    return Dataset(
        nodes,
        conditions,
        candidates,
        **arrays,
        notes=record["summary"]["input"],
        pools=pools,
        transform=transform,
        small_is_strong=record["small_is_strong"],
        batches=batches,
    )


def _sparse(stored: Mapping[str, np.ndarray], prefix: str, shape: tuple[int, int]) -> Any:
    matrix = sparse.csr_array(tuple(stored[prefix + part] for part in SPARSE_PARTS), shape)
    matrix.check_format(full_check=True)
    return matrix
