"""The table of contrasts: a row for each regulator and module, in order of evidence."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special, stats

from jmodnet.contrasts.design import Comparison
from jmodnet.contrasts.sets import GeneSets
from jmodnet.contrasts.statistics import Tested, compare_sets
from jmodnet.readers.notes import Notes

SIGNIFICANT = 0.05
ENOUGH_TARGETS, LEADING_TARGETS = 5, 10


class Findings(NamedTuple):
    table: pd.DataFrame
    genes: np.ndarray  # (N,), as they are shown
    sets: Sequence[GeneSets]
    comparisons: Mapping[str, Comparison]  # by group


def tabulate(
    comparisons: Iterable[Comparison],
    sets: Sequence[GeneSets],
    genes: Sequence[str],
    names: pd.DataFrame,
    notes: Notes,
) -> Findings:
    """`names` has the `name` to show for each `node`, a gene or a regulator."""
    labels = dict(zip(names["node"], names["name"], strict=True))
    shown = np.array([labels.get(gene, gene) for gene in genes], object)
    by_group = {each.group: each for each in comparisons}
    parts = [
        _rows(one, own, shown, labels if own.kind == "regulator" else own.labels or {})
        for one in by_group.values()
        for own in sets
        if len(own.names)
    ]
    table = pd.concat(parts, ignore_index=True)
    if (table["tested_against"] == "genes").any():
        notes.warn(
            "Without replicates, only the test against other genes was possible. It cannot tell "
            "a response from a difference between any two samples, so its p-values are too small."
        )
    if not (table["signed"] | (table["kind"] == "module")).all():
        notes.say(
            "Where `signed` is False, a difference is that of the targets: they go up when a "
            "repressor is less active."
        )
    named = any(name != label for name, label in labels.items()) or any(
        table["label"] != table["name"]
    )
    return Findings(table if named else table.drop(columns="label"), shown, sets, by_group)


def _rows(
    one: Comparison, sets: GeneSets, genes: np.ndarray, labels: Mapping[str, str]
) -> pd.DataFrame:
    links = sparse.csr_array(sets.links * (one.changes.weight > 0))
    links.eliminate_zeros()
    tested, has_own = compare_sets(one.changes, links, sets.kind == "regulator"), sets.own >= 0
    label = np.array([labels.get(name) or name for name in sets.names], object)
    detected = has_own & one.detected[sets.own]
    undetected = ~detected & (has_own.mean() > 0.5)
    targets, known = np.diff(links.indptr), np.isfinite(tested.p_value)
    weak, q_value = undetected | (targets < ENOUGH_TARGETS) | ~known, tested.p_value.copy()
    for family in (known & ~weak, known & weak):
        q_value[family] = stats.false_discovery_control(tested.p_value[family])
    order = np.lexsort((-np.abs(tested.z), tested.p_value, weak))
    stronger = _explained_by(tested, links, order[q_value[order] < SIGNIFICANT])
    columns = {
        "group": one.group,
        "reference": one.reference,
        "kind": sets.kind,
        "name": sets.names,
        "label": label,
        "difference": tested.difference,
        "lower": tested.difference - tested.reach,
        "upper": tested.difference + tested.reach,
        "p_value": tested.p_value,
        "q_value": q_value,
        "n": one.replicates[0],
        "n_reference": one.replicates[1],
        "unsupported": weak,
        "undetected": undetected,
        "signed": sets.signed,
        "own_change": np.where(detected, one.changes.effects[sets.own, 0], np.nan),
        "targets": targets,
        "explained_by": np.append(label, "")[stronger],
        "tested_against": "genes, replicates" if one.changes.effects.shape[1] > 1 else "genes",
        "leading_targets": [", ".join(genes[own]) for own in _leading(tested)],
    }
    return pd.DataFrame(columns).iloc[order]


def _leading(tested: Tested) -> Iterable[np.ndarray]:
    """Yield the genes that add most to each set's difference."""
    cuts = tested.parts.indptr[1:-1]
    rows = np.split(tested.parts.indices, cuts), np.split(tested.parts.data, cuts), tested.z
    for genes, parts, z in zip(*rows, strict=True):
        best = np.argsort(-parts * z, kind="stable")[:LEADING_TARGETS]
        yield genes[best[parts[best] * z > 0]]


def _explained_by(tested: Tested, links: sparse.csr_array, passing: np.ndarray) -> np.ndarray:
    """Return for each set a stronger one without whose targets it has p > 0.05, or -1.

    `passing` is in order of evidence. A set that is itself explained explains no other.
    """
    members, squares = (links[passing] != 0).T.astype(float), links[passing].power(2)
    left = 1 - (squares @ members).toarray() / squares.sum(1)[:, None]
    z = tested.z[passing, None]
    rest = np.sign(z) * (z - (tested.parts[passing] @ members).toarray()) / np.sqrt(left + 1e-9)
    stronger = np.full(len(tested.z), -1)
    for k, own in enumerate(passing):
        could = (rest[k, :k] < special.ndtri(1 - SIGNIFICANT / 2)) & (stronger[passing[:k]] < 0)
        stronger[own] = passing[could.argmax()] if could.any() else -1
    return stronger
