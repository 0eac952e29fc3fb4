"""The folder of a run: whether it may start there, and when it is checkpointed."""

import os
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from time import monotonic

from jmodnet.data.dataset import Dataset
from jmodnet.errors import InputError
from jmodnet.model.settings import Settings
from jmodnet.options import Options
from jmodnet.runtime import checkpoint
from jmodnet.sampling.chain import Chain, new_chains
from jmodnet.saving import check_own, unwritable

CHECKPOINT = "checkpoint.npz"
CHECKPOINT_SECONDS = 10.0  # the least time between checkpoints
CHECKPOINT_SHARE = 0.01  # the greatest share of a run's time that they take


def check_folder(options: Options, results: Sequence[str]) -> None:
    """Refuse a folder that cannot or must not be written to, and leave no trace in it.

    `results` names the files that the run will write.
    """
    path, resume = options.folder, options.resume
    if path is None:
        return
    try:
        nearest = next(p for p in (path, *path.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose another --out.")
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(b"trial")
    except OSError as error:
        raise unwritable(path, error) from None
    resumable = (path / CHECKPOINT).exists()
    if not (resumable and (resume or checkpoint.is_checkpoint(path / CHECKPOINT))):
        check_own(path, [CHECKPOINT], ())
    if options.overwrite or (resume and resumable):
        return
    if found := [name for name in results if os.path.lexists(path / name)]:
        lengthen = " To lengthen the run, use --resume with more --draws." if resumable else ""
        raise InputError(
            f"{path} already holds a result ({found[0]}){' and no checkpoint' * resume}. Choose "
            f"another --out, or replace it with --overwrite.{lengthen}"
        )
    if resumable:
        raise InputError(
            f"{path} holds an unfinished run. Continue it with --resume, replace it with "
            "--overwrite, or choose another --out."
        )


class Checkpoints:
    """The checkpoints of one run, in a folder that it has locked."""

    def __init__(self, folder: Path, dataset: Dataset, resume: bool) -> None:
        self.path = folder / CHECKPOINT
        stored = resume and self.path.exists()
        self.earlier = checkpoint.read_checkpoint(self.path, dataset) if stored else None
        self._inputs = self.earlier.inputs if self.earlier else checkpoint.digest_inputs(dataset)

    def first_chains(self, settings: Settings) -> list[Chain]:
        """Return the stored chains, or else new ones, and start the clock."""
        chains = new_chains(settings)
        if self.earlier is not None:
            checkpoint.check_same_settings(self.path, self.earlier, settings)
            chains, self.earlier = list(self.earlier.chains), None
        self.settings, self._stored_sweeps = settings, _sweeps(chains)
        self._due = monotonic() + CHECKPOINT_SECONDS
        return chains

    def holds(self, chains: Sequence[Chain]) -> bool:
        return _sweeps(chains) == self._stored_sweeps

    def write_if_due(self, chains: Sequence[Chain]) -> None:
        if monotonic() >= self._due:
            self.write(chains)

    def write(self, chains: Sequence[Chain]) -> None:
        """Store the chains if they have moved. A failure is a warning: the disk may clear."""
        if self.holds(chains):
            return
        began = monotonic()
        try:
            latest = checkpoint.Checkpoint(self._inputs, self.settings, chains)
            checkpoint.write_checkpoint(self.path, latest)
            self._stored_sweeps = _sweeps(chains)
        except OSError as error:
            warnings.warn(
                f"{self.path} could not be written ({error.strerror}), so the latest sweeps are "
                "in memory only. Free some space there.",
                stacklevel=1,
            )
        ended = monotonic()
        self._due = ended + max(CHECKPOINT_SECONDS, (ended - began) / CHECKPOINT_SHARE)

    def describe(self) -> str:
        """Say what a run that stopped early has left."""
        if not self._stored_sweeps:
            return "The run stopped before its first checkpoint."
        share = 100 * self._stored_sweeps // (self.settings.chains * self.settings.sweeps)
        return f"{self.path} holds {share}% of the run. Continue it with --resume."


def store_chains(folder: Path, dataset: Dataset, settings: Settings, chains: list[Chain]) -> None:
    """Write one checkpoint, in a folder that is no run's."""
    stored = checkpoint.Checkpoint(checkpoint.digest_inputs(dataset), settings, chains)
    checkpoint.write_checkpoint(folder / CHECKPOINT, stored)


def _sweeps(chains: Sequence[Chain]) -> int:
    return sum(chain.sweeps for chain in chains)
