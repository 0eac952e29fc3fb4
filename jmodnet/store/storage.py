"""posterior.nc: a whole result in one netCDF file, which ArviZ and xarray also open.

Groups: `posterior` (label-free traces), `refit`, `structure` (the draws), `observed_data` (the
inputs and Ψ), `results` (derived tables as Parquet bytes, and a JSON record), `quantities` (for
ArviZ), `readout` (for new samples), `cells` (pooled cells' own scores) and `cell_values` (sparse).
Every array has a checksum, and nothing is pickled. Format 1 lacks the last four groups, the
transform and the pools.
"""

import io
import json
from dataclasses import asdict
from itertools import product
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
from jmodnet.posterior.activity import labelled, no_pools
from jmodnet.posterior.record import EDGE_PARAMETERS, Record
from jmodnet.posterior.summary import strict_json
from jmodnet.sampling.draws import Draws, EdgeDraws
from jmodnet.sampling.settings import Settings
from jmodnet.store.columns import TABLES
from jmodnet.version import __version__

if TYPE_CHECKING:
    import xarray as xr

FILE = "posterior.nc"
FORMAT_VERSION = 2  # rises when a reader of the last version would misread a file
INPUTS = {
    "values": ("node", "condition"),
    "candidate_rows": ("regulator",),
    "assayed": ("regulator",),
    "links": ("link", "end"),
    "link_signs": ("link",),
    "link_weights": ("link",),
    "candidate_signs": ("regulator",),
}
# Tables with a column for each condition are stored as arrays, under the name of their index.
MATRICES = {name: table.columns[0].name for name, table in TABLES.items() if table.by_condition}
READOUT = {
    **dict.fromkeys(["centre", "spread", "scale", "limit"], ("node",)),
    "mixing": ("regulator", "regulon"),
    "hidden": ("pattern", "node"),
    "loadings": ("regulator", "pattern"),
    "cell_axes": ("cell_axis", "node"),
}
SPARSE, SPARSE_PARTS = ("links", "direct"), ("data", "indices", "indptr")


def encode(record: Record) -> memoryview:
    """Return the file's bytes. They are built in memory, as HDF5 copes badly with a full disk."""
    import xarray as xr

    attributes = {
        "format": "jmodnet",
        "format_version": FORMAT_VERSION,
        "jmodnet_version": __version__,
        "settings": json.dumps(strict_json(asdict(record.settings))),
    }
    groups = {
        "posterior": _traces(record),
        "structure": _structure(record.draws),
        "observed_data": _inputs(record),
        "results": _results(record),
    }
    if record.refit:
        groups["refit"] = refit_group(record)
    if record.readout is not None:
        groups["readout"] = _readout(record.readout)
    if record.by_cell:
        cells = record.by_cell.items()
        groups["cells"] = xr.Dataset({n: ((MATRICES[n], "cell"), t.to_numpy()) for n, t in cells})
    if (pools := record.dataset.pools) and pools.automatic and pools.values is not None:
        own = sparse.csr_array(pools.values, dtype=np.float32)
        groups["cell_values"] = xr.Dataset(
            {p: (f"{p}_entry", getattr(own, p)) for p in SPARSE_PARTS}
        )
    if kept := record.draws.quantities.items():
        axes = {n: ("chain", "draw", f"{n}_row", "condition")[: a.ndim] for n, a in kept}
        groups["quantities"] = xr.Dataset({name: (axes[name], array) for name, array in kept})
    for group in groups.values():
        for array in group.data_vars.values():
            if array.size:
                array.encoding = {"fletcher32": True, "_FillValue": None}
                if array.dtype.kind == "i":  # floats and Parquet would hardly shrink
                    array.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    buffer = io.BytesIO()
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
    tree.to_netcdf(buffer, engine="h5netcdf")
    return buffer.getbuffer()


def _by_draw(arrays: dict[str, np.ndarray], *more: str) -> "xr.Dataset":
    import xarray as xr

    chains, length = next(iter(arrays.values())).shape[:2]
    variables = {name: (("chain", "draw", *more), values) for name, values in arrays.items()}
    return xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(length)})


def _traces(record: Record) -> "xr.Dataset":
    return _by_draw(record.draws.traces)


def refit_group(record: Record) -> "xr.Dataset":
    edges = record.tables["parents"].query("consensus")
    labels = [f"{m}:{r}" for m, r in zip(edges["module"], edges["regulator"], strict=True)]
    return _by_draw(record.refit, "edge").assign_coords(edge=_labels(labels))


def _labels(names: Any) -> np.ndarray:
    """Labels for people who browse the file; HDF5 cannot hold a NUL. The JSON record is exact."""
    return np.array([name.replace("\0", " ") for name in names], object)


def _structure(draws: Draws) -> "xr.Dataset":
    import xarray as xr

    variables: dict[str, Any] = {
        f"edge_{name}": ("edge_row", column) for name, column in draws.edges._asdict().items()
    }
    variables["assignment"] = ("chain", "draw", "node"), draws.assignment
    for name in ("activity_mean", "activity_sd"):
        variables[name] = ("chain", "regulator", "condition"), getattr(draws, name)
    return xr.Dataset(variables)


