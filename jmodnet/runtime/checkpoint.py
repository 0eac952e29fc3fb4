"""The chains of a run in one file: NumPy arrays and a JSON header, with no pickle."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.errors import InputError
from jmodnet.model.draws import EDGE_COLUMNS, Draw
from jmodnet.model.settings import Settings
from jmodnet.options import flag
from jmodnet.runtime.migration import fitted_values, migrated
from jmodnet.sampling.chain import Chain, Moments, stacked
from jmodnet.version import __version__
from jmodnet.writing import whole_file

# Raise it when this layout, or the meaning of a sampler's state, changes.
FORMAT = 3
# These fields of a Dataset only tell how its values came about. The draws may depend on any other.
_DESCRIPTIONS = "notes", "pools", "transform"
# Processors round logarithms differently, and a job may be resumed on any node of a cluster.
_ROUNDING = 1e-10
_START_AGAIN = "To start again, use --overwrite without --resume, or another --out."


class Checkpoint(NamedTuple):
    inputs: dict[str, Any]  # from `digest_inputs`
    settings: Settings
    chains: Sequence[Chain]


def digest_inputs(dataset: Dataset) -> dict[str, Any]:
    """Hash each part of the data that the draws depend on. The values are summed instead."""
    names = (f.name for f in fields(dataset) if f.name not in (*_DESCRIPTIONS, "values"))
    digests = {name: hashlib.sha256(_bytes(getattr(dataset, name))) for name in names}
    digests["links"].update(_bytes(dataset.assayed))
    hashes = {name: digest.hexdigest() for name, digest in digests.items()}
    return hashes | {"values": _row_sums(dataset.values).tolist()}


def _row_sums(values: np.ndarray) -> np.ndarray:
    """Each column has a weight of its own, so that any change or exchange shows."""
    return values @ (2 + np.sin(np.arange(values.shape[1])))


def _same_values(values: np.ndarray, sums: Sequence[float]) -> bool:
    allowed = _ROUNDING * _row_sums(np.abs(values))
    return len(sums) == len(values) and bool((np.abs(_row_sums(values) - sums) <= allowed).all())


def _bytes(part: Any) -> bytes:
    if isinstance(part, np.ndarray) and part.dtype.kind in "biuf":
        return part.astype(part.dtype.newbyteorder("<"), copy=False).tobytes()
    return json.dumps(part, default=lambda array: array.tolist()).encode()


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the one before."""
    arrays: dict[str, Any] = {}
    for chain in checkpoint.chains:
        arrays |= {f"{chain.number}/{name}": array for name, array in _flatten(chain).items()}
    header = {
        "arrays": len(arrays),
        "format": FORMAT,
        "jmodnet": __version__,
        "inputs": checkpoint.inputs,
        "settings": asdict(checkpoint.settings),
        "chains": [{"stream": c.stream, "sweeps": c.sweeps} for c in checkpoint.chains],
    }
    with whole_file(path) as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def _flatten(chain: Chain) -> dict[str, np.ndarray]:
    arrays = {f"state/{name}": value for name, value in chain.state.items()}
    arrays |= {f"moves/{name}": value for name, value in chain.moves.items()}
    arrays |= {"activity/mean": chain.activity.mean, "activity/squares": chain.activity.squares}
    if chain.kept:
        assignment, edges, quantities = stacked(chain.kept)
        edges["assignment"] = assignment.astype(np.min_scalar_type(-2 - assignment.max()))
        edges |= {name: quantities.pop(name) for name in ("log_density", "n_edges")}
        arrays |= {f"kept/{name}": array for name, array in edges.items()}
        arrays |= {f"quantities/{name}": array for name, array in quantities.items()}
    return arrays


def is_checkpoint(path: Path) -> bool:
    """Tell one of ours, even if it is cut short: the archive starts with the header."""
    with suppress(OSError), path.open("rb") as file:
        return b"header.npy" in file.read(64)
    return False


