"""Read one comparison's table of test results: of DESeq2, edgeR, limma, Seurat and their like."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from jmodnet.errors import InputError
from jmodnet.readers.matrix import Matrix
from jmodnet.readers.notes import Notes, examples
from jmodnet.readers.text import keyword

# Patterns of keywords: the change, and then the measures of its evidence, best first.
_CHANGE = r".*(log2?(fc|fold|ratio)|l2fc).*"
_EVIDENCE = (
    r"(.*stat(istic)?|t|f|lr|z|scores)",
    r"(?!.*(adj|log)).*pval(ue)?s?",
    r".*(adj.*|fdr|qval(ue)?)",
)
_COMPARISONS = "cluster", "group", "contrast", "comparison", "celltype"


def holds_tests(titles: Sequence[str]) -> bool:
    return len(titles) == 1 or bool(
        _titled(titles, _CHANGE) and _titled(titles, "|".join(_EVIDENCE))
    )


def _titled(titles: Sequence[str], pattern: str) -> list[str]:
    return [title for title in titles if re.fullmatch(pattern, keyword(title))]


def read_changes(found: Matrix, notes: Notes) -> pd.DataFrame:
    """Return each gene's `change`, and the size of its test statistic as `evidence`.

    A statistic that is never negative, as F and LR are, gives its root; a p-value gives its z.
    """
    table = pd.DataFrame(found.values, found.rows, found.columns).assign(**found.row_fields)
    changes = (
        _titled(found.columns, _CHANGE) or _titled(found.columns, _EVIDENCE[0]) or found.columns
    )
    if several := [t for t in table if keyword(t) in _COMPARISONS and table[t].nunique() > 1]:
        raise InputError(
            f'{found.label} holds a comparison for each "{several[0]}". Give the rows of one.'
        )
    if len(changes) > 1 or not (table[changes[0]] < 0).any():
        raise InputError(
            f"{found.label} needs one column of log fold changes, up and down, for all tested "
            f"genes, and has {examples(changes)}. Choose it, and its statistic or p-value, "
            "with --keep-columns."
        )
    rest = [title for title in found.columns if title != changes[0]]
    kind, title = next(
        ((k, t) for k, own in enumerate(_EVIDENCE) for t in _titled(rest, own)), (-1, changes[0])
    )
    evidence = table[title].abs()
    if kind > 0:
        evidence = -special.ndtri(evidence.clip(1e-300) / 2)
    elif kind == 0 and table[title].min() >= 0:
        evidence = np.sqrt(evidence)
    notes.say(f'{found.label}: test results, read from "{changes[0]}" and "{title}".')
    if kind >= 0 and evidence.min() > 1:
        notes.warn(
            f"{found.label} seems to list only the genes that changed. Give all that were tested, "
            "to compare the targets with."
        )
    read = pd.DataFrame({"change": table[changes[0]], "evidence": evidence})
    return read[np.isfinite(read).all(axis=1)].groupby(level=0).mean()
