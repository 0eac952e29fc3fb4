"""The data inside report.html: a Fit's tables by column, and its drawings. data.js reads it."""

import json
from base64 import b64encode
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

from jmodnet.data.prepare import z_scores
from jmodnet.links.fdr import DEFAULT_FDR
from jmodnet.posterior.columns import MATRICES, TABLES, Links
from jmodnet.posterior.fit import Fit
from jmodnet.posterior.programs import ROLES, UNSIGNED, build_programs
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
MAX_ROWS = 50_000  # of enrichment, of motifs and of associates
MAX_CELLS, MAX_COLUMNS = 5_000_000, 1_000  # of the heat maps
MAX_NEIGHBOURHOODS, MAX_LOOPS = 500, 300  # that are drawn
MAX_TRACE, MAX_CHAINS = 500, 32
Z_STEPS = 100  # to a standard deviation: the two decimals that are shown


def payload(fit: Fit) -> dict[str, Any]:
    dataset = fit.dataset
    width = min(len(dataset.conditions), MAX_COLUMNS, MAX_CELLS // len(dataset.nodes))
    kept = np.linspace(0, len(dataset.conditions) - 1, width).round().astype(int)
    conditions = [dataset.conditions[c] for c in kept]
    regulators = ranked_regulators(fit)
    by_axis = regulators.rename_axis("rank").reset_index().set_index("regulator")
    by_axis = by_axis.loc[list(dataset.candidates), ["rank", "confident_in_network"]]
    terms, term_members, term_of_row = _terms(fit)
    surest_terms = np.argsort(fit.enrichment.p_value, kind="stable")[:MAX_ROWS]
    confident = fit.links.confident
    # Each table, with the rows that are shown and the columns that only the page has.
    tables: dict[str, tuple[Any, dict[str, Any]]] = {
        "names": (..., {}),
        "modules": (..., {"rank": np.argsort(fit.nodes.order())}),
        "module_table": (..., {"label": module_labels(fit)}),
        "associates": (slice(MAX_ROWS), {}),
        "new_targets": (..., {}),
        "regulators": (..., dict(by_axis)),
        "parents": (strongest_first(fit).index, {"drives": fit.parents.drives}),
        "links": (_best_links(fit.links, confident), {"confident": confident}),
        "motifs": (slice(MAX_ROWS), {}),
        "enrichment": (surest_terms, {"entry": term_of_row}),
    }
    return {
        "summary": fit.summary,
        "methods": methods(fit),
        "words": vocabulary(fit),
        "directions": DIRECTIONS,
        "matrices": {name: about for name, (_, about) in MATRICES.items()},
        "roles": ROLES,
        "unsigned": UNSIGNED,
        "quantities": QUANTITIES,
        "rate": DEFAULT_FDR,
        "conditions": conditions,
        "candidates": packed(pd.Index(fit.names.node).get_indexer(pd.Index(dataset.candidates))),
        "tables": {name: _table(fit, name, *chosen) for name, chosen in tables.items()},
        "terms": {title: packed(column) for title, column in terms.items()},
        "term_members": packed(term_members),
        "z_steps": Z_STEPS,
        "values": packed(np.rint(z_scores(dataset.values)[:, kept] * Z_STEPS).astype(int).ravel()),
        **{name: packed(fit.tables[name].to_numpy()[:, kept].ravel()) for name in MATRICES},
        **_drawings(fit, conditions, regulators["regulator"].tolist()),
        "traces": _traces(fit.draws.traces),
    }


def _table(fit: Fit, name: str, rows: Any, more: dict[str, Any]) -> dict[str, Any]:
    """Return some rows of a table, with all that the page needs to save them as its file does."""
    part = getattr(fit, TABLES[name][0])
    return {
        "columns": {title: packed(np.asarray(x)[rows]) for title, x in (vars(part) | more).items()},
        "holds": {title: getattr(holds, "__name__", holds) for title, holds, _ in part.columns()},
        "help": {title: meaning for title, _, meaning in part.columns()},
        "titles": list(fit.shown(name)),
        "total": len(part),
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


def _best_links(links: Links, confident: np.ndarray) -> np.ndarray:
    """Keep the confident links, then the best of each regulator and target, then of the rest."""
    leading = np.zeros(len(links), bool)
    for end in (links.regulator, links.target) if len(links) > MAX_LINKS else ():
        groups = pd.Series(end).groupby(end)
        leading |= groups.cumcount().to_numpy() < MAX_LINKS // (3 * groups.ngroups)
    kept = np.sort(np.lexsort((~leading, ~confident))[:MAX_LINKS])
    return kept[np.argsort(~confident[kept], kind="stable")]


def _terms(fit: Fit) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Return the terms, their members end to end, and the term of each row of the enrichment."""
    annotations, key = fit.tables["annotations"], ["ontology", "term"]
    term = annotations.groupby(key, sort=False).ngroup().to_numpy(np.int64)
    terms = annotations.iloc[np.unique(term, return_index=True)[1]][[*key, "name"]]
    members = fit.annotations.node[np.argsort(term, kind="stable")]
    known, tested = (pd.MultiIndex.from_frame(t[key]) for t in (terms, fit.tables["enrichment"]))
    return terms.assign(size=np.bincount(term)), members, known.get_indexer(tested)


def _drawings(fit: Fit, conditions: list[str], regulators: list[str]) -> dict[str, Any]:
    """Return every drawing that the page offers, each with the choices that lead to it."""
    graph, sheets = ModuleGraph(fit), ProgramSheets(fit, conditions)
    orders, parents = {"best links": "links", "size": "size"}, {"one": 1, "all that fit": None}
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
    loops = list(map(graph.motif, fit.tables["motifs"].head(MAX_LOOPS).itertuples()))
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
    rounded = cache(lambda text: float(f"{float(text):.5g}"))
    return frame | json.loads(json.dumps(every, check_circular=False), parse_float=rounded)


def _traces(traces: dict[str, np.ndarray]) -> dict[str, Any]:
    step = -(-traces["log_density"].shape[1] // MAX_TRACE)
    chains = {
        name: [packed(chain[::step], "f8") for chain in values[:MAX_CHAINS]]
        for name, values in traces.items()
    }
    return {"step": step, "chains": chains}
