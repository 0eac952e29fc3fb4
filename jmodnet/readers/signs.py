"""Read whether a regulator activates or represses."""

import re
import unicodedata
from typing import Any

from jmodnet.errors import InputError
from jmodnet.readers.headers import headed
from jmodnet.readers.notes import Notes
from jmodnet.readers.tables import read_table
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
    cell = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell).lower()).removesuffix(".")
    return next((sign for sign, spelling in _SPELLINGS if spelling.fullmatch(cell)), None)


def read_signs(source: Any, notes: Notes) -> list[tuple[str, int]]:
    """Return (regulator, sign) pairs from a table or a mapping."""
    regulators = ("regulator", "tf", "candidate", *NODE_TITLES)
    table = headed(read_table(source, "signs", notes), {*regulators, *SIGN_TITLES})
    if len(table) and table.widths.max() < 2:
        raise InputError(f"{table.label} needs two columns: a regulator and its sign.")
    name = table.find(regulators) or 0
    sign = table.find(SIGN_TITLES, name)
    sign = int(name == 0) if sign is None else sign
    table.account(notes, {name: "regulator", sign: "sign"})
    pairs = []
    for i, (regulator, cell) in enumerate(zip(table.column(name), table.column(sign), strict=True)):
        if (parsed := parse_sign(cell)) is not None:
            pairs.append((regulator, parsed))
        elif i or table.header or not table.separator or len(table) == 1:  # else a strange header
            raise InputError(
                f'{table.place(i)}: "{cell}" is not a sign. Write + or activator, - or repressor, '
                "or ? if it is unknown."
            )
    return pairs
