"""Match the modules of two fits, and find the parents and the confident links that they share."""

from collections import Counter
from collections.abc import Sequence
from operator import and_, sub

import numpy as np
import pandas as pd

from jmodnet.posterior.enrichment import upper_tail
from jmodnet.posterior.fit import Fit, named

CHANCE = 0.01  # the largest hypergeometric p of an overlap that counts
PART = 0.25  # a module is split, or merged, if two parts of it are this large


def match_modules(first: np.ndarray, second: np.ndarray, counts: Sequence[int]) -> pd.DataFrame:
    """Match two labellings of the same nodes, with so many modules in each; -1 is none.

    Two modules match if most of one lies in the other. Each match has a row, as has each module
    without one, whose other side is -1.
    """
    size, other_size = (np.bincount(m[m >= 0], minlength=max(counts) + 1) for m in (first, second))
    both = np.array([first, second])[:, (first >= 0) & (second >= 0)]
    (a, b), overlap = np.unique(both, axis=1, return_counts=True)
    kept = (overlap > 1) & (2 * overlap > np.minimum(size[a], other_size[b]))
    kept &= upper_tail(overlap, len(first), size[a], other_size[b]) <= CHANCE
    a, b, overlap = a[kept], b[kept], overlap[kept]
    within_a, within_b = 2 * overlap > other_size[b], 2 * overlap > size[a]
    rules = [
        ("split", within_a & (np.bincount(a, within_a & (overlap >= PART * size[a]))[a] > 1)),
        (
            "merged",
            within_b & (np.bincount(b, within_b & (overlap >= PART * other_size[b]))[b] > 1),
        ),
        ("kept", within_a & within_b),
        ("split", within_a & (np.bincount(a)[a] > 1)),  # a small part has broken off
        ("merged", within_b & (np.bincount(b)[b] > 1)),
        ("shrunk", within_a),
    ]
    fate = np.select([holds for _, holds in rules], [name for name, _ in rules], "grown")
    rows = [*zip(a, b, fate.tolist(), overlap, strict=True)]
    rows += [(k, -1, "lost", 0) for k in np.setdiff1d(np.arange(counts[0]), a)]
    rows.sort(key=lambda row: (row[0], -row[3]))
    rows += [(-1, k, "new", 0) for k in np.setdiff1d(np.arange(counts[1]), b)]
    types = {"index": int, "other_index": int, "fate": object, "overlap": int}
    table = pd.DataFrame(rows, columns=[*types]).astype(types)
    table["size"], table["other_size"] = size[table["index"]], other_size[table["other_index"]]
    table.loc[table["size"] + table["other_size"] < 2, "fate"] = "untested"
    return table


def compare_fits(fit: Fit, other: Fit, ids: dict[str, str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the modules, and the links that pass in either fit. `ids` are ours for the other's."""
    theirs = pd.Index(fit.dataset.nodes).get_indexer(pd.Index(other.dataset.nodes).map(ids))
    homes = fit.nodes.module[theirs[theirs >= 0]], other.nodes.module[theirs >= 0]
    table = match_modules(*homes, [len(fit.modules), len(other.modules)])
    listed, parents, keys = [], [], {}
    for own, known, side in ((fit, {x: x for x in ids.values()}, ""), (other, ids, "other_")):
        k = table.pop(f"{side}index").to_numpy()
        keys[f"{side}module"] = named(own.axes["module"], k)
        keys[f"{side}module_name"] = named(own.modules.module_name.tolist(), k)
        shown = own.display_names | {name: fit.display_names[x] for name, x in known.items()}
        edges = own.tables["parents"].query("consensus")
        sets = edges["regulator"].map(shown).groupby(edges["module"]).agg(set)
        parents.append([sets.get(module, set()) for module in keys[f"{side}module"]])
        ends = {end: own.tables["links"][end].map(known) for end in ("regulator", "target")}
        columns = {
            f"{side}confidence": own.links.confidence,
            f"{side}confident": own.links.confident,
            f"{side}module": named(own.axes["module"], own.nodes.module[own.links.target]),
        }
        listed.append(pd.DataFrame(ends | columns).dropna(subset=[*ends]))

    table = pd.DataFrame(keys).join(table)
    links = listed[0].merge(listed[1], "outer", ["regulator", "target"])
    first, second = (links.pop(title).eq(True) for title in ("confident", "other_confident"))
    links["passes_in"] = np.select([first & second, first, second], ["both", "first", "second"], "")
    links = links[first | second].sort_values(["passes_in", "confidence"], ascending=[True, False])
    for place, end in ((2, "target"), (1, "regulator")):
        links.insert(place, f"{end}_name", links[end].map(fit.display_names))
    for kind, passes, by, of_sets in (
        ("shared", "both", ["module", "other_module"], and_),
        ("lost", "first", ["module"], sub),
        ("new", "second", ["other_module"], lambda ours, others: others - ours),
    ):
        table[f"{kind}_parents"] = [", ".join(sorted(own)) for own in map(of_sets, *parents)]
        count = Counter(map(tuple, links.loc[links["passes_in"] == passes, by].to_numpy()))
        table[f"{kind}_links"] = [count[tuple(row)] * all(row) for row in table[by].to_numpy()]
    return table, links.reset_index(drop=True)


def carried_names(table: pd.DataFrame) -> dict[str, str]:
    """Name the second fit's modules after those of the first that they match."""
    rows = table[(table["overlap"] > 0) & (table["module_name"] != "")]
    rows = rows.sort_values("overlap", ascending=False, kind="stable")
    part = ", part " + (rows.groupby("module").cumcount() + 1).astype(str)
    names = rows["module_name"] + part.where(rows["fate"] == "split", "")
    large = ~rows["other_module"].duplicated() | (rows["overlap"] >= PART * rows["other_size"])
    return dict(names[large].groupby(rows["other_module"]).agg(" + ".join))
