"""Algorithm 1: random walks on the continuous parameters.

A step is the chain's adapted `scale_*`, times a guess at the posterior's width that does not depend
on the value being moved, times a random stretch. So every proposal is symmetric.
"""

import numpy as np

from jmodnet.paper import density
from jmodnet.paper.batch import EDGE_SITES, Batch, live, pick
from jmodnet.paper.streams import Streams
from jmodnet.paper.target import Tally, Target, tally

SCALED = "w", "z", "gamma", "activity", "pi", "pi_background"


def stretch(streams: Streams, where: np.ndarray) -> np.ndarray:
    """Vary steps tenfold, as one scale cannot suit every module and condition."""
    return 10 ** (streams.uniform(where) - 0.5)


def walk_w(streams: Streams, batch: Batch, target: Target) -> tuple[Batch, Tally]:
    slots, size = live(batch), target.split(batch["totals"])[2]
    precision = 1 / density.W_VARIANCE + size * target.conditions * batch["parents"].sum(2)
    step = batch["scale_w"][:, None] * stretch(streams, slots) / np.sqrt(precision)
    changes = {"w": batch["w"] + step * streams.normal(slots)}
    return target.accept_in_turn(streams, batch, changes, slots)


def walk_z(streams: Streams, batch: Batch, target: Target) -> tuple[Batch, Tally]:
    size, conditions = target.split(batch["totals"])[2][..., None], target.conditions
    jump = size * np.square(batch["gamma_hi"] - batch["gamma_lo"])
    precision = 1 / density.Z_VARIANCE + np.minimum(jump, conditions) * conditions / 10
    return _walk_edges(streams, batch, target, "z", precision)


def walk_gamma(streams: Streams, batch: Batch, target: Target) -> tuple[Batch, Tally]:
    size = target.split(batch["totals"])[2][..., None]
    precision = 1 + size * np.square(batch["activity"]).sum(2)[:, None]
    return _walk_edges(streams, batch, target, "gamma", precision)


def _walk_edges(
    streams: Streams, batch: Batch, target: Target, walk: str, precision: np.ndarray
) -> tuple[Batch, Tally]:
    """Move the sites of all of a module's edges together, module by module."""
    counts, names = batch["parents"].sum(2), [n for n in EDGE_SITES if n.startswith(walk)]
    step = batch[f"scale_{walk}"][:, None] * stretch(streams, counts > 0)
    step = (step / np.sqrt(np.maximum(counts, 1)))[..., None] / np.sqrt(precision)
    changes = {name: batch[name] + step * streams.normal(batch["parents"]) for name in names}
    return target.accept_in_turn(streams, batch, changes, counts > 0)


def walk_in_parallel(
    streams: Streams, batch: Batch, target: Target
) -> tuple[Batch, dict[str, Tally]]:
    """Move μᴿ by condition, π by edge, and π₀. No term of the density holds two of these."""
    parents, size = batch["parents"], target.split(batch["totals"])[2][..., None]
    activity, hastings = _propose_activity(streams, batch, size)
    step = batch["scale_pi"][:, None, None] / np.sqrt(4 + 4 * size * target.assayed)
    pi = batch["pi"] + step * stretch(streams, parents) * streams.normal(parents)
    pairs = size.sum((1, 2)) * target.assayed.sum()
    step = batch["scale_pi_background"] / np.sqrt(400 + 20 * pairs)
    background = batch["pi_background"] + step * streams.normal(streams.each)
    changes = {"activity": activity, "pi": pi, "pi_background": background}

    before, listed = target.term_sums(batch)
    after, _ = target.term_sums(batch | changes)
    made = {"activity": np.ones(hastings.shape, bool), "pi": listed, "pi_background": streams.each}
    taken = {}
    for name, where in made.items():
        needed = target.threshold(streams, where, hastings if name == "activity" else 0.0)
        taken[name] = after[name] - before[name] > needed
    by_edge = np.zeros_like(parents)
    by_edge[parents] = taken["pi"][listed]
    changed = {
        "activity": np.where(taken["activity"][:, None], activity, batch["activity"]),
        "pi": np.where(by_edge, pi, batch["pi"]),
        "pi_background": pick(taken["pi_background"], background, batch["pi_background"]),
    }
    return batch | changed, {name: tally(taken[name], made[name]) for name in made}


def _propose_activity(
    streams: Streams, batch: Batch, size: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Step the parents' activities, and draw the other candidates' from the prior."""
    old, is_parent = batch["activity"], np.asarray(batch["parents"].any(1))
    slope = (np.square(batch["gamma_lo"]) + np.square(batch["gamma_hi"])) / 2
    precision = (1 + (batch["parents"] * size * slope).sum(1)) * is_parent.sum(1, keepdims=True)
    step = batch["scale_activity"][:, None] / np.sqrt(np.maximum(precision, 1))
    everywhere = np.ones(old.shape, bool)
    noise = streams.normal(everywhere)
    stepped = old + step[..., None] * stretch(streams, everywhere[:, 0])[:, None] * noise
    new = pick(is_parent, stepped, noise)
    return new, 0.5 * np.einsum("br,brc->bc", ~is_parent * 1.0, np.square(new) - np.square(old))
