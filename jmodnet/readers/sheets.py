"""Label the samples with their groups, batches or donors: from a sample sheet, or a list."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.options import Options
from jmodnet.readers import files
from jmodnet.readers.headers import headed
from jmodnet.readers.matching import Matcher, commonest_spellings, without_slips
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.tables import Table, read_table
from jmodnet.readers.text import SAMPLE_TITLES, as_text, keyword, words

_TITLES = {
    "--group-by": words("group condition cluster celltype treatment label"),
    "--batch": ("batch",),
}
# None, null, ND and - may be a treatment, a genotype, a diet and a medium.
_NO_LABEL = re.compile(r"NA|NULL|(?i:n/a|n\.a\.|nan|<na>|#n/a|#nv|#[a-z/0]+[!?])")
_TECHNICAL = re.compile(
    r"(bio|tech)?(logical|nical)?rep(l|licate)?s?(id|no|num|number)?|.*replicate.*|.*lane.*|run(id)?"
    r"|batch|flowcell|fastq.*|.*(file|path).*|strandedness|index|barcode|well|plate"
    r"|(donor|patient|subject|individual|mouse|animal|pair)(id)?"
)


def read_design(
    found: Matrix, options: Options, notes: Notes
) -> tuple[list[str] | None, list[str] | None]:
    """Return each column's group and its batch, or None for what was not asked for."""
    sheet = options.samples if options.groups is None else options.groups
    batch, groups, batches = options.batch, None, None
    if isinstance(batch, str) and (sheet is not None or not os.path.isfile(batch)):
        described = sheet if options.samples is None else options.samples
        batches = read_labels(found, described, batch, notes, "--batch")
    elif batch is not None:
        batches = read_labels(found, batch, None, notes, "--batch")
    if options.groups is not None or options.group_by is not None:
        taken = batch if isinstance(batch, str) else ""
        groups = read_labels(found, sheet, options.group_by, notes, taken=taken)
    # A sheet may give only the batches.
    return None if groups == batches and options.group_by is None else groups, batches


def read_labels(
    found: Matrix,
    source: Any,
    column: str | None,
    notes: Notes,
    option: str = "--group-by",
    taken: str = "",
) -> list[str]:
    """Label each sample, with "" for none: from a sheet, a list, or the matrix's descriptions.

    Without a `column`, the likeliest one of the sheet is used, other than that titled `taken`.
    """
    named = isinstance(source, pd.Series) and not isinstance(source.index, pd.RangeIndex)
    if source is None:
        fields = {keyword(title): cells for title, cells in found.column_fields.items()}
        labels = found.column_fields.get(column or "") or fields.get(keyword(column or ""), [])
        if not labels:
            raise InputError(
                f'{found.label} does not describe its conditions by "{column}" for {option} (it '
                f"has {examples(found.column_fields, 20)}). Give a table of them as --samples."
            )
    elif named or files.is_path(source) or isinstance(source, Mapping | pd.DataFrame):
        labels = _from_sheet(found, source, column, notes, option, taken)
    else:
        labels = [as_text(label) for label in source] if np.iterable(source) else []
        if len(labels) != len(found.columns):
            raise InputError(
                f"{option} has {counted(len(labels), 'label')}, and {found.label} has "
                f"{counted(len(found.columns), 'condition')}. Give one label for each."
            )
    given = ["" if _NO_LABEL.fullmatch(label) else label for label in labels]
    labels = without_slips(given)
    if alike := [f"{a} and {b}" for a, b in commonest_spellings(Counter(given)).items() if a != b]:
        done = "kept apart" if labels == given else "taken as one where a spelling occurs only once"
        notes.warn(f"These labels ({option}) were {done}, being almost alike: {examples(alike)}.")
    lost = [name for name, label in zip(found.columns, labels, strict=True) if not label]
    if lost and option != "--batch":
        notes.drop("columns_without_a_group", len(lost))
        notes.warn(f"{counted(len(lost), 'column')} without a group left out: {examples(lost)}.")
    return labels


def _from_sheet(
    found: Matrix, source: Any, column: str | None, notes: Notes, option: str, taken: str
) -> list[str]:
    familiar = {*SAMPLE_TITLES, *_TITLES["--group-by"], "batch", keyword(column or taken or "id")}
    table = headed(read_table(source, "samples", notes), familiar)
    if len(table.titles) < 2:
        raise InputError(f"{table.label} needs two columns: a condition and its group.")
    key, samples = _naming_column(table, found, notes)
    # Unfamiliar titles stand just above the first sample, and do not recur.
    at = next(i for i, name in enumerate(table.column(key)) if name in samples) - 1
    below = {cell for row in table.select(slice(at + 1, at + 200)).rows() for cell in row if cell}
    if not table.header and at >= 0 and below.isdisjoint(table.row(at)):
        table = table.under(at)
    chosen = table.named(column, option) if column else _likeliest(table, key, option, taken, notes)
    notes.say(f"{table.label}: {table.title(chosen)} labels {table.title(key)} ({option}).")
    notes.account(table.label, table.titles, {key: "conditions", chosen: option})
    labels: dict[str, str] = {}
    for i, (name, label) in enumerate(zip(table.column(key), table.column(chosen), strict=True)):
        if name in samples and labels.setdefault(samples[name], label) != label:
            raise InputError(f'{table.place(i)} puts "{name}" in a second group. Keep one.')
    return [labels.get(name, "") for name in found.columns]