def _inputs(record: Record) -> "xr.Dataset":
    import xarray as xr

    dataset = record.dataset
    variables = {name: (axes, getattr(dataset, name)) for name, axes in INPUTS.items()}
    variables["to_white"] = ("condition", "white"), record.whitening.to_white
    variables["from_white"] = ("white", "condition"), record.whitening.from_white
    names = {
        "node": dataset.nodes,
        "condition": dataset.conditions,
        "regulator": dataset.candidates,
    }
    return xr.Dataset(variables, {axis: _labels(labels) for axis, labels in names.items()})


def _readout(readout: Readout) -> "xr.Dataset":
    import xarray as xr

    variables = {name: (axes, getattr(readout, name)) for name, axes in READOUT.items()}
    for name, part in product(SPARSE, SPARSE_PARTS):
        variables[f"{name}_{part}"] = (
            (f"{name}_{part}_entry",),
            getattr(getattr(readout, name), part),
        )
    return xr.Dataset(variables)


def _read_readout(stored: dict[str, np.ndarray]) -> Readout:
    stored.setdefault("limit", np.full(len(stored["centre"]), np.inf))  # 0.2.0 had none
    fields: dict[str, Any] = {name: stored[name] for name in READOUT}
    shape = len(stored["mixing"]), len(stored["centre"])
    for name in SPARSE:
        fields[name] = sparse.csr_array(tuple(stored[f"{name}_{p}"] for p in SPARSE_PARTS), shape)
        fields[name].check_format(full_check=True)
    return Readout(**fields)


def _results(record: Record) -> "xr.Dataset":
    import xarray as xr

    dataset = record.dataset
    about = {
        "names": [dataset.nodes, dataset.conditions, dataset.candidates],
        "moves": record.draws.moves,
        "summary": record.summary,
        "transform": dataset.transform and dataset.transform._asdict(),
        "batches": [dataset.batches, dataset.pools.batches if dataset.pools else ()],
        "small_is_strong": dataset.small_is_strong,
    }
    blobs = {"record": json.dumps(strict_json(about)).encode()}
    variables: dict[str, Any] = {}
    for name, table in record.tables.items():
        if name in MATRICES:
            variables[name] = (MATRICES[name], "condition"), table.to_numpy()
        else:
            blobs[name] = table.to_parquet(compression="zstd", index=False)
    for name, blob in blobs.items():
        variables[name] = f"{name}_byte", np.frombuffer(blob, np.uint8)
    return xr.Dataset(variables)


def read_record(path: Path) -> Record:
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
            return _decode(tree)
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


def _decode(tree: "xr.DataTree") -> Record:
    def arrays(group: str) -> dict[str, np.ndarray]:
        return {str(name): array.to_numpy() for name, array in tree[group].data_vars.items()}

    results, inputs, structure = arrays("results"), arrays("observed_data"), arrays("structure")
    about = json.loads(results.pop("record").tobytes())
    summary = about["summary"]
    nodes, conditions, candidates = map(tuple, about["names"])
    given: dict[str, Any] = {name: inputs[name] for name in INPUTS if name in inputs}
    batches, of_cells = map(tuple, about.get("batches", [(), ()]))
    given |= {"batches": batches, "small_is_strong": about.get("small_is_strong", False)}
    draws = Draws(
        structure["assignment"],
        EdgeDraws(*(structure[f"edge_{name}"] for name in EdgeDraws._fields)),
        structure["activity_mean"],
        structure["activity_sd"],
        arrays("posterior"),
        {name: np.array(counts) for name, counts in about["moves"].items()},
        arrays("quantities") if "quantities" in tree.children else {},
    )
    tables = {
        name: pd.read_parquet(io.BytesIO(blob.tobytes()), use_threads=False)
        for name, blob in results.items()
        if name not in MATRICES
    }
    index = {"regulator": list(candidates), "module": list(tables["module_table"]["module"])}
    for name, axis in MATRICES.items():
        tables[name] = pd.DataFrame(
            results[name], pd.Index(index[axis], name=axis), list(conditions)
        )
    if tree.attrs["format_version"] == 1 and conditions[0] != "pool 1":
        tables["pools"] = no_pools()  # a pooled result of that format has lost its cells
    transform, pools, by_cell = None, None, {}
    if stored := about.get("transform"):
        transform = Transform(**stored | {key: tuple(stored[key]) for key in ("rows", "usual")})
    if len(tables.get("pools", ())):
        pool = pd.Index(conditions).get_indexer(tables["pools"]["pool"]).astype(np.int32)
        pools = Pools(
            tuple(tables["pools"]["cell"]), pool, "cells" in tree.children, None, of_cells
        )
    if pools and "cell_values" in tree.children:
        parts = tuple(map(arrays("cell_values").get, SPARSE_PARTS))
        pools = pools._replace(values=sparse.csr_array(parts, (len(nodes), len(pools.cells))))
        pools.values.check_format(full_check=True)
    notes = summary["input"]
    dataset = Dataset(
        nodes, conditions, candidates, **given, notes=notes, pools=pools, transform=transform
    )
    if pools and pools.automatic:
        by_cell = labelled(dataset, **arrays("cells"), columns=pools.cells)
    readout = _read_readout(arrays("readout")) if "readout" in tree.children else None
    refit = arrays("refit") if "refit" in tree.children else {}
    refit = {name: refit[name] for name in EDGE_PARAMETERS if refit}
    whitening = Whitening(inputs["to_white"], inputs["from_white"])
    settings = Settings(**summary["settings"])
    return Record(dataset, whitening, draws, settings, refit, tables, summary, readout, by_cell)
