"""The tables that depend on names and annotations, which can change without sampling."""

from collections.abc import Iterable

import pandas as pd

from jmodnet.data.dataset import Dataset
from jmodnet.posterior.enrichment import enrichment_table
from jmodnet.posterior.programs import NO_EFFECT, drives
from jmodnet.posterior.record import Tables

EXAMPLES, TERMS_PER_ONTOLOGY = 6, 2
SIGNIFICANT = 0.05  # after Bonferroni


def labelled_tables(
    dataset: Dataset, tables: Tables, names: pd.DataFrame | None, annotations: pd.DataFrame | None
) -> Tables:
    """Return names, annotations, enrichment and module_table."""
    names = _complete_names(dataset, names)
    if annotations is None:
        annotations = pd.DataFrame(columns=["node", "term", "name", "ontology"], dtype=str)
    enrichment = enrichment_table(tables["modules"], annotations)
    shown = dict(zip(names["node"], names["name"], strict=True))

    modules, parents = tables["modules"], tables["parents"]
    # Members that have a name of their own make the best examples.
    unnamed = [shown[node] == node for node in modules["node"]]
    examples = modules.assign(unnamed=unnamed).sort_values("unnamed", kind="stable")
    examples = examples.groupby("module").head(EXAMPLES)
    parents = parents.assign(idle=~drives(parents))[parents["consensus"]]
    parents = parents.sort_values("idle", kind="stable")
    enriched = enrichment[enrichment["p_bonferroni"] < SIGNIFICANT]
    terms = enriched.groupby(["module", "ontology"]).head(TERMS_PER_ONTOLOGY)
    top = enriched.drop_duplicates("module")

    table = tables["module_table"][["module", "size", "probability", "identifiable"]].copy()

    def joined(rows: pd.DataFrame, texts: Iterable[str], between: str) -> list[str]:
        lists: dict[str, dict[str, None]] = {module: {} for module in table["module"]}
        for module, text in zip(rows["module"], texts, strict=True):
            lists[module][text] = None
        return [between.join(texts) for texts in lists.values()]

    table["examples"] = joined(examples, (shown[node] for node in examples["node"]), ", ")
    marked = zip(parents["regulator"], parents["idle"], strict=True)
    listed = (shown[node] + f" ({NO_EFFECT})" * idle for node, idle in marked)
    table["regulators"] = joined(parents, listed, ", ")
    table["top_term"] = joined(top, top["name"], "")
    table["terms"] = joined(terms, terms["name"], "; ")
    return {
        "names": names,
        "annotations": annotations,
        "enrichment": enrichment,
        "module_table": table,
    }


def _complete_names(dataset: Dataset, names: pd.DataFrame | None) -> pd.DataFrame:
    columns = ["node", "name", "aliases", "description"]
    rows = {node: (node, node, "", "") for node in (*dataset.nodes, *dataset.candidates)}
    if names is not None:
        given = names[columns].itertuples(index=False, name=None)
        rows.update({row[0]: row for row in given if row[0] in rows})
    return pd.DataFrame(list(rows.values()), columns=columns)
