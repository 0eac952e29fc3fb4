"""Read an edge list: find the columns of regulators and targets, and use those beside them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jmodnet.errors import InputError
from jmodnet.readers import link_columns
from jmodnet.readers.headers import headed
from jmodnet.readers.link_columns import WEIGHT_TITLES, flags_in, runs_down
from jmodnet.readers.network import Network, from_pairs
from jmodnet.readers.notes import Notes, counted, examples
from jmodnet.readers.numerals import classify, mostly_numbers
from jmodnet.readers.signs import SIGN_TITLES
from jmodnet.readers.tables import Table
from jmodnet.readers.text import keyword, words

REGULATOR_TITLES = words(
    "regulator regulators regulatorgenename regulatorname regulatorid regulatorygene regulatorgene "
    "tf tfs tfid tfname tfsymbol nametf entitya transcriptionfactor factor followee followeeid "
    "followed parent influencer sourcegenesymbol from fromnodeid source sourceid sourcenode src"
)
TARGET_TITLES = words(
    "targetgenesymbol target targets targetid targetname targetgene targetgenes targetsymbol "
    "targetnode nametarget entityb regulatedgenename regulatedname regulatedgene regulated "
    "tg follower followerid child to tonodeid dst destination"
)
_TARGETS = (*TARGET_TITLES, *words("gene genes geneid genename genesymbol locustag node"))
_FAMILIAR = {*REGULATOR_TITLES, *_TARGETS, *WEIGHT_TITLES, *SIGN_TITLES} - {"p", "mi"}
_LISTED = re.compile(r"[\[({'\"]*[\w.-]+(['\"]? ?[,;|/] ?['\"]?[\w.-]+)+[\])}'\";, ]*")


class Columns(NamedTuple):
    """What the user or a format says of an edge list's columns. The rules find the rest."""

    regulator: int | None = None
    target: int | None = None
    weight: int | None = None
    sign: int | None = None


def edge_table(table: Table, asked: Sequence[str] = ()) -> Table:
    """Return an edge list under its header, if it has one."""
    found = headed(table, _FAMILIAR | {keyword(t) for t in asked if t and not t.isdecimal()})
    if found.header or len(found) < 2:
        return found
    # An unfamiliar header has an empty corner, text above numbers, or a pair: Gene1 and Gene2.
    first, below = found.row(0)[:30], found.select(slice(1, 200))
    cells, stem = [below.column(j) for j in range(max(len(first), 2))], keyword(first[0])[:-1]
    cornered = not first[0] or (found.lacks_corner(0) and all(map(str.isdecimal, cells[0])))
    worded = any(classify(cells[j])[0].all() for j in np.flatnonzero(classify(first)[1]))
    paired = stem.isalpha() and [keyword(cell) for cell in first[:2]] == [stem + "1", stem + "2"]
    paired = paired and not any(keyword(cell).startswith(stem) for cell in cells[0] + cells[1])
    return found.under(0) if cornered or worded or paired else found


def titled_ends(table: Table) -> tuple[int | None, int | None]:
    return table.find(REGULATOR_TITLES), table.find(_TARGETS)


def has_roles(table: Table) -> bool:
    return None not in titled_ends(table)


