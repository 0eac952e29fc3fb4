"""Write tables as an xlsx workbook in which every name is a text cell.

The sheets are written as XML directly: a library that builds an object for each cell takes
longer than the rest of the report together.
"""

import io
import math
import re
import zipfile
from collections.abc import Mapping
from functools import cache

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from jmodnet.report.text import xml_text

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_CELL_LIMIT = 32_767  # characters
_ESCAPE_CODE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
# Style 1 is format 49, Text, which stays text when the cell is edited; style 2 is the header.
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts count="2">'
    '<font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
    '<cellXfs count="3"><xf/><xf numFmtId="49" applyNumberFormat="1"/>'
    '<xf numFmtId="49" fontId="1" applyNumberFormat="1" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)


def workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Return a workbook with one sheet for each table, without the tables' indexes."""
    strings: dict[str, int] = {}
    parts = {
        f"worksheets/sheet{i}.xml": ("worksheet", _sheet(table, strings))
        for i, table in enumerate(sheets.values(), 1)
    }
    parts["styles.xml"] = "styles", _STYLES
    parts["sharedStrings.xml"] = "sharedStrings", _shared(strings)
    tabs = "".join(
        f'<sheet name="{xml_text(name)}" sheetId="{i}" r:id="rId{i}"/>'
        for i, name in enumerate(sheets, 1)
    )
    kinds = {name: kind for name, (kind, _) in parts.items()}
    files = {
        "[Content_Types].xml": _content_types({"workbook.xml": "sheet.main", **kinds}),
        "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}">'
        f"<sheets>{tabs}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(kinds),
        **{f"xl/{name}": xml for name, (_, xml) in parts.items()},
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, xml in files.items():
            declared = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n' + xml
            # A bare ZipInfo has a fixed date, so that one result gives one file.
            archive.writestr(zipfile.ZipInfo(name), declared, zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()


def _sheet(table: pd.DataFrame, strings: dict[str, int]) -> str:
    titles = [str(title) for title in table.columns]
    columns, widths = [], []
    for j, title in enumerate(titles):
        values = table.iloc[:, j]
        header = f'<c r="{_letters(j)}1" s="2" t="s"><v>{_shared_index(title, strings)}</v></c>'
        cells = enumerate(_cells(values, strings), 2)
        start = f'<c r="{_letters(j)}'
        columns.append([header, *(cell and f'{start}{i}"{cell}</v></c>' for i, cell in cells)])
        sample = [] if is_numeric_dtype(values) else values.head(200).tolist()
        width = min(60, max(8, len(title) + 1, *(len(str(text)) for text in sample)) + 3)
        widths.append(f'<col min="{j + 1}" max="{j + 1}" width="{width}" customWidth="1"/>')
    rows = enumerate(zip(*columns, strict=True), 1)
    body = "".join(f'<row r="{i}">{"".join(row)}</row>' for i, row in rows)
    extent = f"A1:{_letters(len(titles) - 1)}{len(table) + 1}"
    return (
        f'<worksheet xmlns="{_MAIN}"><dimension ref="{extent}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{''.join(widths)}</cols><sheetData>{body}</sheetData>"
        f'<autoFilter ref="{extent}"/></worksheet>'
    )


def _cells(values: pd.Series, strings: dict[str, int]) -> list[str]:
    """Return each cell's type and value as XML, or "" for an empty cell."""
    given = zip(values.tolist(), values.notna().tolist(), strict=True)
    if is_bool_dtype(values):
        return [f' t="b"><v>{value:d}' if known else "" for value, known in given]
    if is_numeric_dtype(values):
        form = ".6g" if values.dtype.kind == "f" else "d"
        return [f"><v>{x:{form}}" if known and math.isfinite(x) else "" for x, known in given]
    return [
        f' s="1" t="s"><v>{_shared_index(str(value), strings)}' if known and value != "" else ""
        for value, known in given
    ]


def _shared_index(text: str, strings: dict[str, int]) -> int:
    return strings.setdefault(text, len(strings))


def _shared(strings: dict[str, int]) -> str:
    cut = (text if len(text) <= _CELL_LIMIT else text[: _CELL_LIMIT - 1] + "…" for text in strings)
    texts = (_ESCAPE_CODE.sub("_x005F_", xml_text(text)) for text in cut)
    items = "".join(f'<si><t xml:space="preserve">{text}</t></si>' for text in texts)
    return f'<sst xmlns="{_MAIN}">{items}</sst>'


@cache
def _letters(column: int) -> str:
    rest, last = divmod(column, 26)
    return (_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def _relations(kinds: Mapping[str, str]) -> str:
    items = "".join(
        f'<Relationship Id="rId{i}" Type="{_RELATION}/{kind}" Target="{name}"/>'
        for i, (name, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{items}</Relationships>'


def _content_types(kinds: Mapping[str, str]) -> str:
    items = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for name, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{items}</Types>'
    )