def read_checkpoint(path: Path, dataset: Dataset) -> Checkpoint:
    """Refuse one that is damaged or of other inputs, as far as it recorded them."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            header = json.loads(stored["header"].tobytes())
            if header["format"] not in range(1, FORMAT + 1):
                raise InputError(
                    f"{path} has format {header['format']}, from jmodnet {header['jmodnet']}, and "
                    f"this version reads up to {FORMAT}. Resume with that version. {_START_AGAIN}"
                )
            # Damage to the archive's list of contents can hide an array, or rename it.
            if len(stored) <= header.get("arrays", 0) or stored.zip.testzip():
                raise BadZipFile
            chains = [_restore(n, about, stored) for n, about in enumerate(header["chains"])]
        settings, recorded = Settings(**header["settings"]), dict(header["inputs"])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, NumPy and json each have their own kinds
        raise InputError(
            f"{path} cannot be read as a checkpoint ({type(error).__name__}). It may be damaged: "
            f"copy it again. {_START_AGAIN}"
        ) from error
    if header["format"] < FORMAT:
        recorded["values"] = _row_sums(fitted_values(path, recorded["values"], dataset)).tolist()
    inputs = digest_inputs(dataset)
    same = {name: inputs[name] == recorded.get(name, inputs[name]) for name in inputs}
    same["values"] = _same_values(dataset.values, recorded["values"])
    if changed := [name.replace("_", " ") for name in same if not same[name]]:
        raise InputError(
            f"{path} is from other inputs: the {' and '.join(changed)} differ. Resume with the "
            f"same files and reading options. {_START_AGAIN}"
        )
    if header["format"] < FORMAT:
        settings, chains = migrated(path, settings, chains, dataset)
    return Checkpoint(inputs, settings, chains)


def _restore(number: int, about: dict[str, Any], stored: Mapping[str, np.ndarray]) -> Chain:
    def group(name: str) -> dict[str, np.ndarray]:
        start = f"{number}/{name}/"
        return {key.removeprefix(start): stored[key] for key in stored if key.startswith(start)}

    kept: tuple[Draw, ...] = ()
    if drawn := group("kept"):
        ends = np.cumsum(drawn["n_edges"])
        quantities = group("quantities") | {"log_density": drawn["log_density"]}
        kept = tuple(
            Draw(
                labels.astype(np.int32),
                {
                    name: drawn[name][ends[i] - drawn["n_edges"][i] : ends[i]]
                    for name in EDGE_COLUMNS
                },
                {name: values[i] for name, values in quantities.items()},
            )
            for i, labels in enumerate(drawn["assignment"])
        )
    activity = Moments(len(kept), **group("activity"))
    state, moves = group("state"), group("moves")
    return Chain(number, about["stream"], about["sweeps"], state, kept, activity, moves)


def check_same_settings(path: Path, checkpoint: Checkpoint, settings: Settings) -> None:
    """Refuse every change but more draws, or other lengths of a run that has not begun."""
    old, new = _as_options(checkpoint.settings), _as_options(settings)
    if settings.draws > checkpoint.settings.draws:
        del old["draws"]
    if not any(chain.sweeps for chain in checkpoint.chains):
        old = {name: old[name] for name in old if name not in ("warmup", "draws", "thin")}
    if changed := [f"{flag(n)} was {old[n]} and is now {new[n]}" for n in old if old[n] != new[n]]:
        raise InputError(
            f"{path} is from a run with other settings: {'; '.join(changed)}. Resume with the "
            f"same ones; only --draws may grow. {_START_AGAIN}"
        )


def _as_options(settings: Settings) -> dict[str, Any]:
    options = {name: "unset" if v in (None, {}) else v for name, v in asdict(settings).items()}
    del options["most_draws"]
    options["modules"] = f"{options.pop('min_modules')}-{options.pop('max_modules')}"
    return options
