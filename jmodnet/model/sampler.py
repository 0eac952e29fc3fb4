"""What the rest of the package asks of a model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.model.draws import Draw, Draws, Given

# All that a chain carries from one sweep to the next, besides its random stream. Shapes may change.
State = dict[str, np.ndarray]
SCORED_NODES, REPLICATED_VALUES = 300, 2000


class Step(NamedTuple):
    state: State  # its "activity" is (regulator, condition)
    moves: dict[str, np.ndarray]  # (2,) proposals accepted and made in this sweep, by move
    draw: Draw | None


class RefitStep(NamedTuple):
    edges: Mapping[str, np.ndarray]  # (chain, edge) for each of EDGE_PARAMETERS
    activity: np.ndarray  # (chain, regulator, condition)
    replicate: Callable[[Generator, np.ndarray], np.ndarray]  # new whitened rows of these nodes


class Conditional(NamedTuple):
    """A NumPyro model of the parameters, for one structure."""

    # With True it draws `variables` (node, condition), in the user's units, and `network`.
    model: Callable[[bool], None]
    start: dict[str, np.ndarray]  # a value for each latent site


class Sampler(Protocol):
    """Built as `Sampler(dataset, prepared, settings, placement)`.

    It holds no chain, so threads can share it.
    """

    slowest_kernel: str  # to compile
    one_batch: bool  # its time goes on calls, which all chains had better share
    target: Any
    found: dict[str, Any]  # what the data set in the target, for the summary

    @staticmethod
    def default_run(nodes: int) -> dict[str, int]:
        """Return chains, warmup, draws, thin, most_draws, min_modules and max_modules."""

    def start(self, rng: Generator, chain: int, earlier: State) -> State:
        """`earlier` is empty, or has the "assignment" that another model left off at."""

    def sweep(self, states: Sequence[State], rngs: Sequence[Generator], number: int) -> list[Step]:
        """Advance a batch of chains through sweep `number`, counted from 0.

        The given states are left as they were. Sweeps before `settings.warmup` adapt, and the
        rest return a draw. The outcome does not depend on `settings.draws`.
        """

    def oriented(self, draws: Draws) -> Draws:
        """Turn each activity the same way in all chains."""

    def prior_activity(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and sd of the activities of regulators that have no edge."""

    def refit(self, given: Given, rng: Generator, chains: int) -> Iterator[RefitStep]:
        """Warm up with the structure held, and then yield draws without end."""

    @staticmethod
    def conditional(dataset: Dataset, prepared: Prepared, priors: Any, given: Given) -> Conditional:
        """Return the NumPyro model with the structure held."""


def scored_nodes(eligible: np.ndarray, conditions: int) -> tuple[np.ndarray, np.ndarray]:
    """Choose the nodes whose likelihood a draw keeps, and the first few, which it replicates.

    They are the same in every fit of one data set, so that fits can be compared.
    """
    first = np.random.default_rng(0).permutation(len(eligible))[:SCORED_NODES]
    nodes = first[eligible[first]] if eligible[first].any() else first
    return nodes, nodes[: max(REPLICATED_VALUES // conditions, 2)]
