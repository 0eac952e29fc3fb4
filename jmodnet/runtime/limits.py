"""How large a fit may be."""

from jmodnet.data.dataset import Dataset
from jmodnet.errors import InputError
from jmodnet.machine import available_memory

MAX_NODES = 100_000
MAX_CANDIDATES = 10_000

# Fitted to the peaks that experiments/scale.py measures.
_LIBRARY_BYTES = 1_050_000_000
_COPIES_OF_VALUES = 10  # float64, N × C
_CANDIDATE_BY_NODE_MATRICES = 18  # float32, R × N
_COPIES_OF_ASSIGNMENTS = 2  # int32, chains × draws × N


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
