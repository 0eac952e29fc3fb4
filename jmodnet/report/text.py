"""Keep users' names as text in formats that give some characters a meaning."""

import re
from collections.abc import Iterable
from functools import lru_cache

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_BREAKS = re.compile("[\t\n\r\x0b\x0c\x1c-\x1e\x85\u2028\u2029]")
_ENTITIES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;"}
    | {"\r": "&#13;"}
)


def printable(text: str) -> str:
    """Spell out the characters that XML cannot hold, so that distinct names stay distinct."""
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)


def xml_text(text: str) -> str:
    """Return `text` as it stands in an XML element or a quoted attribute."""
    return printable(text).translate(_ENTITIES)


def one_field(text: str) -> str:
    """Return `text` for a tab-separated format that has no quoting."""
    return _BREAKS.sub(lambda found: ascii(found[0])[1:-1], text)


@lru_cache(4096)
def shortened(text: str, width: int) -> str:
    text = " ".join(printable(text).split())
    return text if len(text) <= width else text[: width - 1] + "…"


def distinct(wanted: Iterable[str], taken: Iterable[str], prefix: str) -> list[str]:
    """Return the `wanted` names, all behind `prefix` if one of them is taken."""
    names, others = list(wanted), set(taken)
    while others.intersection(names):
        names = [prefix + name for name in names]
    return names
