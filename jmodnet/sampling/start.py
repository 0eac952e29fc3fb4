"""Where a chain of the fast sampler begins."""

import numpy as np
from numpy.random import Generator
from scipy import special

from jmodnet.data.clustering import group_sums, spherical_kmeans, unit_rows
from jmodnet.data.whitening import NODES_PER_CLUSTER
from jmodnet.model import priors
from jmodnet.model.state import ChainState, ModelInputs, new_edges

FIRST_RHO = 0.8


def initial_state(rng: Generator, inputs: ModelInputs, modules: int | None) -> ChainState:
    """Start from k-means, or from that many `modules`, with no edges."""
    x, prior = inputs.x, inputs.structure_prior
    wanted = len(x) // NODES_PER_CLUSTER if modules is None else modules
    wanted = min(max(wanted, prior.min_modules), prior.max_modules)
    assignment = _at_least(spherical_kmeans(x, wanted, rng), prior.min_modules)
    return state_for(inputs, assignment, new_edges(np.zeros(0, int)))


def state_for(inputs: ModelInputs, assignment: np.ndarray, edges: np.ndarray) -> ChainState:
    """Guess the other parameters of this structure."""
    x, (nodes, dimensions) = inputs.x, inputs.x.shape
    sizes = np.bincount(assignment, minlength=edges["module"].max(initial=0) + 1).clip(1)
    centres = group_sums(x, assignment, len(sizes)) / sizes[:, None].astype(np.float32)
    scatter = np.bincount(assignment, np.square(x - centres[assignment]).sum(1), len(sizes))
    noise = (2 * priors.NOISE_RATE + scatter) / (2 * priors.NOISE_SHAPE + (sizes - 1) * dimensions)
    spread = np.maximum(np.square(centres).mean(1) - noise / sizes, 1.2 * priors.SPREAD_FLOOR)

    # A readout holds a network's false links too, so the own row gets more say where it agrees.
    agrees = agreement(inputs, inputs.measured) > 0
    activity = unit_rows(inputs.readout + inputs.measured * agrees[:, None])

    # Start u low, or a regulator that binds many modules is taken for background and lost.
    share = np.zeros((len(sizes), len(inputs.assayed)))
    owner = np.repeat(assignment, np.diff(inputs.link_start))
    np.add.at(share, (owner, inputs.link_regulator), 1 / sizes[owner])
    overall = (np.bincount(inputs.link_regulator, minlength=len(inputs.assayed)) + 0.5) / (
        nodes + 1
    )
    u = special.logit(np.clip(np.quantile(share, 0.25, axis=0), overall / 2, overall), dtype=float)
    edges, floor = edges.copy(), special.expit(u[edges["regulator"]])
    edges["pi"] = np.where(edges["pi"] > floor, edges["pi"], (1 + floor) / 2)
    return ChainState(
        assignment=assignment.astype(np.int32),
        level=np.full(nodes, len(priors.LEVELS) // 2, np.int32),
        loading=np.ones(nodes),
        noise=noise,
        spread=np.full(len(sizes), inputs.fixed_spread) if inputs.fixed_spread else spread,
        edges=edges,
        activity=activity * np.float32(dimensions**0.5),
        rho=np.full(len(u), FIRST_RHO),
        u=u,
        u_mean=float(u.mean()),
        v_scale=0.5,
        switch_share=0.2,
    )


def agreement(inputs: ModelInputs, activity: np.ndarray) -> np.ndarray:
    """Return the correlation of each whitened activity with its readout."""
    return np.vecdot(unit_rows(activity), unit_rows(inputs.readout), dtype=float)


def _at_least(assignment: np.ndarray, modules: int) -> np.ndarray:
    """Halve the largest modules until there are enough; k-means leaves fewer on tied rows."""
    for new in range(assignment.max() + 1, min(modules, len(assignment))):
        largest = np.flatnonzero(assignment == np.bincount(assignment).argmax())
        assignment[largest[::2]] = new
    return assignment
