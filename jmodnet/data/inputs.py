"""Read and align everything that a fit needs."""

import csv
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from jmodnet.data import alignment, link_names, probes
from jmodnet.data.columns import read_design
from jmodnet.data.dataset import Dataset
from jmodnet.data.values import Rules, apply_rules, sort_rows
from jmodnet.errors import InputError
from jmodnet.options import Options, keywords_of
from jmodnet.readers import files
from jmodnet.readers.matching import Matcher, Synonyms
from jmodnet.readers.matrix import Matrix, as_numbers
from jmodnet.readers.names import read_name_table
from jmodnet.readers.network import Network, apply_thresholds, from_matrix
from jmodnet.readers.network_forms import read_network
from jmodnet.readers.notes import Notes, counted, examples, side_by_side
from jmodnet.readers.signs import read_signs
from jmodnet.readers.text import as_text
from jmodnet.readers.titles import Choice
from jmodnet.readers.variables import read_variables

NEARLY_ALL = 0.9  # of the nodes
FEW_CONDITIONS, FEW_ASSAYED, FEW_NODES = 20, 5, 30


def read_dataset(options: Options) -> Dataset:
    """Return the inputs, from paths or from memory, as one aligned Dataset.

    Nodes and candidates are sorted by name; conditions keep their order. The options are those of
    `jmodnet check`, and docs/input.md gives their rules. `Dataset.notes` holds `understood` and
    `warnings` (sentences), `dropped` (counts), `nodes_in`, `transform` and `imputed_cells`.
    """
    network, candidates = options.network, options.candidates
    names, signs, direction = options.names, options.signs, options.direction
    rules = Rules(**{rule.name: getattr(options, rule.name) for rule in fields(Rules)})
    columns = _split_columns(options.network_columns)
    if network is None and candidates is None:
        raise InputError(
            "There are no candidate parents. Give a network (--network), whose regulators become "
            "the candidates, or a list of them (--candidates), or both."
        )

    notes = Notes()
    listed = [] if candidates is None else alignment.read_candidates(candidates, notes)
    given_signs = [] if signs is None else read_signs(signs, notes)
    name_table = None if names is None else read_name_table(names, notes)
    synonyms = [] if name_table is None else name_table.synonyms()
    edges = None
    if network is not None and not _is_unlabelled_matrix(network):
        edges = read_network(network, notes, columns, options.decimal)

    known = set(listed).union(*(edges.sides if edges else ()))
    found, axis = read_nodes(options.variables, known, synonyms, options, notes)
    if name_table is not None:
        found = probes.name_by_gene(found, name_table, known, notes)
    nodes = node_matcher(found, synonyms)
    if network is not None and edges is None:
        edges = _label_matrix(network, found, candidates, notes)
        direction = "forward" if direction == "auto" else direction
    links = alignment.NO_LINKS
    if edges is not None:
        edges = link_names.add_spare_targets(edges, nodes, notes)
        edges = apply_thresholds(edges, options.min_weight, options.max_weight, notes)
        edges = alignment.orient_network(edges, direction, listed, synonyms, notes)
        links = alignment.align_network(edges, nodes, listed, found.label, notes)
    if name_table is not None:
        name_table.nodes_of_rows(sorted(nodes.names | links.assayed))

    rowless = Matcher(links.assayed - nodes.names, synonyms)
    resolved = alignment.resolve(listed, nodes, rowless)
    alignment.report_matches(files.label_of(candidates, "candidates"), resolved, notes)
    wanted = {resolved.get(name, name) for name in listed} if listed else set(links.assayed)
    signed = alignment.resolve([name for name, _ in given_signs], nodes, rowless)
    if nodes.ambiguous:
        notes.warn(
            f"{counted(len(nodes.ambiguous), 'name')} fit several nodes and matched none: "
            f"{examples(sorted(nodes.ambiguous))}. Use the names of {found.label} for them."
        )

    labels, batches = read_design(found, options, notes)
    found = sort_rows(found)
    found, done, transform, pools = apply_rules(found, rules, labels, batches, wanted, notes)
    chosen = _usable_candidates(wanted, links, found, notes)
    pairs, link_signs, link_weights = alignment.index_links(links, chosen, found.rows, notes)
    row = {name: i for i, name in enumerate(found.rows)}
    dataset = Dataset(
        nodes=tuple(found.rows),
        conditions=tuple(found.columns),
        candidates=tuple(chosen),
        values=found.values,
        candidate_rows=np.array([row.get(name, -1) for name in chosen], np.int32),
        assayed=np.array([name in links.assayed for name in chosen], bool),
        links=pairs,
        link_signs=link_signs,
        candidate_signs=alignment.index_signs(given_signs, signed, chosen, notes),
        pools=pools,
        transform=transform,
        link_weights=link_weights,
        small_is_strong=links.small_is_strong,
    )
    _warn_of_limits(dataset, notes)
    return replace(dataset, notes={"nodes_in": axis, **done, **asdict(notes)})


