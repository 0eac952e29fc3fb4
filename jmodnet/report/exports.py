"""The files for other programs: a workbook, GraphML and SIF, GMT, and decoupler's table."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from jmodnet.contrasts.sets import learned_regulons
from jmodnet.posterior.columns import TABLES
from jmodnet.posterior.fit import Fit, named
from jmodnet.report.graphml import graphml
from jmodnet.report.reading import confident_links, module_labels
from jmodnet.report.text import distinct, one_field
from jmodnet.report.workbook import workbook

SHEET_ROWS = 10_000  # of the links, the terms and the motifs
SHEET_CELLS = 250_000  # of the activities
_INTERACTIONS = {"with": "moves_with", "against": "moves_against", "unknown": "linked_to"}


def export_files(fit: Fit) -> Iterator[tuple[str, bytes]]:
    """Yield each file's name and content."""
    tables, links = fit.tables, confident_links(fit)
    links = links.rename(columns={"weight": "network_weight"}).assign(weight=_weights(links))
    yield "results.xlsx", workbook(_sheets(fit))
    for name, (nodes, edges) in {
        "links": _link_graph(fit, links),
        "module_graph": _module_graph(fit),
    }.items():
        yield f"{name}.graphml", graphml(nodes, edges)
        yield f"{name}.sif", _lines(edges[["source", "interaction", "target"]].to_numpy(object))
    modules, about = tables["modules"], tables["module_table"].set_index("module")["top_term"]
    modules = modules[~modules["alone"]]
    yield "modules.gmt", _gmt(modules["module"], modules["node"], dict(about))
    yield "regulons.gmt", _gmt(links["regulator"], links["target"], fit.display_names)
    yield "decoupler.tsv", _decoupler(fit, links)


def _sheets(fit: Fit) -> dict[str, pd.DataFrame]:
    tables, summary = fit.tables, fit.summary
    names, terms = tables["names"].set_index("node"), fit.shown("enrichment")
    terms = terms[terms["p_bonferroni"].lt(0.05) | terms["q_value"].lt(0.05)]
    activity = tables["activity"].reindex(tables["regulators"]["regulator"])
    sheets = {
        **{name: fit.shown(name) for name in ("module_table", "modules", "associates", "parents")},
        **{name: fit.shown(name).head(SHEET_ROWS) for name in ("links", "new_targets")},
        "regulators": fit.shown("regulators"),
        "enrichment": terms.nsmallest(SHEET_ROWS, "p_value").sort_index(),
        "motifs": fit.shown("motifs").head(SHEET_ROWS),
    }
    if names["description"].ne("").any():
        sheets["modules"]["description"] = tables["modules"]["node"].map(names["description"])
    if tables["annotations"].empty:
        del sheets["enrichment"]
    activity = activity.iloc[: max(1, SHEET_CELLS // activity.shape[1]), :16_383]
    sheets["activity"] = activity.reset_index(allow_duplicates=True)
    about = [("verdict", " ".join(summary["statements"]))]
    about += [("warning", warning) for warning in summary["warnings"]]
    about += [
        (name, f"This sheet has the best {len(table):,} of the {total:,} rows of {name}.tsv.")
        for name, table in sheets.items()
        if len(table) < (total := len(tables[name]))
    ]
    about += [("version", f"jmodnet {summary['versions']['jmodnet']}")]
    meanings = [
        (name, c.name, c.meaning)
        for name in sheets
        if name in TABLES
        for c in TABLES[name][1].columns()
    ]
    sheets["columns"] = pd.DataFrame(meanings, columns=["sheet", "column", "meaning"])
    return sheets | {"about": pd.DataFrame(about, columns=["item", "text"])}


def _link_graph(fit: Fit, links: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    edges = links.rename(columns={"regulator": "source"}).drop(columns=["sign", "sign_basis"])
    edges["interaction"] = links["sign"].replace(_INTERACTIONS)
    nodes = _described(fit, [*links["regulator"], *links["target"]])
    return nodes, edges


def _module_graph(fit: Fit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Parents point to their modules, and modules to the parents that they hold."""
    table, members = fit.tables["module_table"], fit.tables["modules"]
    parents = fit.tables["parents"].query("consensus")
    regulators = _described(fit, parents["regulator"])
    ids = distinct(table["module"], regulators["id"], "module ")
    id_of = dict(zip(table["module"], ids, strict=True))
    modules = table[["module", "module_name", "size", "probability"]].assign(
        id=ids, label=table["module"], kind="module", description=module_labels(fit)
    )
    driving = parents.filter(["probability", "bound", "effect", "switch", "evidence"]).assign(
        source=parents["regulator"],
        target=parents["module"].map(id_of),
        interaction=parents["sign"]
        .replace(_INTERACTIONS)
        .where(fit.parents.drives[fit.parents.consensus], "parent_of"),
    )
    members = members[members["node"].isin(regulators["id"]) & ~members["alone"]]
    holds = members[["probability"]].assign(
        source=members["module"].map(id_of), target=members["node"], interaction="contains"
    )
    nodes = pd.concat([modules.astype({"size": "Int64"}), regulators])
    return nodes, pd.concat([driving.astype({"bound": "Int64", "switch": "boolean"}), holds])


def _described(fit: Fit, ids: Iterable[str]) -> pd.DataFrame:
    names = fit.tables["names"][fit.tables["names"]["node"].isin(set(ids))]
    homes = fit.tables["modules"].set_index("node")["module"]
    columns = {
        "id": names["node"],
        "label": names["name"],
        "kind": np.where(names["node"].isin(fit.dataset.candidates), "regulator", "node"),
        "description": names["description"],
        "module": names["node"].map(homes).astype(object),
    }
    return pd.DataFrame(columns)


def _gmt(sets: pd.Series, members: pd.Series, about: dict[str, str]) -> bytes:
    """One set a line: its name, a description that is never empty, and its members."""
    grouped: dict[str, list[str]] = {}
    for name, member in zip(sets.tolist(), members.tolist(), strict=True):
        grouped.setdefault(name, []).append(member)
    return _lines([name, about[name] or "na", *nodes] for name, nodes in grouped.items())


def _weights(links: pd.DataFrame) -> pd.Series:
    """The size of each link's effect, with its own sign unless the user gave one."""
    effect = links["correlation"].fillna(links["effect"])
    given = links["sign"].map({"activates": 1.0, "represses": -1.0}).astype(float)
    return (given * effect.abs()).fillna(effect)


def _decoupler(fit: Fit, confident: pd.DataFrame) -> bytes:
    """The regulons that a contrast tests: with the confident links alone, most are too small."""
    links = learned_regulons(fit.dataset, fit.confidence).links.tocoo()
    links.eliminate_zeros()
    ends = named(fit.dataset.candidates, links.row), named(fit.dataset.nodes, links.col)
    table = pd.DataFrame({"source": ends[0], "target": ends[1], "weight": links.data})
    if fit.summary.get("decoupler") == "confident links":  # an older result keeps its table
        table = confident[["regulator", "target", "weight"]].set_axis(table.columns, axis=1)
    text = table.to_csv(sep="\t", index=False, lineterminator="\n", float_format="%.6g")
    return text.encode(errors="backslashreplace")


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    text = "".join("\t".join(map(one_field, row)) + "\n" for row in rows)
    return text.encode(errors="backslashreplace")
