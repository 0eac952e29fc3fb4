"""The posterior of a batch of chains, and the accept steps on its NumPyro density, in float64."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.kernels.placement import Placement
from jmodnet.model.density import log_density_terms
from jmodnet.model.rows import own_expression
from jmodnet.model.switch import Array
from jmodnet.paper.batch import EDGE_SITES, Batch, capacity, live, pick
from jmodnet.paper.density import Observed, paper_model
from jmodnet.paper.streams import Streams
from jmodnet.paper.structure import Structure, StructurePrior

Arrays = dict[str, Array]
Tally = np.ndarray  # (B, 2) proposals accepted and made


class Point(NamedTuple):
    """The values of `paper_model`'s latent sites, and its arguments."""

    params: Arrays
    observed: Observed
    structure: Structure


class Target:
    """`held` is for a structure that no move changes, and which need not be identifiable."""

    def __init__(
        self, dataset: Dataset, prior: StructurePrior, placement: Placement, held: bool = False
    ) -> None:
        self.prior, self.placement, self.held = prior, placement, held
        self.conditions = len(dataset.conditions)
        self.assayed, self.candidate_rows = dataset.assayed, dataset.candidate_rows
        links = dataset.bound().T & dataset.assayed
        self.rows = np.c_[dataset.values, links, np.ones(len(links))]  # the terms of `totals`
        self.measured = own_expression(dataset, dataset.values)
        self.squares = np.square(dataset.values).sum(0)

    def split(self, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the (..., C) sums of values, (..., R) counts of links and (...) sizes."""
        return totals[..., : self.conditions], totals[..., self.conditions : -1], totals[..., -1]

    def with_totals(self, batch: Batch) -> Batch:
        members = batch["assignment"][:, None] == np.arange(batch["parents"].shape[1])[:, None]
        return batch | {"totals": members.astype(float) @ self.rows}

    def centres(self, batch: Batch) -> np.ndarray:
        """Return (B, K, C), the mean of each module's rows."""
        sums, _, size = self.split(batch["totals"])
        return sums / np.maximum(size, 1)[..., None]

    def homes(self, batch: Batch) -> np.ndarray:
        """Return (B, R), the slot that holds each candidate, or -1."""
        return np.where(self.candidate_rows < 0, -1, batch["assignment"][:, self.candidate_rows])

    def residuals(self, batch: Batch, means: np.ndarray) -> np.ndarray:
        """Return (B, R, C): each candidate's row less the (B, K, C) mean of its module."""
        home = self.homes(batch)
        return (self.measured - means[np.arange(len(home))[:, None], home]) * (home >= 0)[..., None]

    def point(self, batch: Batch, edges: tuple[np.ndarray, ...], listed: np.ndarray) -> Point:
        """`edges` is a (B, E) index of (B, K, R), and `listed` is False where it is padding."""
        (sums, links, size), chains = self.split(batch["totals"]), len(listed)
        params = {name: batch[name][edges] for name in EDGE_SITES}
        params |= {name: batch[name] for name in ("activity", "w", "pi_background")}
        observed = Observed(
            size=size,
            sums=sums,
            squares=np.broadcast_to(self.squares, (chains, self.conditions)),
            measured=np.broadcast_to(self.measured, batch["activity"].shape),
            home=self.homes(batch),
            assayed=np.tile(self.assayed, (chains, 1)),
            edge_links=links[edges],
            links=links.sum((1, 2)),
            held=np.full(chains, self.held),
        )
        is_edge = batch["parents"][edges] & listed
        structure = Structure(live(batch), edges[1], edges[2], is_edge)
        return Point(params, observed, structure)

    def log_density(self, batch: Batch) -> np.ndarray:
        return self.term_sums(batch)[0]["total"]

    def term_sums(self, batch: Batch) -> tuple[Arrays, np.ndarray]:
        """Return the log-density and its independent parts, and (B, E) flags of true edges."""
        edges, listed = _edge_list(batch["parents"])
        with jax.enable_x64(True):
            sums = _term_sums(self.placement.by_chain(self.point(batch, edges, listed)), self.prior)
        return jax.tree.map(np.asarray, sums), listed

    def accept(
        self, streams: Streams, batch: Batch, proposed: Batch, made: np.ndarray, hastings: Array = 0
    ) -> tuple[Batch, Tally]:
        """Take or refuse the proposal of each chain that `made` one, whole."""
        with np.errstate(invalid="ignore"):
            gain = self.log_density(proposed) - self.log_density(batch)
            taken = gain > self.threshold(streams, made, hastings)
        changed = {n: pick(taken, v, batch[n]) for n, v in proposed.items() if v is not batch[n]}
        return batch | changed, tally(taken, made)

    def accept_in_turn(
        self, streams: Streams, batch: Batch, changes: Batch, made: np.ndarray, hastings: Array = 0
    ) -> tuple[Batch, Tally]:
        """Take or refuse (B, K) changes to w, parents or edges, slot after slot, in one call.

        No slot's proposal may depend on what the others change.
        """
        proposed = batch | changes
        edges, listed = _edge_list(batch["parents"] | proposed["parents"])
        params = {name: proposed[name][edges] for name in EDGE_SITES} | {"w": proposed["w"]}
        arrays = self.point(batch, edges, listed), params, proposed["parents"][edges] & listed
        needed, turns = self.threshold(streams, made, hastings), batch["count"].max()
        with jax.enable_x64(True):
            taken = _in_turn(*self.placement.by_chain((*arrays, needed)), turns, self.prior)
        taken = np.asarray(taken)
        return batch | {n: pick(taken, v, batch[n]) for n, v in changes.items()}, tally(taken, made)

    def threshold(self, streams: Streams, made: np.ndarray, hastings: Array) -> np.ndarray:
        """Return log U − log(q_reverse / q_forward), which the gain in log-density must beat.

        Every accept step of algorithms 1 to 3 comes here. A NaN beats nothing.
        """
        return np.where(made, np.log1p(-streams.uniform(made)) - hastings, np.inf)


def tally(taken: np.ndarray, made: np.ndarray) -> Tally:
    return np.stack([flags.reshape(len(flags), -1).sum(1) for flags in (taken, made)], 1)


def _edge_list(parents: np.ndarray) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Return a (B, E) index of the True cells of (B, K, R), and False where it is padding."""
    counts = parents.sum((1, 2))
    listed = np.arange(capacity(counts.max(), 16)) < counts[:, None]
    module, regulator = np.zeros((2, *listed.shape), np.int32)
    module[listed], regulator[listed] = np.nonzero(parents)[1:]
    return (np.arange(len(parents))[:, None], module, regulator), listed


def _terms(point: Point, prior: StructurePrior) -> Arrays:
    terms = log_density_terms(paper_model, *point, prior)
    return {
        "total": sum(term.sum() for term in terms.values()),
        "activity": terms["activity"].sum(0) + terms["variables"],
        "pi": terms["pi"] + terms["edge_links"],
        "pi_background": terms["pi_background"] + terms["other_links"],
    }


_term_sums = jax.jit(jax.vmap(_terms, (0, None)))


@jax.jit
@partial(jax.vmap, in_axes=(0, 0, 0, 0, None, None))
def _in_turn(
    point: Point, params: Arrays, is_edge: Array, needed: Array, turns: Array, prior: StructurePrior
) -> Array:
    def log_density(taken: Array) -> Array:
        by_edge = taken[point.structure.edge_module]
        changed = {
            name: jnp.where(taken if name == "w" else by_edge, value, point.params[name])
            for name, value in params.items()
        }
        edge_live = jnp.where(by_edge, is_edge, point.structure.edge_live)
        structure = point.structure._replace(edge_live=edge_live)
        return _terms(Point(point.params | changed, point.observed, structure), prior)["total"]

    def step(turn: Array, carried: tuple[Array, Array]) -> tuple[Array, Array]:
        taken, current = carried
        attempt = taken | (jnp.arange(len(taken)) == turn)
        value = log_density(attempt)
        # Turn -1 changes nothing and sets `current`, so that the density is compiled once.
        better = (turn < 0) | (value - current > needed[turn])
        return jnp.where(better, attempt, taken), jnp.where(better, value, current)

    return jax.lax.fori_loop(-1, turns, step, (jnp.zeros(len(needed), bool), 0.0))[0]
