"""How large a fit may be."""

import os

from scipy.sparse import issparse

from jmodnet.data.dataset import Dataset
from jmodnet.errors import InputError
from jmodnet.machine import LIBRARY_BYTES, available_cpus, available_memory, sparse_peak, ulimits

MAX_NODES = 100_000
MAX_CANDIDATES = 10_000

# Fitted to the peaks that experiments/scale.py measures.
_COPIES_OF_VALUES = 10  # float64, N × C
_CANDIDATE_BY_NODE_MATRICES = 10  # float32, R × N
_COPIES_OF_ASSIGNMENTS = 2  # int32, chains × draws × N
_COPIES_OF_ACTIVITIES = 5  # float64, chains × R × C
# Pooled cells keep their own values, and are scored one by one.
_COPIES_OF_CELLS = 3
_CELL_BYTES, _ACTIVITY_BYTES, _PROFILE_BYTES = 500, 20, 12  # of one cell

# What a fit reserves and never uses, fitted to VmPeak and VmData on Linux at 1, 2 and 8 threads.
_RESERVED_BYTES = {"-v": 1_100_000_000, "-d": 500_000_000}
_STACK_BYTES, _ARENA_BYTES = 2**23, 2**26  # of each of the process's threads


def estimate_memory(dataset: Dataset, chains: int = 4, draws: int = 50) -> int:
    """Return the peak memory of a fit, in bytes."""
    nodes, conditions = dataset.values.shape
    fit = (
        LIBRARY_BYTES
        + _COPIES_OF_VALUES * 8 * nodes * conditions
        + _CANDIDATE_BY_NODE_MATRICES * 4 * len(dataset.candidates) * nodes
        + _COPIES_OF_ASSIGNMENTS * 4 * chains * draws * nodes
        + _COPIES_OF_ACTIVITIES * 8 * chains * len(dataset.candidates) * conditions
    )
    if (pools := dataset.pools) is None or pools.values is None:
        return fit
    entries = pools.values.nnz if issparse(pools.values) else 0
    modules = min(nodes, max(20, nodes // 10))  # the most, by default
    scores = _ACTIVITY_BYTES * len(dataset.candidates) + _PROFILE_BYTES * modules
    fit += _COPIES_OF_CELLS * (12 * entries or 8 * pools.values.size)
    fit += len(pools.cells) * (_CELL_BYTES + (scores if pools.automatic else scores // 3))
    return max(fit, sparse_peak(entries))


def _reserved(flag: str, threads: int | None) -> int:
    """Return the bytes beyond its memory that a fit counts against `ulimit -v` or `-d`."""
    started = 12 + 3 * min(threads or available_cpus(), available_cpus())  # most are XLA's
    given = os.environ.get("MALLOC_ARENA_MAX", "")
    arenas = min(started, int(given) if given.isdecimal() else 8 * (os.cpu_count() or 1))
    return _RESERVED_BYTES[flag] + _STACK_BYTES * started + _ARENA_BYTES * arenas * (flag == "-v")


def check_address_space(threads: int | None, needed: int = LIBRARY_BYTES) -> None:
    """Refuse a fit that `ulimit` leaves no room for: by default the smallest, before reading."""
    for flag, limit in ulimits().items():
        if (space := needed + _reserved(flag, threads)) > limit:
            raise InputError(
                f"This fit needs {space / 1e9:.1f} GB of address space or more, most of it "
                f"reserved and never used, and `ulimit {flag}` allows {limit / 1e9:.1f} GB. "
                "Raise that (on a cluster, the job's virtual memory). Fewer --threads need less, "
                "and so does MALLOC_ARENA_MAX=2 in the environment."
            )


def check_size(
    dataset: Dataset, chains: int = 4, draws: int = 50, threads: int | None = None
) -> None:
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
    if needed <= available:
        check_address_space(threads, needed)
    if needed > available:
        cells = dataset.pools and f"{len(dataset.pools.cells):,} cells"
        columns = cells or f"{len(dataset.conditions):,} conditions"
        raise InputError(
            f"A fit of {nodes:,} nodes, {columns} and {candidates:,} "
            f"candidates needs about {needed / 1e9:.1f} GB, and this job may use "
            f"{available / 1e9:.1f} GB. Ask for more memory, or use fewer nodes (--top-nodes), "
            f"{'cells' if cells else 'columns (--groups, --pool)'}, candidates (--candidates) or "
            "draws (--draws, --chains)."
        )
