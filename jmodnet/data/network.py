"""Read a network from an edge list, a labelled matrix, SIF, GMT or a graph."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jmodnet.data import files, matrix, tables
from jmodnet.data.matrix import Matrix
from jmodnet.data.notes import Notes, counted, examples
from jmodnet.data.numerals import classify, read_numbers
from jmodnet.data.signs import SIGN_TITLES, parse_sign
from jmodnet.data.tables import Table, find_column, named_column, split_header
from jmodnet.data.text import as_text, keyword, words
from jmodnet.errors import InputError

_REGULATOR = words(
    "regulator regulators regulatorid regulatorname regulatorygene regulatorgene tf tfs tfid "
    "tfname tfsymbol transcriptionfactor factor followee followeeid followed parent influencer "
    "sourcegenesymbol from fromnodeid source sourceid sourcenode src"
)
_TARGET = words(
    "targetgenesymbol target targets targetid targetname targetgene targetgenes targetsymbol "
    "targetnode regulatedgene regulated tg follower followerid child to tonodeid dst destination"
)
_GENE = words("gene genes geneid genename genesymbol locustag node")  # targets, failing the above
_P_VALUE = words("qvalue qval fdr padj pvalue pval p")
_WEIGHT = (*words("weight score importance strength signal signalvalue value bound"), *_P_VALUE)
_RELATIONS = set(words("pd pp pr controlsexpressionof regulates interacts interactswith binds"))
_LOGICAL = {"true": "1", "yes": "1", "x": "1", "false": "0", "no": "0"}


@dataclass(frozen=True, eq=False)
class Network:
    """Links under the names that their file uses."""

    label: str
    regulators: np.ndarray  # (L,) text
    targets: np.ndarray  # (L,) text
    signs: np.ndarray  # (L,) int8
    weights: np.ndarray | None = None  # (L,), NaN where none is given
    # Everything that stands on either side, with or without a link.
    sides: tuple[frozenset[str], frozenset[str]] = (frozenset(), frozenset())
    is_matrix: bool = False  # its rows are the regulators until it is oriented
    corner: str = ""
    has_roles: bool = True  # its format or its titles say which side regulates
    p_values: bool = False  # small weights are the strong ones

    def reversed(self) -> "Network":
        return replace(
            self, regulators=self.targets, targets=self.regulators, sides=self.sides[::-1]
        )

    def corner_says(self) -> str | None:
        """Return the direction that the title above a matrix's row names implies."""
        title = keyword(self.corner)
        return "forward" if title in _REGULATOR else "reverse" if title in _TARGET else None


def read_network(
    source: Any, notes: Notes, columns: Sequence[str] | None = None, decimal: str | None = None
) -> Network:
    label, suffix = files.label_of(source, "network"), files.suffix_of(source)
    if hasattr(source, "edges") and hasattr(source, "is_directed"):
        source = _graph_as_frame(source, notes)
    elif files.is_path(source):
        source = tables.load(source, notes)
    if isinstance(source, pd.DataFrame) and not columns and _frame_is_matrix(source):
        return from_matrix(matrix.from_frame(source, label, notes), notes)
    table = source if isinstance(source, Table) else tables.read_table(source, label, notes)
    if suffix == ".gmt":
        return _from_lists(table, "GMT", notes)
    asked = [keyword(name) for name in columns or () if not name.isdecimal()]
    titles = {*_REGULATOR, *_TARGET, *_GENE, *_WEIGHT, *SIGN_TITLES, *asked} - {"p"}
    header, body = split_header(table, titles)
    if not columns and not _has_roles(header):
        if suffix == ".sif" or (header is None and _is_sif(body)):
            return _from_lists(table, "SIF", notes)
        if find_column(header, (*_WEIGHT, "sign", "mor")) is None and _table_is_matrix(table):
            return from_matrix(matrix.from_table(_logical(table), notes, decimal=decimal), notes)
    return _from_edges(header, body, notes, columns, decimal)


def from_matrix(found: Matrix, notes: Notes) -> Network:
    """Every cell that is neither zero nor missing is a link."""
    values = found.values
    i, j = values.nonzero() if hasattr(values, "tocsr") else np.nonzero(np.nan_to_num(values))
    weights = np.asarray(values[i, j], float) if len(i) else np.zeros(0)
    notes.say(f"{found.label}: a matrix of {len(found.rows):,} by {len(found.columns):,}.")
    rows, columns = np.array(found.rows, object), np.array(found.columns, object)
    sides = frozenset(found.rows), frozenset(found.columns)
    if not hasattr(values, "tocsr"):  # a line of missing cells was not assayed
        seen = ~np.isnan(values)
        sides = frozenset(rows[seen.any(axis=1)]), frozenset(columns[seen.any(axis=0)])
    signs = _signs_in(weights)
    return Network(found.label, rows[i], columns[j], signs, weights, sides, True, found.corner)


