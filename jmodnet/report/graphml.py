"""Write a directed graph as GraphML, from a table of nodes and a table of edges."""

import numpy as np
import pandas as pd

from jmodnet.report.text import xml_text

_TYPES = {"b": "boolean", "i": "int", "u": "int", "f": "double"}


def graphml(nodes: pd.DataFrame, edges: pd.DataFrame) -> bytes:
    """`nodes` has an id, and `edges` a source and a target; other columns become attributes."""
    keys: list[str] = []
    elements: list[str] = []
    for tag, table, ends in (("node", nodes, ["id"]), ("edge", edges, ["source", "target"])):
        parts = [_each(table[end], f' {end}="', '"') for end in ends] + [[">"] * len(table)]
        for name, values in table.drop(columns=ends).items():
            key, kind = f"{tag}_{name}", _TYPES.get(values.dtype.kind, "string")
            keys.append(f'<key id="{key}" for="{tag}" attr.name="{name}" attr.type="{kind}"/>')
            parts.append(_each(values, f'<data key="{key}">', "</data>"))
        elements += [f"<{tag}{''.join(row)}</{tag}>" for row in zip(*parts, strict=True)]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *keys,
        '<graph id="jmodnet" edgedefault="directed">',
        *elements,
        "</graph>",
        "</graphml>\n",
    ]
    return "\n".join(lines).encode()


def _each(values: pd.Series, before: str, after: str) -> list[str]:
    """Format each distinct value once; a missing or empty one gives nothing."""
    codes, distinct = pd.factorize(values)
    texts = [text and before + text + after for text in map(_text, distinct.tolist())]
    return np.array([*texts, ""], object)[codes].tolist()


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else xml_text(str(value))
