"""The sets of genes that a contrast tests: a network's regulons, a fit's, and its modules."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from jmodnet.data.clustering import indicator
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import z_scores
from jmodnet.data.readout import signed_links

LEAST_WEIGHT = 0.1  # of a network's link: data can bear one out, but seldom refute it


class GeneSets(NamedTuple):
    """S regulons, or S modules, over N genes."""

    kind: str  # regulator or module
    names: Sequence[str]
    links: sparse.csr_array  # (S, N), from -1 to 1
    signed: np.ndarray  # (S,) bool: the user gave signs
    own: np.ndarray  # (S,), the regulator's own gene, or -1
    labels: Mapping[str, str] | None = None  # of modules; regulators have those of the genes


def network_regulons(dataset: Dataset) -> GeneSets:
    links, given = signed_links(dataset)
    signed = np.bincount(links.tocoo().row, given, links.shape[0]) > 0
    return GeneSets("regulator", dataset.candidates, links, signed, dataset.candidate_rows)


def learned_regulons(dataset: Dataset, confidence: sparse.csr_array) -> GeneSets:
    """Weigh the network's links by their (R, N) confidence, and add the new ones above a half.

    A new target counts negatively if it moves against the network's targets.
    """
    sets, rows = network_regulons(dataset), z_scores(dataset.values)
    bound = abs(sets.links)
    links = (confidence * bound).maximum(LEAST_WEIGHT * bound) * sets.links
    new = (confidence * (confidence > 0.5) - confidence * (confidence > 0.5) * bound).tocoo()
    against = np.vecdot((links @ rows)[new.row], rows[new.col]) < 0
    new.data *= np.where(against, -1, 1) * (new.col != sets.own[new.row])
    return sets._replace(links=sparse.csr_array(links + new))


def module_sets(modules: Sequence[str]) -> GeneSets:
    """Take each gene's module, which is empty if it has none."""
    codes, names = pd.factorize(np.array([name or None for name in modules], object))
    count = len(names)
    links = indicator(codes, count, np.ones(len(codes))).T.tocsr()
    return GeneSets("module", list(names), links, np.zeros(count, bool), np.full(count, -1))
