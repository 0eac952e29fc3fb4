"""Convergence, agreement between chains, and the verdict that they lead to."""

import warnings
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from jmodnet.posterior.consensus import adjusted_rand
from jmodnet.posterior.evidence import WEIGHTS, weighed
from jmodnet.posterior.links import Pairs
from jmodnet.posterior.pairs import link_summary
from jmodnet.posterior.parents import split_r_hat
from jmodnet.posterior.scores import LinkScorer
from jmodnet.runtime.libraries import import_arviz
from jmodnet.sampling.draws import Draws, EdgeDraws

GOOD_R_HAT = 1.1
MIN_DRAWS = 4  # ArviZ needs this many in a chain
TOP_LINKS = 1000
SCREENED = 3  # edges of each refitted parameter that ArviZ is asked about
COLUMNS = {
    "traces": ["quantity", "mean", "r_hat", "ess_bulk", "ess_tail", "state"],
    "refit": ["parameter", "edges", "converged", "max_r_hat", "min_ess_bulk"],
    "moves": ["move", "accepted", "proposed", "rate"],
    "predictive": ["statistic", "observed", "replicated", "lower", "upper", "fits"],
}


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """How far a fit can be trusted. NaN and None mean unknown, never converged."""

    status: str  # "converged", "several modes", "not converged" or "unchecked"
    verdict: str  # what can be trusted, and what to change
    # Label-free quantities. `state` is "converged", "not converged", "constant" or "unknown".
    traces: pd.DataFrame  # quantity, mean, r_hat, ess_bulk, ess_tail, state
    refit: pd.DataFrame  # parameter, edges, converged (a share), max_r_hat, min_ess_bulk
    moves: pd.DataFrame  # move, accepted, proposed, rate
    predictive: pd.DataFrame  # statistic, observed, replicated, lower, upper, fits
    # top_links: the share of the best `top_links_compared` that two halves of the chains share.
    # links: the chance that a link which one chain supports is supported by another.
    # modules, modules_within_chain: the adjusted Rand index between chains, and along one.
    # confidence_error, probability_error, activity_error: typical Monte Carlo errors.
    agreement: dict[str, float | None]

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Diagnostics":
        tables = {}
        for name, columns in COLUMNS.items():
            rows = [[np.nan if r[c] is None else r[c] for c in columns] for r in stored[name]]
            tables[name] = pd.DataFrame(rows, columns=columns)
        return cls(stored["status"], stored["verdict"], agreement=stored["agreement"], **tables)

    def __repr__(self) -> str:
        tables = (getattr(self, name) for name in COLUMNS)
        shown = [table.round(3).to_string(index=False) for table in tables if len(table)]
        return "\n\n".join([self.verdict, *shown])


def check_traces(traces: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    rows = []
    for name, values in traces.items():
        r_hat, bulk, tail = _arviz_statistics(values)
        state = "converged" if r_hat <= GOOD_R_HAT else "not converged"
        if len(values) < 2 or values.shape[1] < MIN_DRAWS or not np.isfinite(values).all():
            state = "unknown"
        elif np.ptp(values) == 0:
            state = "constant"
        row = name, values.mean(dtype=float), r_hat, bulk, tail, state
        rows.append(dict(zip(COLUMNS["traces"], row, strict=True)))
    return rows


def check_refit(refit: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """Screen all edges with the split R-hat, and give ArviZ's figures for the worst."""
    rows = []
    for name, values in refit.items():
        screen = split_r_hat(values)
        varies = np.flatnonzero(np.ptp(values, (0, 1)) > 0)  # w is 0 for a parent without a row
        if len(varies):
            worst = varies[np.argsort(-screen[varies])[:SCREENED]]
            r_hat, bulk, _ = np.transpose([_arviz_statistics(values[..., e]) for e in worst])
            row = name, len(varies), (screen[varies] <= GOOD_R_HAT).mean(), r_hat.max(), bulk.min()
            rows.append(dict(zip(COLUMNS["refit"], row, strict=True)))
    return rows


def _arviz_statistics(values: np.ndarray) -> tuple[float, float, float]:
    """Return R-hat, bulk ESS and tail ESS of (chain, draw) values; NaN where they mean nothing."""
    if values.shape[1] < MIN_DRAWS or not np.isfinite(values).all() or np.ptp(values) == 0:
        return np.nan, np.nan, np.nan
    az, values = import_arviz(), values.astype(float)
    tails = {} if az.__version__.startswith("0.") else {"prob": (0.05, 0.95)}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of short or stuck chains, which the verdict reports
        r_hat = float(az.rhat(values)) if len(values) > 1 else np.nan
        bulk, tail = float(az.ess(values)), float(az.ess(values, method="tail", **tails))
    return r_hat, bulk, tail


def check_moves(moves: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    totals = {name: counts.sum(0).tolist() for name, counts in moves.items()}
    return [
        {"move": name, "accepted": done, "proposed": tried, "rate": done / tried if tried else None}
        for name, (done, tried) in totals.items()
    ]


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


def check_agreement(scorer: LinkScorer, oriented: Draws, found: Pairs) -> dict[str, float | None]:
    keys = "top_links", "top_links_compared", "confidence_error", "probability_error"
    agreement = dict.fromkeys((*keys, "activity_error"))
    agreement |= compare_chains(oriented.assignment, found.chains)
    if len(means := oriented.activity_mean) > 1:
        spread = means.var(0, ddof=1).mean() / means.var()
        agreement["activity_error"] = float(np.sqrt(spread / len(means)))
        agreement |= _compare_halves(scorer, oriented, found)
    return agreement


def _compare_halves(scorer: LinkScorer, draws: Draws, found: Pairs) -> dict[str, float | None]:
    """Score the links from each half of the chains. Half the gap is the error of the whole."""
    chains, candidates = len(draws.assignment), len(found.score)
    count = min(TOP_LINKS, max(round(float(found.probability.sum())), 1), found.score.size // 2)
    cells = {"confidence": found.score > 0, "probability": found.probability >= 0.5}
    best, values = [], []
    for half in (_chains(draws, 0, chains // 2), _chains(draws, chains // 2, chains)):
        score = scorer.score(weighed(scorer.evidence.terms(half), WEIGHTS)).actual
        best.append(np.argpartition(score.ravel(), -count)[-count:].copy())
        probability = link_summary(half, candidates)[0]
        values.append((expit(score[cells["confidence"]]), probability[cells["probability"]]))
    errors = {
        f"{name}_error": float(np.sqrt(np.mean(np.square(one - two)))) / 2 if len(one) else None
        for name, one, two in zip(cells, *values, strict=True)
    }
    return {
        "top_links": len(np.intersect1d(best[0], best[1])) / count,
        "top_links_compared": count,
        **errors,
    }


def _chains(draws: Draws, start: int, stop: int) -> Draws:
    first, last = np.searchsorted(draws.edges.chain, [start, stop])
    edges = EdgeDraws(*(column[first:last] for column in draws.edges))
    return replace(
        draws,
        assignment=draws.assignment[start:stop],
        edges=edges._replace(chain=edges.chain - start),
        activity_mean=draws.activity_mean[start:stop],
        activity_sd=draws.activity_sd[start:stop],
    )
