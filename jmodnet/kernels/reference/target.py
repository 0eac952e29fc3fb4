"""The accept steps: every ratio of densities comes from the NumPyro model, in float64."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jmodnet.kernels.placement import Placement
from jmodnet.kernels.reference.batch import Batch, capacity, live, pick
from jmodnet.kernels.reference.streams import Streams
from jmodnet.model.priors import StructurePrior
from jmodnet.model.structure import Array

Arrays = dict[str, Array]
# From one chain's packed state, its data and the prior, to the terms of the log-density by site.
Terms = Callable[[Arrays, Any, StructurePrior], Arrays]
Tally = np.ndarray  # (B, 2) proposals accepted and made


class Target:
    """A posterior for each chain. `data` has a first axis of 1, or one data set for each chain."""

    edge_sites: tuple[str, ...]
    scanned: tuple[str, ...]  # the entries that `accept_in_turn` may change

    def __init__(
        self, terms: Terms, data: Any, prior: StructurePrior, placement: Placement
    ) -> None:
        self.terms, self.prior, self.placement = terms, prior, placement
        with jax.enable_x64(True):
            self.data = placement.shared(data)

    def pack(self, batch: Batch, edges: tuple[np.ndarray, ...]) -> Arrays:
        """Return what `terms` reads besides the edges' own arrays."""
        raise NotImplementedError

    def log_density(self, batch: Batch) -> np.ndarray:
        return self.term_sums(batch)[0]["total"]

    def term_sums(self, batch: Batch) -> tuple[Arrays, np.ndarray]:
        """Return the log-density and its independent parts, and (B, E) flags of true edges."""
        edges, listed = _edge_list(batch["parents"])
        with jax.enable_x64(True):
            state = self.placement.by_chain(self._packed(batch, edges, listed))
            sums = _term_sums(self.terms, state, self.data, self.prior)
        return jax.tree.map(np.asarray, sums), listed

    def accept(
        self, streams: Streams, batch: Batch, proposed: Batch, log_hastings: np.ndarray
    ) -> tuple[Batch, Tally]:
        """Take or refuse each chain's proposal whole. A Hastings term of -inf is no proposal."""
        made = log_hastings != -np.inf
        with np.errstate(invalid="ignore"):
            gain = self.log_density(proposed) - self.log_density(batch)
            taken = gain > self.threshold(streams, log_hastings, made)
        changed = {n: pick(taken, v, batch[n]) for n, v in proposed.items() if v is not batch[n]}
        return batch | changed, tally(taken, made)

    def accept_in_turn(
        self, streams: Streams, batch: Batch, changes: Batch, log_hastings: np.ndarray
    ) -> tuple[Batch, Tally]:
        """Take or refuse (B, J) proposals one after another, in one compiled scan.

        Proposal j is index j of the second axis of each change. It must not depend on what
        the others change.
        """
        made = log_hastings != -np.inf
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
        needed[:, : made.shape[1]] = self.threshold(streams, log_hastings, made)
        turns = np.flatnonzero(made.any(0)).max(initial=-1) + 1
        with jax.enable_x64(True):
            arrays = self.placement.by_chain((state, proposed, needed))
            taken = _in_turn(self.terms, self.edge_sites, *arrays, turns, self.data, self.prior)
        taken = np.asarray(taken)[:, : made.shape[1]]
        changed = {
            name: pick(taken if value.ndim > 1 else taken[:, 0], value, batch[name])
            for name, value in changes.items()
        }
        return batch | changed, tally(taken, made)

    def threshold(
        self, streams: Streams, log_hastings: np.ndarray | float, made: np.ndarray
    ) -> np.ndarray:
        """Return the gain in log-density that each proposal must beat. A NaN beats nothing."""
        return np.where(made, np.log1p(-streams.uniform(made)) - log_hastings, np.inf)

    def _most_turns(self, batch: Batch) -> int:
        return max(batch[name].shape[1] for name in self.scanned if batch[name].ndim > 1)

    def _packed(self, batch: Batch, edges: tuple[np.ndarray, ...], listed: np.ndarray) -> Arrays:
        packed = self.pack(batch, edges) | {name: batch[name][edges] for name in self.edge_sites}
        packed |= {"parents": batch["parents"][edges] & listed, "live": live(batch)}
        return packed | {"module": edges[1], "regulator": edges[2]}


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
def _term_sums(terms: Terms, state: Arrays, data: Any, prior: StructurePrior) -> Arrays:
    return _over_chains(lambda own, one: terms(one, own, prior), data, state)


@partial(jax.jit, static_argnums=(0, 1))
def _in_turn(
    terms: Terms,
    edge_sites: tuple[str, ...],
    state: Arrays,
    proposed: Arrays,
    needed: Array,
    turns: Array,
    data: Any,
    prior: StructurePrior,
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
            density = terms(trial(attempt), own, prior)["scanned"]
            # Turn -1 changes nothing and sets `current`, so that the density is compiled once.
            better = (turn < 0) | (density - current > needed[turn])
            return jnp.where(better, attempt, taken), jnp.where(better, density, current)

        return jax.lax.fori_loop(-1, turns, step, (jnp.zeros(len(needed), bool), 0.0))[0]

    return _over_chains(one_chain, data, state, proposed, needed)
