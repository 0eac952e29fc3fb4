"""Bring the network, the candidates and their signs under the names of the nodes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from jmodnet.data import link_names
from jmodnet.data.dataset import strength
from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.edge_list import REGULATOR_TITLES, TARGET_TITLES
from jmodnet.readers.headers import headed
from jmodnet.readers.matching import Matcher, Synonyms, commonest_spellings, loose
from jmodnet.readers.network import Network
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.tables import read_table
from jmodnet.readers.text import NODE_TITLES, keyword, words

_CANDIDATE_TITLES = (
    *words("candidate candidates regulator regulators tf tfs transcriptionfactor parent parents"),
    *NODE_TITLES,
)
# Of the network's targets or the nodes, whichever are fewer, the share that must match.
_REFUSE_BELOW, _WARN_BELOW = 0.05, 0.7


def read_candidates(source: Any, notes: Notes) -> list[str]:
    """Return the names in a list, in a table's column, or on one line."""
    if not files.is_path(source) and hasattr(source, "to_list"):
        source = source.to_list()
    table = read_table(source, "candidates", notes, spaces=False)
    if files.is_path(source) or table.titled:
        table = headed(table, _CANDIDATE_TITLES)
        if len(table) and table.row(0) == ["", "x"]:  # a vector from R's write.csv
            table = table.under(0)
    columns = [table.find([*_CANDIDATE_TITLES, "x"]) or 0]
    if files.is_path(source) and len(table) == 1 and not table.header:
        columns = list(range(len(table.titles)))
    table.account(notes, dict.fromkeys(columns, "candidates"))
    names = table.row(0) if len(columns) > 1 else table.column(columns[0])
    if not any(names):
        raise InputError(f"{table.label} lists no candidates. Give one name on each line.")
    return sorted(set(names) - {""})


def orient_network(
    network: Network, direction: str, candidates: Sequence[str], synonyms: Synonyms, notes: Notes
) -> Network:
    """Return the network with its regulators first; refuse an edge list that looks reversed."""
    if direction != "auto":
        notes.say(f"{network.label}: read in the {direction} direction, as --direction says.")
        return network.reversed() if direction == "reverse" else network
    listed = [len(Matcher(side, synonyms).find_all(candidates)) for side in network.sides]
    first, second = set(network.regulators), set(network.targets)
    if network.corner is not None:
        return _orient_matrix(network, listed, (len(first), len(second)), notes)
    crowded = len(first) >= 20 and len(first) > 5 * len(second)
    misplaced = listed[1] > 2 * listed[0] and len(first) > len(second)
    if crowded or misplaced or len(first) > max(2 * len(second), 4):
        sides = {"the regulator column": sorted(first), "the target column": sorted(second)}
        shown = side_by_side(*sides.items(), *[("the list of candidates", candidates)] * misplaced)
        message = (
            f"{network.label} looks reversed: {counted(len(first), 'regulator')} point at "
            f"{counted(len(second), 'target')}.{shown}\n"
            "A link runs from a regulator to its target, or from the followed to the follower. "
            "Swap them with --direction reverse, or keep them with --direction forward."
        )
        if crowded or misplaced or not network.has_roles:
            raise InputError(message)
        notes.warn(message)
    return network


def _orient_matrix(
    network: Network, listed: list[int], linked: tuple[int, int], notes: Notes
) -> Network:
    sizes = [len(side) for side in network.sides]
    corner = keyword(network.corner or "")
    if corner in REGULATOR_TITLES or corner in TARGET_TITLES:
        forward, reason = corner in REGULATOR_TITLES, f'its corner says "{network.corner}"'
    elif max(listed) > 2 * min(listed):
        forward, reason = listed[0] > listed[1], "the candidates are there"
    elif max(sizes) > 1.2 * min(sizes):
        forward, reason = sizes[0] < sizes[1], "they are fewer"
    elif max(linked) >= 2 * min(linked):
        forward, reason = linked[0] <= linked[1], "fewer of them have links"
    else:
        forward, reason = True, "that is the convention"
        notes.warn(
            f"{network.label} could be read either way round, and its rows were taken for the "
            "regulators. Confirm that with --direction forward, or use --direction reverse."
        )
    axis = "rows" if forward else "columns"
    notes.say(f"{network.label}: the regulators are its {axis} ({reason}; see --direction).")
    return network if forward else network.reversed()


def align_network(
    network: Network, nodes: Matcher, candidates: Sequence[str], label: str, notes: Notes
) -> Network:
    """Return the links to nodes, under the nodes' own names. `label` is that of the variables."""
    network = link_names.split_targets(network, nodes, notes)
    network = link_names.name_regulators(network, nodes, Matcher(candidates), notes)
    found = nodes.find_all([*network.targets, *network.sides[0]])
    _check_overlap(network, found, nodes, label, notes)
    # A regulator without a row goes by its commonest spelling, unless case tells nodes apart.
    rowless = Counter(n for n in [*network.sides[0], *network.regulators] if n not in found)
    spelled = found | ({n: n for n in rowless} if nodes.twins else commonest_spellings(rowless))
    report_matches(network.label, spelled, nodes, notes)
    keep = np.array([name in found for name in network.targets], bool)
    notes.drop("links_to_unknown_targets", (~keep).sum())
    parts = {name: [node] for name, node in spelled.items()}
    return network.select(keep).renamed(0, parts).renamed(1, parts)


