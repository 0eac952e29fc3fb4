"""The chains of a run in one file: NumPy arrays and a JSON header, with no pickle."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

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
_START_AGAIN = "To start again, use --overwrite without --resume, or another --out."


class Checkpoint(NamedTuple):
    inputs: dict[str, str]  # from `digest_inputs`
    settings: Settings
    chains: Sequence[Chain]


def digest_inputs(dataset: Dataset) -> dict[str, str]:
    """Hash each part of the data that the draws depend on, to the last digit and in its order."""
    parts = {
        "nodes": json.dumps(dataset.nodes).encode(),
        "conditions": json.dumps(dataset.conditions).encode(),
        "candidates": json.dumps(dataset.candidates).encode(),
        "values": dataset.values.astype("<f8", copy=False).tobytes(),
        "links": dataset.links.astype("<i4").tobytes() + dataset.assayed.tobytes(),
    }
    return {name: hashlib.sha256(data).hexdigest() for name, data in parts.items()}


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the one before."""
    header = {
        "format": FORMAT,
        "jmodnet": __version__,
        "inputs": checkpoint.inputs,
        "settings": asdict(checkpoint.settings),
        "chains": [{"stream": c.stream, "sweeps": c.sweeps} for c in checkpoint.chains],
    }
    arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    for chain in checkpoint.chains:
        arrays |= {f"{chain.number}/{name}": array for name, array in _flatten(chain).items()}
    with whole_file(path) as file:
        np.savez(file, **arrays)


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


def read_checkpoint(path: Path) -> Checkpoint:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            header = json.loads(stored["header"].tobytes())
            if header["format"] not in range(1, FORMAT + 1):
                raise InputError(
                    f"{path} has format {header['format']}, from jmodnet {header['jmodnet']}, and "
                    f"this version reads up to {FORMAT}. Resume with that version. {_START_AGAIN}"
                )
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
    if changed := [name for name in inputs if inputs[name] != checkpoint.inputs.get(name)]:
        raise InputError(
            f"{path} is from other inputs: the {' and '.join(changed)} differ. Resume with the "
            f"same files and reading options. {_START_AGAIN}"
        )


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
