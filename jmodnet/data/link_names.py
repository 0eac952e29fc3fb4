"""Names in a network that hold more than a node's: lists, complexes, and suffixes such as (+).

A name is taken apart only if it is no node or candidate as it stands, and its parts are.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jmodnet.readers.matching import Matcher, loose
from jmodnet.readers.network import Network, from_pairs
from jmodnet.readers.notes import Notes, counted, examples

_REGULON = re.compile(
    r"(.+?)(?:_(?:direct|extended))?[ _]?(?:\(([+-])\)|([+-])[/_][+-])(?:[ _]\(\d+g\))?"
)
_SUFFIX = re.compile(r"[ _(|]")
_SUBUNITS = re.compile(r" *(?:[,;|+/]+|::) *")
_OPERON = re.compile(r"([A-Za-z][a-z]{2})([A-Z]{2,})")  # FlhDC is FlhD and FlhC


def add_spare_targets(network: Network, nodes: Matcher, notes: Notes) -> Network:
    """Take the other cells of the regulators' lines for targets too, if they name nodes."""
    if not network.spare:
        return network
    found = nodes.find_all([*(name for pair in network.spare for name in pair), *network.targets])
    said = {(r, found.get(t)) for r, t in zip(network.regulators, network.targets, strict=True)}
    said |= {(r, found.get(r)) for r, _ in network.spare}  # a description may repeat the name
    new = np.mean([t in found and (r, found[t]) not in said for r, t in network.spare])
    usual = sum(t in found for t in network.targets) / max(len(network.targets), 1)
    if new == 0 or new < usual / 3:
        return network
    notes.reassign(network.label, notes.columns[network.label].get("not used", []), "target")
    (notes.say if network.has_roles else notes.warn)(
        f"{network.label}: all cells after the first name nodes, so they were read as targets, "
        f"which adds {counted(len(network.spare), 'link')}."
        + ("" if network.has_roles else " To read two columns, name them in --network-columns.")
    )
    pairs = [*zip(network.regulators, network.targets, strict=True), *network.spare]
    whole = from_pairs(network.label, *zip(*pairs, strict=True))
    return replace(whole, sides=(network.sides[0], whole.sides[1]))


def split_targets(network: Network, nodes: Matcher, notes: Notes) -> Network:
    """A cell may list several targets. Spaces part them only if most cells are no node."""
    named = set(network.targets)
    others = named - set(nodes.find_all(named))
    between = r"[\s,;|/\[\]{}()'\"]+" if 2 * len(others) > len(named) else r"\s*(?:[,;|]|///)\s*"
    split = {cell: list(filter(None, re.split(between, cell))) for cell in others}
    found = nodes.find_all(part for own in split.values() for part in own)
    lists = {cell: own for cell, own in split.items() if not found.keys().isdisjoint(own)}
    if not lists:
        return network
    notes.say(
        f"{network.label}: {counted(len(lists), 'cell')} read as a list of targets: "
        f"{examples(sorted(lists), 2)}."
    )
    return network.renamed(1, lists)


def name_regulators(network: Network, nodes: Matcher, listed: Matcher, notes: Notes) -> Network:
    def known(name: str) -> bool:
        return bool(nodes.find(name) or listed.find(name))

    network = _without_regulon_marks(network, known, notes)
    others = sorted(name for name in network.sides[0] if not known(name))
    stems = {name: stem for name in others if (stem := _known_stem(name, known))}
    if len(stems) > len(network.sides[0]) - len(others):
        stems = {n: stems.get(n) or _SUFFIX.split(n, maxsplit=1)[0] or n for n in others}
        shown = examples(f"{name} = {stem}" for name, stem in stems.items() if name != stem)
        joined = max(Counter(map(loose, stems.values())).values()) > 1
        (notes.warn if joined else notes.say)(
            f"{network.label}: regulators go by the start of their names: {shown}. To keep a whole "
            "name apart, list it in --candidates."
        )
        network = network.renamed(0, {name: [stem] for name, stem in stems.items()})
    complexes = {n: own for n in network.sides[0] if not known(n) and (own := _subunits(n, known))}
    if not complexes:
        return network
    shown = examples(f"{name} = {' + '.join(complexes[name])}" for name in sorted(complexes))
    notes.say(f"{network.label}: the links of a complex count for each subunit: {shown}.")
    return network.renamed(0, complexes)


def _without_regulon_marks(network: Network, known: Callable[[str], bool], notes: Notes) -> Network:
    """SCENIC writes TF(+) for the targets that TF activates, and TF(-) for those it represses."""
    marked = {n: m for n in network.sides[0] if (m := _REGULON.fullmatch(n)) and not known(n)}
    if not marked:
        return network
    meant = {name: 1 if "+" in mark.groups()[1:] else -1 for name, mark in marked.items()}
    signs = np.array([meant.get(name, 0) for name in network.regulators], np.int8)
    notes.say(
        f"{network.label}: the marks of {examples(sorted(marked))} were taken for signs, and cut "
        "from the names."
    )
    network = replace(network, signs=np.where(network.signs != 0, network.signs, signs))
    return network.renamed(0, {name: [mark[1]] for name, mark in marked.items()})


def _known_stem(name: str, known: Callable[[str], bool]) -> str | None:
    """Return the longest start that is known, as AR is in "AR CHEA", unless the rest is too."""
    for mark in reversed(list(_SUFFIX.finditer(name[:200]))):
        if known(stem := name[: mark.start()].rstrip(" ,;+")):
            return None if known(name[mark.end() :].lstrip(" +")) else stem
    return None


def _subunits(name: str, known: Callable[[str], bool]) -> list[str]:
    if len(parts := list(filter(None, _SUBUNITS.split(name)))) > 1:
        return parts if any(map(known, parts)) else []
    operon = _OPERON.fullmatch(name)
    parts = [operon[1] + letter for letter in operon[2]] if operon else re.split("[-_]", name)
    return parts if all(map(known, parts)) and not any(map(str.isdecimal, parts)) else []
