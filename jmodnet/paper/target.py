"""The accept steps: every ratio of densities comes from the NumPyro model, in float64."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jmodnet.kernels.placement import Placement
from jmodnet.model.switch import Array
from jmodnet.paper.accept import HEED_ALL, Terms, terms, weigh
from jmodnet.paper.batch import Batch, capacity, live, pick
from jmodnet.paper.streams import Streams
from jmodnet.paper.structure import StructurePrior

Arrays = dict[str, Array]
# From one chain's packed state, its data, the prior and `heed`, to parts of its log-density.
Density = Callable[[Arrays, Any, StructurePrior, Terms], Arrays]
_DATA_SITES = {"variables": "variables", "network": "network"}
_DATA_SITES |= {"edge_links": "network", "other_links": "network"}
Tally = np.ndarray  # (B, 2) proposals accepted and made


class Target:
    """A posterior for each chain. `data` has a first axis of 1, or one data set for each chain."""

    edge_sites: tuple[str, ...]
    scanned: tuple[str, ...]  # the entries that `accept_in_turn` may change
    heed = HEED_ALL

    def __init__(
        self, density: Density, data: Any, prior: StructurePrior, placement: Placement
    ) -> None:
        self.density, self.prior, self.placement = density, prior, placement
        with jax.enable_x64(True):
            self.data = placement.shared(data)

    def pack(self, batch: Batch, edges: tuple[np.ndarray, ...]) -> Arrays:
        """Return what `density` reads besides the edges' own arrays."""
        raise NotImplementedError

    def log_density(self, batch: Batch) -> np.ndarray:
        return self.term_sums(batch)[0]["total"]

    def term_sums(self, batch: Batch) -> tuple[Arrays, np.ndarray]:
        """Return the log-density and its independent parts, and (B, E) flags of true edges."""
        edges, listed = _edge_list(batch["parents"])
        with jax.enable_x64(True):
            state = self.placement.by_chain(self._packed(batch, edges, listed))
            sums = _term_sums(self.density, state, self.data, self.prior, self.heed)
        return jax.tree.map(np.asarray, sums), listed

    def accept(
        self, streams: Streams, batch: Batch, proposed: Batch, made: np.ndarray, **ratio: Array
    ) -> tuple[Batch, Tally]:
        """Take or refuse the proposal of each chain that `made` one, whole."""
        with np.errstate(invalid="ignore"):
            gain = self.log_density(proposed) - self.log_density(batch)
            taken = gain > self.threshold(streams, made, **ratio)
        changed = {n: pick(taken, v, batch[n]) for n, v in proposed.items() if v is not batch[n]}
        return batch | changed, tally(taken, made)

    def accept_in_turn(
        self, streams: Streams, batch: Batch, changes: Batch, made: np.ndarray, **ratio: Array
    ) -> tuple[Batch, Tally]:
        """Take or refuse (B, J) proposals one after another, in one compiled scan.

        Proposal j is index j of the second axis of each change. It must not depend on what
        the others change.
        """
        edges, listed = _edge_list(batch["parents"] | changes.get("parents", False))
        state = self._packed(batch, edges, listed)
        # The scan carries the same arrays for every move, so that it is compiled once.
        proposed = {}
        for name in self.scanned:
            by_edge = name in self.edge_sites or name == "parents"
            proposed[name] = state[name]
            if name in changes:
                proposed[name] = changes[name][edges] if by_edge else changes[name]
        proposed["parents"] = proposed["parents"] & listed
        needed = np.full((len(made), self._most_turns(batch)), np.inf)
        needed[:, : made.shape[1]] = self.threshold(streams, made, **ratio)
        turns = np.flatnonzero(made.any(0)).max(initial=-1) + 1
        with jax.enable_x64(True):
            arrays = self.placement.by_chain((state, proposed, needed))
            shared = self.data, self.prior, self.heed
            taken = _in_turn(self.density, self.edge_sites, *arrays, turns, *shared)
        taken = np.asarray(taken)[:, : made.shape[1]]
        changed = {
            name: pick(taken if value.ndim > 1 else taken[:, 0], value, batch[name])
            for name, value in changes.items()
        }
        return batch | changed, tally(taken, made)

    def threshold(self, streams: Streams, made: np.ndarray, **ratio: Array) -> np.ndarray:
        """The one accept step: the gain in log-density that each proposal must beat.

        `ratio` holds the move's own terms by name. A NaN beats nothing.
        """
        own = weigh(self.heed, terms(**ratio))
        return np.where(made, np.log1p(-streams.uniform(made)) - own, np.inf)

    def _most_turns(self, batch: Batch) -> int:
        return max(batch[name].shape[1] for name in self.scanned if batch[name].ndim > 1)

    def _packed(self, batch: Batch, edges: tuple[np.ndarray, ...], listed: np.ndarray) -> Arrays:
        packed = self.pack(batch, edges) | {name: batch[name][edges] for name in self.edge_sites}
        packed |= {"parents": batch["parents"][edges] & listed, "live": live(batch)}
        return packed | {"module": edges[1], "regulator": edges[2]}


