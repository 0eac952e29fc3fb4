"""Read numbers as people and spreadsheets write them, and never guess between two readings."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes

Numbers = tuple[np.ndarray, np.ndarray]  # the values, and which cells are text
Words = Mapping[str, str] | None  # words, in small letters, that stand for numbers

MISSING = (
    *("", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "null", "none", "missing", "nd", "n.d."),
    *("-", "--", "---", ".", "?", "#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?"),
    "#null!",
)

_EXPONENT = r"(e[+-]?\d+)?$"
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)" + _EXPONENT
_POINT = r"^[+-]?(\d+\.\d*|\.\d+|\d{1,3}(,\d{3})+\.\d*|\d{1,3}(,\d{3}){2,})" + _EXPONENT
_COMMA = r"^[+-]?(\d*,\d+|\d{1,3}(\.\d{3})+,\d*|\d{1,3}(\.\d{3}){2,})" + _EXPONENT
_DOUBTFUL = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # one and a bit, or over a thousand
_SPACED = r"^[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?$"
_RESPELLINGS = (
    (r"^[\s\x00\x{200b}\x{feff}]+|[\s\x00\x{200b}\x{feff}]+$", ""),
    (r"[−–—]", "-"),
    (r"^\(([\d.,' ]+)\)$", r"-\1"),
    (r"^([\d.,' ]*\d)-$", r"-\1"),
    (r"^([+-]?[\d.,]*\d) ?%$", r"\1e-2"),
    (r"^([+-]?)(infinity|∞)$", r"\1inf"),
)


# What a cell is. The doubtful ones are read with a decimal mark until the whole table is seen.
_OTHER, _TEXT, _SMALL, _POINTED, _COMMAED, _POINT_DOUBT, _COMMA_DOUBT = range(7)


def read_numbers(
    parts: Iterable[pa.Array],
    shape: tuple[int, int],
    place: Callable[[int, int], str],
    notes: Notes,
    marks: tuple[str, str | None],
    words: Words = None,
) -> Numbers:
    """Return each cell's value, NaN if it has none, and whether it is text rather than missing.

    The cells come in parts, row after row. `marks` are the table's separator and --decimal.
    """
    size = math.prod(shape)
    values, kinds, tally = np.empty(size), np.empty(size, np.uint8), np.zeros(7, int)
    firsts: dict[int, str] = {}
    at = 0
    for part in parts:
        here = slice(at, at + len(part))
        values[here], kinds[here] = _parse(part, words)
        tally += np.bincount(kinds[here], minlength=7)
        for kind in (_POINT_DOUBT, _COMMA_DOUBT):
            if tally[kind] and kind not in firsts:
                i = int((kinds[here] == kind).argmax())
                firsts[kind] = f'{place(*divmod(at + i, shape[1]))}: "{part[i].as_py().strip()}"'
        at += len(part)
    values, kinds = values.reshape(shape), kinds.reshape(shape)
    thousands = _thousands((values, kinds), tally, firsts, notes, marks)
    if tally[thousands]:
        grouped = kinds == thousands
        np.rint(np.multiply(values, 1000, out=values, where=grouped), out=values, where=grouped)
    return values, np.equal(kinds, _TEXT, out=kinds.view(bool))


def _parse(cells: pa.Array, words: Words) -> tuple[np.ndarray, np.ndarray]:
    values, kinds = np.full(len(cells), np.nan), np.zeros(len(cells), np.uint8)
    plain = _matches(cells, _PLAIN)
    spelled = cells.filter(plain)
    values[plain], kinds[plain] = _floats(spelled), _plain_kinds(spelled, _floats(spelled))
    if plain.all():
        return values, kinds
    coded = cells.filter(~plain).dictionary_encode()
    spelled, codes = _respell(coded.dictionary), coded.indices.to_numpy()
    if words:
        spelled = pa.array([words.get(cell, cell) for cell in spelled.to_pylist()], spelled.type)
    number, text = _classify(spelled)
    doubtful, comma = _matches(spelled, _DOUBTFUL), _matches(spelled, _COMMA)
    as_comma = pc.replace_substring(pc.replace_substring(spelled, ".", ""), ",", ".")
    as_point = pc.replace_substring(spelled, ",", "")
    distinct = np.full(len(spelled), np.nan)
    distinct[number] = _floats(pc.if_else(comma, as_comma, as_point).filter(number))
    marked = [text, doubtful & comma, doubtful, comma, _matches(spelled, _POINT)]
    kind = np.select(marked, [_TEXT, _COMMA_DOUBT, _POINT_DOUBT, _COMMAED, _POINTED], _OTHER)
    values[~plain], kinds[~plain] = distinct[codes], kind[codes]
    return values, kinds


def _plain_kinds(cells: pa.Array, values: np.ndarray) -> np.ndarray:
    length, point = pc.binary_length(cells).to_numpy(), pc.find_substring(cells, ".").to_numpy()
    kinds = np.where(point >= 0, _POINTED, np.where((length <= 3) & (values >= 0), _SMALL, _OTHER))
    possible = np.flatnonzero((point > 0) & (length - point == 4) & (np.abs(values) >= 1))
    kinds[possible[_matches(cells.take(possible), _DOUBTFUL)]] = _POINT_DOUBT
    return kinds


def classify(cells: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Tell which of a few cells are numbers, in any spelling, and which are text."""
    return _classify(_respell(pa.array(cells, pa.string())))


