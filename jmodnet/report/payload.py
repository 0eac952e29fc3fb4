"""The data inside report.html: tables by column, with names as indexes. data.js reads it."""

import json
from base64 import b64encode
from collections import Counter
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

from jmodnet.data.prepare import z_scores
from jmodnet.posterior.programs import build_programs
from jmodnet.posterior.record import Record
from jmodnet.report.drawings.graph import ModuleGraph
from jmodnet.report.drawings.marks import ACTIVITIES, LIMIT, VALUES, WIDTH
from jmodnet.report.drawings.program import NAMED, ProgramSheets
from jmodnet.report.methods import methods
from jmodnet.report.reading import DIRECTIONS, QUANTITIES, module_labels, strongest_first
from jmodnet.store.columns import TABLES

# What keeps a large result's page quick to open. The page says when it holds only a part.
MAX_LINKS = 200_000
MAX_ROWS = 50_000  # of enrichment, and of motifs
MAX_CELLS, MAX_COLUMNS = 6_000_000, 1_000  # of the heat maps
MAX_NEIGHBOURHOODS = 500
MAX_TRACE, MAX_CHAINS = 500, 32
Z_STEPS = 25  # to a standard deviation, in one byte


def payload(record: Record) -> dict[str, Any]:
    dataset, names = record.dataset, record.tables["names"]
    nodes = pd.Index(names["node"])
    keys = {
        **dict.fromkeys(["node", "target"], nodes),
        **dict.fromkeys(["regulator", "partner"], pd.Index(dataset.candidates)),
        **dict.fromkeys(["module", "runner_up"], pd.Index(record.tables["module_table"]["module"])),
        "sign": pd.Index(DIRECTIONS),
    }

    def columns(table: pd.DataFrame, *wanted: str) -> dict[str, Any]:
        return {
            name: packed(keys[name].get_indexer(table[name]) if name in keys else table[name])
            for name in wanted or table.columns
        }

    width = min(len(dataset.conditions), MAX_COLUMNS, MAX_CELLS // len(dataset.nodes))
    kept = np.linspace(0, len(dataset.conditions) - 1, width).round().astype(int)
    conditions = [dataset.conditions[c] for c in kept]
    links = _best_links(record.tables["links"])
    links = links.assign(confident=links["expected_fdr"] <= record.summary["expected_fdr"]["rate"])
    regulators = record.tables["regulators"].rename(columns={"regulator": "node"})
    regulators = regulators.rename_axis("rank").reset_index().set_index("node", drop=False)
    terms, members, enrichment = _terms(record, nodes)
    activity = record.tables["activity"].to_numpy()
    modules = record.tables["module_table"].assign(name=keys["module"], label=module_labels(record))
    parents = strongest_first(record.tables["parents"]).drop(columns="sign_basis")
    return {
        "summary": record.summary,
        "methods": methods(record),
        "directions": [[sign, *meaning] for sign, meaning in DIRECTIONS.items()],
        "help": {name: {c.name: c.meaning for c in t.columns} for name, t in TABLES.items()},
        "quantities": QUANTITIES,
        "totals": {name: len(record.tables[name]) for name in ("links", "motifs", "enrichment")},
        "conditions": conditions,
        "names": columns(names.rename(columns={"node": "id"})),
        "members": columns(record.tables["modules"]),
        "modules": columns(modules, "name", "label", "top_term", "probability", "identifiable"),
        "regulators": columns(regulators.loc[keys["regulator"]].drop(columns="module")),
        "parents": columns(parents),
        "links": columns(links.drop(columns=["sign_basis", "expected_fdr"])),
        "motifs": columns(record.tables["motifs"].head(MAX_ROWS)),
        "terms": columns(terms),
        "term_members": packed(members),
        "enrichment": columns(enrichment),
        "z_steps": Z_STEPS,
        "values": _bytes(z_scores(dataset.values)[:, kept]),
        "profiles": _bytes(record.tables["profiles"].to_numpy()[:, kept]),
        "activity": packed(activity[:, kept].ravel()),
        "activity_ends": [
            packed(record.tables[end].to_numpy()[:, kept].ravel())
            for end in ("activity_lower", "activity_upper")
        ],
        **_drawings(record, conditions),
        "traces": _traces(record.draws.traces),
    }


def packed(column: Iterable[Any], dtype: str | None = None) -> Any:
    """Return text as a list, and numbers as the bytes of the smallest array that holds them."""
    values = np.asarray(column)
    if values.dtype.kind not in "biuf":
        return values.tolist()
    if dtype is None and values.dtype.kind == "f":
        tiny = np.any((values != 0) & (np.abs(values) < 1e-30))  # p-values
        dtype = "f8" if tiny else "f4"
    elif dtype is None:
        largest = np.abs(values.astype(np.int64)).max(initial=0)
        dtype = "i1" if largest < 2**7 else "i2" if largest < 2**15 else "i4"
    return {"type": dtype, "bytes": b64encode(values.astype(f"<{dtype}").tobytes()).decode()}


def _bytes(scores: np.ndarray) -> Any:
    return packed(np.rint(scores * Z_STEPS).clip(-127, 127).ravel(), "i1")


def _best_links(links: pd.DataFrame) -> pd.DataFrame:
    """Keep the best of each regulator and of each target, then the best of the rest."""
    if len(links) <= MAX_LINKS:
        return links
    leading = np.zeros(len(links), bool)
    for column in ("regulator", "target"):
        groups = links.groupby(column, sort=False)
        leading |= groups.cumcount().to_numpy() < MAX_LINKS // (3 * groups.ngroups)
    return links.iloc[np.sort(np.argsort(~leading, kind="stable")[:MAX_LINKS])]


def _terms(record: Record, nodes: pd.Index) -> tuple[pd.DataFrame, np.ndarray, pd.DataFrame]:
    """Return the terms, their members end to end, and the enrichment with terms as indexes."""
    annotations, key = record.tables["annotations"], ["ontology", "term"]
    term = annotations.groupby(key, sort=False).ngroup().to_numpy(np.int64)
    terms = annotations.iloc[np.unique(term, return_index=True)[1]][[*key, "name"]]
    members = nodes.get_indexer(annotations["node"])[np.argsort(term, kind="stable")]
    rows = record.tables["enrichment"]
    rows = rows.iloc[np.argsort(rows["p_value"].to_numpy(), kind="stable")[:MAX_ROWS]]
    index = pd.MultiIndex.from_frame(terms[key]).get_indexer(pd.MultiIndex.from_frame(rows[key]))
    rows = rows[["module", "overlap", "fold", "p_value", "p_bonferroni", "q_value"]]
    return terms.assign(size=np.bincount(term)), members, rows.assign(term=index)


def _drawings(record: Record, conditions: list[str]) -> dict[str, Any]:
    """Return every drawing that the page offers, each with the choices that lead to it."""
    graph, sheets = ModuleGraph(record), ProgramSheets(record, conditions)
    orders, parents = {"best links": "links", "size": "size"}, {"one": 1, "a few": None}
    graphs = [
        ([f"up to {top}", order, each], graph.leading(top, orders[order], parents[each]))
        for top, order, each in product((10, 20, 40), orders, parents)
    ]
    reach = Counter(edge.regulator for edge in graph.edges)
    drawn = [r for r in record.tables["regulators"]["regulator"] if reach[r]][:MAX_NEIGHBOURHOODS]
    neighbourhoods = {
        record.dataset.candidates.index(r): [
            ([f"up to {top}"], graph.around(r, top)) for top in (12, 40)[: 1 + (reach[r] > 12)]
        ]
        for r in drawn
    }
    programs = []
    for program in build_programs(record.tables, list(graph.modules)):
        choices = ("fitted to the page", "all named")[: 1 + (len(program.nodes) > NAMED)]
        drawings = [([rows], sheets.draw(program, rows == "all named")) for rows in choices]
        shown = [parent.regulator for parent in program.parents]
        programs.append({"logic": program.logic, "drawn": shown, "sheets": drawings})
    every = {"graphs": graphs, "neighbourhoods": neighbourhoods, "programs": programs}
    scales = {
        name: colormaps[name](np.linspace(0, 1, 101), bytes=True).tolist()
        for name in (VALUES, ACTIVITIES)
    }
    frame = {
        "width": WIDTH,
        "limit": LIMIT,
        "colours": scales,
        "ranked": graph.orders["links"][:10],
    }
    return frame | json.loads(json.dumps(every), parse_float=lambda x: float(f"{float(x):.5g}"))


def _traces(traces: dict[str, np.ndarray]) -> dict[str, Any]:
    step = -(-traces["log_density"].shape[1] // MAX_TRACE)
    chains = {
        name: [packed(chain[::step], "f8") for chain in values[:MAX_CHAINS]]
        for name, values in traces.items()
    }
    return {"step": step, "chains": chains}
