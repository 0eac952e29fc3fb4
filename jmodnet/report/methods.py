"""The methods paragraph of the report."""

from jmodnet.posterior.diagnostics import Diagnostics
from jmodnet.posterior.record import Record
from jmodnet.readers.notes import counted

_MODELS = {
    "paper": "the model of Azizi, Galagan and Airoldi (2014)",
    "extended": "an extension of the model of Azizi, Galagan and Airoldi (2014) that allows for "
    "correlated conditions, node-specific loadings and uneven background linking",
}


def methods(record: Record) -> str:
    summary, settings = record.summary, record.settings
    versions = summary["versions"]
    libraries = {"Python": "python", "JAX": "jax", "NumPyro": "numpyro", "ArviZ": "arviz"}
    software = ", ".join(f"{name} {versions[key]}" for name, key in libraries.items())
    network = "no network"
    if links := summary["network_links"]:
        network = f"a directed network of {counted(links, 'link')}"
    window = f"between {settings.min_modules:,} and {settings.max_modules:,}"
    number = f"The number of modules was learned {window}"
    if settings.min_modules == settings.max_modules:
        number = f"The number of modules was fixed at {settings.max_modules:,}"
    elif summary["modules_at_bound"]:
        number += ", and reached that bound"
    sweep = f" of {settings.thin:,} iterations" if settings.thin > 1 else ""
    sentences = [
        f"Module networks were inferred with jmodnet {versions['jmodnet']} ({software}), under "
        f"{_MODELS[settings.model]}.",
        f"The data were {counted(summary['nodes'], 'node')} in "
        f"{counted(summary['conditions'], 'condition')}, with "
        f"{counted(summary['candidates'], 'candidate regulator')} and {network}.",
        f"{number}.",
        f"We ran {counted(settings.chains, 'chain')} of reversible-jump Markov chain Monte Carlo "
        f"(seed {settings.seed}), discarded {counted(settings.warmup, 'sweep')}{sweep} from each "
        f"and kept the next {record.draws.assignment.shape[1]:,}.",
        _convergence(record),
        "A link's probability is the share of draws in which the regulator is a parent of the "
        "target's module.",
        f"The consensus partition has {counted(summary['consensus_modules'], 'module')}, with "
        f"{counted(summary['consensus_edges'], 'module-parent edge')} of probability 0.5 or more.",
    ]
    if summary["diagnostics"]["refit"]:
        sentences.append(
            "Regulator activities, slopes and split points, and their 95% intervals, were sampled "
            "again with the structure fixed at this consensus."
        )
    if summary["pseudo_posterior"]:
        sentences.append(
            "Because most nodes were candidates too, the target was a pseudo-posterior and the "
            "probabilities are not calibrated."
        )
    if not record.tables["annotations"].empty:
        sentences.append(
            "Enrichment was tested with the hypergeometric distribution against all analysed "
            "nodes, with Bonferroni and Benjamini-Hochberg corrections within each ontology."
        )
    return " ".join(sentences)


def _convergence(record: Record) -> str:
    checks = Diagnostics.from_json(record.summary["diagnostics"])
    sentence = {
        "converged": "The chains agreed, by R-hat and by their links and modules, and were pooled",
        "several modes": "The chains settled in different modes and were pooled",
        "not converged": "The chains had not converged, and were pooled",
        "unchecked": "Convergence could not be checked",
    }[checks.status]
    if (shared := checks.agreement["top_links"]) is not None:
        compared = checks.agreement["top_links_compared"]
        sentence += f"; two halves of them shared {shared:.0%} of their best {compared:,} links"
    return sentence + "."
