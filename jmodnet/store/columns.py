"""Every table of a result, and the name, type and meaning of each of its columns, in order.

The TSV files, the workbook, the page's help and `help(Result)` all follow from here. A result of
an earlier version may lack a column, or a table.
"""

import textwrap
from typing import NamedTuple

import pandas as pd


class Column(NamedTuple):
    name: str
    type: type  # str, int, float or bool
    meaning: str


class Table(NamedTuple):
    about: str
    columns: list[Column]
    by_condition: bool = False  # its one column is the index, and each condition follows
    tsv: bool = True


def _with_interval(name: str, meaning: str) -> list[Column]:
    ends = (
        Column(f"{name}_{end}", float, f"The {end} end of the 95% interval of {name}")
        for end in ("lower", "upper")
    )
    return [Column(name, float, meaning), *ends]


_NODE = Column("node", str, "A gene or an account, as your input names it")
_MODULE = Column("module", str, "The module: M1, M2, … by falling size")
_REGULATOR = Column("regulator", str, "The regulator, as your input names it")
_SCORE = Column("score", float, "The ranking: the log odds that the link is real")
_TERM = [
    Column("term", str, "The term, as your annotations name it"),
    Column("name", str, "The term in words"),
]
_ONTOLOGY = Column("ontology", str, "The family of terms that it belongs to")
_DIRECTION = [
    Column("effect", float, "The module's mean slope on the regulator's activity"),
    Column(
        "sign",
        str,
        "activates or represses, only if you gave the sign; with or against, for how the target "
        "moves with the regulator's own level; or unknown",
    ),
    Column("sign_basis", str, "Where the sign comes from: network, regulator, data or none"),
]

_LINKS = [
    _REGULATOR,
    Column("target", str, "The node that it may regulate"),
    _SCORE,
    Column(
        "probability",
        float,
        "The share of draws in which the regulator is a parent of the target's module",
    ),
    Column("chains", int, "The chains that hold the link in at least half their draws"),
    Column("in_network", bool, "Whether your network has the link"),
    *_DIRECTION,
    Column(
        "expected_fdr",
        float,
        "The least false discovery rate, as the model expects it, at which the link passes",
    ),
    Column("confidence", float, "The chance that the link is real"),
    Column(
        "evidence",
        str,
        "What speaks for it. network: your network has it; similar nodes: nodes that vary like the "
        "target are linked to the regulator; module: so are other members of its module; own row, "
        "activity: the target follows the regulator's own level, or its activity",
    ),
    Column("correlation", float, "The correlation of the target with the regulator's activity"),
]
_MODULES = [
    _NODE,
    _MODULE,
    Column("probability", float, "How surely the node belongs with the rest of its module"),
    Column("runner_up", str, "The next most likely module, if there is one"),
    Column("runner_up_probability", float, "The share of draws that put the node there"),
]
_PARENTS = [
    _MODULE,
    _REGULATOR,
    Column(
        "probability", float, "The share of draws in which the regulator is a parent of the module"
    ),
    Column("consensus", bool, "Whether that is 0.5 or more; only these have slopes and intervals"),
    Column("bound", int, "The members that your network links the regulator to"),
    Column(
        "evidence",
        str,
        "What the edge rests on: binding (more members are bound than chance gives), variables "
        "(a slope differs from 0, and the module follows the regulator's own level or its other "
        "targets), both, or neither",
    ),
    *_DIRECTION,
    Column("switch", bool, "Whether the data support a change of slope at z"),
    Column("switch_probability", float, "The share of draws in which the two slopes differ"),
    *_with_interval("gamma_lo", "The module's slope on the regulator's activity, below z"),
    *_with_interval("gamma_hi", "The module's slope on the regulator's activity, above z"),
    *_with_interval("z", "The activity at which the slope changes, if there is a switch"),
    *_with_interval("w", "The direct effect of the regulator's own level"),
    *_with_interval("pi", "The chance that your network links the regulator to a member"),
    Column("r_hat", float, "How far the chains differ. Above 1.1, read the intervals as rough"),
]
_MODULE_TABLE = [
    _MODULE,
    Column("size", int, "The number of its members"),
    Column("probability", float, "The members' mean probability"),
    Column("identifiable", bool, "Whether at least two members are parents of no module"),
    Column("examples", str, "Its surest members, named ones first"),
    Column("regulators", str, "Its parents of probability 0.5 or more"),
    Column("top_term", str, "Its best term with a Bonferroni p below 0.05"),
    Column("terms", str, "The best two such terms of each ontology"),
]
_REGULATORS = [
    _REGULATOR,
    Column("module", str, "The module that it is a member of, if it has values"),
    Column("modules", int, "The modules that it is a parent of"),
    Column("targets", int, "The nodes of those modules: its fan-out"),
    Column("expected_targets", float, "The sum of its links' probabilities"),
    Column("bound_targets", int, "The targets that your network links it to"),
    Column("network_targets", int, "All its links in your network"),
    Column("tracking", float, "The correlation of its activity with its own level"),
    Column("confident_targets", int, "Its links that pass a false discovery rate of 5%"),
    Column("on_targets", float, "The share of its activity that rests on its targets"),
    Column("on_own_row", float, "The share of its activity that rests on its own level"),
    Column(
        "unsupported",
        bool,
        "Whether its activity has next to nothing to rest on: no values of its own, no module, "
        "and fewer than five links",
    ),
]
_MOTIFS = [
    Column(
        "motif",
        str,
        "feed-forward: the regulator drives the partner, and both drive the module; feedback: the "
        "two drive each other; autoregulation: the regulator drives its own module",
    ),
    _REGULATOR,
    Column("partner", str, "The second regulator; none in autoregulation"),
    Column("module", str, "The module that is driven; none in feedback"),
    Column("probability", float, "The share of draws that hold the whole motif"),
]
_ENRICHMENT = [
    _MODULE,
    _ONTOLOGY,
    *_TERM,
    Column("overlap", int, "The members of the module that have the term"),
    Column("module_size", int, "All the members of the module"),
    Column("term_size", int, "The analysed nodes that have the term"),
    Column("background", int, "All the analysed nodes"),
    Column("fold", float, "The overlap, over that expected by chance"),
    Column("p_value", float, "The chance of so large an overlap, by the hypergeometric test"),
    Column("p_bonferroni", float, "That p, corrected for the ontology's terms within one module"),
    Column("q_value", float, "The false discovery rate over all modules and the ontology's terms"),
]
_POOLS = [
    Column("cell", str, "A column of your input"),
    Column("pool", str, "The pool of similar columns that it was averaged into, for the fit"),
]
_NAMES = [
    _NODE,
    Column("name", str, "The name that is shown"),
    Column("aliases", str, "Its other names"),
    Column("description", str, "What your table of names says about it"),
]

