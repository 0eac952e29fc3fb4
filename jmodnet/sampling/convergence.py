"""Whether the chains have converged: their traces, and their agreement on modules and links."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from jmodnet.data.dataset import Dataset
from jmodnet.model.draws import Draws
from jmodnet.sampling.pairs import apart, link_summary

GOOD_R_HAT = 1.1
FEWEST_DRAWS, ENOUGH_DRAWS = 4, 10  # in a chain: for R-hat to exist, and to say something
SAME_MODE = 0.1  # the most that agreement between chains may fall short of that along one
SAME_LINKS = 0.8


class Convergence(NamedTuple):
    status: str  # "converged", "several modes", "not converged" or "unchecked"
    drifting: bool  # the log-density is still rising
    traces: list[dict[str, Any]]  # quantity, mean, r_hat, ess_bulk, ess_tail, state
    agreement: dict[str, float | None]  # see `Diagnostics`
    probability: np.ndarray  # (R, N) that the regulator is a parent of the node's module
    chains: np.ndarray  # (R, N) that hold this in at least half their draws


def check_convergence(dataset: Dataset, draws: Draws) -> Convergence:
    halves, support = link_summary(draws, len(dataset.candidates))
    hidden = unbound_self_links(dataset)
    halves[:, *hidden], support[hidden] = 0, 0
    traces, probability = check_traces(draws.traces), halves.sum(0)
    agreement = compare_chains(draws.assignment, support) | _compare_halves(draws, halves)
    log_density = draws.traces["log_density"]
    drifting = log_density.shape[1] >= ENOUGH_DRAWS and _drifts(log_density)
    status = _status(traces, agreement, log_density)
    return Convergence(status, drifting, traces, agreement, probability, support)


def unbound_self_links(dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs never reported: a regulator tends to land in a module that it drives."""
    regulator, target = dataset.links.T
    rows = dataset.candidate_rows
    unbound = np.setdiff1d(np.flatnonzero(rows >= 0), regulator[rows[regulator] == target])
    return unbound, rows[unbound]


def _status(
    traces: list[dict[str, Any]], agreement: dict[str, Any], log_density: np.ndarray
) -> str:
    (chains, length), states = log_density.shape, {row["quantity"]: row["state"] for row in traces}
    if chains < 2 or length < ENOUGH_DRAWS or "unknown" in states.values():
        return "unchecked"
    if states["log_density"] == "constant":
        return "not converged"
    differ = agreement["modules"] < agreement["modules_within_chain"] - SAME_MODE
    differ |= agreement["links"] is not None and agreement["links"] < SAME_LINKS
    if not differ and "not converged" not in states.values():
        return "converged"
    separated = log_density.mean(1).std(ddof=1) > 2 * np.median(log_density.std(1))
    differ |= separated and not _drifts(log_density)
    return "several modes" if differ else "not converged"


def _drifts(trace: np.ndarray) -> bool:
    """Whether chains rise from their first half to their second, by more than they fluctuate."""
    half = trace.shape[1] // 2
    rise = trace[:, half:].mean(1) - trace[:, :half].mean(1)
    return bool(np.median(rise) > 2 * np.median(trace[:, half:].std(1)))