def from_edges(
    table: Table, notes: Notes, asked: Sequence[str] = (), known: Columns | None = None
) -> Network:
    """`asked` is --network-columns. In a format whose columns are `known`, every line is a link."""
    label, width = table.label, len(table.titles) or 2
    if table.header and table.separator not in ("", "\t") and (table.widths > width).any():
        raise InputError(
            f"{table.place((table.widths > width).argmax())} has more cells than the header. Put "
            "quotes around a cell that holds the separator, and give each link its own line."
        )
    named = Columns(*(table.named(t, "--network-columns") if t else None for t in asked))
    given = named if asked else known or Columns()
    if asked and known is None and named.regulator == named.target:
        raise InputError(f"{label}: --network-columns must name different columns.")
    regulator, target = _ends(table, width, given)
    if table.header:  # files that were joined repeat their header
        again = (np.array(table.column(j), object) == table.header[j] for j in (regulator, target))
        table = table.select(~np.logical_and(*again))
    last = table.row(-1) if len(table) else [""]
    if keyword(last[0]) == "total" and not classify(last[1:])[1].any():
        table = table.select(slice(-1))
    network = from_pairs(label, table.column(regulator), table.column(target))
    keep = (network.regulators != "") & (network.targets != "")
    notes.drop("links_without_a_regulator", (~keep & (network.targets != "")).sum())

    free = [j for j in range(width) if j not in (regulator, target, given.weight, given.sign)]
    measures = link_columns.find_weights(table, free) if given.weight is None else [given.weight]
    weight = next(iter(measures), None)
    free = [j for j in free if j != weight]
    signs, signed = link_columns.read_signs(table, free, given.sign, notes)
    roles = dict.fromkeys(signed, "sign") | {target: "target", regulator: "regulator"}
    free = [j for j in free if j not in signed]
    if known is None:
        marks = None if weight is None else flags_in(table.column(weight))
        settled = bool(asked) or (marks is not None and 0 in marks)
        linked, flags = link_columns.read_link_flag(table, free, settled, notes)
        keep, roles = keep & linked, roles | dict.fromkeys(flags, "link or no link")
    sure = bool(asked or known) or has_roles(table)
    network = replace(network, signs=signs, has_roles=sure).select(keep)
    if weight is not None:
        # A column "weight" that gave way for being all ±1 still holds the signs.
        for j in [*(j for j in measures[1:] if j == table.find(WEIGHT_TITLES)), weight]:
            network = network.weighted(link_columns.read_weights(table.select(keep), j, notes))
        roles[weight], title = "weight", table.titles[weight]
        plain = weight == given.weight or keyword(title) in (*WEIGHT_TITLES, "")
        rivals = [table.titles[j] for j in measures if table.header and named.weight is None]
        network = replace(
            network,
            small_is_strong=runs_down(title, network.weights),
            zero_is_link=runs_down(title) or not plain,
            measures={title: runs_down(title) for title in rivals},
        )
    elif not (table.header or asked) and len(roles) == 2 and len(network.sides[0]) == len(table):
        cells = (zip(table.column(regulator), table.column(j), strict=True) for j in free)
        network = replace(network, spare=[pair for own in cells for pair in own if pair[1]])
    if not network.signs.any():
        link_columns.warn_of_unused_signs(table, free, notes)
    notes.say(
        f"{label}: {counted(int(keep.sum()), 'link')} from {table.title(regulator)} to "
        f"{table.title(target)}{'' if weight is None else f', weighted by {table.title(weight)}'}."
    )
    table.account(notes, roles)
    return network


def _ends(table: Table, width: int, given: Columns) -> tuple[int, int]:
    """Return the columns of the regulator and the target: as given, as titled, or the first.

    Lists in a later column are the targets if titled so, or if they hold far more names.
    """
    if given.regulator is not None and given.target is not None:
        return given.regulator, given.target
    regulator, target = titled_ends(table)
    free = [j for j in range(width) if j not in (regulator, target, table.find(WEIGHT_TITLES))]
    needed = (regulator is None) + (target is None)
    if table.header and len(titled := [j for j in free if table.header[j]]) >= needed:
        free = titled
    if len(free) < needed:
        raise InputError(
            f"{table.label} has {'one column' if width < 2 else examples(table.header)}, and a "
            "network needs a regulator and a target on each line. Name their columns with "
            "--network-columns REGULATOR,TARGET. A list of regulators belongs in --candidates."
        )
    regulator = free.pop(0) if regulator is None else regulator
    if target is not None and not mostly_numbers(table.head().column(target)):
        return regulator, target

    def names_in(j: int) -> float:
        cells = [cell[:2000].rstrip(",;|/ '\"") for cell in table.head().column(j)]
        if 2 * sum(map(bool, map(_LISTED.fullmatch, cells))) <= len(cells):
            return 0
        names = set(re.findall(r"[a-zA-Z][\w.-]*", " ".join(cells)))
        return np.inf if re.search("(?i)genes|target|member", table.titles[j]) else len(names)

    target = free[0] if target is None else target
    lists, plain = max(free, key=names_in, default=target), set(table.head().column(target))
    return regulator, lists if names_in(lists) > 2 * len(plain) else target