def apply_thresholds(
    network: Network, min_weight: float | None, max_weight: float | None, notes: Notes
) -> Network:
    label, weights = network.label, network.weights
    limited = min_weight is not None or max_weight is not None
    if weights is None:
        if limited:
            raise InputError(
                f"{label} has no weights for --min-weight or --max-weight. Name their column as "
                "the third of --network-columns."
            )
        return network
    size = np.abs(weights)
    keep = (size != 0) | network.p_values | (max_weight is not None)
    notes.drop("links_of_zero_weight", (~keep).sum())
    if limited:
        inside = (size >= (min_weight or 0)) & (
            size <= (np.inf if max_weight is None else max_weight)
        )
        notes.drop("links_past_the_threshold", (keep & ~inside).sum())
        if keep.any() and not (keep & inside).any():
            raise InputError(
                f"{label}: no link passes --min-weight and --max-weight. The sizes of its weights "
                f"run from {np.fmin.reduce(size):g} to {np.fmax.reduce(size):g}."
            )
        keep &= inside
    elif len(np.unique(size[keep & ~np.isnan(size)])) > 1:
        option = "--max-weight" if network.p_values else "--min-weight"
        notes.say(f"{label}: all weighted links count alike; {option} keeps the stronger ones.")
    if (weights[keep] < 0).any() and not network.signs.any():
        notes.warn(
            f"{label} has negative weights. They count by their size, and are not taken for "
            'signs; a column "sign" gives those.'
        )
    kept = {name: getattr(network, name)[keep] for name in ("regulators", "targets", "signs")}
    return replace(network, **kept, weights=weights[keep])


def _roles(header: list[str] | None) -> tuple[int | None, int | None]:
    return find_column(header, _REGULATOR), find_column(header, (*_TARGET, *_GENE))


def _has_roles(header: list[str] | None) -> bool:
    return None not in _roles(header)


def _frame_is_matrix(frame: pd.DataFrame) -> bool:
    if frame.empty or _has_roles([as_text(title) for title in frame.columns]):
        return False
    labelled = frame.index.dtype.kind not in "iu" and frame.index.nlevels == 1
    numeric = all(dtype.kind in "fiub" for dtype in frame.dtypes)
    return numeric and (labelled or frame.shape[1] > 3 or frame.isin([0, 1]).all(axis=None))