def check_traces(traces: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    rows = []
    for name, values in traces.items():
        found = mixing(values)
        state = "converged" if found["r_hat"] <= GOOD_R_HAT else "not converged"
        if len(values) < 2 or values.shape[1] < FEWEST_DRAWS or not np.isfinite(values).all():
            state = "unknown"
        elif np.ptp(values) == 0:
            state = "constant"
        rows.append({"quantity": name, "mean": values.mean(dtype=float), **found, "state": state})
    return rows


def mixing(values: np.ndarray) -> dict[str, float]:
    """Return r_hat, ess_bulk and ess_tail of (chain, draw) values; NaN where they mean nothing.

    They are the rank-normalised ones of Vehtari et al. (2021), as in ArviZ, whose import alone
    would take a tenth of a fit's time.
    """
    from numpyro.diagnostics import effective_sample_size

    if values.shape[1] < FEWEST_DRAWS or not np.isfinite(values).all() or np.ptp(values) == 0:
        return dict.fromkeys(("r_hat", "ess_bulk", "ess_tail"), np.nan)
    halves = _halves(values)
    bulk, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    tails = [1.0 * (halves <= end) for end in np.quantile(values, [0.05, 0.95])]
    most = halves.size * np.log10(halves.size)
    with np.errstate(all="ignore"):
        sizes = [effective_sample_size(x) if np.ptp(x) else x.size for x in (bulk, *tails)]
    sizes = [float(size) if 0 < size < most else most for size in sizes]
    r_hat = max(_r_hat(bulk), _r_hat(folded)) if len(values) > 1 else np.nan
    return {"r_hat": float(r_hat), "ess_bulk": sizes[0], "ess_tail": min(sizes[1:])}


def split_r_hat(values: np.ndarray) -> np.ndarray:
    """Return the classic split R-hat of (chain, draw, ...) values."""
    return _r_hat(_halves(values))


def _halves(values: np.ndarray) -> np.ndarray:
    half = values.shape[1] // 2
    return np.concatenate([values[:, :half], values[:, -half:]]).astype(float)


def _r_hat(chains: np.ndarray) -> np.ndarray:
    within = np.maximum(chains.var(1, ddof=1).mean(0), 1e-30)
    return np.sqrt(1 - 1 / chains.shape[1] + chains.mean(1).var(0, ddof=1) / within)


def _normal_scores(values: np.ndarray) -> np.ndarray:
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    rank = (np.cumsum(counts) - (counts - 1) / 2)[level].reshape(values.shape)
    return special.ndtri((rank - 3 / 8) / (values.size + 1 / 4))


def compare_chains(assignment: np.ndarray, support: np.ndarray) -> dict[str, float | None]:
    """Return the agreement on modules and links. `support` counts the chains that hold a link."""
    chains, length, _ = assignment.shape
    agreement: dict[str, float | None] = dict.fromkeys(("links", "modules", "modules_within_chain"))
    if length > 1:
        along = [adjusted_rand(chain[0], chain[-1]) for chain in assignment]
        agreement["modules_within_chain"] = float(np.mean(along))
    if chains > 1:
        between = [adjusted_rand(a, b) for a, b in combinations(assignment[:16, -1], 2)]
        agreement["modules"] = float(np.mean(between))
        if len(held := support[support > 0].astype(float)):
            agreement["links"] = float((held * (held - 1)).sum() / held.sum() / (chains - 1))
    return agreement


def _compare_halves(draws: Draws, halves: np.ndarray) -> dict[str, float | None]:
    """Half the gap between two halves of the chains is the Monte Carlo error of the whole."""
    chains, means = len(draws.assignment), draws.activity_mean
    found = dict.fromkeys(
        (
            "top_links",
            "top_links_compared",
            "confidence_error",
            "probability_error",
            "activity_error",
        )
    )
    if chains > 1:
        found["activity_error"] = np.sqrt(means.var(0, ddof=1).mean() / chains / (means.var() or 1))
        # The draws enter a confidence only through the share of the nodes that have a module.
        placed = [half.mean() for half in np.split(draws.assignment >= 0, [chains // 2])]
        found["confidence_error"] = np.ptp(placed) / 2
        probable = halves.sum(0) >= 0.5
        shares = np.array([chains // 2, chains - chains // 2])[:, None] / chains
        if probable.any():
            one, two = halves[:, probable] / shares
            found["top_links"] = np.mean(np.minimum(one, two) >= 0.5)
            found["top_links_compared"] = len(one)
            found["probability_error"] = np.sqrt(np.mean(np.square(one - two))) / 2
    return found


def adjusted_rand(first: np.ndarray, second: np.ndarray) -> float:
    """Return the adjusted Rand index of two partitions."""

    def pairs(counts: np.ndarray) -> float:
        return float((counts * (counts - 1.0)).sum())

    first, second = apart(first), apart(second)
    cells = np.unique(first.astype(np.int64) * len(first) + second, return_counts=True)[1]
    rows, columns = pairs(np.bincount(first)), pairs(np.bincount(second))
    chance = rows * columns / max(len(first) * (len(first) - 1), 1)
    room = (rows + columns) / 2 - chance
    return (pairs(cells) - chance) / room if room > 0 else 1.0
