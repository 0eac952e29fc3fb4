"""The columns beside an edge list's pairs: weights, signs, and flags that say which are links."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.numerals import MISSING, classify, mostly_numbers
from jmodnet.readers.signs import SIGN_TITLES, parse_sign
from jmodnet.readers.tables import Table
from jmodnet.readers.text import keyword, words

WEIGHT_TITLES = words(
    "weight score combinedscore importance strength signal signalvalue value bound "
    "qvalue qval fdr padj adjpval adjustedpvalue pvalue pval p mi"
)
_P_VALUE = r"[pq][._ -]?val|fdr|p[._ ]?adj|adj[._ ]?p|^p$|^e[._ -]?val"
_WEIGHT = re.compile(
    rf"{_P_VALUE}|score|weight|coef|enrichment|signal|confidence|level|importance|prob(?!e)"
    r"|likelihood|strength|occupancy|affinity|rank"
)
LOGICAL = {"true": "1", "yes": "1", "x": "1", "false": "0", "no": "0"}
_GRADES = [*map(words, ("e d c b a", "w s c", "weak strong confirmed", "low medium high"))]
_FLAGS = {
    **dict.fromkeys(words("true t yes y x wahr"), 1.0),
    **dict.fromkeys(words("false f no n falsch"), 0.0),
    **dict.fromkeys(MISSING, np.nan),
}
# Flags that describe a link, or number its row, and do not say whether it exists.
_DESCRIBING = re.compile(
    r"direct|extended|^sign$|^mor$|^mode|self|auto|loop|istf$|operon|distance|^lag|^index|^unnamed"
)
_WAY_OUT = "name it third in --network-columns REGULATOR,TARGET,COLUMN"
_SIGN_FLAGS = (1, "stimulat|activat|induc|upregulat"), (-1, "inhibit|repress|downregulat")
_UNTITLED_SIGN = re.compile("activat|repress|inhibit|stimulat|regulates", re.IGNORECASE)


def _flag(cell: str) -> float | None:
    spelled = unicodedata.normalize("NFKC", cell).lower().removesuffix(".")
    if re.fullmatch(r"[01]([.,]0+)?(e\+?0+)?", spelled):
        return float(spelled[0])
    return _FLAGS.get(spelled)


def flags_in(cells: Sequence[str]) -> np.ndarray | None:
    """Return 1, 0 or NaN for each cell, if they all say yes, no or nothing."""
    if None in map(_flag, cells[:200]):
        return None
    meaning = {cell: _flag(cell) for cell in set(cells)}
    if None in meaning.values() or not {0, 1} & set(meaning.values()):
        return None
    return np.array([meaning[cell] for cell in cells], float)


def _grades_in(cells: Sequence[str]) -> np.ndarray | None:
    """Return 5 to 1 for DoRothEA's A to E, the best of A;C, and likewise for RegulonDB's words."""
    parts = {cell: set(re.split(" *[;,] *", cell.lower())) - set(MISSING) for cell in set(cells)}
    used = set().union(*parts.values())
    if not used or (scale := next((x for x in _GRADES if used <= set(x)), None)) is None:
        return None
    best = {cell: max(map(scale.index, own), default=np.nan) + 1 for cell, own in parts.items()}
    return np.array([best[cell] for cell in cells], float)


def runs_down(title: str, weights: np.ndarray | None = None) -> bool:
    """Whether the title is of p-values or ranks, and the weights are not their logarithms."""
    logged = "log" in title.lower() or (weights is not None and (weights > 1).any())
    return "rank" in title.lower() or (bool(re.search(_P_VALUE, title.lower())) and not logged)


def find_weights(table: Table, free: Sequence[int]) -> list[int]:
    """Return the columns that could be weights: plain titles first, and those of one size last."""
    if not table.header:
        return [j for j in free[:1] if mostly_numbers(table.head().column(j))]
    plain = [j for key in WEIGHT_TITLES for j in free if keyword(table.header[j]) == key]
    titled = [j for j in free if j not in plain and _WEIGHT.search(table.header[j].lower())]
    cells = {j: list(set(table.column(j))) for j in plain + titled}
    worded = [j for j in titled if classify(cells[j])[1].any() and _grades_in(cells[j]) is None]
    found = plain + [j for j in titled if j not in worded and flags_in(cells[j]) is None]
    return sorted(found, key=lambda j: len({cell.lstrip("-+") for cell in cells[j]}) < 2)


def read_weights(table: Table, j: int, notes: Notes) -> np.ndarray:
    cells = table.column(j)
    if not mostly_numbers(cells):
        for spelled in (flags_in(cells), _grades_in(cells)):
            if spelled is not None:
                return spelled
    weights, text = (x.ravel() for x in table.numbers(range(j, j + 1), notes, words=LOGICAL))
    if text.any() and not np.isnan(weights).all():
        place, cell = table.place(text.argmax(), j), cells[text.argmax()][:50]
        raise InputError(f'{place}: "{cell}" is not a number. Correct it, or write NA.')
    if text.any():
        notes.warn(f"{table.label}: {table.title(j)} holds no numbers, so it gives no weights.")
    return weights


def read_signs(
    table: Table, free: Sequence[int], given: int | None, notes: Notes
) -> tuple[np.ndarray, list[int]]:
    """Return each line's sign, and the columns that gave it: one of signs, or several of flags."""
    votes, used = np.zeros(len(table)), []
    for j in free if given is None else [given]:
        title, cells = "sign" if j == given else keyword(table.titles[j]), table.column(j)
        meant = [sign for sign, spelling in _SIGN_FLAGS if re.search(spelling, title)]
        flags = flags_in(cells)
        if len(meant) == 1 and flags is not None:
            votes += meant[0] * (flags == 1)
            used.append(j)
        elif flags is None or 0 not in flags or _DESCRIBING.search(title):
            meaning = _meanings(cells, title if table.header or j == given else None)
            if any(meaning.values()):
                if unknown := sorted(cell for cell, sign in meaning.items() if sign is None):
                    notes.warn(f"{table.label}: these were read as no sign: {examples(unknown)}.")
                votes, used = np.array([meaning[cell] or 0 for cell in cells]), [j]
                break
    if used:
        notes.say(f"{table.label}: signs are in {examples(map(table.title, used))}.")
    return np.sign(votes).astype(np.int8), used