TABLES = {
    "links": Table("Regulator-target pairs, best first", _LINKS),
    "modules": Table("Each node's consensus module, by module and then surest first", _MODULES),
    "parents": Table("Each module's parents of probability 0.1 or more, surest first", _PARENTS),
    "activity": Table("Each regulator's mean activity in each condition", [_REGULATOR], True),
    "activity_lower": Table("The lower end of each activity's 95% interval", [_REGULATOR], True),
    "activity_upper": Table("The upper end of each activity's 95% interval", [_REGULATOR], True),
    "profiles": Table("The mean of the members' z-scores in each condition", [_MODULE], True),
    "pools": Table("The pool that each cell went into; empty if none were pooled", _POOLS),
    "module_table": Table("One row for each module", _MODULE_TABLE),
    "regulators": Table("The candidate parents, by falling fan-out", _REGULATORS),
    "motifs": Table("Motifs of the module graph with probability 0.25 or more", _MOTIFS),
    "enrichment": Table("Terms with p ≤ 0.05 in a module; empty if unannotated", _ENRICHMENT),
    "scores": Table("All pairs, by regulator and then by node", [_SCORE], tsv=False),
    "names": Table("Each node, then each candidate that is no node", _NAMES, tsv=False),
    "annotations": Table("The terms that were tested", [_NODE, *_TERM, _ONTOLOGY], tsv=False),
}


def columns_of(name: str, table: pd.DataFrame) -> list[Column]:
    """Return the columns that a table of this name has, in their declared order."""
    declared = TABLES[name]
    if declared.by_condition:
        return declared.columns + [Column(title, float, declared.about) for title in table.columns]
    if unknown := set(table.columns) - {column.name for column in declared.columns}:
        raise KeyError(f"{name} has columns that are not declared: {sorted(unknown)}")
    return [column for column in declared.columns if column.name in table.columns]


def describe(name: str) -> str:
    """Return a table's help."""
    about, columns, by_condition, _ = TABLES[name]
    lines = (f"    {column.name}: {column.meaning}." for column in columns)
    listed = "\n".join(textwrap.fill(line, 92, subsequent_indent=" " * 8) for line in lines)
    return f"{about}.\n\n{'Index' if by_condition else 'Columns'}:\n{listed}"
