"""A quick sampler for the runner's tests. Each draw depends on all the randomness before it."""

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.model.draws import EDGE_COLUMNS, Draw
from jmodnet.model.sampler import Step
from jmodnet.model.settings import Settings
from jmodnet.runtime import runner
from jmodnet.sampling.chain import collect, new_chains

NODES, CANDIDATES, CONDITIONS = 6, 2, 4
SETTINGS = Settings("extended", 1, 20, None, chains=5, warmup=3, draws=6, thin=1, seed=7)
DATASET = Dataset(
    nodes=tuple("abcdef"),
    conditions=tuple("wxyz"),
    candidates=("a", "b"),
    values=np.arange(24.0).reshape(NODES, CONDITIONS) ** 2 % 7,
    candidate_rows=np.array([0, 1], np.int32),
    assayed=np.array([True, True]),
    links=np.array([[0, 2], [1, 3]], np.int32),
    link_signs=np.zeros(2, np.int8),
    candidate_signs=np.zeros(2, np.int8),
)


class ToySampler:
    slowest_kernel, one_batch = "", False

    def __init__(self, dataset=DATASET, prepared=None, settings=SETTINGS, placement=None):
        self.warmup = settings.warmup

    def start(self, rng, chain, earlier):
        return {"activity": rng.normal(size=(CANDIDATES, CONDITIONS)), "path": np.zeros(0, np.int8)}

    def sweep(self, states, rngs, number):
        return [self._step(state, rng, number) for state, rng in zip(states, rngs, strict=True)]

    def _step(self, state, rng, number):
        level = state["activity"] + rng.normal(size=state["activity"].shape)
        edges = int(rng.integers(3, dtype=np.uint32))  # leaves half a word in the generator
        path = np.append(state["path"], np.int8(edges))  # a state's shapes may change
        columns = np.zeros(edges, int), np.arange(edges), *rng.random((5, edges))
        draw = Draw(
            rng.permutation(NODES) % (2 + path.sum() % 3) - 1,
            dict(zip(EDGE_COLUMNS, columns, strict=True)),
            {"log_density": -np.square(level).sum(), "u": level[0]},
        )
        moves = {"walk": np.array([edges, 2])}
        return Step({"activity": level, "path": path}, moves, [None, draw][number >= self.warmup])


def run(chains=None, settings=SETTINGS, sampler=None, threads=1, size=2, watch=lambda _: None):
    """Advance the chains in place and return them."""
    chains = new_chains(settings) if chains is None else chains
    sampler = sampler or ToySampler(settings=settings)
    with runner.local_workers(sampler, threads, size, "the CPU") as workers:
        runner.run_chains(chains, settings.sweeps, workers, watch)
    return chains


def assert_same_draws(chains, others):
    np.testing.assert_equal(vars(collect(chains)), vars(collect(others)))
