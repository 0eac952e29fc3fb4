"""Cells as text: names are never read as numbers or as missing."""

import datetime
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff\ud800-\udfff\ufffe\uffff]"
)
_BREAKS = re.compile(r"\s*[^\S ]\s*")
_PUNCTUATION = re.compile(r"^\d+\)|(?<=\w) ?[(\[][^()\[\]]*[)\]]$|[\W_]+?")
_MONTH = "(jan|feb|mar|mär|mrz|apr|may|jun|jul|aug|sep|sept|oct|okt|nov|dec|dez)"
_DATE = re.compile(
    rf"\d\d?[-. /]+{_MONTH}\.?([- /]\d+)?|{_MONTH}[- /]\d\d|{_MONTH}[a-z]* \d\d?, \d{{4}}"
    rf"|\d\d? {_MONTH}[a-z]* \d{{4}}|\d{{4}}[-/][01]?\d[-/]\d\d?([T ][\d:+-]+)?|(19|20)\d\d-[01]\d"
    r"|\d\d?([/.])\d\d?[/.](\d\d|\d{4})|(3[6-9]|4\d)\d{3}",  # the last is a serial number
    re.IGNORECASE,
)


def clean(cell: str) -> str:
    """Return a cell on one line, without stray spaces, and with its accents composed."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", _BREAKS.sub(" ", _INVISIBLE.sub("", cell)).strip())


def as_text(value: Any) -> str:
    """Spell a typed cell as a person would: 7157.0 is 7157, and midnight is just the date."""
    if isinstance(value, str):
        return clean(value)
    if isinstance(value, float | np.floating):
        if value != value:
            return ""
        return str(int(value)) if value.is_integer() and -1e15 < value < 1e15 else str(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, bytes):
        return clean(value.decode(errors="replace"))
    if isinstance(value, tuple):  # a level each of a MultiIndex
        return ":".join(filter(None, map(as_text, value)))
    if isinstance(value, list | np.ndarray):
        return "|".join(map(as_text, np.ravel(np.array(value, object))))
    return clean(str(value))


def keyword(cell: str) -> str:
    """Reduce a title to the form that is looked up: "2) Gene ID" is geneid, "Time (h)" time."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", cell).casefold())


def looks_like_date(name: str) -> bool:
    return bool(_DATE.fullmatch(name))


def words(text: str) -> tuple[str, ...]:
    """Return keywords in their order of preference."""
    return tuple(text.split())


# Titles of a column that names the rows.
NODE_TITLES = words(
    "node nodes nodeid gene genes geneid geneids id ids idref identifier locus locustag orf yorf "
    "uniqid systematicname ensembl ensemblid ensemblgeneid entrez entrezid entrezgeneid probe "
    "probeid probeset probesetid feature featureid transcript transcriptid targetid trackingid "
    "protein proteinid user userid username screenname handle account author symbol genesymbol "
    "hugosymbol genename name rownames index unnamed0"
)
SAMPLE_TITLES = words(
    "sample samples sampleid samplename column cell cellid barcode run experiment condition "
    "conditions time timepoint timestamp date day days week hour hours minutes timeh "
    "timehr timemin year"
)
COUNTER_TITLES = {"", *words("index unnamed0 row no nr")}  # of a column that numbers the rows
