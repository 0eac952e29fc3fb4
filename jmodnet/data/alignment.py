"""Bring the network, the candidates and their signs under the names of the nodes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jmodnet.data import link_names
from jmodnet.data.dataset import strength
from jmodnet.errors import InputError
from jmodnet.readers import files
from jmodnet.readers.edge_list import REGULATOR_TITLES, TARGET_TITLES
from jmodnet.readers.matching import Matcher, Synonyms, commonest_spellings, loose
from jmodnet.readers.network import Network
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.tables import find_column, read_table, split_header
from jmodnet.readers.text import NODE_TITLES, keyword, words

_CANDIDATE_TITLES = (
    *words("candidate candidates regulator regulators tf tfs transcriptionfactor parent parents"),
    *NODE_TITLES,
)
# Of the network's targets or the nodes, whichever are fewer, the share that must match.
_REFUSE_BELOW, _WARN_BELOW = 0.05, 0.7


@dataclass(frozen=True, eq=False)
class Links:
    """A network whose targets are nodes, and whose regulators have their node's name if any."""

    regulators: list[str]
    targets: list[str]
    signs: np.ndarray
    weights: np.ndarray
    assayed: frozenset[str]
    small_is_strong: bool = False


NO_LINKS = Links([], [], np.zeros(0, np.int8), np.zeros(0), frozenset())


def read_candidates(source: Any, notes: Notes) -> list[str]:
    """Return the names in a list, in a table's column, or on one line."""
    if not files.is_path(source) and hasattr(source, "to_list"):
        source = source.to_list()
    table = read_table(source, "candidates", notes, spaces=False)
    if not files.is_path(source) and not table.titled:
        names = table.column(0)
    else:
        header, body = split_header(table, _CANDIDATE_TITLES)
        columns = [find_column(header, _CANDIDATE_TITLES) or 0]
        if header:
            notes.say(f'{table.label}: the candidates are in column "{header[columns[0]]}".')
            names = body.column(columns[0])
        elif len(body) and body.row(0) == ["", "x"]:  # a vector from R's write.csv
            names, columns = body.column(1)[1:], [1]
        elif len(body) == 1:
            names, columns = body.row(0), list(range(body.widths[0]))
        else:
            names = body.column(0)
        titles = header or [""] * int(body.widths.max(initial=1))
        notes.account(table.label, titles, dict.fromkeys(columns, "candidates"))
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
    listed = [
        len(Matcher(side, synonyms).find_all(candidates)) for side in network.sides if candidates
    ]
    first, second = set(network.regulators), set(network.targets)
    if network.is_matrix:
        return _orient_matrix(network, listed, (len(first), len(second)), notes)
    crowded = len(first) >= 20 and len(first) > 5 * len(second)
    misplaced = bool(listed) and listed[1] > 2 * listed[0] and len(first) > len(second)
    if crowded or misplaced or len(first) > max(2 * len(second), 4):
        message = (
            f"{network.label} looks reversed: {counted(len(first), 'regulator')} point at "
            f"{counted(len(second), 'target')}."
            + side_by_side(
                ("the regulator column", sorted(first)),
                ("the target column", sorted(second)),
                *([("the list of candidates", candidates)] if candidates else []),
            )
            + "\nA link runs from a regulator to its target, or from the followed to the follower. "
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
    corner = keyword(network.corner)
    if corner in REGULATOR_TITLES or corner in TARGET_TITLES:
        forward, reason = corner in REGULATOR_TITLES, f'its corner says "{network.corner}"'
    elif listed and max(listed) > 2 * min(listed):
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
) -> Links:
    """`label` is that of the variables."""
    network = link_names.split_targets(network, nodes, notes)
    network = link_names.name_regulators(network, nodes, Matcher(candidates), notes)
    targets = nodes.find_all(network.targets)
    _check_overlap(network, targets, nodes, label, notes)
    regulators = nodes.find_all(network.sides[0])
    report_matches(network.label, targets | regulators, notes)
    # A regulator without a row goes by its commonest spelling.
    rowless = (name for name in [*network.sides[0], *network.regulators] if name not in regulators)
    regulators |= commonest_spellings(Counter(rowless))
    keep = np.array([name in targets for name in network.targets], bool)
    notes.drop("links_to_unknown_targets", (~keep).sum())
    return Links(
        [regulators[name] for name in network.regulators[keep]],
        [targets[name] for name in network.targets[keep]],
        network.signs[keep],
        np.full(keep.sum(), np.nan) if network.weights is None else network.weights[keep],
        frozenset(regulators.values()),
        network.p_values,
    )


def _check_overlap(
    network: Network, found: dict[str, str], nodes: Matcher, label: str, notes: Notes
) -> None:
    named = set(network.targets)
    if not named:
        notes.warn(f"{network.label} has no links, so the fit rests on the variables alone.")
        return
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


def report_matches(label: str, found: dict[str, str], notes: Notes) -> None:
    """Say which names were matched other than exactly."""
    changed = {name: match for name, match in found.items() if name != match}
    spelled = {name for name, match in changed.items() if loose(name) == loose(match)}
    for names, how in (
        (sorted(spelled), "apart from case or version"),
        (sorted(set(changed) - spelled), "through other names"),
    ):
        if names:
            shown = examples(f"{name} = {changed[name]}" for name in names)
            notes.say(f"{label}: {counted(len(names), 'name')} matched {how}: {shown}.")
    if both := sorted(name for name in spelled if changed[name] in found):
        shown = examples(f"{name} and {changed[name]}" for name in both)
        notes.warn(f"{label} spells some names in two ways, which were taken as one: {shown}.")


def resolve(names: Sequence[str], nodes: Matcher, regulators: Matcher) -> dict[str, str]:
    """Match names to the nodes, or else to the regulators that have no row."""
    exact = {name: name for name in names if name in regulators.names}
    return regulators.find_all(names) | nodes.find_all(names) | exact


def index_links(
    links: Links, candidates: Sequence[str], nodes: Sequence[str], notes: Notes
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
        notes.warn(
            f"The network gives both signs for {counted(conflicts, 'link')}; neither is used."
        )
    pairs = np.column_stack(np.divmod(codes, len(nodes))).astype(np.int32)
    # Of a link that is repeated, the strongest weight stays. NaN sorts last.
    weights = links.weights[keep]
    order = np.lexsort((weights, -strength(weights, links.small_is_strong), position))
    strongest = order[np.searchsorted(position[order], np.arange(len(codes)))]
    return pairs, up.astype(np.int8) - down.astype(np.int8), weights[strongest]


def index_signs(
    given: list[tuple[str, int]], found: dict[str, str], candidates: Sequence[str], notes: Notes
) -> np.ndarray:
    """Return each candidate's sign; one that is given both has none."""
    signs = defaultdict(set)
    for name, sign in given:
        signs[found.get(name)].add(sign)
    listed = set(candidates)
    if unknown := sorted({name for name, _ in given if found.get(name) not in listed}):
        notes.drop("signs_of_other_regulators", len(unknown))
        notes.warn(f"Signs were given for names that are not candidates: {examples(unknown)}.")
    if both := [name for name in candidates if {1, -1} <= signs[name]]:
        notes.warn(f"Both signs were given, so neither is used, for {examples(both)}.")
    return np.array([sum(signs[name]) for name in candidates], np.int8)