def _check_overlap(
    network: Network, found: dict[str, str], nodes: Matcher, label: str, notes: Notes
) -> None:
    named = set(network.targets)
    if not named:
        notes.warn(f"{network.label} has no links, so the fit rests on the variables alone.")
        return
    found = {name: node for name, node in found.items() if name in named}
    share = len(found) / min(len(named), len(nodes.names))
    if share >= _WARN_BELOW:
        return
    message = (
        f"{network.label}: {len(found):,} of its {counted(len(named), 'target')} are among the "
        f"{counted(len(nodes.names), 'node')} of {label}. Of those that do not match,"
        + side_by_side(
            (network.label, sorted(named - set(found))),
            (label, sorted(nodes.names - set(found.values()))),
        )
        + "\nIf the files use different identifiers, give a table with both as --names. If the "
        "wrong axis or columns were read, use --nodes-in or --network-columns."
    )
    if share < _REFUSE_BELOW:
        raise InputError(message + " If so few do belong, remove the other links.")
    notes.warn(message)


def report_matches(label: str, found: dict[str, str], nodes: Matcher, notes: Notes) -> None:
    """Say which names were matched other than exactly. Among twins, case is in doubt."""
    changed = {name: match for name, match in sorted(found.items()) if name != match}
    spelled = {name: match for name, match in changed.items() if loose(name) == loose(match)}
    for names, how, report in (
        (spelled, "apart from case or version", notes.warn if nodes.twins else notes.say),
        ([name for name in changed if name not in spelled], "through other names", notes.say),
    ):
        if names:
            shown = examples(f"{name} = {changed[name]}" for name in names)
            report(f"{label}: {counted(len(names), 'name')} matched {how}: {shown}.")
    if both := [f"{match} and {name}" for name, match in spelled.items() if match in found]:
        notes.warn(
            f"{label} spells some names in two ways, which were taken as one: {examples(both)}. If "
            "they are two genes, rename one."
        )


def resolve(names: Sequence[str], nodes: Matcher, regulators: Matcher) -> dict[str, str]:
    """Match names to the nodes, or else to the regulators that have no row."""
    exact = {name: name for name in names if name in regulators.names}
    return regulators.find_all(names) | nodes.find_all(names) | exact


def index_links(
    links: Network, candidates: Sequence[str], nodes: Sequence[str], notes: Notes
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the unique (candidate, node) pairs in ascending order, their signs and weights."""
    candidate_at, node_at = ({n: i for i, n in enumerate(x)} for x in (candidates, nodes))
    r = np.array([candidate_at.get(name, -1) for name in links.regulators], np.int64)
    n = np.array([node_at.get(name, -1) for name in links.targets], np.int64)
    notes.drop("links_to_dropped_nodes", (n < 0).sum())
    notes.drop("links_from_other_regulators", ((r < 0) & (n >= 0)).sum())
    keep = (r >= 0) & (n >= 0)
    codes, position = np.unique(r[keep] * len(nodes) + n[keep], return_inverse=True)
    notes.drop("duplicate_links", keep.sum() - len(codes))
    up, down = (np.bincount(position, links.signs[keep] == s, len(codes)) > 0 for s in (1, -1))
    if conflicts := int((up & down).sum()):
        notes.warn(f"Both signs were given, so neither is used, for {counted(conflicts, 'link')}.")
    pairs = np.column_stack(np.divmod(codes, len(nodes))).astype(np.int32)
    # Of a link that is repeated, the strongest weight stays. NaN sorts last.
    weights = links.weights[keep]
    order = np.lexsort((weights, -strength(weights, links.small_is_strong), position))
    strongest = order[np.searchsorted(position[order], np.arange(len(codes)))]
    return pairs, up.astype(np.int8) - down.astype(np.int8), weights[strongest]


def index_signs(
    given: list[tuple[str, int]], candidates: Sequence[str], notes: Notes
) -> np.ndarray:
    """Return each candidate's sign; one that is given both has none."""
    signs = defaultdict(set)
    for name, sign in given:
        signs[name].add(sign)
    if unknown := sorted(signs.keys() - set(candidates)):
        notes.drop("signs_of_other_regulators", len(unknown))
        notes.warn(f"Signs were given for names that are not candidates: {examples(unknown)}.")
    if both := [name for name in candidates if {1, -1} <= signs[name]]:
        notes.warn(f"Both signs were given, so neither is used, for {examples(both)}.")
    return np.array([sum(signs[name]) for name in candidates], np.int8)
