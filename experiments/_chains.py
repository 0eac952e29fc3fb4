"""Run the samplers without the summaries that `jmodnet.fit` adds."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jmodnet import simulate
from jmodnet.data.dataset import Dataset
from jmodnet.data.inputs import read_inputs
from jmodnet.data.prepare import prepare
from jmodnet.kernels.placement import Placement
from jmodnet.model.draws import Draws
from jmodnet.model.sampler import Sampler
from jmodnet.model.settings import Settings, settle
from jmodnet.options import Options
from jmodnet.sampling.chain import advance, collect, new_chains
from jmodnet.sampling.models import sampler_class
from jmodnet.sampling.pairs import link_summary


def settings_for(dataset: Dataset, model: str, **options: Any) -> Settings:
    given = Options(dataset, model=model, **options)  # type: ignore[arg-type]
    nodes = len(dataset.nodes)
    return settle(given, nodes, sampler_class(model).default_run(nodes))


def sample(sampler: Sampler, settings: Settings) -> Draws:
    chains = new_chains(settings)
    for _ in range(settings.sweeps):
        chains = advance(sampler, chains)
    return sampler.oriented(collect(chains))


def fit_draws(dataset: Dataset, model: str, **options: Any) -> tuple[Sampler, Draws]:
    settings = settings_for(dataset, model, **options)
    sampler = sampler_class(model)(dataset, prepare(dataset), settings, Placement())
    return sampler, sample(sampler, settings)


def link_probability(dataset: Dataset, draws: Draws) -> np.ndarray:
    return link_summary(draws, len(dataset.candidates))[0].sum(0)


def called_links(links: pd.DataFrame, truth: pd.DataFrame) -> tuple[int, int]:
    """Count the true and the false links among those whose `probability` is above a half."""
    called = links[links.probability > 0.5]
    right = len(called.merge(truth, on=["regulator", "target"]))
    return right, len(called) - right


def without_network(dataset: Dataset) -> Dataset:
    return replace(
        dataset,
        assayed=np.zeros_like(dataset.assayed),
        links=dataset.links[:0],
        link_signs=dataset.link_signs[:0],
    )


def pair_matrix(dataset: Dataset, pairs: Any) -> np.ndarray:
    """Return a table of regulators and targets as (R, N) flags."""
    rows = {name: row for row, name in enumerate(dataset.candidates)}
    columns = {name: column for column, name in enumerate(dataset.nodes)}
    matrix = np.zeros((len(rows), len(columns)), bool)
    for regulator, target in zip(pairs["regulator"], pairs["target"], strict=True):
        if regulator in rows and target in columns:
            matrix[rows[regulator], columns[target]] = True
    return matrix


def simulated(seed: int, **options: Any) -> tuple[Dataset, np.ndarray]:
    """Return a simulated data set and its (R, N) true links."""
    sim = simulate(seed=seed, **options)
    dataset = read_inputs(sim.variables, sim.network, sim.candidates)
    return dataset, pair_matrix(dataset, sim.links)