def _meanings(cells: list[str], title: str | None) -> dict[str, int | None]:
    """Return the sign that each cell stands for, and nothing if the column is not one of signs."""
    if title is not None and title not in SIGN_TITLES:
        # Under another title, + may be a strand, and "up" the response to a deletion.
        given = [cell for cell in cells[:200] if cell.lower() not in MISSING]
        if 2 * sum(bool(_UNTITLED_SIGN.search(c) and parse_sign(c)) for c in given) <= len(given):
            return {}
    meaning = {cell: parse_sign(cell) for cell in set(cells)}
    numbers = np.array(list(meaning), object)[classify(list(meaning))[0]]
    if title in ("sign", "mor"):  # any number has a sign
        nonzero = (cell for cell in numbers if re.match(r"[^eE]*[1-9]", cell))
        signs = {cell: -1 if re.search("^[-−(]|-$", cell) else 1 for cell in nonzero}
        return meaning | dict.fromkeys(numbers, 0) | signs
    if mostly_numbers(cells) and (title is None or None in meaning.values()):
        return {}
    return meaning | dict.fromkeys(numbers if title is None else ())  # a stray number is no sign


def warn_of_unused_signs(table: Table, free: Sequence[int], notes: Notes) -> None:
    """Name the columns that go both ways, as signs and correlations do."""
    for j in free:
        if re.search("strand|orient|dist|offset|pos|tss", keyword(table.titles[j])):
            continue
        if {1, -1} <= set(_meanings(table.head(2000).column(j), "sign").values()):
            notes.warn(
                f"{table.label}: {table.title(j)} is positive for some links and negative for "
                "others, and was not used. If it holds signs, name it last in --network-columns "
                "REGULATOR,TARGET,,SIGN."
            )


def read_link_flag(
    table: Table, free: Sequence[int], settled: bool, notes: Notes
) -> tuple[np.ndarray, list[int]]:
    """Return which lines are links, and the columns of yes and no that say so.

    If the user has `settled` the columns, no other is used.
    """
    denials: dict[int, np.ndarray] = {}
    for j in (j for j in free if not _DESCRIBING.search(keyword(table.titles[j]))):
        cells = table.column(j)
        if (flags := flags_in(cells)) is None:
            head = [_flag(cell) for cell in cells[:200]]
            if not settled and {0, 1} <= set(head) and 5 * head.count(None) < len(head):
                notes.warn(
                    f"{table.label}: {table.title(j)} is mostly 0 and 1, and was not used. If it "
                    f"says which pairs are links, {_WAY_OUT}."
                )
        elif 0 in flags and 1 in flags and (j, flags.tolist()) != (0, [0, 1]):  # not row numbers
            denials[j] = flags == 0
    shown, denied = examples(map(table.title, denials)), np.all([*denials.values()], axis=0)
    if not denials or settled or not denied.any():  # as when each column is one kind of evidence
        if denials:
            notes.warn(
                f"{table.label}: yes and no in {shown} were not used. If one column says which "
                f"pairs are links, {_WAY_OUT}."
            )
        return np.ones(len(table), bool), []
    if len({denial.tobytes() for denial in denials.values()}) > 1:
        raise InputError(
            f"{table.label}: each of {shown} could say which pairs are links. To choose one, "
            f"{_WAY_OUT}. To keep every pair, name only the first two."
        )
    notes.drop("pairs_marked_as_no_link", denied.sum())
    notes.warn(
        f"{table.label}: {shown} was taken to say which pairs are links, which leaves out "
        f"{counted(int(denied.sum()), 'pair')}. To keep them, give --network-columns "
        "REGULATOR,TARGET."
    )
    return ~denied, list(denials)
