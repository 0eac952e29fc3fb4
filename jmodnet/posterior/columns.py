"""The parts of a fit that are tables: each column's name, type and meaning, in order.

The TSV files, the workbook, posterior.nc, the page's help and `help(Result)` all follow from here.
"""

import textwrap
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np

from jmodnet.links.fdr import DEFAULT_FDR

# An array and what it holds: numbers, words, or places on an axis, where -1 is none.
Floats = Annotated[np.ndarray, float]
Counts = Annotated[np.ndarray, int]
Flags = Annotated[np.ndarray, bool]
Texts = Annotated[np.ndarray, str]
NodeIndex = Annotated[np.ndarray, "node"]
ModuleIndex = Annotated[np.ndarray, "module"]
RegulatorIndex = Annotated[np.ndarray, "regulator"]

AXES = {
    "node": "A gene or an account, as your input names it",
    "module": "The module: M1, M2, … by falling size",
    "regulator": "The regulator, as your input names it",
}
Module = Annotated[ModuleIndex, AXES["module"]]
Regulator = Annotated[RegulatorIndex, AXES["regulator"]]
Effect = Annotated[Floats, "The module's mean slope on the regulator's activity"]
Sign = Annotated[
    Texts,
    "activates or represses, only from signs that you gave; with or against, for how the target "
    "moves with the regulator's own expression; or unknown",
]
SignBasis = Annotated[
    Texts,
    "Where the sign comes from: network, regulator, fellow targets (signed links of the "
    "regulator that the target moves with or against), data or none",
]
Lower = Annotated[Floats, "The lower end of that value's 95% interval"]
Upper = Annotated[Floats, "The upper end of that value's 95% interval"]
Term = Annotated[Texts, "The term, as your annotations name it"]
TermName = Annotated[Texts, "The term in words"]
Ontology = Annotated[Texts, "The family of terms that it belongs to"]


class Column(NamedTuple):
    name: str
    holds: type | str  # float, int, bool, str, or one of AXES
    meaning: str


@dataclass(frozen=True, eq=False)
class Part:
    """Arrays that run along one axis."""

    axis: ClassVar[str]

    @classmethod
    def columns(cls) -> list[Column]:
        """Along the nodes, the modules or the regulators, the axis is the first column."""
        own = [Column(cls.axis, cls.axis, AXES[cls.axis])] if cls.axis in AXES else []
        declared: list[Any] = list(fields(cls))
        return own + [Column(field.name, *field.type.__metadata__) for field in declared]

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def order(self) -> np.ndarray:
        """Return the order of its table's rows."""
        return np.arange(len(self))


@dataclass(frozen=True, eq=False)
class Links(Part):
    """Regulator-target pairs, best first"""

    axis = "link"
    regulator: Regulator
    target: Annotated[NodeIndex, "The node that it may regulate"]
    score: Annotated[Floats, "The ranking: the log odds that the link is real"]
    probability: Annotated[
        Floats, "The share of draws in which the regulator is a parent of the target's module"
    ]
    chains: Annotated[Counts, "The chains that hold the link in at least half their draws"]
    in_network: Annotated[Flags, "Whether your network has the link"]
    effect: Effect
    sign: Sign
    sign_basis: SignBasis
    expected_fdr: Annotated[
        Floats, "The least false discovery rate, as the model expects it, at which the link passes"
    ]
    confidence: Annotated[
        Floats,
        "A floor on the chance that the link is real: it is low too where the data cannot tell",
    ]
    evidence: Annotated[
        Texts,
        "What speaks for it. network: your network has it; similar nodes: nodes that vary like the "
        "target are linked to the regulator; regulator's own expression: the target follows it; "
        "near the regulator's gene: in the order of the names, where that predicts links",
    ]
    correlation: Annotated[Floats, "The correlation of the target with the regulator's activity"]
    weight: Annotated[Floats, "The weight that your network gives the link, if any"]
    support: Annotated[
        Texts,
        "For a link of your network: borne out by these data; not borne out, though its regulator "
        "and target vary; or untested, because one of them hardly does. None of these says false",
    ]

    @property
    def confident(self) -> np.ndarray:
        """Whether a link passes the default false discovery rate."""
        return self.expected_fdr <= DEFAULT_FDR


@dataclass(frozen=True, eq=False)
class Nodes(Part):
    """Each node's module, by module and then surest first; those that stand alone come last"""

    axis = "node"
    module: Annotated[ModuleIndex, "Its module: M1, M2, … by falling size; empty if it has none"]
    probability: Annotated[
        Floats, "The share of draws that put the node with the rest of its module, or else in none"
    ]
    runner_up: Annotated[ModuleIndex, "The next most likely module, if there is one"]
    runner_up_probability: Annotated[Floats, "The share of draws that put the node there"]
    alone: Annotated[Flags, "Whether it stands alone: no other node varies enough like it"]
    loading: Annotated[
        Floats, "How far it follows its module's profile, from 0 (all noise) to 1 (no noise)"
    ]
    correlation: Annotated[Floats, "Its correlation with the mean of its module's other members"]

    def order(self) -> np.ndarray:
        return np.lexsort((-self.probability, self.module, self.alone))


