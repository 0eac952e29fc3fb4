"""Read an edge list: find the columns of regulators, targets, weights and signs."""

from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from jmodnet.errors import InputError
from jmodnet.readers import tables
from jmodnet.readers.network import Network, signs_in
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.numerals import classify, read_numbers
from jmodnet.readers.signs import SIGN_TITLES, parse_sign
from jmodnet.readers.tables import Table, find_column, named_column
from jmodnet.readers.text import keyword, words

REGULATOR_TITLES = words(
    "regulator regulators regulatorgenename regulatorname regulatorid regulatorygene "
    "regulatorgene tf tfs tfid "
    "tfname tfsymbol transcriptionfactor factor followee followeeid followed parent influencer "
    "sourcegenesymbol from fromnodeid source sourceid sourcenode src"
)
TARGET_TITLES = words(
    "targetgenesymbol target targets targetid targetname targetgene targetgenes targetsymbol "
    "targetnode regulatedgenename regulatedname regulatedgene regulated "
    "tg follower followerid child to tonodeid dst destination"
)
GENE_TITLES = words(
    "gene genes geneid genename genesymbol locustag node"
)  # targets, failing the above
_P_VALUE = words("qvalue qval fdr padj pvalue pval p")
WEIGHT_TITLES = (
    *words("weight score combinedscore importance strength signal signalvalue value bound"),
    *_P_VALUE,
)
LOGICAL = {"true": "1", "yes": "1", "x": "1", "false": "0", "no": "0"}


def _roles(header: list[str] | None) -> tuple[int | None, int | None]:
    return find_column(header, REGULATOR_TITLES), find_column(
        header, (*TARGET_TITLES, *GENE_TITLES)
    )


def has_roles(header: list[str] | None) -> bool:
    return None not in _roles(header)


def from_edges(
    header: list[str] | None,
    body: Table,
    notes: Notes,
    columns: Sequence[str] | None,
    decimal: str | None,
) -> Network:
    label = body.label
    if header is None and len(body) > 1 and _is_unfamiliar_header(body):
        header = [""] * _has_row_numbers(body) + body.row(0)
        body = body.select(slice(1, None))
    width = len(header) if header else int(body.widths.max(initial=2))
    if width < 2 or (not header and len(body) and body.widths.max() < 2):
        raise InputError(
            f"{label} has one column, and a network needs a regulator and a target on each line, "
            "separated by a tab or a comma. A list of regulators belongs in --candidates."
        )
    if header and body.separator not in ("", "\t") and (long := body.widths > width).any():
        raise InputError(
            f"{label}, line {body.lines[long.argmax()]} has more cells than the header. Put quotes "
            "around a cell that holds the separator, and give each link its own line."
        )
    regulator, target, weight = _choose_columns(header, body, width, columns)
    if header:  # files that were joined repeat their header
        first, second = np.array(body.column(regulator)), np.array(body.column(target))
        body = body.select((first != header[regulator]) | (second != header[target]))
    regulators, targets = (np.array(body.column(j), object) for j in (regulator, target))
    free = [j for j in range(width) if j not in (regulator, target, weight)]
    signs = _read_sign_column(header, body, free, notes)

    def title(j: int) -> str:
        return f'column "{header[j]}"' if header and j < len(header) else f"column {j + 1}"

    complete = (regulators != "") & (targets != "")
    weights = None
    if weight is not None:
        weights = _read_weights(body.select(complete), weight, title(weight), notes, decimal)
    notes.drop("links_without_a_regulator", ((regulators == "") & (targets != "")).sum())
    notes.say(
        f"{label}: {counted(int(complete.sum()), 'link')} from {title(regulator)} to "
        f"{title(target)}{'' if weight is None else f', weighted by {title(weight)}'}."
    )
    signs = signs[complete]
    return Network(
        label,
        regulators[complete],
        targets[complete],
        signs if signs.any() or weights is None else signs_in(weights),
        weights,
        (frozenset(regulators) - {""}, frozenset(targets) - {""}),
        has_roles=bool(columns) or has_roles(header),
        p_values=weight is not None and weight == find_column(header, _P_VALUE),
    )


