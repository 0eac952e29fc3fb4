"""Read numbers as people and spreadsheets write them, and never guess between two readings."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes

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


def read_numbers(
    cells: pa.Array,
    place: Callable[[int], str],
    notes: Notes,
    *,
    separator: str = "",
    decimal: str | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's value, NaN if it has none, and whether it is text rather than missing."""
    values, is_text = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    rest = np.arange(len(cells))
    commas = pc.match_substring(cells, ",")
    if not (decimal == "," or separator == ";" or _matches(cells.filter(commas), r"\d,\d").any()):
        plain = _flags(pc.equal(pc.binary_length(pc.ascii_ltrim(cells, "0123456789.+-eE")), 0))
        plain &= ~_flags(pc.is_in(cells, pa.array(MISSING, cells.type)))
        try:
            values[plain] = _floats(cells.filter(plain))
        except pa.ArrowInvalid:  # such as a date
            plain = _matches(cells, _PLAIN)
            values[plain] = _floats(cells.filter(plain))
        rest = np.flatnonzero(~plain)
    coded = cells.take(rest).dictionary_encode()
    codes = coded.indices.to_numpy()

    def first_place(chosen: np.ndarray) -> str:
        i = int(rest[chosen[codes].argmax()])
        return f'{place(i)}: "{cells[i].as_py().strip()}"'

    spelled = _respell(coded.dictionary)
    if len(rest) == len(cells):
        counts = np.bincount(codes, minlength=len(spelled))
        comma = _has_decimal_comma(spelled, counts, first_place, notes, separator, decimal)
    else:
        comma = _matches(spelled, _COMMA) & ~_matches(spelled, _DOUBTFUL)
    as_comma = pc.replace_substring(pc.replace_substring(spelled, ".", ""), ",", ".")
    as_point = pc.replace_substring(spelled, ",", "")
    number = _matches(spelled, f"{_PLAIN}|{_POINT}|{_COMMA}|^[+-]?inf$")
    distinct = np.full(len(spelled), np.nan)
    distinct[number] = _floats(pc.if_else(comma, as_comma, as_point).filter(number))
    values[rest] = distinct[codes]
    is_text[rest] = ~(number | _flags(pc.is_in(spelled, pa.array(MISSING, spelled.type))))[codes]
    return values, is_text


def classify(cells: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Tell which of a few cells are numbers, in any spelling, and which are text."""
    spelled = _respell(pa.array(cells, pa.string()))
    number = _matches(spelled, f"{_PLAIN}|{_POINT}|{_COMMA}|^[+-]?inf$")
    return number, ~number & ~_flags(pc.is_in(spelled, pa.array(MISSING)))


def _has_decimal_comma(
    spelled: pa.Array,
    counts: np.ndarray,
    first_place: Callable[[np.ndarray], str],
    notes: Notes,
    separator: str,
    decimal: str | None,
) -> np.ndarray:
    """Decide for each spelling. A doubtful one, such as 1,234, follows the rest of its table."""
    doubtful = _matches(spelled, _DOUBTFUL)
    comma, point = _matches(spelled, _COMMA), _matches(spelled, _POINT)
    commas, points = counts[comma & ~doubtful].sum(), counts[point & ~doubtful].sum()
    whole = counts[_matches(spelled, r"^\d{1,3}$")].sum() >= counts.sum() / 5
    comma_doubt, point_doubt = doubtful & comma, doubtful & point
    if commas or points:
        mark = "," if commas > points else "."
        unclear = (point_doubt if mark == "," else comma_doubt) & bool(commas and points)
        if not separator and mark == ",":  # a workbook's own numbers are spelled with points
            unclear = point_doubt
    else:
        mark = "."
        grouped = whole and separator != ";" and not point_doubt.any()
        unclear = (comma_doubt & (not grouped)) | (point_doubt & bool(whole and separator == ";"))
    if decimal is not None and not (decimal == "," and not separator and point_doubt.any()):
        mark = decimal
    elif unclear.any():
        raise InputError(
            f"{first_place(unclear)} can be read with a decimal mark or a thousands mark, and the "
            'other cells do not settle it. Say which with --decimal "." or --decimal ",", or '
            "write all numbers alike."
        )
    elif (thousands := point_doubt if mark == "," else comma_doubt).any():
        notes.warn(
            f"{first_place(thousands)} and numbers like it were read with a thousands mark. "
            "If it is a decimal mark, give it as --decimal."
        )
    return (comma & ~doubtful) | (doubtful & (mark == ","))


def _respell(cells: pa.Array) -> pa.Array:
    """Bring the rarer ways to write a number to the common ones."""
    odd = ~_matches(cells, r"^-?[\d.,]+$")
    changed = pc.utf8_lower(pc.utf8_normalize(cells.filter(odd), "NFKC"))
    for pattern, replacement in _RESPELLINGS:
        changed = pc.replace_substring_regex(changed, pattern, replacement)
    joined = pc.replace_substring_regex(changed, "[ '’]", "")
    changed = pc.if_else(_matches(changed, _SPACED), joined, changed)
    return pc.replace_with_mask(cells, pa.array(odd), changed) if len(changed) else cells


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return _flags(pc.match_substring_regex(cells, pattern))


def _flags(array: Any) -> np.ndarray:
    return np.array(array.to_numpy(zero_copy_only=False), bool)


def _floats(cells: pa.Array) -> np.ndarray:
    return pc.cast(cells, pa.float64()).to_numpy()
