"""What depends on names and annotations, which can change without sampling."""

from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.posterior.columns import Annotations, Links, Modules, Names, Nodes, Parents
from jmodnet.posterior.enrichment import find_enrichment
from jmodnet.posterior.programs import ROLES

EXAMPLES, TERMS_PER_ONTOLOGY = 6, 2
SIGNIFICANT = 0.05  # after Bonferroni
NAMING = 0.25  # the mean confidence of a parent's links to the members, for it to name them
Labels = tuple[Names, Annotations, Mapping[str, str]]  # the last has the names given to modules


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
    dataset: Dataset, nodes: Nodes, parents: Parents, links: Links, labels: Labels
) -> dict[str, Any]:
    """Return a Fit's names, annotations, enrichment and modules."""
    names, annotations, given = labels
    enrichment = find_enrichment(nodes.module, annotations)
    size = np.bincount(nodes.module + 1)[1:]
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
    members = np.array([shown[node] for node in dataset.nodes], object)[best]
    parent = np.array([shown[name] for name in dataset.candidates], object)[parents.regulator]
    marks = np.array([f" ({ROLES[e]})" if e in ROLES else "" for e in parents.evidence], object)
    found = np.flatnonzero(enrichment.p_bonferroni < SIGNIFICANT)
    rank = (
        pd.Series(found).groupby([enrichment.module[found], enrichment.ontology[found]]).cumcount()
    )
    terms = found[rank.to_numpy() < TERMS_PER_ONTOLOGY]
    is_parent = np.isin(np.arange(len(nodes)), dataset.candidate_rows[parents.regulator[edges]])
    top_term = joined(enrichment.module[found], enrichment.name[found], "", 1)
    # Binding alone would name the ribosome after whichever regulator sticks to its operon.
    sums = np.zeros((len(dataset.candidates), len(size) + 1))
    np.add.at(sums, (links.regulator, nodes.module[links.target]), links.confidence)
    mean = np.nan_to_num(sums[parents.regulator, parents.module] / size[parents.module])
    leading = edges[mean[edges] >= NAMING]
    leading = leading[np.lexsort((-mean[leading], ~parents.drives[leading]))]
    table = Modules(
        *_named_by(
            given=np.array([given.get(f"M{k + 1}", "") for k in range(len(size))], object),
            parent=joined(parents.module[leading], parent[leading], "", 1),
            term=top_term,
            members=joined(nodes.module[best], members, "/", 2),
        ),
        size=size,
        probability=np.bincount(nodes.module + 1, nodes.probability)[1:] / size,
        identifiable=np.bincount(nodes.module + 1, ~is_parent)[1:] >= 2,
        examples=joined(nodes.module[best], members, ", ", EXAMPLES),
        regulators=joined(parents.module[edges], (parent + marks)[edges], ", "),
        top_term=top_term,
        terms=joined(enrichment.module[terms], enrichment.name[terms], "; "),
    )
    return {"names": names, "annotations": annotations, "enrichment": enrichment, "modules": table}


def _named_by(**sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each module's first name that is not empty, and its source. Repeats are numbered."""
    offered = np.column_stack(list(sources.values()))
    source = (offered != "").argmax(1)
    names, taken = offered[np.arange(len(source)), source], set()
    for k in np.argsort(source > 0, kind="stable"):
        numbered = (f"{names[k]} {n}" if n > 1 else names[k] for n in count(1))
        names[k] = next(name for name in numbered if name not in taken)
        taken.add(names[k])
    return names, np.array(list(sources), object)[source]
