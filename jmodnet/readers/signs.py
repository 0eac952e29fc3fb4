"""Read whether a regulator activates or represses."""

import re
from typing import Any

from jmodnet.errors import InputError
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import find_column, read_table, split_header
from jmodnet.readers.text import NODE_TITLES, words

SIGN_TITLES = words(
    "sign mor mode modeofregulation effect regulation regulatoryeffect function role direction "
    "interaction interactiontype type"
)
_UP = r"up.?regulat|positive|activat|induc|stimulat|increas|promot(e|es|ion)\b|enhanc(e|es)\b"
_DOWN = r"down.?regulat|negative|repress|inhibit|inactivat|suppress|decreas|silenc"
# A word may go on, as in "upregulates-expression", but not with its opposite.
_SPELLINGS = (
    (1, re.compile(rf"\+|\+?1([.,]0*)?|up|pos|-+>|({_UP})(?!.*({_DOWN}))\D*")),
    (-1, re.compile(rf"-|-1([.,]0*)?|down|neg|-+\||({_DOWN})(?!.*\b({_UP}))\D*")),
    (0, re.compile(r"|0([.,]0*)?|\?|\+/?-|-/?\+|±|dual|both|unknown|ambiguous|n/?a|nan|none")),
    (0, re.compile(rf"({_UP}|{_DOWN})\D*")),
)


def parse_sign(cell: str) -> int | None:
    """Return 1, -1, 0 if the cell says that the sign is unknown, or None if it is no sign."""
    cell = cell.lower().replace("−", "-").replace("–", "-").removesuffix(".")
    return next((sign for sign, spelling in _SPELLINGS if spelling.fullmatch(cell)), None)


def read_signs(source: Any, notes: Notes) -> list[tuple[str, int]]:
    """Return (regulator, sign) pairs from a table or a mapping."""
    table = read_table(source, "signs", notes)
    regulators = ("regulator", "tf", "candidate", *NODE_TITLES)
    header, body = split_header(table, {*regulators, *SIGN_TITLES})
    name = find_column(header, regulators) or 0
    sign = find_column(header, SIGN_TITLES, name)
    if len(body) and body.widths.max() < 2:
        raise InputError(f"{table.label} needs two columns: a regulator and its sign.")
    sign = int(name == 0) if sign is None else sign
    titles = header or [""] * int(body.widths.max(initial=2))
    notes.account(table.label, titles, {name: "regulator", sign: "sign"})
    cells = body.column(sign)
    pairs = []
    for i, (regulator, cell) in enumerate(zip(body.column(name), cells, strict=True)):
        if (parsed := parse_sign(cell)) is not None:
            pairs.append((regulator, parsed))
        elif i or header or not table.separator or len(body) == 1:  # else an unfamiliar header
            raise InputError(
                f'{table.label}, line {body.lines[i]}: "{cell}" is not a sign. Write + or '
                "activator, - or repressor, or ? if it is unknown."
            )
    return pairs
