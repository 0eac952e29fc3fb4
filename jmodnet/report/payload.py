"""The data inside report.html: tables by column, with names as indexes. data.js reads it."""

from base64 import b64encode
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jmodnet.data.prepare import z_scores
from jmodnet.posterior.programs import SHOWN_PARENTS, Context, Split
from jmodnet.report.methods import methods
from jmodnet.report.reading import DIRECTIONS, QUANTITIES, module_labels, strongest_first

if TYPE_CHECKING:
    from jmodnet.result import Result

# What keeps a large result's page quick to open. The page says when it holds only a part.
MAX_LINKS = 200_000
MAX_ROWS = 50_000  # of enrichment, and of motifs
MAX_CELLS, MAX_COLUMNS = 6_000_000, 1_000  # of the heat maps
MAX_TRACE, MAX_CHAINS = 500, 32
Z_STEPS = 25  # to a standard deviation, in one byte


def payload(result: "Result") -> dict[str, Any]:
    dataset, names = result.dataset, result.names
    nodes = pd.Index(names["node"])
    keys = {
        **dict.fromkeys(["node", "target"], nodes),
        **dict.fromkeys(["regulator", "partner"], pd.Index(result.regulators["regulator"])),
        **dict.fromkeys(["module", "runner_up"], pd.Index(result.module_table["module"])),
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
    links = _best_links(result.links)
    links = links.assign(confident=links["expected_fdr"] <= result.summary["expected_fdr"]["rate"])
    regulators = result.regulators.assign(node=result.regulators["regulator"])
    terms, members, enrichment = _terms(result, nodes)
    activity = result.activity.reindex(keys["regulator"]).to_numpy()
    modules = result.module_table.assign(name=keys["module"], label=module_labels(result))
    parents = strongest_first(result.parents).drop(columns="sign_basis")
    return {
        "summary": result.summary,
        "methods": methods(result),
        "directions": [[sign, *meaning] for sign, meaning in DIRECTIONS.items()],
        "quantities": QUANTITIES,
        "totals": {name: len(getattr(result, name)) for name in ("links", "motifs", "enrichment")},
        "conditions": conditions,
        "names": columns(names.rename(columns={"node": "id"})),
        "members": columns(result.modules),
        "modules": columns(modules, "name", "label", "top_term", "probability", "identifiable"),
        "regulators": columns(regulators.drop(columns=["regulator", "module"])),
        "parents": columns(parents),
        "links": columns(links.drop(columns=["sign_basis", "expected_fdr"])),
        "bound": columns(_bound_to_parents(result)),
        "motifs": columns(result.motifs.head(MAX_ROWS)),
        "terms": columns(terms),
        "term_members": packed(members),
        "enrichment": columns(enrichment),
        "z_steps": Z_STEPS,
        "values": _bytes(z_scores(dataset.values)[:, kept]),
        "profiles": _bytes(result.profiles.to_numpy()[:, kept]),
        "activity": packed(activity[:, kept].ravel()),
        "activity_ends": [
            packed((end.reindex(keys["regulator"]).to_numpy()[:, kept]).ravel())
            for end in result.activity_interval
        ],
        "shown_parents": SHOWN_PARENTS,
        "programs": _programs(result, keys["regulator"], conditions),
        "traces": _traces(result.draws.traces),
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


def _bound_to_parents(result: "Result") -> pd.DataFrame:
    """Return the network's links from each module's parents to its members."""
    dataset = result.dataset
    regulator, node = dataset.links.T
    modules = pd.Index(result.module_table["module"])
    home = modules.get_indexer(result.modules.set_index("node")["module"].reindex(dataset.nodes))
    parents = result.parents[result.parents["consensus"]]
    drives = np.zeros((len(dataset.candidates), len(modules)), bool)
    rows = pd.Index(dataset.candidates).get_indexer(parents["regulator"])
    drives[rows, modules.get_indexer(parents["module"])] = True
    kept = drives[regulator, home[node]]
    regulators, nodes = np.array(dataset.candidates, object), np.array(dataset.nodes, object)
    return pd.DataFrame({"regulator": regulators[regulator[kept]], "node": nodes[node[kept]]})


def _terms(result: "Result", nodes: pd.Index) -> tuple[pd.DataFrame, np.ndarray, pd.DataFrame]:
    """Return the terms, their members end to end, and the enrichment with terms as indexes."""
    annotations, key = result.annotations, ["ontology", "term"]
    term = annotations.groupby(key, sort=False).ngroup().to_numpy(np.int64)
    terms = annotations.iloc[np.unique(term, return_index=True)[1]][[*key, "name"]]
    members = nodes.get_indexer(annotations["node"])[np.argsort(term, kind="stable")]
    rows = result.enrichment
    rows = rows.iloc[np.argsort(rows["p_value"].to_numpy(), kind="stable")[:MAX_ROWS]]
    index = pd.MultiIndex.from_frame(terms[key]).get_indexer(pd.MultiIndex.from_frame(rows[key]))
    rows = rows[["module", "overlap", "fold", "p_value", "p_bonferroni", "q_value"]]
    return terms.assign(size=np.bincount(term)), members, rows.assign(term=index)


def _programs(result: "Result", regulators: pd.Index, conditions: list[str]) -> dict[str, Any]:
    """Return the programs that have a switch. The page draws the others from their parents."""
    column = {name: c for c, name in enumerate(conditions)}

    def branch(tree: Split | Context) -> dict[str, Any]:
        if isinstance(tree, Context):
            shown = [column[name] for name in tree.conditions if name in column]
            return {"columns": shown, "size": len(tree.conditions), "level": tree.level}
        sides = {"low": branch(tree.low), "high": branch(tree.high)}
        return {"regulator": regulators.get_loc(tree.regulator), "at": tree.threshold, **sides}

    programs = map(result.program, result.parents["module"][result.parents["switch"]].unique())
    return {
        program.module: {
            "parents": [regulators.get_loc(parent.regulator) for parent in program.parents],
            "tree": branch(program.tree),
            "logic": program.logic,
        }
        for program in programs
    }


def _traces(traces: dict[str, np.ndarray]) -> dict[str, Any]:
    step = -(-traces["log_density"].shape[1] // MAX_TRACE)
    chains = {
        name: [packed(chain[::step], "f8") for chain in values[:MAX_CHAINS]]
        for name, values in traces.items()
    }
    return {"step": step, "chains": chains}