@dataclass(frozen=True, eq=False)
class Parents(Part):
    """Each module's parents of probability 0.1 or more, surest first"""

    axis = "edge"
    module: Module
    regulator: Regulator
    probability: Annotated[
        Floats, "The share of draws in which the regulator is a parent of the module"
    ]
    consensus: Annotated[Flags, "Whether that is 0.5 or more; only these have slopes and intervals"]
    bound: Annotated[Counts, "The members that your network links the regulator to"]
    evidence: Annotated[
        Texts,
        "What the edge rests on: binding (more members are bound than chance gives), variables "
        "(a slope differs from 0, and the module follows the regulator's own expression or its "
        "other targets), both, or neither",
    ]
    effect: Effect
    sign: Sign
    sign_basis: SignBasis
    switch: Annotated[Flags, "Whether the data support a change of slope at z"]
    switch_probability: Annotated[Floats, "The share of draws in which the two slopes differ"]
    gamma_lo: Annotated[Floats, "The module's slope on the regulator's activity, below z"]
    gamma_lo_lower: Lower
    gamma_lo_upper: Upper
    gamma_hi: Annotated[Floats, "The module's slope on the regulator's activity, above z"]
    gamma_hi_lower: Lower
    gamma_hi_upper: Upper
    z: Annotated[Floats, "The activity at which the slope changes, if there is a switch"]
    z_lower: Lower
    z_upper: Upper
    w: Annotated[Floats, "The direct effect of the regulator's own expression"]
    w_lower: Lower
    w_upper: Upper
    pi: Annotated[Floats, "The chance that a member is bound because the regulator is its parent"]
    pi_lower: Lower
    pi_upper: Upper
    r_hat: Annotated[Floats, "How far the chains differ. Above 1.1, read the intervals as rough"]

    @property
    def drives(self) -> np.ndarray:
        """Whether an edge is on the consensus, and rests on the variables too."""
        return self.consensus & np.isin(self.evidence, ["both", "variables"])


@dataclass(frozen=True, eq=False)
class Modules(Part):
    """One row for each module"""

    axis = "module"
    module_name: Annotated[Texts, "Its name, which no other module of this fit has"]
    name_basis: Annotated[Texts, "Where that comes from: given (by you), parent, term or members"]
    size: Annotated[Counts, "The number of its members"]
    probability: Annotated[Floats, "The members' mean probability"]
    identifiable: Annotated[Flags, "Whether at least two members are parents of no module"]
    examples: Annotated[Texts, "Its surest members, named ones first"]
    regulators: Annotated[Texts, "Its parents of probability 0.5 or more"]
    top_term: Annotated[Texts, "Its best term with a Bonferroni p below 0.05"]
    terms: Annotated[Texts, "The best two such terms of each ontology"]


@dataclass(frozen=True, eq=False)
class Associates(Part):
    """For each module, the nodes that have it as their second, and those that move against it"""

    axis = "associate"
    module: Module
    node: Annotated[NodeIndex, "A node that is not among its members"]
    sign: Annotated[Texts, "with, if this is the node's second module; or against"]
    probability: Annotated[Floats, "The share of draws that put the node in this module, if with"]
    correlation: Annotated[Floats, "The node's correlation with the module's mean"]
    own_module: Annotated[ModuleIndex, "The module that the node is a member of, if any"]


@dataclass(frozen=True, eq=False)
class NewTargets(Part):
    """Each regulator's ten best targets that your network lacks, best first"""

    axis = "lead"
    regulator: Regulator
    target: Annotated[NodeIndex, "The best new target of this row"]
    neighbours: Annotated[Texts, "Other new targets that move with it, and have ids near its own"]
    neighbour_names: Annotated[Texts, "Their names"]
    confidence: Annotated[Floats, "The confidence of the link to the target"]
    confident: Annotated[Flags, "Whether that link passes a false discovery rate of 5%"]
    sign: Sign
    module: Annotated[ModuleIndex, "The target's module, if it has one"]
    reason: Annotated[Texts, "Why it is listed. Linked means that your network has that link"]


