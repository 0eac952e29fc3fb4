"""The extended model under the plainest valid moves, to check the fast sampler on small problems.

It reads the rows and links themselves, and shares no proposal or summary with the fast sampler.
"""

import math
from collections.abc import Sequence

import jax
import numpy as np

from jmodnet.kernels.placement import Placement
from jmodnet.kernels.reference.batch import Batch, live, with_slot, with_swapped_slots
from jmodnet.kernels.reference.parents import Cell
from jmodnet.kernels.reference.streams import Streams
from jmodnet.kernels.reference.target import Arrays, Tally, Target, heeded
from jmodnet.kernels.reference.walks import stretch
from jmodnet.model import priors
from jmodnet.model.density import log_density_terms
from jmodnet.model.state import Terms
from jmodnet.model.structure import Observed, Structure

EDGE_VARIANCES = {
    "gamma_mid": priors.DEFAULT.effect_variance,
    "gamma_half": priors.DEFAULT.switch_variance,
    "z": priors.Z_VARIANCE,
    "w": priors.DEFAULT.direct_variance,
}
EDGE_SITES = (*EDGE_VARIANCES, "pi")
SLOT_LOG_MEANS = {"noise": -0.4, "spread": -1.2}  # a new slot's are log-normal around these
OTHER_SITES = ("activity", "rho", "u", "loading", "switch_share", "u_mean", "v_scale")
SITES = (*EDGE_SITES, *SLOT_LOG_MEANS, *OTHER_SITES)
_WHOLE = (*SLOT_LOG_MEANS, *OTHER_SITES, "assignment", "level")


class ExtendedTarget(Target):
    """Give one `Observed`, with rows and links in full, for all chains, or one for each."""

    edge_sites = EDGE_SITES
    scanned = (*_WHOLE, *EDGE_SITES, "parents")

    def __init__(
        self, observed: Sequence[Observed], prior: priors.StructurePrior, placement: Placement
    ) -> None:
        def stacked(*arrays: np.ndarray) -> np.ndarray:
            both = np.stack(arrays)
            return both.astype(float) if both.dtype.kind == "f" else both

        super().__init__(_terms, jax.tree.map(stacked, *observed), prior, placement)

    def pack(self, batch: Batch, edges: tuple[np.ndarray, ...]) -> Arrays:
        return {name: batch[name] for name in _WHOLE}


def _terms(state: Arrays, observed: Observed, prior: priors.StructurePrior, heed: Terms) -> Arrays:
    fields = "assignment", "live", "module", "regulator", "parents", "level"
    structure = Structure(*(state[name] for name in fields))
    sites = log_density_terms({name: state[name] for name in SITES}, observed, structure, prior)
    total = sum(term.sum() for term in heeded(sites, heed).values())
    return {"total": total, "scanned": total}


def walk(streams: Streams, batch: Batch, target: Target, name: str) -> tuple[Batch, Tally]:
    """Take a symmetric step in one site, for one slot, candidate or node after another."""
    value = batch[name]
    if name in EDGE_SITES:
        where = batch["parents"]
    else:
        where = live(batch) if name in SLOT_LOG_MEANS else np.ones(value.shape, bool)
    made = np.asarray(np.atleast_3d(where[:, None] if where.ndim == 1 else where).any(2))
    step = batch[f"scale_{name}"][:, None] * stretch(streams, made)
    step = step.reshape(value.shape[:2] + (1,) * (value.ndim - 2))
    changes = {name: value + step * streams.normal(where)}
    return target.accept_in_turn(streams, batch, changes, made)


def relabel(streams: Streams, batch: Batch, target: Target, name: str) -> tuple[Batch, Tally]:
    """Offer each node in turn a uniformly drawn `assignment` or `level`."""
    everyone = np.ones(batch[name].shape, bool)
    options = batch["count"][:, None] if name == "assignment" else len(priors.LEVELS)
    new = (streams.uniform(everyone) * options).astype(np.int32)
    return target.accept_in_turn(streams, batch, {name: new}, new != batch[name])


def blind_edges(
    streams: Streams, batch: Batch, target: Target, cell: Cell, adding: np.ndarray
) -> tuple[Batch, np.ndarray]:
    """Propose an edge's parameters without a look at the data; π is uniform."""
    values = {"pi": np.where(adding, streams.uniform(adding), batch["pi"][cell])}
    log_q = np.zeros(adding.shape)
    for name, variance in EDGE_VARIANCES.items():
        values[name], term = streams.gaussian(0, math.sqrt(variance), adding, batch[name][cell])
        log_q += term
    return values, log_q


def birth_or_death(streams: Streams, batch: Batch, target: Target) -> tuple[Batch, Tally]:
    """Insert a slot with no nodes or parents at a random place, or remove such a slot."""
    count, chain = batch["count"], np.arange(len(batch["count"]))
    born = streams.uniform(streams.each) < 0.5
    most = count + born
    place = streams.integers(most)  # as likely in either direction
    slot = np.where(born, count, place)
    bare = ~batch["parents"][chain, slot].any(1) & (batch["assignment"] != slot[:, None]).all(1)
    proposed, sign = batch | {"count": most - ~born}, np.where(born, 1, -1)
    hastings, jacobian = np.zeros((2, len(count)))
    for name, mean in SLOT_LOG_MEANS.items():
        log_value, term = streams.gaussian(mean, 0.9, born, np.log(batch[name][chain, slot]))
        proposed[name] = with_slot(batch[name], slot, np.exp(log_value))
        hastings, jacobian = hastings - sign * term, jacobian + sign * log_value
    proposed = with_swapped_slots(proposed, place, most - 1)
    return target.accept(streams, batch, proposed, bare, hastings=hastings, jacobian=jacobian)
