"""What depends on names and annotations, which can change without sampling."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.posterior.columns import Annotations, Modules, Names, Nodes, Parents
from jmodnet.posterior.enrichment import find_enrichment
from jmodnet.posterior.fit import named
from jmodnet.posterior.programs import NO_EFFECT

EXAMPLES, TERMS_PER_ONTOLOGY = 6, 2
SIGNIFICANT = 0.05  # after Bonferroni


def names_of(dataset: Dataset, given: pd.DataFrame | None) -> Names:
    """`given` is as `read_names` returns it."""
    rows = {node: (node, node, "", "") for node in (*dataset.nodes, *dataset.candidates)}
    if given is not None:
        listed = given[[column.name for column in Names.columns()]].itertuples(False, None)
        rows.update({row[0]: row for row in listed if row[0] in rows})
    return Names(*np.array(list(rows.values()), object).T)


def annotations_of(dataset: Dataset, given: pd.DataFrame | None) -> Annotations:
    """`given` is as `read_annotations` returns it."""
    titles = [column.name for column in Annotations.columns()]
    node, *texts = np.zeros((4, 0), object) if given is None else given[titles].to_numpy(object).T
    index = pd.Index(dataset.nodes).get_indexer(node)
    return Annotations(*(values[index >= 0] for values in (index, *texts)))


def labelled_parts(
    dataset: Dataset, nodes: Nodes, parents: Parents, names: Names, annotations: Annotations
) -> dict[str, Any]:
    """Return a Fit's names, annotations, enrichment and modules."""
    enrichment, size = find_enrichment(nodes.module, annotations), np.bincount(nodes.module + 1)[1:]
    shown = dict(zip(names.node.tolist(), names.name.tolist(), strict=True))

    def joined(module: np.ndarray, texts: Iterable[str], between: str, most: int = 0) -> np.ndarray:
        lists: list[dict[str, None]] = [{} for _ in range(len(size) + 1)]
        for k, text in zip(module.tolist(), texts, strict=True):
            lists[k][text] = None
        return np.array([between.join([*own][: most or None]) for own in lists[:-1]], object)

    # Members that have a name of their own make the best examples.
    best = np.lexsort((-nodes.probability, [shown[node] == node for node in dataset.nodes]))
    edges = np.flatnonzero(parents.consensus)
    edges = edges[np.argsort(~parents.drives[edges], kind="stable")]
    marked = zip(
        named(dataset.candidates, parents.regulator[edges]), parents.drives[edges], strict=True
    )
    found = np.flatnonzero(enrichment.p_bonferroni < SIGNIFICANT)
    rank = (
        pd.Series(found).groupby([enrichment.module[found], enrichment.ontology[found]]).cumcount()
    )
    terms = found[rank.to_numpy() < TERMS_PER_ONTOLOGY]
    is_parent = np.isin(np.arange(len(nodes)), dataset.candidate_rows[parents.regulator[edges]])
    modules = Modules(
        size=size,
        probability=np.bincount(nodes.module + 1, nodes.probability)[1:] / size,
        identifiable=np.bincount(nodes.module + 1, ~is_parent)[1:] >= 2,
        examples=joined(
            nodes.module[best], map(shown.__getitem__, named(dataset.nodes, best)), ", ", EXAMPLES
        ),
        regulators=joined(
            parents.module[edges],
            (shown[name] + f" ({NO_EFFECT})" * (not drives) for name, drives in marked),
            ", ",
        ),
        top_term=joined(enrichment.module[found], enrichment.name[found], "", 1),
        terms=joined(enrichment.module[terms], enrichment.name[terms], "; "),
    )
    return {
        "names": names,
        "annotations": annotations,
        "enrichment": enrichment,
        "modules": modules,
    }
