"""Read and align everything that a fit needs."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from jmodnet.data import alignment, link_names
from jmodnet.data.dataset import Dataset
from jmodnet.data.values import BATCH, Values, apply_rules
from jmodnet.errors import InputError
from jmodnet.options import Options, keywords_of
from jmodnet.readers import files
from jmodnet.readers.labels import name_by_genes, node_matcher
from jmodnet.readers.matching import Matcher
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.names import read_name_table
from jmodnet.readers.network import Network, apply_thresholds, from_matrix, from_pairs
from jmodnet.readers.network_forms import read_network
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.signs import read_signs
from jmodnet.readers.text import as_text
from jmodnet.readers.variables import read_variables

NEARLY_ALL = 0.9  # of the nodes
FEW_CONDITIONS, FEW_ASSAYED, FEW_NODES = 20, 5, 30


class Study(NamedTuple):
    """The inputs under the nodes' names, with the values as their file has them."""

    found: Matrix
    links: Network
    candidates: set[str]
    signs: list[tuple[str, int]]


def read_dataset(options: Options) -> Dataset:
    """Return the inputs, from paths or from memory, as one aligned Dataset.

    Nodes and candidates are sorted by name; conditions keep their order. The options are those of
    `jmodnet check`, and docs/input.md gives their rules. `Dataset.notes` holds `understood` and
    `warnings` (sentences), `dropped` (counts), `nodes_in`, `transform` and `imputed_cells`.
    """
    notes = Notes()
    study = read_study(options, notes)
    values = apply_rules(study.found, options, study.candidates, notes)
    dataset = build_dataset(study, values, notes)
    _warn_of_limits(dataset, notes)
    told = {"nodes_in": study.found.nodes_in, **(values.done or {}), **asdict(notes)}
    return replace(dataset, notes=told)


read_inputs = keywords_of(Options)(read_dataset)


def read_study(options: Options, notes: Notes) -> Study:
    """Read the inputs and match their names. The variables may have any number of columns."""
    network, candidates, direction = options.network, options.candidates, options.direction
    if network is None and candidates is None:
        raise InputError(
            "There are no candidate parents. Give a network (--network), whose regulators become "
            "the candidates, or a list of them (--candidates), or both."
        )
    listed = [] if candidates is None else alignment.read_candidates(candidates, notes)
    signs = [] if options.signs is None else read_signs(options.signs, notes)
    table = None if options.names is None else read_name_table(options.names, notes)
    synonyms = [] if table is None else table.synonyms()
    unlabelled = _is_unlabelled_matrix(network)
    labelled = network is not None and not unlabelled
    links = read_network(options, notes) if labelled else from_pairs("", [], [])

    known = set(listed).union(*links.sides)
    found = name_by_genes(read_variables(options, known, synonyms, notes), table, known, notes)
    nodes = node_matcher(found, synonyms)
    if unlabelled:
        links = _label_matrix(network, found, candidates, notes)
        direction = "forward" if direction == "auto" else direction
    if network is not None:
        links = link_names.add_spare_targets(links, nodes, notes)
        links = apply_thresholds(links, options.min_weight, options.max_weight, notes)
        links = alignment.orient_network(links, direction, listed, synonyms, notes)
        links = alignment.align_network(links, nodes, listed, found.label, notes)
    if table is not None:
        table.nodes_of_rows(sorted(nodes.names | links.sides[0]))

    rowless = Matcher(links.sides[0] - nodes.names, synonyms)
    resolved = alignment.resolve(listed, nodes, rowless)
    alignment.report_matches(files.label_of(candidates, "candidates"), resolved, nodes, notes)
    signed = alignment.resolve([name for name, _ in signs], nodes, rowless)
    if twins := [" and ".join(names) for names in nodes.twins]:
        notes.warn(f"Nodes that differ only in case were kept apart: {examples(twins)}.")
    if nodes.ambiguous:
        notes.warn(
            f"{counted(len(nodes.ambiguous), 'name')} fit several nodes and matched none: "
            f"{examples(sorted(nodes.ambiguous))}. Use the names of {found.label} for them."
        )
    wanted = {resolved.get(name, name) for name in listed} or set(links.sides[0])
    return Study(found, links, wanted, [(signed.get(name, name), sign) for name, sign in signs])


