"""The discrete part of a draw, and the data, as the NumPyro model takes them."""

from typing import Any, NamedTuple

from jmodnet.data.whitening import Whitening
from jmodnet.model.priors import DEFAULT, Priors

Array = Any  # a NumPy array on the host, or a JAX array on the device


class Structure(NamedTuple):
    """n modelled nodes in K module slots, and E edges.

    Slots and edges may be padding, so that one compiled density serves every structure that fits.
    Padding needs parameter values inside their priors' support, and adds nothing to the density.
    """

    assignment: Array  # (n,) int32, the slot of each node
    live: Array  # (K,) bool, False on padding
    edge_module: Array  # (E,) int32
    edge_regulator: Array  # (E,) int32
    edge_live: Array  # (E,) bool, False on padding
    level: Array = None  # (n,) int32, each node's index of priors.LEVELS; extended model only
    edge_indirect: Array = None  # (E,) bool, likewise; None makes every edge a parent for sure


class VariableSummary(NamedTuple):
    """All that the density needs of the rows, for one assignment and one set of loadings."""

    size: Array  # (K,) nodes
    weight: Array  # (K,) Σ a²
    centre: Array  # (K, D) Σ a·x / Σ a², 0 for an empty slot
    scatter: Array  # (K,) Σ |x − a·centre|²


class NetworkSummary(NamedTuple):
    """All that the density needs of the network, for one structure."""

    levels: Array  # (K, G) nodes at each level
    degree: Array  # (R,) links
    link_score: Array  # () the sum, over links, of the target's normal score
    edge_links: Array  # (E,) links from the parent into the module
    edge_score: Array  # (E,) link_score over those links


class Observed(NamedTuple):
    """The data of the extended model, in whitened coordinates. None draws a site from the model."""

    variables: Array | VariableSummary | None  # (n, D) x
    network: Array | NetworkSummary | None  # (R, n) B
    measured: Array  # (R, D) y, 0 without a row
    has_row: Array  # (R,) bool
    assayed: Array  # (R,) bool
    whitening: Whitening
    readout: Array  # (R, D) where the activities' priors are centred; 0 without a row or a link
    priors: Priors = DEFAULT