def _likeliest(table: Table, key: int, option: str, taken: str, notes: Notes) -> int:
    """Return the column titled as groups, or else the next that could be; name the others."""
    used = table.find([keyword(taken)]) if taken else None
    after = (*range(key + 1, len(table.titles)), *range(key - 1, -1, -1))
    free = [j for j in after if j != used and any(table.column(j))] or [after[0]]
    technical = [j for j in free if _TECHNICAL.fullmatch(keyword(table.titles[j]))]
    possible = [j for j in free if 1 < len(set(table.column(j))) < len(table)]
    possible = [j for j in possible if j not in technical or option == "--batch"]
    titled = table.find(_TITLES.get(option, ()), key, used)
    chosen = (possible or free)[0] if titled is None else titled
    others = [table.title(j) for j in (possible or free) if j != chosen]
    if others or (chosen in technical and titled is None):
        (notes.warn if titled is None else notes.say)(
            f"{table.label}: {table.title(chosen)} was used. Others that {option} could choose: "
            f"{examples(others, 8)}."
        )
    return chosen


def _naming_column(table: Table, found: Matrix, notes: Notes) -> tuple[int, dict[str, str]]:
    """Return the sheet's column that names most samples, and the sample that each name means."""
    columns = [table.column(j) for j in range(len(table.titles))]
    titled = [keyword(title) in SAMPLE_TITLES for title in table.titles]
    # Row numbers may match numbered samples by chance, so they count for half.
    counts = [[str(k) for k in range(start, start + len(table))] for start in (0, 1)]
    trust = [1 if titled[j] or own not in counts else 0.5 for j, own in enumerate(columns)]
    matches = list(map(Matcher(found.columns).find_all, columns))
    if max(map(len, matches)) < min(len(table), len(found.columns)):
        for j in (j for j in range(len(columns)) if trust[j] == 1):
            matches[j] = _respelled(set(columns[j]), set(found.columns), matches[j])
    key = max(range(len(columns)), key=lambda j: (len(matches[j]) * trust[j], titled[j]))
    if not matches[key]:
        shown = side_by_side((table.label, columns[0]), (found.label, found.columns))
        raise InputError(f"{table.label} names none of the conditions.{shown}\nUse the same names.")
    if changed := [f"{name} = {sample}" for name, sample in matches[key].items() if name != sample]:
        notes.say(f"{table.label}: samples were matched as {examples(changed, 3)}.")
    return key, matches[key]


def _respelled(names: set[str], samples: set[str], matched: dict[str, str]) -> dict[str, str]:
    """Add the names that fit one sample each: as R rewrites them, or within the path of a file."""
    left = names - set(matched) - {""}, samples - set(matched.values())
    matched = matched | _within(*left, whole=True)
    if 2 * len(matched) >= min(len(names), len(samples)):
        return matched
    backwards = {name: sample for sample, name in _within(samples, names).items()}
    return max(matched, _within(names, samples), backwards, key=len)


def _within(parts: Iterable[str], texts: Iterable[str], *, whole: bool = False) -> dict[str, str]:
    """Pair each text with the longest part that it holds, as run/wt_1.bam holds wt-1.

    A file's own name counts before its folders. A pair is left out if either side has a rival.
    """

    def pieces(text: str) -> tuple[str, ...]:
        text = re.sub(r"^X(?![a-zA-Z])|(?=Aligned|ReadsPerGene)", " ", text[-200:])
        return tuple(re.findall(r"[^\W\d_]+|\d+", text.lower()))

    spelled, holders = defaultdict(list), defaultdict(list)
    for part in parts:
        spelled[pieces(part)].append(part)
    for text in texts:
        for own in map(pieces, [text] if whole else [re.split(r"[/\\]", text)[-1], text]):
            sizes = [len(own)] if whole else range(len(own), 0, -1)
            runs = ({own[k : k + n] for k in range(len(own) - n + 1)} for n in sizes)
            found = ([part for run in each for part in spelled.get(run, ())] for each in runs)
            if held := next(filter(None, found), []):
                holders[held[0] if len(held) == 1 else ""].append(text)
                break
    return {part: own[0] for part, own in sorted(holders.items()) if part and len(own) == 1}
