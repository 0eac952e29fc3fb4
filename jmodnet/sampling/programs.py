"""The extended model's parameters for a structure: their data, their start, and their updates."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

from jmodnet.data.clustering import group_sums
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.kernels import hmc
from jmodnet.kernels.placement import Placement
from jmodnet.kernels.state import background_odds
from jmodnet.kernels.target import stickiness_classes
from jmodnet.model.extended import Edges, Regulators
from jmodnet.model.priors import SPREAD_FLOOR, SPREAD_MEDIAN, Priors
from jmodnet.model.rows import own_expression
from jmodnet.model.switch import side

Params = dict[str, np.ndarray]  # as `hmc.Params`, without padding
BY_EDGE = "gamma_mid", "gamma_half", "z", "w", "pi"
ACCEPTANCE, FIRST_STEP, LONGEST_STEP = 0.85, 0.25, 0.3  # steps are in each parameter's sd


class Rows(NamedTuple):
    """x_n ~ N(loading × its module's profile, noise), with loadings that average 1 in a module."""

    assignment: np.ndarray  # (N,), -1 for a node that stands alone
    loading: np.ndarray  # (N,), 0 for those
    noise: np.ndarray  # (N,), 1 for those
    centre: np.ndarray  # (K, D), each profile's estimate
    centre_variance: np.ndarray  # (K,)
    size: np.ndarray  # (K,), the mean loading on a profile of variance 1


def module_rows(
    white: np.ndarray,
    assignment: np.ndarray,
    loading: np.ndarray,
    module: np.ndarray,
    own: np.ndarray,
) -> Rows:
    """`loading` is each member's correlation with its module's true profile.

    The parent of each edge into a `module` has its `own` row, or -1. It is no evidence of itself,
    so it has next to no part in that module's profile.
    """
    label, loading = assignment + 1, loading * (assignment >= 0)
    gain = (loading / (1 - loading**2)).astype(np.float32)
    gain[own[(own >= 0) & (assignment[own] == module)]] *= 1e-3
    size = np.bincount(label, loading) / np.bincount(label).clip(1)
    variance = size**2 / np.bincount(label, gain * loading).clip(1e-9)
    centre = group_sums(white, label, len(size), gain) * (variance / size.clip(1e-9))[:, None]
    relative, centre = loading / size.clip(1e-9)[label], centre.astype(np.float32)
    return Rows(assignment, relative, 1 - loading**2, centre[1:], variance[1:], size[1:])


def draw_rows(rng: Generator, rows: Rows, profiles: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Draw whitened rows of these nodes around (K, D) profiles."""
    profiles = np.r_[profiles, np.zeros((1, profiles.shape[1]))][rows.assignment[nodes]]
    return rng.normal(rows.loading[nodes, None] * profiles, rows.noise[nodes, None] ** 0.5)


class Programs:
    """The data that all structures share."""

    def __init__(self, dataset: Dataset, prepared: Prepared, priors: Priors) -> None:
        self.dataset, self.priors = dataset, priors
        measured = own_expression(dataset, prepared.values)
        self._white_measured = measured @ prepared.whitening.to_white
        self.regulators = Regulators(prepared.activity, measured, prepared.whitening, priors)
        degree = np.bincount(dataset.links[:, 1], minlength=len(dataset.nodes))
        self.node_class, self.stickiness = stickiness_classes(degree)

    def edges(
        self, rows: Rows, module: np.ndarray, regulator: np.ndarray, background: np.ndarray
    ) -> Edges:
        """Gather the data of these edges. `background` is each candidate's u."""
        (source, node), count = self.dataset.links.T, len(self.dataset.candidates)
        pairs = pd.Index(module.astype(int) * count + regulator)
        edge = pairs.get_indexer(pd.Index(rows.assignment[node].astype(int) * count + source))
        links = np.zeros((len(module), len(self.stickiness)))
        np.add.at(links, (edge[edge >= 0], self.node_class[node[edge >= 0]]), 1)
        members = np.bincount(rows.assignment + 1)[1:][module] * self.dataset.assayed[regulator]
        used, index = np.unique(module, return_inverse=True)
        return Edges(
            *(rows.centre[used], rows.centre_variance[used], np.ones(len(used), bool)),
            *(index, regulator, np.ones(len(module), bool)),
            *(links, background_odds(background, self.stickiness)[regulator]),
            misses=members - links.sum(1),
        )

    def guess(self, rng: Generator, edges: Edges, activity: np.ndarray) -> Params:
        """Start each slope at a share of its module's regression on the whitened activity."""
        priors, own, (a, b) = self.priors, activity[edges.regulator], self.priors.pi_shapes
        slope = np.vecdot(edges.centre[edges.module], own) / (np.vecdot(own, own) + 1)
        variances = priors.linear_variance, priors.z_variance, priors.direct_variance
        drawn = rng.normal(0, np.sqrt(variances), (len(slope), 3)).T
        pi = rng.beta(a + edges.links.sum(1), b + edges.misses).clip(0.01, 0.99)
        return dict(zip(("gamma_half", "z", "w"), drawn, strict=True)) | {
            "activity": activity,
            "gamma_mid": slope / np.bincount(edges.module)[edges.module],
            "pi": special.logit(pi),
            "spread": np.log(np.square(edges.centre).mean(1) / 3 + SPREAD_MEDIAN / 4),
            "switch_share": np.array(-1.5),
        }

    def scales(self, edges: Edges, around: Params, step: float = 1) -> Params:
        """Return `step` times a guess at each parameter's sd given the others, near `around`."""
        priors, (to_white, from_white) = self.priors, self.regulators.whitening
        (count, dimensions), regulator = around["activity"].shape, edges.regulator
        spread = np.exp(around["spread"])
        variance = SPREAD_FLOOR + spread + edges.centre_variance
        precision = 1 / variance[edges.module]
        # A switch acts condition by condition, so it spills each axis of Ψ over all the others.
        axes = np.square(from_white).sum(1)
        spill, switch = np.mean(1 / axes), precision * around["gamma_half"] ** 2
        linear = np.bincount(regulator, precision * (around["gamma_mid"] - around["w"]) ** 2, count)
        spilled = np.bincount(regulator, switch, count)[:, None] * (1 + spill * axes)
        white = around["activity"]
        # Edges with the same regulator and split point share their switch's feature.
        kinds, kind = np.unique(regulator + 1j * around["z"], return_inverse=True)
        activity = (white @ from_white)[kinds.real.astype(int)]
        features = (side(activity, kinds.imag.astype(np.float32), False) * activity) @ to_white
        direct = np.square(self._white_measured - white).sum(1)[regulator]
        curvatures = {
            "activity": 1 / priors.activity_variance + linear[:, None] + spilled,
            "z": 1 / priors.z_variance + switch * spill * dimensions / 4,
            "gamma_mid": 1 / priors.effect_variance
            + precision * np.vecdot(white, white)[regulator],
            "gamma_half": 1 / priors.linear_variance
            + precision * np.vecdot(features, features)[kind],
            "w": 1 / priors.direct_variance + precision * direct,
            "pi": (priors.pi_weight + edges.links.sum(1) + edges.misses) / 4,
            "spread": 1 + dimensions / 2 * (spread / variance) ** 2,
            "switch_share": np.array(0.5 + len(regulator) / 50),
        }
        return {name: step / np.sqrt(value) for name, value in curvatures.items()}

    def published(self, params: Params, regulator: np.ndarray) -> Params:
        """Return the edges' parameters as the paper names them."""
        return {
            "gamma_lo": params["gamma_mid"] - params["gamma_half"],
            "gamma_hi": params["gamma_mid"] + params["gamma_half"],
            "z": params["z"],
            "w": params["w"] * (self.dataset.candidate_rows[regulator] >= 0),
            "pi": special.expit(params["pi"]),
        }


def update(
    rngs: Sequence[Generator],
    placement: Placement,
    regulators: Regulators,
    edges: Sequence[Edges],
    params: Sequence[Params],
    scales: Sequence[Params],
    steps: int,
    capacity: np.ndarray,
) -> tuple[list[Params], np.ndarray]:
    """Take a batch through one call of the device, padded to a `capacity` of modules and edges.

    Return the parameters, and each chain's chance of acceptance.
    """

    def stacked(name: str, arrays: Sequence[np.ndarray]) -> np.ndarray:
        kind = {"b": bool, "i": np.int32, "f": np.float32}[arrays[0].dtype.kind]
        if name in ("activity", "switch_share"):
            return np.array(arrays, kind)
        size = capacity[0 if name in ("centre", "centre_variance", "module_live", "spread") else 1]
        fill = name in ("centre_variance", "odds")
        batch = np.full((len(arrays), size, *arrays[0].shape[1:]), fill, kind)
        for row, array in zip(batch, arrays, strict=True):
            row[: len(array)] = array
        return batch

    sent = placement.by_chain(
        (
            Edges(*map(stacked, Edges._fields, zip(*edges, strict=True))),
            {name: stacked(name, [own[name] for own in params]) for name in params[0]},
            {name: stacked(name, [own[name] for own in scales]) for name in params[0]},
            np.array([rng.integers(2**31) for rng in rngs], np.int32),
        )
    )
    mesh = placement.mesh if len(rngs) % len(placement.devices) == 0 else None
    moved, chances = jax.device_get(hmc.update(mesh, regulators, steps, *sent))
    cut: Any = lambda new, old: new[: len(old)] if old.ndim else np.array(new)  # noqa: E731
    return [{n: cut(moved[n][c], own[n]) for n in own} for c, own in enumerate(params)], chances


def capacity_for(edges: Sequence[Edges], held: np.ndarray, room: float) -> np.ndarray:
    """Keep the `held` capacity while it serves, since each one is compiled for."""
    needed = np.max([(len(own.centre), len(own.module)) for own in edges], 0)
    if (needed <= held).all() and held.all():
        return held
    roomy = np.exp2(np.ceil(4 * np.log2(np.maximum(room * needed, 16))) / 4).round().astype(int)
    return np.maximum(roomy, held)


def tuned(step: float, chance: float, done: int) -> float:
    """Adapt a step size to its last chance of acceptance, less so with each round `done`."""
    change = 1.5 / math.sqrt(done + 2) * (chance - ACCEPTANCE)
    return min(step * math.exp(max(change, -0.4)), LONGEST_STEP)
