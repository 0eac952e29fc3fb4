"""How large a fit may be, and what the job may use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from jmodnet.data.dataset import Dataset
from jmodnet.errors import InputError

MAX_NODES = 100_000
MAX_CANDIDATES = 10_000

# Fitted to the peaks that experiments/scale.py measures.
_LIBRARY_BYTES = 1_050_000_000
_COPIES_OF_VALUES = 10  # float64, N × C
_CANDIDATE_BY_NODE_MATRICES = 18  # float32, R × N
_COPIES_OF_ASSIGNMENTS = 2  # int32, chains × draws × N

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def available_memory() -> int:
    """Return the bytes that this job may use: the least of all the limits set on it."""
    limits = [psutil.virtual_memory().total]
    for folder in _cgroup_folders("memory"):
        limits += _integers(folder / "memory.max") + _integers(folder / "memory.limit_in_bytes")
    per_cpu = _setting("SLURM_MEM_PER_CPU")
    cpus = _setting("SLURM_CPUS_ON_NODE") or _setting("SLURM_CPUS_PER_TASK") or 1
    limits.append((_setting("SLURM_MEM_PER_NODE") or per_cpu * cpus) * 2**20)
    if sys.platform != "win32":
        import resource

        limits += [resource.getrlimit(k)[0] for k in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min(limit for limit in limits if limit > 0)


def available_cpus() -> int:
    """Return the number of processors that this job may use."""
    limits = [os.cpu_count() or 1]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    limits.append(_setting("SLURM_CPUS_PER_TASK") or _setting("SLURM_CPUS_ON_NODE"))
    for folder in _cgroup_folders("cpu"):
        quota_and_period = _integers(folder / "cpu.max") or (
            _integers(folder / "cpu.cfs_quota_us") + _integers(folder / "cpu.cfs_period_us")
        )
        if len(quota_and_period) == 2:
            limits.append(math.ceil(quota_and_period[0] / quota_and_period[1]))
    return min(limit for limit in limits if limit > 0)


def estimate_memory(dataset: Dataset, chains: int = 8, draws: int = 50) -> int:
    """Return the peak memory of a fit, in bytes."""
    nodes, conditions = dataset.values.shape
    return (
        _LIBRARY_BYTES
        + _COPIES_OF_VALUES * 8 * nodes * conditions
        + _CANDIDATE_BY_NODE_MATRICES * 4 * len(dataset.candidates) * nodes
        + _COPIES_OF_ASSIGNMENTS * 4 * chains * draws * nodes
    )


def check_size(dataset: Dataset, chains: int = 8, draws: int = 50) -> None:
    """Refuse a fit that is past the stated limits, or past the memory of the job."""
    nodes, candidates = len(dataset.nodes), len(dataset.candidates)
    if nodes > MAX_NODES:
        raise InputError(
            f"There are {nodes:,} nodes, and the limit is {MAX_NODES:,}. Keep the most variable "
            "with --top-nodes, or use --nodes-in if the nodes are on the other axis."
        )
    if candidates > MAX_CANDIDATES:
        raise InputError(
            f"There are {candidates:,} candidate parents, and the limit is {MAX_CANDIDATES:,}. "
            "List the ones to consider with --candidates."
        )
    needed, available = estimate_memory(dataset, chains, draws), available_memory()
    if needed > available:
        raise InputError(
            f"A fit of {nodes:,} nodes, {len(dataset.conditions):,} conditions and {candidates:,} "
            f"candidates needs about {needed / 1e9:.1f} GB, and this job may use "
            f"{available / 1e9:.1f} GB. Ask for more memory, or use fewer nodes (--top-nodes), "
            "columns (--groups, --pool), candidates (--candidates) or draws (--draws, --chains)."
        )


def check_matrix(label: str, nodes: int, columns: int, way_out: str) -> None:
    """Refuse to fill in a matrix that would not fit in memory."""
    needed, available = 3 * 8 * nodes * columns, available_memory()
    if needed > available:
        raise InputError(
            f"{label}: {nodes:,} nodes by {columns:,} columns need {needed / 1e9:.1f} GB to be "
            f"read, and this job may use {available / 1e9:.1f} GB. {way_out}"
        )


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Yield this process's control group and its ancestors, whose limits all apply."""
    lines = []
    with suppress(OSError):
        lines = _OWN_CGROUPS.read_text().splitlines()
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            root = _CGROUP_ROOT / controller if controllers else _CGROUP_ROOT
            own = Path(path.lstrip("/"))
            yield from (root / folder for folder in (own, *own.parents))


def _integers(path: Path) -> list[int]:
    """Return the integers of a limit file; none if it is absent or says "max"."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []


def _setting(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0
