"""Say in plain words what can be trusted, and what to change."""

from typing import Any

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.posterior.diagnostics import check_traces, compare_chains
from jmodnet.posterior.links import link_probabilities
from jmodnet.sampling.draws import Draws
from jmodnet.sampling.settings import Settings

MIN_DRAWS = 10  # in a chain, below which R-hat says little
SAME_MODE = 0.1  # the most that agreement between chains may fall short of that along one
SAME_LINKS, SETTLED_REFIT = 0.8, 0.9
MOST_IMPLIED = 3  # times the stated rate, beyond which the decoys overrule it
QUANTITIES = {
    "log_density": "the log-density",
    "n_modules": "the number of modules",
    "n_edges": "the number of edges",
}
MODULES = {
    "converged": "Repeated searches found the same modules.",
    "several modes": "Repeated searches found different modules, as is usual on real data: rely on "
    "a member or a parent only where its own probability is high.",
    "not converged": "The search for modules has not settled, so treat them as provisional.",
    "unchecked": "The run was too short to check the modules, so treat them as provisional.",
}


def converged(dataset: Dataset, draws: Draws) -> bool:
    """Say whether these draws would get the status "converged", without summarising them."""
    agreement = compare_chains(draws.assignment, link_probabilities(dataset, draws)[1])
    checks = {"traces": check_traces(draws.traces), "agreement": agreement}
    return _status(checks, draws.traces["log_density"]) == "converged"


def judge(
    checks: dict[str, Any], support: dict[str, Any], log_density: np.ndarray, settings: Settings
) -> dict[str, Any]:
    """Return the status, the verdict, its gist for a reader who is no statistician, and the drift.

    `checks` are the other diagnostics, and `support` is what the summary says of the links.
    """
    drifting = log_density.shape[1] >= MIN_DRAWS and _drifts(log_density)
    status = _status(checks, log_density)
    sentences = _judge_chains(status, checks, log_density, drifting, settings.warmup)
    on_links = _judge_links(support)
    settled = min((row["converged"] for row in checks["refit"]), default=1)
    if settled < SETTLED_REFIT:
        sentences.append(
            f"The refit has not converged for at least {1 - settled:.0%} of the edges: where r_hat "
            "in the table of parents is above 1.1, read the intervals as rough."
        )
    if misfits := [row["statistic"] for row in checks["predictive"] if not row["fits"]]:
        sentences.append(
            f"Data simulated from the fit differ from yours in {_listed(misfits)}, so the "
            "modules' probabilities are likely to be too sure."
        )
    verdict, plain = " ".join([on_links, *sentences]), f"{on_links} {MODULES[status]}"
    return {"status": status, "verdict": verdict, "plain": plain, "drifting": drifting}


def _judge_links(support: dict[str, Any]) -> str:
    cutoff, decoys = support["expected_fdr"], support["decoys"]
    count = cutoff["bound"]["links"] + cutoff["unbound"]["links"]
    rate = f"a false discovery rate of {cutoff['rate']:.0%}"
    if support["network_agrees"] is None:
        return (
            f"Without a network no link can pass {rate}: the ranking shows what varies together, "
            "which need not be regulation."
        )
    if not count:
        return f"No link passes {rate}: these data support none, and the ranking is only a guess."
    passed = f"{count:,} {'link passes' if count == 1 else 'links pass'} {rate}"
    if decoys is None:
        return f"{passed}. The network is too full for decoy links to check that."
    shares = (
        f"{decoys['network_share']:.1%} of the network's links pass, against {decoys['share']:.1%} "
        "of decoy links drawn at random"
    )
    if decoys["implied_fdr"] > MOST_IMPLIED * cutoff["rate"]:
        return (
            f"{passed}, but do not rely on that rate: {shares}, which puts it near "
            f"{decoys['implied_fdr']:.0%}."
        )
    return f"{passed}; {shares}."


def _status(checks: dict[str, Any], log_density: np.ndarray) -> str:
    (chains, length), agreement = log_density.shape, checks["agreement"]
    states = {row["quantity"]: row["state"] for row in checks["traces"]}
    if chains < 2 or length < MIN_DRAWS or "unknown" in states.values():
        return "unchecked"
    if states["log_density"] == "constant":
        return "not converged"
    apart = agreement["modules"] < agreement["modules_within_chain"] - SAME_MODE
    apart |= agreement["links"] is not None and agreement["links"] < SAME_LINKS
    if not apart and "not converged" not in states.values():
        return "converged"
    apart |= _separated(log_density) and not _drifts(log_density)
    return "several modes" if apart else "not converged"


def _judge_chains(
    status: str, checks: dict[str, Any], log_density: np.ndarray, drifting: bool, warmup: int
) -> list[str]:
    chains, length = log_density.shape
    command = "run `jmodnet fit` again with `--chains {} --warmup {} --draws {}`.".format
    longer = command(max(chains, 4), 3 * max(warmup, MIN_DRAWS), 3 * max(length, MIN_DRAWS))
    if status == "converged":
        return [
            f"The {chains} chains agree with each other, so the modules and their probabilities "
            "hold as far as the model suits the data."
        ]
    if chains < 2:
        return [
            "With one chain, convergence cannot be checked, and probabilities describe one mode "
            f"only and are too sure. For several, {command(8, warmup, length)}"
        ]
    if status == "unchecked":
        return [
            f"Convergence cannot be checked on these draws ({length} in each chain). Treat every "
            f"number as provisional, and {longer}"
        ]
    if np.ptp(log_density) == 0:
        return ["The chains never moved, so nothing here can be trusted."]
    if status == "several modes":
        return [
            f"The {chains} chains sit in different modes, as is usual on real data, so they have "
            "not converged to one answer. The results pool them: read a probability as the share "
            "of these solutions that agree.",
            *["Their log-density is still rising."] * drifting,
            *_what_holds(checks["agreement"]),
            f"To halve it, {command(4 * chains, warmup * (1 + drifting), length)}",
        ]
    unsettled = [row["quantity"] for row in checks["traces"] if row["state"] == "not converged"]
    what = f"R-hat is too high for {_listed([QUANTITIES.get(q, q) for q in unsettled])}"
    what += ", and the log-density is still rising" * drifting
    return [
        f"The chains have not converged: {what}.",
        *_what_holds(checks["agreement"]),
        f"For a longer run, {longer}",
    ]


def _what_holds(agreement: dict[str, Any]) -> list[str]:
    units = {
        "confidence": "a confidence above 0.5",
        "probability": "a probability above 0.5",
        "activity": "an activity, in its own standard deviations",
    }
    errors = [
        f"{error:.2f} in {what}"
        for name, what in units.items()
        if (error := agreement[f"{name}_error"]) is not None
    ]
    return [
        f"Two halves of the chains share {agreement['top_links']:.0%} of their best "
        f"{agreement['top_links_compared']:,} links, and chains agree on modules at "
        f"{agreement['modules']:.2f} (1 is identical).",
        f"The Monte Carlo error is about {_listed(errors)}.",
    ]


def _drifts(trace: np.ndarray) -> bool:
    """Whether chains rise from their first half to their second, by more than they fluctuate."""
    half = trace.shape[1] // 2
    rise = trace[:, half:].mean(1) - trace[:, :half].mean(1)
    return bool(np.median(rise) > 2 * np.median(trace[:, half:].std(1)))


def _separated(trace: np.ndarray) -> bool:
    return bool(trace.mean(1).std(ddof=1) > 2 * np.median(trace.std(1)))


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
