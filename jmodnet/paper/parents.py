"""Algorithm 3: add or remove one parent of each module. Also, trade two candidates' roles."""

import math

import numpy as np

from jmodnet.paper import density, proposals
from jmodnet.paper.batch import EDGE_SITES, Batch, live, module_means, with_slot
from jmodnet.paper.streams import Streams
from jmodnet.paper.target import Tally, Target

Cell = tuple[np.ndarray, np.ndarray, np.ndarray]  # a (B, K) index of (B, K, R): one edge a slot


def _new_edges(
    streams: Streams, batch: Batch, target: Target, cell: Cell, adding: np.ndarray
) -> tuple[Batch, np.ndarray]:
    """Propose z from its prior, γ from what the other parents leave, and π from the links.

    Return the edges' parameters, which are new where `adding`, and their log-density.
    """
    chain, _, regulator = cell
    sums, links, size = target.split(batch["totals"])
    others = batch["parents"].copy()
    others[cell] = False
    residuals = target.residuals(batch, target.centres(batch))
    inflow = batch["w"][..., None] * (others @ residuals + residuals[chain, regulator])
    left = sums - size[..., None] * (module_means(batch | {"parents": others}) + inflow)

    z, log_z = streams.gaussian(0, math.sqrt(density.Z_VARIANCE), adding, batch["z"][cell])
    features = proposals.contexts(batch["activity"][chain, regulator], z)
    old = np.stack([batch["gamma_lo"][cell], batch["gamma_hi"][cell]], -1)
    drawn = np.stack([adding] * 2, -1)
    gamma, log_gamma = proposals.slopes(streams, features, left, size, drawn, old)
    pairs = size * target.assayed[regulator]
    pi, log_pi = proposals.binding_rate(streams, links[cell], pairs, adding, batch["pi"][cell])
    values = {"gamma_lo": gamma[..., 0], "gamma_hi": gamma[..., 1], "z": z, "pi": pi}
    return values, log_z + log_gamma.sum(-1) + log_pi


def flip_parents(streams: Streams, batch: Batch, target: Target) -> tuple[Batch, Tally]:
    """With p_S = ½, add a random non-parent or remove a random parent, module by module."""
    parents, slots = batch["parents"], live(batch)
    adding = streams.uniform(slots) < 0.5
    options = (parents != adding[..., None]) & slots[..., None]
    made = options.any(-1)
    chain, slot = np.arange(len(slots))[:, None], np.arange(slots.shape[1])
    cell = chain, slot, streams.choice(options)
    values, log_q = _new_edges(streams, batch, target, cell, adding & made)
    changes = {}
    for name, value in (values | {"parents": adding & made}).items():
        changes[name] = batch[name].copy()
        changes[name][cell] = value
    forward = np.maximum(options.sum(-1), 1)
    backward = parents.shape[2] - forward + 1
    hastings = np.log(forward / backward) + np.where(adding, -log_q, log_q)
    return target.accept_in_turn(streams, batch, changes, made, hastings)


def trade_roles(streams: Streams, batch: Batch, target: Target) -> tuple[Batch, Tally]:
    """Give a parent's activity and edges to another candidate, and the reverse.

    Γμᴿ stays as it was, so a module can change a parent on which its fit depends.
    """
    is_parent = np.asarray(batch["parents"].any(1))
    chains, candidates = is_parent.shape
    # The pair is as likely afterwards: it holds as many parents as before, and so does the chain.
    first = streams.choice(is_parent)
    second = streams.choice(np.arange(candidates) != first[:, None])
    order = np.tile(np.arange(candidates), (chains, 1))
    order = with_slot(with_slot(order, first, second), second, first)
    changes = {"activity": batch["activity"][np.arange(chains)[:, None], order]}
    for name in (*EDGE_SITES, "parents"):
        changes[name] = np.take_along_axis(batch[name], order[:, None], 2)
    made = is_parent.any(1) & (candidates > 1)
    return target.accept(streams, batch, batch | changes, made)
