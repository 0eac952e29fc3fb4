"""Differences between groups of samples, with the samples or their donors as replicates."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from jmodnet.data.cells import MANY_CELLS
from jmodnet.data.clustering import group_sums
from jmodnet.data.samples import is_anndata, label_samples
from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.posterior.new_samples import score_samples
from jmodnet.posterior.record import Record, Tables
from jmodnet.posterior.signs import NORMAL_95
from jmodnet.readers import files
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.text import as_text

REST = "the rest"
KINDS = {"activity": "regulator", "profiles": "module"}


def contrast(
    record: Record,
    groups: Any,
    between: Sequence[Any] | None,
    group_by: str | None,
    donor: Any,
    new: Options | None,
    notes: Notes,
) -> pd.DataFrame:
    """Compare the fitted samples, or `new` ones. A text as `donor` is a column of the groups."""
    scores = {name: record.shown(name) for name in KINDS}
    samples = Matrix("the fit", None, [], list(scores["activity"].columns))
    if new is not None:
        scores, _, fields = score_samples(record, new, notes)
        samples = Matrix("the new samples", None, [], list(scores["activity"].columns), {}, fields)
    labels, donors = label_samples(samples, groups, group_by, notes), None
    if donor is not None:
        source, column = (groups, donor) if isinstance(donor, str) else (donor, None)
        if column and not (source is None or _has_columns(source)):
            raise InputError(
                f'groups has no column "{column}". Give donor a label for each sample.'
            )
        donors = label_samples(samples, source, column, notes)
        if donors == labels:
            raise InputError("The donors are the groups. Name the groups' column with --group-by.")
    elif record.dataset.pools is not None or len(labels) > MANY_CELLS:
        notes.warn(
            "Every column counts as a replicate, but cells of one donor are not replicates: these "
            "p-values hold for these cells, not for other donors. Name the donors with --donor."
        )
    if between is not None:
        between = [between] if isinstance(between, str) else [as_text(name) for name in between]
    table = contrast_table(scores, labels, donors, between, unsupported(record), notes)
    return _allow_for_shrinkage(table, record.tables)


def _allow_for_shrinkage(table: pd.DataFrame, fitted: Tables) -> pd.DataFrame:
    """Add the interval of the difference in the true activities.

    A posterior mean moves by only a share of any true change: the share of the variance that the
    data explain. That share is itself rough, so the interval spans all from it to 1.
    """
    mean = fitted["activity"]
    unexplained = ((fitted["activity_upper"] - mean) / NORMAL_95).pow(2).mean(axis=1)
    share = mean.var(axis=1) / (mean.var(axis=1) + unexplained)
    kept = table["name"].map(share).where(table["kind"] == "regulator", 1)
    return table.assign(
        true_lower=np.minimum(table["lower"], table["lower"] / kept),
        true_upper=np.maximum(table["upper"], table["upper"] / kept),
    )


def unsupported(record: Record) -> list[str]:
    """Return the regulators whose activity has next to nothing to rest on; none in format 1."""
    table = record.tables["regulators"]
    return list(table["regulator"][table["unsupported"]]) if "unsupported" in table else []


def _has_columns(groups: Any) -> bool:
    return files.is_path(groups) or isinstance(groups, pd.DataFrame) or is_anndata(groups)


def contrast_table(
    scores: Tables,
    groups: Sequence[str],
    donors: Sequence[str] | None,
    between: Sequence[str] | None,
    weak: Collection[str],
    notes: Notes,
) -> pd.DataFrame:
    """Compare two groups, or each with the rest. A sample with an empty label is left out.

    The clearest differences come first, but those of `weak` regulators after the others.
    """
    labels, unit = np.array(groups, object), np.arange(len(groups))
    if donors is not None:
        unit = pd.factorize(np.array(donors, object))[0]
        labels[np.array(donors, object) == ""] = ""
    noun, parts = "sample" if donors is None else "donor", []
    for group, reference, sides in _comparisons(labels, between):
        counts = [len(np.unique(unit[side])) for side in sides]
        if min(counts) < 2:
            problem = (
                f'"{group}" has {counted(counts[0], noun)} and "{reference}" has {counts[1]}, and '
                "it takes two on each side to see how they vary."
            )
            if between is not None:
                raise InputError(f"{problem} Give more replicates, or wider groups.")
            notes.warn(f"{problem} That group is not compared.")
            continue
        for name, kind in KINDS.items():
            means = [_unit_means(scores[name].to_numpy(), unit, side) for side in sides]
            named = {"group": group, "reference": reference, "kind": kind}
            part = pd.DataFrame(named | {"name": scores[name].index} | _compare(*means))
            part = part.assign(n=counts[0], n_reference=counts[1])
            part["unsupported"] = part["name"].isin(weak) & (kind == "regulator")
            order = np.lexsort((-part["difference"].abs(), part["p_value"], part["unsupported"]))
            parts.append(part.iloc[order])
    if not parts:
        raise InputError(f"No group has two {noun}s, with two more in the rest. Give wider groups.")
    table = pd.concat(parts, ignore_index=True)
    adjusted = table.groupby("kind")["p_value"].transform(_benjamini_hochberg)
    table.insert(list(table.columns).index("p_value") + 1, "q_value", adjusted)
    return table


def _comparisons(
    labels: np.ndarray, between: Sequence[str] | None
) -> list[tuple[str, str, tuple[np.ndarray, np.ndarray]]]:
    known = [label for label in dict.fromkeys(labels) if label]
    if between is None:
        return [(each, REST, (labels == each, (labels != each) & (labels != ""))) for each in known]
    if len(between) != 2 or between[0] == between[1]:
        raise InputError(f"--between takes two different groups, out of {examples(known, 20)}.")
    for name in between:
        if name not in known:
            raise InputError(f'There is no group "{name}". The groups are {examples(known, 20)}.')
    return [(between[0], between[1], (labels == between[0], labels == between[1]))]


def _unit_means(scores: np.ndarray, unit: np.ndarray, side: np.ndarray) -> pd.DataFrame:
    """Return units by scores: the mean over each unit's samples on one side."""
    units, index, sizes = np.unique(unit[side], return_inverse=True, return_counts=True)
    sums = group_sums(scores.T[side], index, len(units))
    return pd.DataFrame(sums / sizes[:, None], units, copy=False)