read_inputs = keywords_of(Options)(read_dataset)


def read_nodes(
    variables: Any,
    known: set[str],
    synonyms: Synonyms,
    options: Options,
    notes: Notes,
    cells: slice | None = None,
) -> tuple[Matrix, str]:
    """Return the variables with a node in each row, and the axis on which the nodes were."""
    return read_variables(
        variables,
        notes,
        known,
        lambda side: _overlap(side, known, synonyms),
        nodes_in=options.nodes_in,
        layer=options.layer,
        decimal=options.decimal,
        choice=Choice(_titles(options.keep_columns), _titles(options.drop_columns)),
        cells=cells,
    )


def _titles(given: str | Sequence[str] | None) -> tuple[str, ...]:
    parts = next(csv.reader([given]), []) if isinstance(given, str) else given
    return () if parts is None else tuple(filter(None, map(as_text, parts)))


def _split_columns(given: str | Sequence[str] | None) -> list[str] | None:
    if given is None:
        return None
    parts = given.split(",") if isinstance(given, str) else given if np.iterable(given) else []
    columns = [as_text(part) for part in parts]
    if len(columns) not in (2, 3) or not all(columns):
        raise InputError(f"--network-columns must be REGULATOR,TARGET[,WEIGHT], not {given!r}.")
    return columns


def node_matcher(found: Matrix, synonyms: Synonyms) -> Matcher:
    """Other columns of names in the matrix, such as symbols beside ids, serve as synonyms too."""
    naming = [x for x in found.row_fields.values() if len(set(x)) > len(x) / 2]
    own = [
        ([name], [other for other in others if any(map(str.isalpha, other))])
        for name, *others in zip(found.rows, *naming, strict=True)
        if others
    ]
    return Matcher(found.rows, [*synonyms, *own])


def _overlap(side: Matrix, known: set[str], synonyms: Synonyms) -> int:
    return len(set(node_matcher(side, synonyms).find_all(known).values()))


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


def _usable_candidates(
    wanted: set[str], links: alignment.Links, found: Matrix, notes: Notes
) -> list[str]:
    """Keep the candidates about which something is known: their values, or a link."""
    nodes = set(found.rows)
    linked = {r for r, t in zip(links.regulators, links.targets, strict=True) if t in nodes}
    chosen = sorted(wanted & (nodes | linked))
    if not wanted:
        raise InputError("The network names no regulator. List the candidates with --candidates.")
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
    if unassayed := [name for name in chosen if name not in links.assayed]:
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
    if conditions > 1000 and (zeros := float(np.mean(dataset.values == 0))) > 0.7:
        notes.warn(
            f"{zeros:.0%} of the values are zero, as in single cells, and the model takes noise to "
            "be Gaussian. Average similar columns with --pool, or labelled ones with --group-by."
        )