def _table_is_matrix(table: Table) -> bool:
    """Below its header a matrix has distinct names and numbers; an edge list has two of names."""
    wide = table.select(table.widths > 1)
    body = wide.select(slice(max(1, len(wide) - 200, min(len(wide) // 2, 5)), None))
    columns = [body.column(j) for j in range(min(int(body.widths.max(initial=0)), 30))]
    spelled = [[_LOGICAL.get(cell.lower(), cell) for cell in column] for column in columns]
    kinds = [classify(column) for column in spelled]
    textual = [j for j, (number, text) in enumerate(kinds) if text.sum() > number.sum()]
    naming = textual or [0]
    numeric = [j for j, (number, _) in enumerate(kinds) if j not in naming and number.any()]
    if not numeric or all(len(set(columns[j])) < 0.9 * len(body) for j in naming):
        return False
    cells = {cell for j in numeric for cell in spelled[j]}
    binary = len(numeric) > 1 and cells <= {"", "NA", "0", "1", "-1", "0.0", "1.0", "-1.0"}
    corner = not wide.row(0)[0] or tables.lacks_corner(wide, 0)
    many = len(numeric) > max(3, 2 * len(textual))
    return textual == [0] or binary or many or (corner and not textual)


def _logical(table: Table) -> Table:
    """Spell TRUE, yes and x as 1, except among the names and titles."""
    at = pc.index_in(pc.ascii_lower(table.cells), pa.array(list(_LOGICAL), table.cells.type))
    digits = pa.array(list(_LOGICAL.values()), table.cells.type).take(at)
    names = np.zeros(len(table.cells), bool)
    names[table.starts] = True
    names[table.starts[0] : table.starts[0] + table.widths[0]] = True
    return replace(table, cells=pc.if_else(names, table.cells, pc.coalesce(digits, table.cells)))


def _is_sif(table: Table) -> bool:
    wide = table.select(table.widths > 2)
    kinds = set(wide.column(1))
    relations = all(keyword(kind) in _RELATIONS or parse_sign(kind) for kind in kinds)
    return bool(kinds) and relations and bool(classify(wide.column(2)[:50])[1].any())


def _from_lists(table: Table, kind: str, notes: Notes) -> Network:
    """SIF and GMT lines are alike: a regulator, a relation or description, and its targets."""
    regulators, targets, signs, assayed = [], [], [], set()
    for i in range(len(table)):
        row = table.row(i)
        if kind == "SIF" and len(row) == 2:
            raise InputError(
                f"{table.label}, line {table.lines[i]}: SIF has a source, a relation and then "
                "targets. If this is a plain edge list, end its name in .tsv."
            )
        members = list(filter(None, row[2:]))
        if row[0] and (members or kind == "GMT"):
            assayed.add(row[0])
            regulators += [row[0]] * len(members)
            targets += members
            signs += [(kind == "SIF" and parse_sign(row[1])) or 0] * len(members)
    notes.say(f"{table.label}: {kind}, with {counted(len(targets), 'link')}.")
    pairs = np.array(regulators, object), np.array(targets, object)
    sides = frozenset(assayed), frozenset(targets)
    return Network(table.label, *pairs, np.array(signs, np.int8), sides=sides)


def _graph_as_frame(graph: Any, notes: Notes) -> pd.DataFrame:
    if not graph.is_directed():
        notes.warn("The graph is undirected, so each edge was read as a link in both directions.")
        graph = graph.to_directed()
    rows = [{**about, "regulator": u, "target": v} for u, v, about in graph.edges(data=True)]
    return pd.DataFrame(rows or {"regulator": [], "target": []}, dtype=object)


def _from_edges(
    header: list[str] | None,
    body: Table,
    notes: Notes,
    columns: Sequence[str] | None,
    decimal: str | None,
) -> Network:
    label = body.label
    if header is None and len(body) > 1 and _is_unfamiliar_header(body):
        header = [""] * tables.lacks_corner(body, 0) + body.row(0)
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
        signs if signs.any() or weights is None else _signs_in(weights),
        weights,
        (frozenset(regulators) - {""}, frozenset(targets) - {""}),
        has_roles=bool(columns) or _has_roles(header),
        p_values=weight is not None and weight == find_column(header, _P_VALUE),
    )


def _is_unfamiliar_header(table: Table) -> bool:
    """Tell whether the first row has text above a column of numbers, or an empty corner."""
    first, second = table.row(0)[:30], table.row(1)[:30]
    size = min(len(first), len(second))
    differs = classify(first[:size])[1] & classify(second[:size])[0]
    numeric = (
        classify(table.select(slice(1, 50)).column(j))[0].all() for j in differs.nonzero()[0]
    )
    return not first[0] or tables.lacks_corner(table, 0) or any(numeric)


def _choose_columns(
    header: list[str] | None, body: Table, width: int, columns: Sequence[str] | None
) -> tuple[int, int, int | None]:
    """Return the columns of the regulator, the target and the weight."""
    asked = [named_column(header, name, body, "--network-columns") for name in columns or ()]
    if len(set(asked)) < len(asked) or max(asked, default=0) >= width:
        raise InputError(f"{body.label}: --network-columns must name different, titled columns.")
    regulator, target = asked[:2] or _roles(header)
    weight = asked[2] if len(asked) == 3 else find_column(header, _WEIGHT, regulator, target)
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
    spelled = pa.array([_LOGICAL.get(cell.lower(), cell) for cell in cells], pa.large_string())
    weights, text = read_numbers(spelled, place, notes, separator=body.separator, decimal=decimal)
    if text.any() and not np.isnan(weights).all():
        i = int(text.argmax())
        raise InputError(f'{place(i)}: "{cells[i][:50]}" is not a number. Correct it, or write NA.')
    if text.any():
        notes.warn(f"{body.label}: {title} holds no numbers, so it gives no weights.")
    return weights


def _signs_in(weights: np.ndarray) -> np.ndarray:
    """Weights are signs only if they are all 1, 0 or -1, and some are -1."""
    given = np.nan_to_num(weights)
    signed = np.isin(given, (-1, 0, 1)).all() and (given < 0).any()
    return given.astype(np.int8) if signed else np.zeros(len(weights), np.int8)
