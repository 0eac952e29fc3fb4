"""The chains of a run in one file: NumPy arrays and a JSON header, with no pickle."""

import hashlib
import json
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.errors import InputError
from jmodnet.options import flag
from jmodnet.sampling.chain import EDGE_COLUMNS, Chain, Kept, Moments, stacked_quantities
from jmodnet.sampling.settings import Settings
from jmodnet.version import __version__
from jmodnet.writing import whole_file

# Raise it when this layout, or the meaning of a sampler's state, changes.
# Format 1 lacks `priors` and `most_draws`, which have defaults. `FastSampler` updates its states.
FORMAT = 2
# These fields of a Dataset only tell how its values came about. The draws may depend on any other.
_DESCRIPTIONS = "notes", "pools"
_START_AGAIN = "To start again, use --overwrite without --resume, or another --out."


class Checkpoint(NamedTuple):
    inputs: dict[str, str]  # from `digest_inputs`
    settings: Settings
    chains: Sequence[Chain]


def digest_inputs(dataset: Dataset) -> dict[str, str]:
    """Hash each part of the data that the draws depend on, to the last digit and in its order."""
    names = (field.name for field in fields(dataset) if field.name not in _DESCRIPTIONS)
    digests = {name: hashlib.sha256(_bytes(getattr(dataset, name))) for name in names}
    digests["links"].update(_bytes(dataset.assayed))  # as in the checkpoints of earlier versions
    return {name: digest.hexdigest() for name, digest in digests.items()}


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
        assignment = np.stack([each.assignment for each in chain.kept])
        arrays["kept/assignment"] = assignment.astype(np.min_scalar_type(assignment.max()))
        arrays["kept/log_density"] = np.array([each.log_density for each in chain.kept])
        arrays["kept/n_edges"] = np.array([len(each.edges[0]) for each in chain.kept])
        for i, name in enumerate(EDGE_COLUMNS):
            arrays[f"kept/{name}"] = np.concatenate([each.edges[i] for each in chain.kept])
        arrays |= {f"quantities/{n}": a for n, a in stacked_quantities(chain.kept).items()}
    return arrays


def is_checkpoint(path: Path) -> bool:
    """Tell one of ours, even if it is cut short: the archive starts with the header."""
    with suppress(OSError), path.open("rb") as file:
        return b"header.npy" in file.read(64)
    return False


def read_checkpoint(path: Path) -> Checkpoint:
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
        return Checkpoint(header["inputs"], Settings(**header["settings"]), chains)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, NumPy and json each have their own kinds
        raise InputError(
            f"{path} cannot be read as a checkpoint ({type(error).__name__}). It may be damaged: "
            f"copy it again. {_START_AGAIN}"
        ) from error


def _restore(number: int, about: dict[str, Any], stored: Mapping[str, np.ndarray]) -> Chain:
    def group(name: str) -> dict[str, np.ndarray]:
        start = f"{number}/{name}/"
        return {key.removeprefix(start): stored[key] for key in stored if key.startswith(start)}

    kept: tuple[Kept, ...] = ()
    if drawn := group("kept"):
        cuts = np.cumsum(drawn["n_edges"])[:-1]
        edges = zip(*(np.split(drawn[name], cuts) for name in EDGE_COLUMNS), strict=True)
        assignments = drawn["assignment"].astype(np.int32)
        stacked = group("quantities").items()
        quantities = ({name: a[i] for name, a in stacked} for i in range(len(assignments)))
        kept = tuple(map(Kept, assignments, edges, drawn["log_density"].tolist(), quantities))
    activity = Moments(len(kept), **group("activity"))
    state, moves = group("state"), group("moves")
    return Chain(number, about["stream"], about["sweeps"], state, kept, activity, moves)


def check_same_inputs(path: Path, checkpoint: Checkpoint, inputs: dict[str, str]) -> None:
    """Refuse other inputs, as far as the version that wrote the checkpoint recorded them."""
    stored = checkpoint.inputs
    if "link_signs" not in stored:
        stored = stored | _signs_of_result(path.with_name("posterior.nc"), checkpoint.chains[0])
    if changed := [n.replace("_", " ") for n in inputs if inputs[n] != stored.get(n, inputs[n])]:
        raise InputError(
            f"{path} is from other inputs: the {' and '.join(changed)} differ. Resume with the "
            f"same files and reading options. {_START_AGAIN}"
        )
    if inputs.keys() - stored.keys():
        warnings.warn(
            f"{path} is from an earlier version, which recorded less of its inputs. Be sure that "
            "they are all the same. The run keeps its draws, in today's form of checkpoint, "
            "which that version may not read.",
            stacklevel=1,
        )


def _signs_of_result(samples: Path, chain: Chain) -> dict[str, str]:
    """Digest the signs, which version 0.2 kept only in the result, if that is of the same run."""
    import h5py

    with suppress(OSError, KeyError), samples.open("rb") as stream, h5py.File(stream) as file:
        trace = file["posterior/log_density"][0].tolist()
        if trace == [each.log_density for each in chain.kept[: len(trace)]]:
            given, names = file["observed_data"], ("link_signs", "candidate_signs")
            return {name: hashlib.sha256(_bytes(given[name][:])).hexdigest() for name in names}
    return {}


def check_same_settings(path: Path, checkpoint: Checkpoint, settings: Settings) -> None:
    """Refuse every change but more draws."""
    old, new = _as_options(checkpoint.settings), _as_options(settings)
    if settings.draws > checkpoint.settings.draws:
        del old["draws"]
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
