"""The columns beside an edge list's pairs: signs, flags that say which are links, and weights."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.numerals import MISSING, classify, read_numbers
from jmodnet.readers.signs import SIGN_TITLES, parse_sign
from jmodnet.readers.tables import Table
from jmodnet.readers.text import keyword, words

LOGICAL = {"true": "1", "yes": "1", "x": "1", "false": "0", "no": "0"}
_GRADES = dict(zip("ABCDE", range(5, 0, -1), strict=True))  # as DoRothEA gives them
_FLAGS = {
    **dict.fromkeys(words("true t yes y x wahr"), 1.0),
    **dict.fromkeys(words("false f no n falsch"), 0.0),
    **dict.fromkeys(MISSING, np.nan),
}
# Flags that describe a link, or number its row, and do not say whether it exists.
_DESCRIBING = re.compile(
    r"direct|^sign$|^mor$|^mode|self|auto|loop|istf$|operon|distance|^lag|^index|^unnamed"
)
_WAY_OUT = "name it last in --network-columns REGULATOR,TARGET,COLUMN"
_SIGN_FLAGS = (1, "stimulat|activat|induc|upregulat"), (-1, "inhibit|repress|downregulat")
_UNTITLED_SIGN = re.compile("activat|repress|inhibit|stimulat|regulates", re.IGNORECASE)


def title_of(header: list[str] | None, j: int) -> str:
    return f'column "{header[j]}"' if header and j < len(header) else f"column {j + 1}"


def _flag(cell: str) -> float | None:
    spelled = unicodedata.normalize("NFKC", cell).lower()
    if re.fullmatch(r"[01]([.,]0+)?(e\+?0+)?", spelled):
        return float(spelled[0])
    return _FLAGS.get(spelled)


def flags_in(cells: Sequence[str]) -> np.ndarray | None:
    """Return 1, 0 or NaN for each cell, if they all say yes, no or nothing."""
    meaning = {cell: _flag(cell) for cell in set(cells[:200])}
    if None not in meaning.values():
        meaning = {cell: _flag(cell) for cell in set(cells)}
    if None in meaning.values() or not {0, 1} & set(meaning.values()):
        return None
    return np.array([meaning[cell] for cell in cells], float)


def read_link_signs(
    header: list[str] | None, body: Table, free: Sequence[int], notes: Notes
) -> tuple[np.ndarray, list[int]]:
    """Return each line's sign, and the columns that gave it."""
    votes, used = np.zeros(len(body)), []
    for j in free:
        title, cells = keyword(header[j]) if header else "", body.column(j)
        meant = [sign for sign, spelling in _SIGN_FLAGS if re.search(spelling, title)]
        flags = flags_in(cells)
        if len(meant) == 1 and flags is not None:
            votes += meant[0] * (flags == 1)
            used.append(j)
        elif flags is None or 0 not in flags or _DESCRIBING.search(title):
            signs = _spelled_signs(cells, title if header else None, body.label, notes)
            if signs is not None:
                votes, used = signs, [j]
                break
    if used:
        shown = examples(title_of(header, j) for j in used)
        notes.say(f"{body.label}: signs are in {shown}.")
    return np.sign(votes).astype(np.int8), used