@dataclass(frozen=True, eq=False)
class Regulators(Part):
    """The candidate parents, by falling fan-out"""

    axis = "regulator"
    module: Annotated[ModuleIndex, "The module that it is a member of, if any"]
    modules: Annotated[Counts, "The modules that it is a parent of"]
    targets: Annotated[Counts, "The nodes of those modules: its fan-out"]
    expected_targets: Annotated[Floats, "The sum of its links' probabilities"]
    bound_targets: Annotated[Counts, "The targets that your network links it to"]
    network_targets: Annotated[Counts, "All its links in your network"]
    tracking: Annotated[Floats, "The correlation of its activity with its own expression"]
    confident_targets: Annotated[Counts, "Its links that pass a false discovery rate of 5%"]
    on_targets: Annotated[Floats, "The share of its activity that rests on its targets"]
    on_own_row: Annotated[Floats, "The share of its activity that rests on its own expression"]
    unsupported: Annotated[
        Flags,
        "Whether its activity has next to nothing to rest on: no values of its own, no module, "
        "and fewer than five links",
    ]

    def order(self) -> np.ndarray:
        return np.lexsort((-self.expected_targets, -self.targets))


@dataclass(frozen=True, eq=False)
class Motifs(Part):
    """Motifs of the module graph with probability 0.25 or more"""

    axis = "loop"
    motif: Annotated[
        Texts,
        "feed-forward: the regulator drives the partner, and both drive the module; feedback: the "
        "two drive each other; autoregulation: the regulator drives its own module",
    ]
    regulator: Regulator
    partner: Annotated[RegulatorIndex, "The second regulator; none in autoregulation"]
    module: Annotated[ModuleIndex, "The module that is driven; none in feedback"]
    probability: Annotated[Floats, "The share of draws that hold the whole motif"]


@dataclass(frozen=True, eq=False)
class Enrichment(Part):
    """Terms with p ≤ 0.05 in a module; empty if unannotated"""

    axis = "test"
    module: Module
    ontology: Ontology
    term: Term
    name: TermName
    overlap: Annotated[Counts, "The members of the module that have the term"]
    module_size: Annotated[Counts, "All the members of the module"]
    term_size: Annotated[Counts, "The analysed nodes that have the term"]
    background: Annotated[Counts, "All the analysed nodes"]
    fold: Annotated[Floats, "The overlap, over that expected by chance"]
    p_value: Annotated[Floats, "The chance of so large an overlap, by the hypergeometric test"]
    p_bonferroni: Annotated[Floats, "That p, corrected for the ontology's terms within one module"]
    q_value: Annotated[Floats, "The false discovery rate over all modules and the ontology's terms"]


@dataclass(frozen=True, eq=False)
class Names(Part):
    """Each node, then each candidate that is no node"""

    axis = "label"
    node: Annotated[Texts, AXES["node"]]
    name: Annotated[Texts, "The name that is shown"]
    aliases: Annotated[Texts, "Its other names"]
    description: Annotated[Texts, "What your table of names says about it"]


@dataclass(frozen=True, eq=False)
class Annotations(Part):
    """The terms that were tested"""

    axis = "annotation"
    node: Annotated[NodeIndex, AXES["node"]]
    term: Term
    name: TermName
    ontology: Ontology


@dataclass(frozen=True, eq=False)
class Cells(Part):
    """The pool that each cell went into; empty if none were pooled"""

    axis = "column"
    cell: Annotated[Texts, "A column of your input"]
    pool: Annotated[Texts, "The pool of similar columns that it was averaged into, for the fit"]


# Each table, with the field of a Fit that it shows.
TABLES: dict[str, tuple[str, type[Part]]] = {
    "links": ("links", Links),
    "modules": ("nodes", Nodes),
    "parents": ("parents", Parents),
    "module_table": ("modules", Modules),
    "associates": ("associates", Associates),
    "new_targets": ("new_targets", NewTargets),
    "regulators": ("regulators", Regulators),
    "motifs": ("motifs", Motifs),
    "enrichment": ("enrichment", Enrichment),
    "pools": ("pools", Cells),
    "names": ("names", Names),
    "annotations": ("annotations", Annotations),
}
# Each table that has a column for each condition, with its axis.
MATRICES = {
    "activity": ("regulator", "Each regulator's mean activity in each condition"),
    "activity_lower": ("regulator", "The lower end of each activity's 95% interval"),
    "activity_upper": ("regulator", "The upper end of each activity's 95% interval"),
    "profiles": ("module", "The mean of the members' z-scores in each condition"),
}


def describe(name: str) -> str:
    """Return a table's help."""
    if name in MATRICES:
        axis, about = MATRICES[name]
        return f"{about}.\n\nIndex:\n    {axis}: {AXES[axis]}."
    part = TABLES[name][1]
    lines = (f"    {column.name}: {column.meaning}." for column in part.columns())
    listed = "\n".join(textwrap.fill(line, 92, subsequent_indent=" " * 8) for line in lines)
    return f"{part.__doc__}.\n\nColumns:\n{listed}"
