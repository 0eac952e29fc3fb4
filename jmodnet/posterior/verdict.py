"""What can be trusted, in plain words. The terminal, the page and Methods all say these."""

from collections.abc import Iterator
from typing import Any

from jmodnet.data.dataset import Dataset
from jmodnet.model.settings import Settings
from jmodnet.readers.notes import listed
from jmodnet.sampling.convergence import ENOUGH_DRAWS
from jmodnet.sampling.refit import Samples

ENOUGH_CONDITIONS = 15  # with fewer, many unrelated nodes are as alike as a module's members
SETTLED_REFIT = 0.9
QUANTITIES = {
    "log_density": "the log-density",
    "n_modules": "the number of modules",
    "n_edges": "the number of edges",
}


def statements(
    dataset: Dataset, samples: Samples, checks: dict[str, Any], on_links: dict[str, Any]
) -> list[str]:
    said = [*_judge_links(on_links), _judge_chains(samples)]
    if (conditions := len(dataset.conditions)) < ENOUGH_CONDITIONS:
        said.insert(
            0,
            f"With {conditions} conditions there are too few for modules, which need "
            f"{ENOUGH_CONDITIONS} or more; `jmodnet contrast` tells which regulators differ "
            "between groups of samples.",
        )
    if (settled := min((row["converged"] for row in checks["refit"]), default=1)) < SETTLED_REFIT:
        said.append(
            f"The slopes of at least {1 - settled:.0%} of the edges have not converged: where "
            "r_hat in the table of parents is above 1.1, read the intervals as rough."
        )
    if misfits := [row["statistic"] for row in checks["predictive"] if not row["fits"]]:
        said.append(
            f"The model only approximates these data, which differ from it in {listed(misfits)}: "
            "read a module's or a parent's probability as how surely it repeats."
        )
    return said


def _judge_links(found: dict[str, Any]) -> Iterator[str]:
    cutoff, support, learned = found["expected_fdr"], found["support"], found["link_model"]
    count = cutoff["bound"]["links"] + cutoff["unbound"]["links"]
    rate = f"a false discovery rate of {cutoff['rate']:.0%}"
    if found["network_agrees"] is None:
        yield (
            f"Without a network no link can pass {rate}: the ranking shows what varies together, "
            "which need not be regulation."
        )
        return
    if count:
        measured = found["decoys"]["implied_fdr"]
        share = learned["trusted_share"]
        given = "" if share is None else f"Given that {share:.0%} of your network is right, "
        yield (
            f"{given}{count:,} {'link passes' if count == 1 else 'links pass'} {rate}; measured "
            f"with decoy links, the rate among them is {max(measured, 0.01):.0%}"
            f"{' or less' * int(measured < 0.01)}."
        )
    else:
        yield f"No link passes {rate}, so the ranking is only a guide."
    yield (
        f"Of your network's links these data bear out {support['borne out']:,}, do not bear out "
        f"{support['not borne out']:,} and leave {support['untested']:,} untested; a link that "
        "they do not bear out may still be real."
    )


def _judge_chains(samples: Samples) -> str:
    found, (chains, length, _) = samples.convergence, samples.draws.assignment.shape
    if found.status == "converged":
        return f"The {chains} chains have converged: they agree on the modules and their parents."
    if chains < 2:
        return "With one chain convergence cannot be checked, so the modules are provisional."
    if found.status == "unchecked":
        return (
            f"Convergence cannot be checked on these draws ({length} in each chain), so the "
            "modules are provisional."
        )
    if found.traces[0]["state"] == "constant":
        return "The chains never moved, so nothing here can be trusted."
    agree = f"They agree on modules at {found.agreement['modules']:.2f} (1 is identical)"
    if (error := found.agreement["probability_error"]) is not None:
        agree += f", and a probability above 0.5 has an error of about {error:.2f}"
    if found.status == "several modes":
        return (
            f"The {chains} chains sit in different modes, so read a probability as the share of "
            f"these solutions that agree. {agree}."
        )
    unsettled = [QUANTITIES[t["quantity"]] for t in found.traces if t["state"] == "not converged"]
    rising = ", and the log-density is still rising" * found.drifting
    cause = f"R-hat is too high for {listed(unsettled)}{rising}"
    return f"The chains have not converged: {cause}. {agree}."


def advice(dataset: Dataset, settings: Settings, samples: Samples) -> list[str]:
    """Return the flags for a better run, if one is needed and could help."""
    found, (chains, length, _) = samples.convergence, samples.draws.assignment.shape
    if found.status == "converged" or len(dataset.conditions) < ENOUGH_CONDITIONS:
        return []
    if found.status == "several modes":
        aim, run = (
            "To halve the error",
            (4 * chains, settings.warmup * (1 + found.drifting), length),
        )
    elif chains < 2:
        aim, run = "For several", (4, settings.warmup, length)
    else:
        warmup, draws = (3 * max(count, ENOUGH_DRAWS) for count in (settings.warmup, length))
        aim, run = "For a longer run", (max(chains, 4), warmup, draws)
    return [
        "{}, run `jmodnet fit` again with `--chains {} --warmup {} --draws {}`.".format(aim, *run)
    ]
