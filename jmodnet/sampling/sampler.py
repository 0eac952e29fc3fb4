"""What the chain runner asks of a sampler."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Protocol

import numpy as np

from jmodnet.data.prepare import Prepared

# All that a chain carries from one sweep to the next, besides its random stream. Shapes may change.
State = dict[str, np.ndarray]


class Snapshot(NamedTuple):
    """One kept draw of one chain. Occupied modules are labelled 0 to K₊ − 1."""

    assignment: np.ndarray  # (N,) int32, for every node, candidates too
    module: np.ndarray  # (E,) int32; this and the next six are columns of EdgeDraws
    regulator: np.ndarray
    gamma_lo: np.ndarray
    gamma_hi: np.ndarray
    z: np.ndarray
    w: np.ndarray
    pi: np.ndarray
    activity: np.ndarray  # (R, C)
    log_density: float
    quantities: Mapping[str, np.ndarray] = MappingProxyType({})  # see quantities.py


class Step(NamedTuple):
    state: State
    moves: dict[str, np.ndarray]  # (2,) proposals accepted and made in this sweep, by move
    snapshot: Snapshot | None


class Sampler(Protocol):
    """Built as `Sampler(dataset, settings, placement)`. Holds no chain, so threads can share it."""

    prepared: Prepared

    def start(self, rng: np.random.Generator) -> State: ...

    def sweep(
        self, states: Sequence[State], rngs: Sequence[np.random.Generator], number: int
    ) -> list[Step]:
        """Advance a batch of chains through sweep `number`, counted from 0.

        The given states are left as they were. Sweeps before `settings.warmup` adapt, and the
        rest return a snapshot. The outcome does not depend on `settings.draws`.
        """
        ...
