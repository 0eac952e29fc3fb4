"""How far a fit can be trusted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.model.settings import Settings
from jmodnet.posterior.verdict import advice, statements
from jmodnet.sampling.convergence import GOOD_R_HAT, mixing, split_r_hat
from jmodnet.sampling.refit import Samples

SCREENED = 3  # edges of each refitted parameter whose mixing is measured in full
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
    # top_links: of the `top_links_compared` links of probability 0.5 or more, the share that have
    # it in both halves of the chains.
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


def diagnose(
    dataset: Dataset, settings: Settings, samples: Samples, on_links: dict[str, Any]
) -> dict[str, Any]:
    """Return the summary's statements and diagnostics. `on_links` is what it says of the links."""
    found = samples.convergence
    totals = {name: counts.sum(0).tolist() for name, counts in samples.draws.moves.items()}
    checks = {
        "status": found.status,
        "drifting": found.drifting,
        "traces": found.traces,
        "refit": check_refit(samples.refit.edges),
        "moves": [
            {
                "move": name,
                "accepted": done,
                "proposed": made,
                "rate": done / made if made else None,
            }
            for name, (done, made) in totals.items()
        ],
        "agreement": found.agreement,
        "predictive": samples.predictive,
    }
    said = statements(dataset, samples, checks, on_links)
    verdict = " ".join([*said, *advice(dataset, settings, samples)])
    return {"statements": said, "diagnostics": {"verdict": verdict} | checks}


def check_refit(refit: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """Screen all edges with the split R-hat, and give the rank-normalised figures for the worst."""
    rows = []
    for name, values in refit.items():
        screen = split_r_hat(values)
        varies = np.flatnonzero(np.ptp(values, (0, 1)) > 0)  # w is 0 for a parent without a row
        if len(varies):
            worst = [mixing(values[..., e]) for e in varies[np.argsort(-screen[varies])[:SCREENED]]]
            ends = max(each["r_hat"] for each in worst), min(each["ess_bulk"] for each in worst)
            row = name, len(varies), (screen[varies] <= GOOD_R_HAT).mean(), *ends
            rows.append(dict(zip(COLUMNS["refit"], row, strict=True)))
    return rows
