"""Read an edge list: find the columns of regulators, targets, weights and signs."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers import tables
from jmodnet.readers.link_columns import (
    flags_in,
    holds_weights,
    read_link_flag,
    read_link_signs,
    read_weights,
    title_of,
)
from jmodnet.readers.network import Network, signs_in
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.numerals import classify
from jmodnet.readers.signs import SIGN_TITLES
from jmodnet.readers.tables import Table, find_column, named_column, split_header
from jmodnet.readers.text import keyword, words

REGULATOR_TITLES = words(
    "regulator regulators regulatorgenename regulatorname regulatorid regulatorygene "
    "regulatorgene tf tfs tfid "
    "tfname tfsymbol nametf entitya "
    "transcriptionfactor factor followee followeeid followed parent influencer "
    "sourcegenesymbol from fromnodeid source sourceid sourcenode src"
)
TARGET_TITLES = words(
    "targetgenesymbol target targets targetid targetname targetgene targetgenes targetsymbol "
    "targetnode nametarget entityb regulatedgenename regulatedname regulatedgene regulated "
    "tg follower followerid child to tonodeid dst destination"
)
GENE_TITLES = words(
    "gene genes geneid genename genesymbol locustag node"
)  # targets, failing the above
_P_VALUE = words("qvalue qval fdr padj adjpval adjustedpvalue pvalue pval p")
WEIGHT_TITLES = (
    *words("weight score combinedscore importance strength signal signalvalue value bound"),
    *_P_VALUE,
    "mi",
)


def split_titles(
    table: Table, columns: Sequence[str] | None = None
) -> tuple[list[str] | None, Table]:
    """Return an edge list's header, or None, and the rows below it."""
    asked = [keyword(name) for name in columns or () if not name.isdecimal()]
    roles = {*REGULATOR_TITLES, *TARGET_TITLES, *GENE_TITLES, *WEIGHT_TITLES, *SIGN_TITLES}
    return split_header(table, {*roles, *asked} - {"p", "mi"})


def role_columns(header: list[str] | None) -> tuple[int | None, int | None]:
    return find_column(header, REGULATOR_TITLES), find_column(
        header, (*TARGET_TITLES, *GENE_TITLES)
    )


def has_roles(header: list[str] | None) -> bool:
    return None not in role_columns(header)


def from_edges(
    header: list[str] | None,
    body: Table,
    notes: Notes,
    columns: Sequence[str] | None,
    decimal: str | None,
    *,
    heed_flags: bool = True,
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
    signs, sign_columns = read_link_signs(header, body, free, notes)
    free = [j for j in free if j not in sign_columns]
    roles = {regulator: "regulator", target: "target", **dict.fromkeys(sign_columns, "sign")}
    keep = (regulators != "") & (targets != "")
    if heed_flags:
        marks = None if weight is None else flags_in(body.column(weight))
        settled = bool(columns) or (marks is not None and 0 in marks)
        linked, flag = read_link_flag(header, body, free, settled, notes)
        keep &= linked
        roles |= {} if flag is None else {flag: "link or no link"}
    notes.drop("links_without_a_regulator", ((regulators == "") & (targets != "")).sum())
    sides = frozenset(regulators) - {""}, frozenset(targets) - {""}
    network = Network(label, regulators[keep], targets[keep], signs[keep], sides=sides)
    network = replace(network, has_roles=bool(columns) or has_roles(header))
    if weight is not None:
        roles[weight] = "weight"
        weights = read_weights(body.select(keep), weight, title_of(header, weight), notes, decimal)
        network = _weighted(network, weights, header, weight, free, len(columns or ()) == 3)
    elif not header and not columns and len(roles) == 2 and len(sides[0]) == len(body):
        cells = (cell for j in free for cell in zip(regulators, body.column(j), strict=True))
        network = replace(network, spare=[(name, cell) for name, cell in cells if cell])
    notes.account(label, header or [""] * width, roles)
    notes.say(
        f"{label}: {counted(int(keep.sum()), 'link')} from {title_of(header, regulator)} to "
        f"{title_of(header, target)}"
        + ("." if weight is None else f", weighted by {title_of(header, weight)}.")
    )
    return network


def _weighted(
    network: Network,
    weights: np.ndarray,
    header: list[str] | None,
    weight: int,
    free: list[int],
    named: bool,
) -> Network:
    titles = {j: header[j] for j in (weight, *free)} if header else {}
    p_values = {j for j, title in titles.items() if _is_p_value(title)}
    rivals = [j for j in titles if j == weight or j in p_values or _is_score(titles[j])]
    return replace(
        network,
        signs=network.signs if network.signs.any() else signs_in(weights),
        weights=weights,
        p_values=weight in p_values,
        measures={} if named else {titles[j]: j in p_values for j in rivals},
    )


def _is_p_value(title: str) -> bool:
    key = keyword(title)
    return key in _P_VALUE or (bool(re.search("pval|qval|fdr|padj", key)) and "log" not in key)


def _is_score(title: str) -> bool:
    return keyword(title) in WEIGHT_TITLES or bool(
        re.search("score|weight|coef|enrichment|signal|confidence|level|pval|qval", title.lower())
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
    regulator, target = asked[:2] or role_columns(header)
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
    if weight is None and header and not columns:
        likely = (j for j in free if _is_score(header[j]) or _is_p_value(header[j]))
        weight = next((j for j in likely if holds_weights(body.column(j)[:200])), None)
    if weight is None and not header and free:
        number, text = classify(body.column(free[0])[:200])
        weight = free[0] if number.sum() > text.sum() else None
    return regulator, target, weight