def _spelled_signs(
    cells: list[str], title: str | None, label: str, notes: Notes
) -> np.ndarray | None:
    if title is not None and title not in SIGN_TITLES:
        # Under another title, + may be a strand, and "up" the response to a deletion.
        given = [cell for cell in cells[:200] if cell.lower() not in MISSING]
        worded = sum(bool(_UNTITLED_SIGN.search(c) and parse_sign(c)) for c in given)
        if 2 * worded <= len(given):
            signs = {parse_sign(cell) for cell in cells[:200]}
            if signs - {0} == {1, -1} and not re.search("strand|orient", title):
                notes.warn(f'{label}: if column "{title}" holds signs, title it "sign".')
            return None
    meaning = {cell: parse_sign(cell) for cell in set(cells)}
    numeric = classify(list(meaning))[0]
    number, text = classify(cells[:200])
    if title in ("sign", "mor"):  # any number has a sign
        for cell in np.array(list(meaning), object)[numeric]:
            size = cell.strip("+-−0.,")
            meaning[cell] = 0 if not size else -1 if cell[0] in "-−" else 1
    elif number.sum() > text.sum() and (title is None or None in meaning.values()):
        return None
    elif title is None:  # a stray number among the words is no sign
        meaning |= dict.fromkeys(np.array(list(meaning), object)[numeric])
    if not any(meaning.values()):
        return None
    if unknown := sorted(cell for cell, sign in meaning.items() if sign is None):
        notes.warn(f"{label}: these signs were read as unknown: {examples(unknown)}.")
    return np.array([meaning[cell] or 0 for cell in cells], float)


def read_link_flag(
    header: list[str] | None, body: Table, free: Sequence[int], settled: bool, notes: Notes
) -> tuple[np.ndarray, int | None]:
    """Return which lines are links, and the column of yes and no that says so, if there is one.

    If the user has `settled` the columns, no other is used.
    """
    denials: dict[int, np.ndarray] = {}
    for j in free:
        if header and _DESCRIBING.search(keyword(header[j])):
            continue
        cells = body.column(j)
        if (flags := flags_in(cells)) is None:
            head = [_flag(cell) for cell in cells[:200]]
            if not settled and {0, 1} <= set(head) and 5 * head.count(None) < len(head):
                notes.warn(
                    f"{body.label}: {title_of(header, j)} is mostly 0 and 1, and was not used. If "
                    f"it says which pairs are links, {_WAY_OUT}."
                )
        elif 0 in flags and 1 in flags and (j, flags.tolist()) != (0, [0, 1]):  # not row numbers
            denials[j] = flags == 0
    everything = np.ones(len(body), bool)
    if not denials:
        return everything, None
    shown = examples(title_of(header, j) for j in denials)
    denied = np.all(list(denials.values()), axis=0)
    if settled or not denied.any():  # as when each column is one kind of evidence
        notes.warn(
            f"{body.label}: yes and no in {shown} were not used. If one column says which pairs "
            f"are links, {_WAY_OUT}."
        )
        return everything, None
    if len({denial.tobytes() for denial in denials.values()}) > 1:
        raise InputError(
            f"{body.label}: each of {shown} could say which pairs are links. To choose one, "
            f"{_WAY_OUT}. To keep every pair, name only the first two."
        )
    notes.drop("pairs_marked_as_no_link", denied.sum())
    notes.warn(
        f"{body.label}: {shown} was taken to say which pairs are links, which leaves out "
        f"{counted(int(denied.sum()), 'pair')}. To keep them, give --network-columns "
        "REGULATOR,TARGET."
    )
    return ~denied, next(iter(denials))


def holds_weights(cells: list[str]) -> bool:
    number, text = classify(cells)
    return flags_in(cells) is None and (
        set(cells) <= set(_GRADES) or bool(number.any() > text.any())
    )


def read_weights(body: Table, j: int, title: str, notes: Notes, decimal: str | None) -> np.ndarray:
    def place(i: int) -> str:
        return f"{body.label}, line {body.lines[i]}, {title}"

    cells = body.column(j)
    if (flags := flags_in(cells)) is not None and not classify(cells[:200])[0].any():
        return flags
    if set(cells) <= set(_GRADES):
        return np.array([_GRADES[cell] for cell in cells], float)
    spelled = pa.array([LOGICAL.get(cell.lower(), cell) for cell in cells], pa.large_string())
    weights, text = read_numbers(spelled, place, notes, separator=body.separator, decimal=decimal)
    if text.any() and not np.isnan(weights).all():
        i = int(text.argmax())
        raise InputError(f'{place(i)}: "{cells[i][:50]}" is not a number. Correct it, or write NA.')
    if text.any():
        notes.warn(f"{body.label}: {title} holds no numbers, so it gives no weights.")
    return weights