def _compare(one: pd.DataFrame, other: pd.DataFrame) -> dict[str, np.ndarray]:
    """The t-test for partly paired samples (Derrick, Toher and White, 2017).

    It is Welch's test if no unit is on both sides, and the paired test if all are. With
    unequal sides, the error is never below what their pooled variance gives.
    """
    n, m, both = len(one), len(other), one.index.intersection(other.index)
    a, b = one.to_numpy().var(0, ddof=1) / n, other.to_numpy().var(0, ddof=1) / m
    with np.errstate(divide="ignore", invalid="ignore"):
        variance, freedom = a + b, (a + b) ** 2 / (a**2 / (n - 1) + b**2 / (m - 1))
        if len(both) > 2 or len(both) == n == m:  # two pairs among others give no correlation
            x, y = (side.loc[both].to_numpy() for side in (one, other))
            together = ((x - x.mean(0)) * (y - y.mean(0))).mean(0) / (x.std(0) * y.std(0))
            variance = a + b - 2 * np.nan_to_num(together) * len(both) * np.sqrt(a * b / (n * m))
            freedom = len(both) - 1 + (freedom - len(both) + 1) * (1 - 2 * len(both) / (n + m))
        # A small group that misses a skewed score's rare high values looks falsely steady.
        pooled = ((n - 1) * n * a + (m - 1) * m * b) / (n + m - 2) * (1 / n + 1 / m)
        error = np.sqrt(np.maximum(variance + np.maximum(pooled - a - b, 0), 0))
        difference = one.to_numpy().mean(0) - other.to_numpy().mean(0)
        reach = special.stdtrit(freedom, 0.975) * error
        return {
            "difference": difference,
            "lower": difference - reach,
            "upper": difference + reach,
            "p_value": 2 * special.stdtr(freedom, -np.abs(difference / error)),
        }


def _benjamini_hochberg(p_values: pd.Series) -> pd.Series:
    from scipy.stats import false_discovery_control

    tested = p_values.dropna()
    return pd.Series(false_discovery_control(tested), tested.index).reindex(p_values.index)
