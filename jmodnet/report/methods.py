"""The methods paragraph of the report."""

from collections.abc import Iterator

from jmodnet.posterior.columns import DEFAULT_FDR
from jmodnet.posterior.fit import Fit
from jmodnet.readers.notes import counted
from jmodnet.report.reading import confident_links, say, vocabulary
from jmodnet.sampling.convergence import GOOD_R_HAT

_MODELS = {
    "paper": "the model of Azizi, Galagan and Airoldi (2014)",
    "extended": "an extension of the model of Azizi, Galagan and Airoldi (2014) that allows for "
    "correlated conditions, node-specific loadings and uneven background linking",
}
_TRANSFORMS = {
    "none": "The values were not transformed",
    "log": "The values were transformed to log2(1 + x)",
    "counts": "The counts were scaled to an equal depth and transformed to log2(1 + x)",
}
_STATUS = {
    "converged": "The chains agreed, by R-hat and by their links and modules, and were pooled",
    "several modes": "The chains did not converge to one solution, and were pooled",
    "not converged": "The chains had not converged, and were pooled",
    "unchecked": "Convergence could not be checked",
}


def methods(fit: Fit) -> str:
    parts = _data(fit), _sampling(fit), _links(fit), _modules(fit), _failures(fit)
    return say(" ".join(f"{sentence}." for part in parts for sentence in part), vocabulary(fit))


def _data(fit: Fit) -> Iterator[str]:
    summary, read, versions = fit.summary, fit.summary["input"], fit.summary["versions"]
    libraries = {"Python": "python", "JAX": "jax", "NumPyro": "numpyro", "ArviZ": "arviz"}
    software = ", ".join(f"{name} {versions[key]}" for name, key in libraries.items())
    yield (
        f"Module networks were inferred with jmodnet {versions['jmodnet']} ({software}), under "
        f"{_MODELS[fit.settings.model]}"
    )
    links = summary["network_links"]
    network = f"a directed network of {counted(links, 'link')}" if links else "no network"
    yield (
        f"The data were {counted(summary['nodes'], 'node')} in "
        f"{counted(summary['conditions'], 'condition')}, with "
        f"{counted(summary['candidates'], 'candidate regulator')} and {network}"
    )
    scaled = ", and each node's were then centred and scaled" * bool(fit.summary["tempering"])
    yield _TRANSFORMS[read.get("transform", "none")] + scaled
    if read.get("batches", 1) > 1:
        yield f"Each node was given the same mean in all {read['batches']:,} batches"
    if read.get("averaged"):
        yield "Replicates were averaged"
    if pools := fit.dataset.pools:
        yield f"The conditions were pools of similar cells or samples, {len(pools.cells):,} in all"
    if read.get("imputed_cells"):
        yield f"We imputed {counted(read['imputed_cells'], 'missing value')}"


def _sampling(fit: Fit) -> Iterator[str]:
    settings, checks = fit.settings, fit.summary["diagnostics"]
    low, high = settings.min_modules, settings.max_modules
    reached = ", and reached that limit" * fit.summary["modules_at_bound"]
    number = f"learned between {low:,} and {high:,}{reached}" if low < high else f"fixed at {low:,}"
    yield f"The number of modules was {number}"
    sweep = f" of {settings.thin:,} iterations" if settings.thin > 1 else ""
    yield (
        f"We ran {counted(settings.chains, 'chain')} of reversible-jump Markov chain Monte Carlo "
        f"(seed {settings.seed}), discarded {counted(settings.warmup, 'sweep')}{sweep} from each "
        f"and kept the next {fit.draws.assignment.shape[1]:,}"
    )
    yield _STATUS[checks["status"]]
    if checks.get("drifting"):
        yield "Their log-density was still rising"
    if (shared := checks["agreement"]["top_links"]) is not None:
        compared = checks["agreement"]["top_links_compared"]
        yield f"Two halves of the chains shared {shared:.0%} of their best {compared:,} links"


def _links(fit: Fit) -> Iterator[str]:
    if fit.link_scores is not None:
        yield (
            "Links were ranked by their confidence: the posterior probability under a link model "
            "that treats the network as a noisy view of the real links, with the links of similar "
            "nodes, the modules, the regulator's own level and activity, and the size of the "
            "response as evidence. It was fitted to these data, with no gold standard"
        )
    else:
        yield (
            "Links were ranked by a score that multiplies how well the target follows the "
            "regulator's activity by the evidence of a link, and were cut off by the share of "
            "draws in which the regulator is a parent of the target's module"
        )
    passed = counted(len(confident_links(fit)), "link")
    yield f"At a model-expected false discovery rate of {DEFAULT_FDR:.0%}, {passed} passed"
    if decoys := fit.summary.get("decoys"):
        yield f"Of {counted(decoys['links'], 'decoy link')}, {decoys['passed']:,} passed"


def _modules(fit: Fit) -> Iterator[str]:
    summary = fit.summary
    yield (
        f"The consensus partition has {counted(summary['consensus_modules'], 'module')}, with "
        f"{counted(summary['consensus_edges'], 'module-parent edge')} of probability 0.5 or more, "
        f"{fit.parents.drives.sum():,} of them with an effect"
    )
    if summary["diagnostics"]["refit"]:
        yield (
            "Activities, slopes and split points, and their 95% intervals, were sampled again "
            "with the structure fixed at this consensus"
        )
    if not fit.tables["annotations"].empty:
        yield (
            "Enrichment was tested with the hypergeometric distribution against all analysed "
            "nodes, with Bonferroni and Benjamini-Hochberg corrections within each ontology"
        )


def _failures(fit: Fit) -> Iterator[str]:
    checks = fit.summary["diagnostics"]
    if rough := (fit.tables["parents"]["r_hat"] > GOOD_R_HAT).sum():
        yield f"R-hat exceeded {GOOD_R_HAT} for {counted(rough, 'edge')}, whose intervals are rough"
    if misfits := [row["statistic"] for row in checks["predictive"] if not row["fits"]]:
        yield f"The posterior predictive check failed for {' and '.join(misfits)}"
    if fit.summary["pseudo_posterior"]:
        yield (
            "Because most nodes were candidates too, the target was a pseudo-posterior and the "
            "probabilities are not calibrated"
        )