def _has_row_numbers(table: Table) -> bool:
    below = table.select(slice(1, 50))
    return tables.lacks_corner(table, 0) and all(map(str.isdecimal, below.column(0)))


def _is_unfamiliar_header(table: Table) -> bool:
    """Look for an empty corner, text above numbers, or a pair such as Gene1 and Gene2."""
    first, below = table.row(0)[:30], table.select(slice(1, 200))
    if not first[0] or _has_row_numbers(table):
        return True
    columns = [below.column(j) for j in range(len(first))]
    if any(classify(columns[j])[0].all() for j in np.flatnonzero(classify(first)[1])):
        return True
    stem = keyword(first[0])[:-1]
    paired = stem.isalpha() and [keyword(cell) for cell in first[:2]] == [stem + "1", stem + "2"]
    return paired and not any(keyword(c).startswith(stem) for c in columns[0] + columns[1])


def _choose_columns(
    header: list[str] | None, body: Table, width: int, columns: Sequence[str] | None
) -> tuple[int, int, int | None]:
    """Return the columns of the regulator, the target and the weight."""
    asked = [named_column(header, name, body, "--network-columns") for name in columns or ()]
    if len(set(asked)) < len(asked) or max(asked, default=0) >= width:
        raise InputError(f"{body.label}: --network-columns must name different, titled columns.")
    regulator, target = asked[:2] or _roles(header)
    weight = asked[2] if len(asked) == 3 else find_column(header, WEIGHT_TITLES, regulator, target)
    free = [j for j in range(width) if j not in (regulator, target, weight)]
    needed = (regulator is None) + (target is None)
    if header and len(titled := [j for j in free if header[j]]) >= needed:
        free = titled
    if len(free) < needed:
        raise InputError(
            f"{body.label}: its columns ({examples(header or [])}) do not include a regulator and "
            "a target. Name them with --network-columns REGULATOR,TARGET."
        )
    regulator = free.pop(0) if regulator is None else regulator
    target = free.pop(0) if target is None else target
    if weight is None and not header and free:
        number, text = classify(body.column(free[0])[:200])
        weight = free[0] if number.sum() > text.sum() else None
    return regulator, target, weight


def _read_sign_column(
    header: list[str] | None, body: Table, free: Collection[int], notes: Notes
) -> np.ndarray:
    for j in free:
        title = keyword(header[j]) if header else ""
        if header and title not in SIGN_TITLES:
            continue
        cells = body.column(j)
        meaning = {cell: parse_sign(cell) for cell in set(cells)}
        numeric = classify(list(meaning))[0]
        if title in ("sign", "mor"):  # any number has a sign
            for cell in np.array(list(meaning), object)[numeric]:
                size = cell.strip("+-−0.,")
                meaning[cell] = 0 if not size else -1 if cell[0] in "-−" else 1
        elif numeric.any() and (not header or None in meaning.values()):
            continue
        if any(meaning.values()):
            if unknown := sorted(cell for cell, sign in meaning.items() if sign is None):
                notes.warn(f"{body.label}: these signs were read as unknown: {examples(unknown)}.")
            notes.say(f"{body.label}: signs are in column {j + 1}.")
            return np.array([meaning[cell] or 0 for cell in cells], np.int8)
    return np.zeros(len(body), np.int8)


def _read_weights(body: Table, j: int, title: str, notes: Notes, decimal: str | None) -> np.ndarray:
    def place(i: int) -> str:
        return f"{body.label}, line {body.lines[i]}, {title}"

    cells = body.column(j)
    spelled = pa.array([LOGICAL.get(cell.lower(), cell) for cell in cells], pa.large_string())
    weights, text = read_numbers(spelled, place, notes, separator=body.separator, decimal=decimal)
    if text.any() and not np.isnan(weights).all():
        i = int(text.argmax())
        raise InputError(f'{place(i)}: "{cells[i][:50]}" is not a number. Correct it, or write NA.')
    if text.any():
        notes.warn(f"{body.label}: {title} holds no numbers, so it gives no weights.")
    return weights
