"""The methods paragraph of the report."""

from collections.abc import Iterator

from jmodnet.posterior.fit import Fit
from jmodnet.readers.notes import counted
from jmodnet.report.reading import say, vocabulary

_MODELS = {
    "paper": "the model of Azizi, Galagan and Airoldi (2014)",
    "extended": "an extension of the model of Azizi, Galagan and Airoldi (2014) that centres and "
    "scales each node, and allows for correlated conditions, node-specific loadings and uneven "
    "background linking",
}
_TRANSFORMS = {
    "none": "The values were not transformed",
    "log": "The values were transformed to log2(1 + x)",
    "counts": "The counts were scaled to an equal depth and transformed to log2(1 + x)",
}


def methods(fit: Fit) -> str:
    """Say what was done, and then what to trust, in the fit's own statements."""
    done = [f"{sentence}." for part in (_data, _sampling, _answers) for sentence in part(fit)]
    return say(" ".join([*done, *fit.summary["statements"]]).replace("`", ""), vocabulary(fit))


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
    yield _TRANSFORMS[read.get("transform", "none")]
    if read.get("batches", 1) > 1:
        yield f"Each node was given the same mean in all {read['batches']:,} batches"
    if read.get("averaged"):
        yield "Replicates were averaged"
    if pools := fit.dataset.pools:
        yield f"The conditions were pools of similar cells or samples, {len(pools.cells):,} in all"
    if read.get("imputed_cells"):
        yield f"We imputed {counted(read['imputed_cells'], 'missing value')}"


def _sampling(fit: Fit) -> Iterator[str]:
    settings, low, high = fit.settings, fit.settings.min_modules, fit.settings.max_modules
    if target := fit.summary["tempering"]:
        yield (
            "Modules and parents were sampled from a tempered posterior, with the likelihood of "
            f"the values raised to the power {target['power']:.2f} and that of the network to "
            f"{target['network_power']:.2f}; both powers were set from the data"
        )
    limits = f" between {low:,} and {high:,}" * (low > 1 or high < len(fit.nodes))
    reached = ", and reached that limit" * fit.summary["modules_at_bound"]
    number = f"learned{limits}{reached}" if low < high else f"fixed at {low:,}"
    yield f"The number of modules was {number}"
    sweep = f" of {settings.thin:,} iterations" if settings.thin > 1 else ""
    yield (
        f"We ran {counted(settings.chains, 'chain')} of reversible-jump Markov chain Monte Carlo "
        f"(seed {settings.seed}), discarded {counted(settings.warmup, 'sweep')}{sweep} from each "
        f"and pooled the next {fit.draws.assignment.shape[1]:,}"
    )


def _answers(fit: Fit) -> Iterator[str]:
    summary = fit.summary
    alone = f", and leaves {counted(summary['alone'], 'node')} alone" * bool(summary["alone"])
    yield (
        f"The consensus partition has {counted(summary['consensus_modules'], 'module')}, with "
        f"{counted(summary['consensus_edges'], 'module-parent edge')} of probability 0.5 or more"
        f"{alone}"
    )
    if summary["diagnostics"]["refit"]:
        yield (
            "Activities, slopes and split points, and their 95% intervals, were sampled again "
            "with the structure fixed at this consensus"
        )
    if len(fit.annotations):
        yield (
            "Enrichment was tested with the hypergeometric distribution against all analysed "
            "nodes, with Bonferroni and Benjamini-Hochberg corrections within each ontology"
        )
    if fit.link_scores is not None:
        yield (
            "Links were ranked by their confidence under a link model that treats the network as "
            "a noisy view of the real links, with the links of similar nodes and the regulator's "
            "own expression among its evidence. The weights of its terms were chosen on public "
            "benchmarks, and the rest was fitted to these data"
        )
    learned = summary.get("link_model", {})
    if recall := learned.get("recall"):
        yield f"By that model the network holds {recall:.0%} of the links that these data can show"
    if power := learned.get("weight_power"):
        yield (
            "The network's weights counted: a link's odds fell as its rank among its regulator's "
            f"links, to the power {power:.2f}"
        )
