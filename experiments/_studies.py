"""A public data set made ready for the link model, so that many networks can be scored on it."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from experiments import _public
from experiments._chains import fit_draws, pair_matrix
from experiments._corruptions import reordered
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_inputs
from jmodnet.data.prepare import Prepared, prepare
from jmodnet.links.scores import LinkScores, score_links


class Study(NamedTuple):
    dataset: Dataset
    gold: np.ndarray  # (R, N) bool
    prepared: Prepared
    placed: float  # the share of the nodes that have a module, by a short run

    @classmethod
    def of(cls, dataset: Dataset, gold: np.ndarray) -> "Study":
        draws = fit_draws(dataset, "extended", chains=2, warmup=15, draws=10)[1]
        return cls(dataset, gold, prepare(dataset), np.mean(draws.assignment >= 0))

    def scores(self, **options: Any) -> LinkScores:
        return score_links(self.dataset, self.prepared, self.placed, **options)

    def renamed(self, seed: int = 0) -> "Study":
        """Return the same study under names that say nothing of the order of the genome."""
        order = np.random.default_rng(seed).permutation(len(self.dataset.nodes))
        prepared = self.prepared._replace(white=self.prepared.white[order])
        return Study(reordered(self.dataset, order), self.gold[:, order], prepared, self.placed)


def load(folder: Path, quick: bool, network: str = "network.tsv", gold: str = "gold.tsv") -> Study:
    variables, links, truth = (
        _public.tables(folder, quick)[0],
        *(_public.read_table(folder / name) for name in (network, gold)),
    )
    if quick:
        links = links[links.regulator.isin(variables.index) & links.target.isin(variables.index)]
    dataset = read_inputs(variables, links, direction="forward")
    return Study.of(dataset, pair_matrix(dataset, truth))