def heeded(sites: Arrays, heed: Terms) -> Arrays:
    """Weigh each site's log-density as a term of the prior, the variables or the network."""
    return {n: getattr(heed, _DATA_SITES.get(n, "prior")) * term for n, term in sites.items()}


def tally(taken: np.ndarray, made: np.ndarray) -> Tally:
    return np.stack([flags.reshape(len(flags), -1).sum(1) for flags in (taken, made)], 1)


def _edge_list(parents: np.ndarray) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Return a (B, E) index of the True cells of (B, K, R), and False where it is padding."""
    counts = parents.sum((1, 2))
    listed = np.arange(capacity(counts.max(), 16)) < counts[:, None]
    module, regulator = np.zeros((2, *listed.shape), np.int32)
    module[listed], regulator[listed] = np.nonzero(parents)[1:]
    return (np.arange(len(parents))[:, None], module, regulator), listed


def _over_chains(function: Callable[..., Any], data: Any, *by_chain: Any) -> Any:
    if len(jax.tree.leaves(data)[0]) > 1:
        return jax.vmap(function)(data, *by_chain)
    return jax.vmap(partial(function, jax.tree.map(lambda array: array[0], data)))(*by_chain)


@partial(jax.jit, static_argnums=0)
def _term_sums(density: Density, state: Arrays, data: Any, *shared: Any) -> Arrays:
    return _over_chains(lambda own, one: density(one, own, *shared), data, state)


@partial(jax.jit, static_argnums=(0, 1))
def _in_turn(
    density: Density,
    edge_sites: tuple[str, ...],
    state: Arrays,
    proposed: Arrays,
    needed: Array,
    turns: Array,
    data: Any,
    *shared: Any,
) -> Array:
    def one_chain(own: Any, state: Arrays, proposed: Arrays, needed: Array) -> Array:
        def trial(taken: Array) -> Arrays:
            changed = {}
            for name, value in proposed.items():
                if name in edge_sites or name == "parents":
                    flags = taken[state["module"]]
                else:
                    flags = taken[: len(value) if value.ndim else 1]
                    flags = flags.reshape(value.shape[:1] + (1,) * (value.ndim - 1))
                changed[name] = jnp.where(flags, value, state[name])
            return state | changed

        def step(turn: Array, carried: tuple[Array, Array]) -> tuple[Array, Array]:
            taken, current = carried
            attempt = taken | (jnp.arange(len(taken)) == turn)
            value = density(trial(attempt), own, *shared)["scanned"]
            # Turn -1 changes nothing and sets `current`, so that the density is compiled once.
            better = (turn < 0) | (value - current > needed[turn])
            return jnp.where(better, attempt, taken), jnp.where(better, value, current)

        return jax.lax.fori_loop(-1, turns, step, (jnp.zeros(len(needed), bool), 0.0))[0]

    return _over_chains(one_chain, data, state, proposed, needed)
