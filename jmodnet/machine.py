"""The memory and the processors that this job may use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from jmodnet.errors import InputError

LIBRARY_BYTES = 1_050_000_000  # what the smallest fit takes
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
    return min(limit for limit in (*limits, *ulimits().values()) if limit > 0)


def ulimits() -> dict[str, int]:
    """Return the bytes that `ulimit -v` and `-d` allow, where set. They count what is reserved."""
    if sys.platform == "win32":
        return {}
    import resource

    kinds = {"-v": resource.RLIMIT_AS, "-d": resource.RLIMIT_DATA}
    limits = {flag: resource.getrlimit(kind)[0] for flag, kind in kinds.items()}
    return {flag: limit for flag, limit in limits.items() if limit > 0}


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


def sparse_peak(entries: int) -> int:
    """Return the bytes that it takes to transform and pool a sparse matrix, libraries included."""
    return 250_000_000 + 60 * entries


def check_cells(label: str, entries: int, cells: int, scored: int) -> None:
    """Refuse a sparse matrix that no fit has room for, before any work on it.

    `scored` is the number of candidates, or 0 if the fit will not keep every cell and node.
    """
    kept = LIBRARY_BYTES + 30 * entries + 10 * scored * cells if scored else 0
    if (needed := max(sparse_peak(entries), kept)) > (available := available_memory()):
        raise InputError(
            f"{label}: a fit to its {cells:,} columns needs at least {needed / 1e9:.1f} GB, and "
            f"this job may use {available / 1e9:.1f} GB. Ask for more memory, or give fewer cells."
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
