"""Say in plain words what can be trusted, and what to change."""

from typing import Any

import numpy as np

MIN_DRAWS = 10  # in a chain, below which R-hat says little
SAME_MODE = 0.1  # the most that agreement between chains may fall short of that along one
SAME_LINKS, STABLE_RANKING, SETTLED_REFIT = 0.8, 0.7, 0.9
QUANTITIES = {
    "log_density": "the log-density",
    "n_modules": "the number of modules",
    "n_edges": "the number of edges",
}


def judge(checks: dict[str, Any], log_density: np.ndarray) -> tuple[str, str]:
    """Return the status and the verdict, from the other entries of the diagnostics."""
    status, sentences = _judge_chains(checks, log_density)
    settled = min((row["converged"] for row in checks["refit"]), default=1)
    if settled < SETTLED_REFIT:
        sentences.append(
            f"The refit has not converged for at least {1 - settled:.0%} of the edges: where r_hat "
            "in the table of parents is above 1.1, read the intervals as rough."
        )
    if misfits := [row["statistic"] for row in checks["predictive"] if not row["fits"]]:
        sentences.append(
            f"Data simulated from the fit differ from yours in {_listed(misfits)}, so the "
            "model's probabilities are likely to be too sure."
        )
    return status, " ".join(sentences)


def _judge_chains(checks: dict[str, Any], log_density: np.ndarray) -> tuple[str, list[str]]:
    chains, length = log_density.shape
    if chains < 2:
        return "unchecked", [
            "With one chain, convergence cannot be checked, and probabilities describe one mode "
            "only and are too sure. Run several (--chains 8)."
        ]
    states = {row["quantity"]: row["state"] for row in checks["traces"]}
    if length < MIN_DRAWS or "unknown" in states.values():
        return "unchecked", [
            f"Convergence cannot be checked on these draws ({length} in each chain). Treat every "
            "number as provisional, and run longer (--draws)."
        ]
    agreement = checks["agreement"]
    unsettled = [QUANTITIES.get(q, q) for q, state in states.items() if state == "not converged"]
    if states["log_density"] == "constant":
        return "not converged", ["The chains never moved, so nothing here can be trusted."]
    apart = agreement["modules"] < agreement["modules_within_chain"] - SAME_MODE
    apart |= agreement["links"] is not None and agreement["links"] < SAME_LINKS
    if not unsettled and not apart:
        return "converged", [
            f"The {chains} chains agree with each other. Links, modules and their probabilities "
            "can be trusted as far as the model suits the data."
        ]
    drifting = _drifts(log_density)
    if apart or (_separated(log_density) and not drifting):
        status = "several modes"
        sentences = [
            f"The {chains} chains sit in different modes, as is usual on real data, so they have "
            "not converged to one answer. The results pool them: read a probability as the share "
            "of these solutions that agree."
        ]
        if drifting:
            sentences.append(
                "Their log-density is still rising, so more --warmup would refine them."
            )
    else:
        status = "not converged"
        what = f"R-hat is too high for {_listed(unsettled)}"
        what += ", and the log-density is still rising" * drifting
        sentences = [f"The chains have not converged: {what}. Raise --warmup and --draws."]
    return status, [*sentences, *_what_holds(agreement)]


def _what_holds(agreement: dict[str, Any]) -> list[str]:
    sentences = []
    if (shared := agreement["top_links"]) is not None:
        advice = "the top of the ranking can be trusted, and more --chains would steady it further"
        if shared < STABLE_RANKING:
            advice = "the ranking is still noisy: add --chains, which helps more than longer ones"
        sentences.append(
            f"Two halves of the chains share {shared:.0%} of their best "
            f"{agreement['top_links_compared']:,} links, so {advice}."
        )
    modules = agreement["modules"]
    advice = "the modules can be trusted"
    if modules < 0.8:
        advice = "trust a member or a parent only where its own probability is high"
    sentences.append(f"Chains agree on modules at {modules:.2f} (1 is identical), so {advice}.")
    return sentences


def _drifts(trace: np.ndarray) -> bool:
    """Whether chains rise from their first half to their second, by more than they fluctuate."""
    half = trace.shape[1] // 2
    rise = trace[:, half:].mean(1) - trace[:, :half].mean(1)
    return bool(np.median(rise) > 2 * np.median(trace[:, half:].std(1)))


def _separated(trace: np.ndarray) -> bool:
    return bool(trace.mean(1).std(ddof=1) > 2 * np.median(trace.std(1)))


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