def mostly_numbers(cells: list[str]) -> bool:
    number, text = classify(cells[:200])
    return bool(number.sum() > text.sum())


def _classify(spelled: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    number = _matches(spelled, f"{_PLAIN}|{_POINT}|{_COMMA}|^[+-]?inf$")
    return number, ~number & ~np.array(pc.is_in(spelled, pa.array(MISSING, spelled.type)), bool)


def _thousands(
    found: Numbers, tally: np.ndarray, firsts: dict[int, str], notes: Notes, marks: Any
) -> int:
    """Return the kind of doubtful cell, 1,234 or 1.234, whose mark stands for thousands."""
    (values, kinds), (separator, decimal) = found, marks
    commas, points = tally[_COMMAED], tally[_POINTED]
    whole = tally[_SMALL] >= tally.sum() / 5
    thousands = _POINT_DOUBT if commas > points else _COMMA_DOUBT
    unclear = []
    if commas or points:
        # A workbook's own numbers are spelled with points.
        if (commas and points) or (commas and not separator):
            unclear.append(thousands)
    else:
        if not whole or separator == ";" or tally[_POINT_DOUBT]:
            unclear.append(_COMMA_DOUBT)
        if separator and tally[_POINT_DOUBT]:
            # 698 above 1.836 is no habit of a program that writes three decimals.
            counts = ((kinds == _SMALL) & (values > 1)).any(axis=0)
            if (whole and separator == ";") or (counts & (kinds == _POINT_DOUBT).any(axis=0)).any():
                unclear.append(_POINT_DOUBT)
    if decimal is not None and not (decimal == "," and not separator and tally[_POINT_DOUBT]):
        return _POINT_DOUBT if decimal == "," else _COMMA_DOUBT
    if places := [place for kind, place in firsts.items() if kind in unclear]:
        raise InputError(
            f"{places[0]} can be read with a decimal mark or a thousands mark, and the other cells "
            'do not settle it. Say which is the decimal mark with --decimal "." or --decimal ",", '
            "or write all numbers alike."
        )
    if thousands in firsts:
        notes.warn(
            f"{firsts[thousands]} and numbers like it were read with a thousands mark. If it is a "
            "decimal mark, give it as --decimal."
        )
    return thousands


def _respell(cells: pa.Array) -> pa.Array:
    """Bring the rarer ways to write a number to the common ones."""
    odd = ~_matches(cells, r"^-?[\d.,]*$")
    changed = pc.utf8_lower(pc.utf8_normalize(cells.filter(odd), "NFKC"))
    if _matches(changed, r"^[a-hj-z]\w*$").all():  # plain words
        return pc.replace_with_mask(cells, pa.array(odd), changed) if len(changed) else cells
    for pattern, replacement in _RESPELLINGS:
        changed = pc.replace_substring_regex(changed, pattern, replacement)
    joined = pc.replace_substring_regex(changed, "[ '’]", "")
    changed = pc.if_else(_matches(changed, _SPACED), joined, changed)
    return pc.replace_with_mask(cells, pa.array(odd), changed)


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return np.array(pc.match_substring_regex(cells, pattern), bool)


def _floats(cells: pa.Array) -> np.ndarray:
    return pc.cast(cells, pa.float64()).to_numpy()
