"""The files for other programs: a workbook, GraphML and SIF, GMT, and decoupler's table."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jmodnet.report.graphml import graphml
from jmodnet.report.reading import module_labels
from jmodnet.report.text import distinct, one_field
from jmodnet.report.workbook import workbook

if TYPE_CHECKING:
    from jmodnet.result import Result

LIKELY = 0.5  # the least probability of a link in the graph files, the regulons and decoupler.tsv
SHEET_ROWS = 10_000  # of the links, the terms and the motifs
SHEET_CELLS = 250_000  # of the activities
_INTERACTIONS = {"with": "moves_with", "against": "moves_against", "unknown": "linked_to"}


def export_files(result: "Result") -> Iterator[tuple[str, bytes]]:
    """Yield each file's name and content."""
    links = result.links[result.links["probability"] >= LIKELY]
    yield "results.xlsx", workbook(_sheets(result))
    for name, (nodes, edges) in {
        "links": _link_graph(result, links),
        "module_graph": _module_graph(result),
    }.items():
        yield f"{name}.graphml", graphml(nodes, edges)
        yield f"{name}.sif", _lines(edges[["source", "interaction", "target"]].to_numpy(object))
    about = dict(zip(result.module_table["module"], result.module_table["top_term"], strict=True))
    yield "modules.gmt", _gmt(result.modules["module"], result.modules["node"], about)
    about = dict(zip(result.names["node"], result.names["name"], strict=True))
    yield "regulons.gmt", _gmt(links["regulator"], links["target"], about)
    yield "decoupler.tsv", _decoupler(links)


def _sheets(result: "Result") -> dict[str, pd.DataFrame]:
    names = result.names.set_index("node")

    def named(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        table = table.copy()
        if (names["name"] != names.index).any():
            for column in columns:
                place = list(table.columns).index(column) + 1
                table.insert(place, f"{column}_name", table[column].map(names["name"]))
        return table

    modules = named(result.modules, "node")
    if names["description"].ne("").any():
        modules["description"] = modules["node"].map(names["description"])
    terms = result.enrichment
    terms = terms[terms["p_bonferroni"].lt(0.05) | terms["q_value"].lt(0.05)]
    terms = terms.iloc[np.sort(np.argsort(terms["p_value"].to_numpy())[:SHEET_ROWS])]
    activity = result.activity.reindex(result.regulators["regulator"])
    activity = activity.iloc[: max(1, SHEET_CELLS // activity.shape[1]), :16_383]
    sheets = {
        "module_table": (result.module_table, len(result.module_table)),
        "modules": (modules, len(modules)),
        "parents": (named(result.parents, "regulator"), len(result.parents)),
        "links": (named(result.links.head(SHEET_ROWS), "regulator", "target"), len(result.links)),
        "regulators": (named(result.regulators, "regulator"), len(result.regulators)),
        "enrichment": (terms, len(result.enrichment)),
        "motifs": (named(result.motifs.head(SHEET_ROWS), "regulator"), len(result.motifs)),
        "activity": (activity.reset_index(allow_duplicates=True), len(result.activity)),
    }
    if result.annotations.empty:
        del sheets["enrichment"]
    about = [("verdict", result.diagnostics.verdict)]
    about += [("warning", warning) for warning in result.summary["warnings"]]
    about += [
        (name, f"This sheet has the best {len(table):,} of the {total:,} rows of {name}.tsv.")
        for name, (table, total) in sheets.items()
        if len(table) < total
    ]
    about += [("version", f"jmodnet {result.summary['versions']['jmodnet']}")]
    tables = {name: table for name, (table, _) in sheets.items()}
    return tables | {"about": pd.DataFrame(about, columns=["item", "text"])}


def _link_graph(result: "Result", links: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    edges = links.rename(columns={"regulator": "source"}).drop(columns=["sign", "sign_basis"])
    edges["interaction"] = links["sign"].replace(_INTERACTIONS)
    nodes = _described(result, [*links["regulator"], *links["target"]])
    return nodes, edges


def _module_graph(result: "Result") -> tuple[pd.DataFrame, pd.DataFrame]:
    """Regulators point to the modules that they drive, and modules to those that they hold."""
    table, parents = result.module_table, result.parents[result.parents["consensus"]]
    regulators = _described(result, parents["regulator"])
    ids = distinct(table["module"], regulators["id"], "module ")
    id_of = dict(zip(table["module"], ids, strict=True))
    modules = table[["module", "size", "probability"]].assign(
        id=ids, label=table["module"], kind="module", description=module_labels(result)
    )
    drives = parents[["probability", "bound", "effect", "switch"]].assign(
        source=parents["regulator"],
        target=parents["module"].map(id_of),
        interaction=parents["sign"].replace(_INTERACTIONS),
    )
    members = result.modules[result.modules["node"].isin(regulators["id"])]
    holds = members[["probability"]].assign(
        source=members["module"].map(id_of), target=members["node"], interaction="contains"
    )
    nodes = pd.concat([modules.astype({"size": "Int64"}), regulators])
    return nodes, pd.concat([drives.astype({"bound": "Int64", "switch": "boolean"}), holds])


def _described(result: "Result", ids: Iterable[str]) -> pd.DataFrame:
    names = result.names[result.names["node"].isin(set(ids))]
    columns = {
        "id": names["node"],
        "label": names["name"],
        "kind": np.where(names["node"].isin(result.dataset.candidates), "regulator", "node"),
        "description": names["description"],
        "module": names["node"].map(result.modules.set_index("node")["module"]).astype(object),
    }
    return pd.DataFrame(columns)


def _gmt(sets: pd.Series, members: pd.Series, about: dict[str, str]) -> bytes:
    """One set a line: its name, a description that is never empty, and its members."""
    grouped: dict[str, list[str]] = {}
    for name, member in zip(sets.tolist(), members.tolist(), strict=True):
        grouped.setdefault(name, []).append(member)
    return _lines([name, about[name] or "na", *nodes] for name, nodes in grouped.items())


def _decoupler(links: pd.DataFrame) -> bytes:
    """The weight is the probability, with the sign that was given or else that of the effect."""
    given = [links["sign"] == "activates", links["sign"] == "represses"]
    weight = links["probability"] * np.select([*given, links["effect"] < 0], [1, -1, -1], 1)
    table = pd.DataFrame({"source": links["regulator"], "target": links["target"]})
    text = table.assign(weight=weight.round(6)).to_csv(sep="\t", index=False, lineterminator="\n")
    return text.encode(errors="backslashreplace")


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    text = "".join("\t".join(map(one_field, row)) + "\n" for row in rows)
    return text.encode(errors="backslashreplace")
