"""Algorithm 1: random walks on the continuous parameters of the paper's model.

A step is the chain's adapted `scale_*`, times a guess at the posterior's width that does not depend
on the value being moved, times a random stretch. So every proposal is symmetric.
"""

import numpy as np

from jmodnet.paper import density
from jmodnet.paper.batch import Batch, live, pick
from jmodnet.paper.paper_target import PaperTarget
from jmodnet.paper.streams import Streams
from jmodnet.paper.target import Tally, tally


def stretch(streams: Streams, where: np.ndarray) -> np.ndarray:
    """Vary steps tenfold, as one scale cannot suit every module and condition."""
    return 10 ** (streams.uniform(where) - 0.5)


def walk_w(streams: Streams, batch: Batch, target: PaperTarget) -> tuple[Batch, Tally]:
    slots, size = live(batch), target.split(batch["totals"])[2]
    precision = 1 / density.W_VARIANCE + size * target.conditions * batch["parents"].sum(2)
    step = batch["scale_w"][:, None] * stretch(streams, slots) / np.sqrt(precision)
    changes = {"w": batch["w"] + step * streams.normal(slots)}
    return target.accept_in_turn(streams, batch, changes, slots)


def walk_z(streams: Streams, batch: Batch, target: PaperTarget) -> tuple[Batch, Tally]:
    size = target.split(batch["totals"])[2][..., None]
    jump = size * np.square(batch["gamma_hi"] - batch["gamma_lo"])
    precision = (
        1 / density.Z_VARIANCE + np.minimum(jump, target.conditions) * target.conditions / 10
    )
    return _walk_edges(streams, batch, target, ("z",), batch["scale_z"], precision)


def walk_gamma(streams: Streams, batch: Batch, target: PaperTarget) -> tuple[Batch, Tally]:
    size = target.split(batch["totals"])[2][..., None]
    precision = 1 + size * np.square(batch["activity"]).sum(2)[:, None]
    names = "gamma_lo", "gamma_hi"
    return _walk_edges(streams, batch, target, names, batch["scale_gamma"], precision)


def _walk_edges(
    streams: Streams,
    batch: Batch,
    target: PaperTarget,
    names: tuple[str, ...],
    scale: np.ndarray,
    precision: np.ndarray,
) -> tuple[Batch, Tally]:
    """Move the sites of all of a module's edges together, module by module."""
    counts = batch["parents"].sum(2)
    step = scale[:, None] * stretch(streams, counts > 0) / np.sqrt(np.maximum(counts, 1))
    step = step[..., None] / np.sqrt(precision)
    changes = {name: batch[name] + step * streams.normal(batch["parents"]) for name in names}
    return target.accept_in_turn(streams, batch, changes, counts > 0)


def walk_in_parallel(
    streams: Streams, batch: Batch, target: PaperTarget
) -> tuple[Batch, dict[str, Tally]]:
    """Move μᴿ by condition, π by edge, and π₀. No term of the density holds two of these."""
    parents, size = batch["parents"], target.split(batch["totals"])[2][..., None]
    activity, hastings = _propose_activity(streams, batch, size)
    step = batch["scale_pi"][:, None, None] / np.sqrt(4 + 4 * size * target.assayed[:, None])
    pi = batch["pi"] + step * stretch(streams, parents) * streams.normal(parents)
    step = batch["scale_pi_background"] / np.sqrt(
        400 + 20 * size.sum((1, 2)) * target.assayed.sum(1)
    )
    background = batch["pi_background"] + step * streams.normal(streams.each)
    changes = {"activity": activity, "pi": pi, "pi_background": background}

    before, listed = target.term_sums(batch)
    after, _ = target.term_sums(batch | changes)
    made = {"activity": np.ones(hastings.shape, bool), "pi": listed, "pi_background": streams.each}
    taken = {}
    for name, where in made.items():
        needed = target.threshold(streams, where, hastings=hastings if name == "activity" else 0.0)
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
