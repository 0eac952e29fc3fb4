"""One sweep of the refit. It moves all but the assignment, the loadings, ρ and the edges' kinds."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.random import Generator

from jmodnet.kernels.device import background, variances
from jmodnet.kernels.device.padding import Capacity, pad, padded_chain, shared_of, updated
from jmodnet.kernels.device.stages import with_structure_held
from jmodnet.kernels.device.transfer import Packed, on_device, pack, unpack
from jmodnet.kernels.fast import parents, regulons
from jmodnet.kernels.fast.regression import bent_of, drivers_of
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.kernels.placement import Placement
from jmodnet.model.state import ChainState, ModelInputs

SIDE_BY_SIDE = 4  # chains; fixed, because rounding can depend on it


class HeldSweep:
    """The sweep on the structure of `state`, for batches of up to `chains` chains."""

    def __init__(
        self,
        inputs: ModelInputs,
        stats: Statistics,
        state: ChainState,
        chains: int,
        placement: Placement,
    ) -> None:
        self.inputs, self.stats, self._chains, self._placement = inputs, stats, chains, placement
        self._shared, self._visits = placement.shared(shared_of(inputs)), _visits(state.edges)
        slots, most = len(state.noise), inputs.structure_prior.max_modules
        self._capacity = Capacity().holding(slots, len(state.edges), max(slots, most))

    def run(
        self,
        mass: regulons.Masses,
        step_size: np.ndarray,
        rngs: Sequence[Generator],
        states: Sequence[ChainState],
    ) -> list[tuple[ChainState, np.ndarray]]:
        """Return each chain's state, and each of its regulators' chance of acceptance."""
        each = self._placement.each_chain
        states, sent = zip(*each(self._send, rngs, states), strict=True)
        filled = sent + sent[:1] * (self._chains - len(sent))  # so that one shape is compiled
        returned = on_device(with_structure_held, filled, self._shared, self._placement)

        def move(first: int) -> list[tuple[ChainState, np.ndarray]]:
            part, tuning = slice(first, first + SIDE_BY_SIDE), (mass, step_size, self._visits)
            group = list(map(updated, states[part], map(unpack, returned[part])))
            return regulons.move_regulons(rngs[part], self.inputs, group, self.stats, *tuning)

        return list(chain.from_iterable(each(move, range(0, len(states), SIDE_BY_SIDE))))

    def _send(self, rng: Generator, state: ChainState) -> tuple[ChainState, Packed]:
        inputs, stats, slots = self.inputs, self.stats, self._capacity.slots
        drivers, tries = drivers_of(inputs, state), np.zeros(len(state.noise), np.int64)
        no_tries = bent_of(drivers, state.edges), stats.links, tries, parents.MOVE_SHARES
        edges, expected, _ = parents.update_parents(rng, inputs, state, stats, drivers, *no_tries)
        state, residual = state._replace(edges=edges), np.square(stats.centre - expected).sum(1)
        sums = stats.size, stats.weight, stats.scatter, residual
        fit = variances.Fit(*(pad(values, slots) for values in sums))
        luck = background.luck(rng, state), variances.luck(rng, state, slots, True)
        return state, pack((padded_chain(state, self._capacity), fit, *luck))


def _visits(edges: np.ndarray) -> np.ndarray:
    """Visit again the regulators that share their modules, as each holds the others back."""
    regulators, owner, count = np.unique(edges["regulator"], False, True, True)
    rivals = np.bincount(owner, np.bincount(edges["module"])[edges["module"]] - 1) / count
    return np.r_[regulators, regulators[rivals >= np.quantile(rivals, 0.7)]]