def build_dataset(study: Study, values: Values, notes: Notes) -> Dataset:
    """Number the study's candidates and links by the rows that `values` has kept."""
    found, assayed = values.found, study.links.sides[0]
    chosen = _usable_candidates(study.candidates, study.links, found, notes)
    pairs, link_signs, link_weights = alignment.index_links(study.links, chosen, found.rows, notes)
    row = {name: i for i, name in enumerate(found.rows)}
    return Dataset(
        nodes=tuple(found.rows),
        conditions=tuple(found.columns),
        candidates=tuple(chosen),
        values=found.values,
        candidate_rows=np.array([row.get(name, -1) for name in chosen], np.int32),
        assayed=np.array([name in assayed for name in chosen], bool),
        links=pairs,
        link_signs=link_signs,
        candidate_signs=alignment.index_signs(study.signs, chosen, notes),
        pools=values.pools,
        transform=values.transform,
        link_weights=link_weights,
        small_is_strong=study.links.small_is_strong,
        batches=tuple(found.column_fields.get(BATCH, ())),
    )


def _is_unlabelled_matrix(network: Any) -> bool:
    if hasattr(network, "tocsr"):
        return True
    if not hasattr(network, "__array__") or hasattr(network, "index"):
        return False
    array = np.asarray(network)
    return array.dtype.kind in "fiub" and array.ndim == 2 and array.shape[1] != 2


def _label_matrix(network: Any, found: Matrix, candidates: Any, notes: Notes) -> Network:
    """An array has a column for each node, and a row for each node or each candidate, in order."""
    values = as_numbers(network, "network")
    ordered = isinstance(candidates, Sequence | np.ndarray) and not files.is_path(candidates)
    rows = [as_text(name) for name in candidates] if ordered else []
    rows = rows if len(rows) == values.shape[0] else found.rows
    if values.shape != (len(rows), len(found.rows)):
        raise InputError(
            f"network is an array of shape {values.shape}. It needs a column for each of the "
            f"{len(found.rows):,} nodes, and a row for each node or for each name in `candidates`. "
            "Otherwise give a DataFrame with names."
        )
    return from_matrix(Matrix("network", values, rows, found.rows), notes)


def _usable_candidates(wanted: set[str], links: Network, found: Matrix, notes: Notes) -> list[str]:
    """Keep the candidates about which something is known: their values, or a link."""
    nodes = set(found.rows)
    linked = {r for r, t in zip(links.regulators, links.targets, strict=True) if t in nodes}
    chosen = sorted(wanted & (nodes | linked))
    if not wanted:
        raise InputError(f"{links.label} names no regulator. List some with --candidates.")
    if not chosen:
        shown = side_by_side(("the list of candidates", sorted(wanted)), (found.label, found.rows))
        raise InputError(
            f"No candidate parent has values that vary or a link to a node.{shown}\nIf they use "
            "different identifiers, give a table with both as --names."
        )
    if lost := sorted(wanted - set(chosen)):
        notes.drop("candidates_without_data", len(lost))
        notes.warn(
            f"{counted(len(lost), 'candidate')} with neither values nor links left out: "
            f"{examples(lost)}."
        )
    if rowless := [name for name in chosen if name not in nodes]:
        report = notes.warn if 2 * len(rowless) > len(chosen) else notes.say
        report(
            f"{counted(len(rowless), 'candidate')} without values in {found.label}, known by links "
            f"alone: {examples(rowless)}. If the values are under other names, give --names."
        )
    if unassayed := [name for name in chosen if name not in links.sides[0]]:
        notes.say(
            f"{counted(len(unassayed), 'candidate')} not assayed in a network, known by values "
            f"alone: {examples(unassayed)}."
        )
    return chosen


def _warn_of_limits(dataset: Dataset, notes: Notes) -> None:
    """Say what data of this size cannot show."""
    nodes, conditions = dataset.values.shape
    assayed = int(dataset.assayed.sum())
    if conditions < FEW_CONDITIONS:
        notes.warn(
            f"With only {conditions} conditions, unrelated nodes often correlate by chance. The "
            "data can rank a regulator's targets, but cannot show switches, thresholds or how "
            "regulators combine, and the modules are tentative."
        )
    if assayed == 0:
        notes.warn(
            "No candidate has network data, so links rest on correlation alone, which cannot tell "
            "a regulator from a node that merely moves with its targets."
        )
    elif assayed < FEW_ASSAYED:
        notes.warn(
            f"The network covers only {counted(assayed, 'regulator')}. The effect of one that was "
            "not assayed may be credited to them, and a module without a parent is not thereby "
            "unregulated."
        )
    if nodes < FEW_NODES:
        notes.warn(f"With only {nodes} nodes, the number of modules owes much to the prior.")
    if assayed and len(dataset.links) >= assayed * (nodes - 1):
        notes.warn(
            "The network links every regulator to every node, so it cannot tell targets apart. "
            "If it has weights, keep the strong links with --min-weight or --max-weight."
        )
    elif len(broad := np.flatnonzero(np.bincount(dataset.links[:, 0]) >= NEARLY_ALL * nodes)):
        notes.warn(
            f"The network links {examples(dataset.candidates[r] for r in broad)} to every node, or "
            "nearly. Such links cannot tell targets apart, and count for next to nothing."
        )
