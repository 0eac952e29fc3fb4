"""Over-representation of terms in modules."""

import re

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import gammaln

from jmodnet.posterior.consensus import indicator
from jmodnet.posterior.record import module_ids, module_index

LISTED = 0.05  # the largest uncorrected p-value in the table
# A term that says only that nothing is known. "Domain of unknown function DUF58" is a real family.
_FILLER = r"(?:(?:conserved|general|functions?|genes?|proteins?|of|only|orfs?)\W*)*"
_UNKNOWN = re.compile(
    rf"\W*{_FILLER}(?:unknown|hypotheticals?|prediction|(?:un|poorly )characteri[sz]ed|unclassified"
    r"|unannotated|unassigned|not (?:annotated|assigned|classified)|no annotation|others?|none|n/?a"
    rf"|biological.process|molecular.function|cellular.component)\W*{_FILLER}",
    re.IGNORECASE,
)


def enrichment_table(modules: pd.DataFrame, annotations: pd.DataFrame) -> pd.DataFrame:
    """Test every term in every module, with the nodes of `modules` as the background.

    Within an ontology, Bonferroni corrects for the terms tested in one module, and
    Benjamini-Hochberg for all pairs of a module and a term, those without overlap included.
    Terms such as "unknown" name no function, and are not tested.
    """
    node = pd.Index(modules["node"]).get_indexer(annotations["node"])
    empty = list(filter(_UNKNOWN.fullmatch, annotations["name"].unique()))
    usable = (node >= 0) & ~annotations["name"].isin(empty).to_numpy()
    annotations, node = annotations[usable], node[usable]
    term = annotations.groupby(["ontology", "term"], sort=False).ngroup().to_numpy(np.int64)
    terms = annotations.iloc[np.unique(term, return_index=True)[1]]
    ontology = pd.factorize(terms["ontology"])[0]
    assignment, background = module_index(modules["module"]), len(modules)
    holds = sparse.csr_array((np.ones(len(term)), (term, node)), (len(terms), background)).sign()
    cells = (holds @ indicator(assignment)).tocoo()
    sizes, term_sizes = np.bincount(assignment), holds.sum(1).astype(np.int64)
    overlap = cells.data.astype(np.int64)
    p_value = upper_tail(overlap, background, term_sizes[cells.row], sizes[cells.col])

    family, tested = ontology[cells.row], np.bincount(ontology)
    q_value = np.empty(len(p_value))
    for kind, count in enumerate(tested):
        q_value[family == kind] = _benjamini_hochberg(p_value[family == kind], count * len(sizes))
    kept = np.flatnonzero(p_value <= LISTED)
    kept = kept[np.lexsort((cells.row[kept], p_value[kept], cells.col[kept]))]
    term, module = cells.row[kept], cells.col[kept]
    columns = {
        "module": module_ids(module),
        **{name: terms[name].to_numpy(object)[term] for name in ("ontology", "term", "name")},
        "overlap": overlap[kept],
        "module_size": sizes[module],
        "term_size": term_sizes[term],
        "background": background,
        "fold": overlap[kept] * background / (sizes[module] * term_sizes[term]),
        "p_value": p_value[kept],
        "p_bonferroni": np.minimum(p_value[kept] * tested[family[kept]], 1),
        "q_value": q_value[kept],
    }
    return pd.DataFrame(columns)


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


def _benjamini_hochberg(p_value: np.ndarray, tests: int) -> np.ndarray:
    """Adjust some of `tests` p-values, where all the others are 1."""
    order = np.argsort(-p_value)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(p_value[order] * tests / np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
