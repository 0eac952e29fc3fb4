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
from jmodnet.posterior.columns import DEFAULT_FDR, MATRICES, TABLES
from jmodnet.posterior.fit import Fit
from jmodnet.posterior.programs import build_programs
from jmodnet.report.drawings.graph import NOTE, ModuleGraph
from jmodnet.report.drawings.marks import ACTIVITIES, LIMIT, VALUES, WIDTH
from jmodnet.report.drawings.program import NAMED, ProgramSheets
from jmodnet.report.methods import methods
from jmodnet.report.reading import (
    DIRECTIONS,
    QUANTITIES,
    module_labels,
    ranked_regulators,
    strongest_first,
    vocabulary,
)

# What keeps a large result's page quick to open. The page says when it holds only a part.
MAX_LINKS = 200_000
MAX_ROWS = 50_000  # of enrichment, and of motifs
MAX_CELLS, MAX_COLUMNS = 5_000_000, 1_000  # of the heat maps
MAX_NEIGHBOURHOODS, MAX_LOOPS = 500, 300  # that are drawn
MAX_TRACE, MAX_CHAINS = 500, 32
Z_STEPS = 100  # to a standard deviation: the two decimals that are shown


def payload(fit: Fit) -> dict[str, Any]:
    dataset, tables = fit.dataset, fit.tables
    nodes = pd.Index(tables["names"]["node"])
    keys = {
        **dict.fromkeys(["node", "target"], nodes),
        **dict.fromkeys(["regulator", "partner"], pd.Index(dataset.candidates)),
        **dict.fromkeys(["module", "runner_up"], pd.Index(tables["module_table"]["module"])),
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
    regulators = ranked_regulators(fit).rename(columns={"regulator": "node"})
    regulators = regulators.rename_axis("rank").reset_index().set_index("node", drop=False)
    terms, members, enrichment = _terms(fit, nodes)
    modules = tables["module_table"].assign(name=keys["module"], label=module_labels(fit))
    motifs = tables["motifs"].head(MAX_ROWS)
    return {
        "summary": fit.summary,
        "notices": [],
        "methods": methods(fit),
        "words": vocabulary(fit),
        "directions": [[sign, *meaning] for sign, meaning in DIRECTIONS.items()],
        "help": {
            **{name: about for name, (_, about) in MATRICES.items()},
            **{name: {c.name: c.meaning for c in t.columns()} for name, (_, t) in TABLES.items()},
        },
        "quantities": QUANTITIES,
        "rate": DEFAULT_FDR,
        "totals": {name: len(tables[name]) for name in ("links", "motifs", "enrichment")},
        "conditions": conditions,
        "names": columns(tables["names"].rename(columns={"node": "id"})),
        "members": columns(tables["modules"]),
        "modules": columns(modules, "name", "label", "top_term", "probability", "identifiable"),
        "regulators": columns(regulators.loc[keys["regulator"]].drop(columns="module")),
        "parents": columns(strongest_first(fit).drop(columns="sign_basis")),
        "links": columns(_best_links(tables["links"])),
        "motifs": columns(motifs),
        "terms": columns(terms),
        "term_members": packed(members),
        "enrichment": columns(enrichment),
        "z_steps": Z_STEPS,
        "values": packed(np.rint(z_scores(dataset.values)[:, kept] * Z_STEPS).astype(int).ravel()),
        **{name: packed(tables[name].to_numpy()[:, kept].ravel()) for name in MATRICES},
        **_drawings(fit, conditions, regulators["node"].tolist(), motifs),
        "traces": _traces(fit.draws.traces),
    }


def packed(column: Iterable[Any], dtype: str | None = None) -> Any:
    """Return numbers as the bytes of the smallest array that holds them, and text as indexes."""
    values = np.asarray(column)
    if values.dtype.kind not in "biuf":
        codes, texts = pd.factorize(values)
        return packed(codes) | {"texts": texts.tolist()}
    if dtype is None and values.dtype.kind == "f":
        tiny = np.any((values != 0) & (np.abs(values) < 1e-30))  # p-values
        dtype = "f8" if tiny else "f4"
    elif dtype is None:
        largest = np.abs(values.astype(np.int64)).max(initial=0)
        dtype = "i1" if largest < 2**7 else "i2" if largest < 2**15 else "i4"
    return {"type": dtype, "bytes": b64encode(values.astype(f"<{dtype}").tobytes()).decode()}


def _best_links(links: pd.DataFrame) -> pd.DataFrame:
    """Keep the confident links, then the best of each regulator and target, then of the rest."""
    confident = links["expected_fdr"].to_numpy() <= DEFAULT_FDR
    leading = np.zeros(len(links), bool)
    for column in ("regulator", "target") if len(links) > MAX_LINKS else ():
        groups = links.groupby(column, sort=False)
        leading |= groups.cumcount().to_numpy() < MAX_LINKS // (3 * groups.ngroups)
    kept = np.sort(np.lexsort((~leading, ~confident))[:MAX_LINKS])
    unused = ["effect", "sign_basis", "expected_fdr"]
    links = links.assign(confident=confident).drop(columns=unused)
    return links.iloc[kept].sort_values("confident", ascending=False, kind="stable")


def _terms(fit: Fit, nodes: pd.Index) -> tuple[pd.DataFrame, np.ndarray, pd.DataFrame]:
    """Return the terms, their members end to end, and the enrichment with terms as indexes."""
    annotations, key = fit.tables["annotations"], ["ontology", "term"]
    term = annotations.groupby(key, sort=False).ngroup().to_numpy(np.int64)
    terms = annotations.iloc[np.unique(term, return_index=True)[1]][[*key, "name"]]
    members = nodes.get_indexer(annotations["node"])[np.argsort(term, kind="stable")]
    rows = fit.tables["enrichment"]
    rows = rows.iloc[np.argsort(rows["p_value"].to_numpy(), kind="stable")[:MAX_ROWS]]
    index = pd.MultiIndex.from_frame(terms[key]).get_indexer(pd.MultiIndex.from_frame(rows[key]))
    rows = rows[["module", "overlap", "fold", "p_value", "p_bonferroni", "q_value"]]
    return terms.assign(size=np.bincount(term)), members, rows.assign(term=index)


def _drawings(
    fit: Fit, conditions: list[str], regulators: list[str], motifs: pd.DataFrame
) -> dict[str, Any]:
    """Return every drawing that the page offers, each with the choices that lead to it."""
    graph, sheets = ModuleGraph(fit), ProgramSheets(fit, conditions)
    orders, parents = {"best links": "links", "size": "size"}, {"one": 1, "a few": None}
    graphs = [
        ([f"up to {top}", order, each], graph.leading(top, orders[order], parents[each]))
        for top, order, each in product((10, 20, 40), orders, parents)
    ]
    reach = Counter(edge.regulator for edge in graph.edges)
    drawn = [r for r in regulators if reach[r]][:MAX_NEIGHBOURHOODS]
    around = {
        fit.dataset.candidates.index(r): [
            ([f"up to {top}"], graph.around(r, top)) for top in (12, 40)[: 1 + (reach[r] > 12)]
        ]
        for r in drawn
    }
    programs = []
    for program in build_programs(fit, range(len(fit.modules))):
        choices = ("fitted to the page", "all named")[: 1 + (len(program.nodes) > NAMED)]
        drawings = [([rows], sheets.draw(program, rows == "all named")) for rows in choices]
        shown = [parent.regulator for parent in program.parents if parent.drives]
        programs.append({"logic": program.logic, "drawn": shown, "sheets": drawings})
    loops = list(map(graph.motif, motifs.head(MAX_LOOPS).itertuples()))
    every = {"graphs": graphs, "around": around, "programs": programs, "loops": loops}
    scales = {
        name: colormaps[name](np.linspace(0, 1, 101), bytes=True).tolist()
        for name in (VALUES, ACTIVITIES)
    }
    frame = {
        "width": WIDTH,
        "limit": LIMIT,
        "colours": scales,
        "graph_note": NOTE,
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
