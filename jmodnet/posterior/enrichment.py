"""Over-representation of terms in modules."""

import re

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.special import gammaln

from jmodnet.data.clustering import indicator
from jmodnet.posterior.columns import Annotations, Enrichment

LISTED = 0.05  # the largest uncorrected p-value in the table
# A term that says only that nothing is known. "Domain of unknown function DUF58" is a real family.
_FILLER = r"(?:(?:conserved|general|functions?|genes?|proteins?|of|only|orfs?)\W*)*"
_UNKNOWN = re.compile(
    rf"\W*{_FILLER}(?:unknown|hypotheticals?|prediction|(?:un|poorly )characteri[sz]ed|unclassified"
    r"|unannotated|unassigned|not (?:annotated|assigned|classified)|no annotation|others?|none|n/?a"
    rf"|biological.process|molecular.function|cellular.component)\W*{_FILLER}",
    re.IGNORECASE,
)


def find_enrichment(assignment: np.ndarray, annotations: Annotations) -> Enrichment:
    """Test every term in every module, with all the nodes as the background.

    Within an ontology, Bonferroni corrects for the terms tested in one module, and
    Benjamini-Hochberg for all pairs of a module and a term, those without overlap included.
    Terms such as "unknown" name no function, and are not tested.
    """
    empty = list(filter(_UNKNOWN.fullmatch, pd.unique(annotations.name)))
    usable = np.flatnonzero(~pd.Index(annotations.name).isin(empty))
    family, name = (pd.factorize(x[usable])[0] for x in (annotations.ontology, annotations.term))
    term = pd.factorize(family * len(usable) + name)[0]
    first = np.unique(term, return_index=True)[1]
    terms, ontology, background = usable[first], family[first], len(assignment)
    entries = np.ones(len(term)), (term, annotations.node[usable])
    holds = sparse.csr_array(entries, (len(terms), background)).sign()
    sizes, term_sizes = np.bincount(assignment + 1)[1:], holds.sum(1).astype(np.int64)
    cells = (holds @ indicator(assignment, len(sizes))).tocoo()
    overlap = cells.data.astype(np.int64)
    p_value = upper_tail(overlap, background, term_sizes[cells.row], sizes[cells.col])

    family, tested = ontology[cells.row], np.bincount(ontology)
    q_value = np.empty(len(p_value))
    for kind, count in enumerate(tested):
        own = p_value[family == kind]  # scaled, they stand for all the tests: the others have p = 1
        scaled = np.minimum(own * count * len(sizes) / max(len(own), 1), 1)
        q_value[family == kind] = stats.false_discovery_control(scaled)
    kept = np.flatnonzero(p_value <= LISTED)
    kept = kept[np.lexsort((cells.row[kept], p_value[kept], cells.col[kept]))]
    term, module = cells.row[kept], cells.col[kept]
    return Enrichment(
        module=module,
        ontology=annotations.ontology[terms[term]],
        term=annotations.term[terms[term]],
        name=annotations.name[terms[term]],
        overlap=overlap[kept],
        module_size=sizes[module],
        term_size=term_sizes[term],
        background=np.full(len(kept), background),
        fold=overlap[kept] * background / (sizes[module] * term_sizes[term]),
        p_value=p_value[kept],
        p_bonferroni=np.minimum(p_value[kept] * tested[family[kept]], 1),
        q_value=q_value[kept],
    )


def upper_tail(
    overlap: np.ndarray, background: int, marked: np.ndarray, drawn: np.ndarray
) -> np.ndarray:
    """Return the hypergeometric P(X ≥ overlap). SciPy's takes seconds on a genome's cells."""
    factorial = gammaln(np.arange(background + 1) + 1.0)

    def log_choose(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
        return factorial[n] - factorial[k] - factorial[n - k]

    tail, count, index = np.zeros(len(overlap)), overlap.copy(), np.arange(len(overlap))
    while len(index):
        m, n = marked[index], drawn[index]
        ways = log_choose(m, count) + log_choose(background - m, n - count)
        mass = np.exp(ways - log_choose(background, n))
        tail[index] += mass
        rising = count <= (m + 1) * (n + 1) / (background + 2)
        more = (count < np.minimum(m, n)) & (rising | (mass > 1e-17 * tail[index]))
        index, count = index[more], count[more] + 1
    return np.minimum(tail, 1)
