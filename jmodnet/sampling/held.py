"""The extended model with its modules and parents held: the refit, and the model for users."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpy.random import Generator
from numpyro import handlers
from scipy import special

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.kernels.hmc import TRANSFORMS
from jmodnet.kernels.placement import Placement
from jmodnet.model.draws import Given
from jmodnet.model.extended import Edges, expected_profiles, extended_model
from jmodnet.model.priors import SPREAD_FLOOR, Priors
from jmodnet.model.rows import in_given_units, loadings
from jmodnet.model.sampler import Conditional, RefitStep
from jmodnet.sampling import programs
from jmodnet.sampling.programs import Params, Programs, Rows

WARMUP, SCALING = 20, 14  # trajectories before the first draw, and those that set the scales
STEPS = 8, 32  # of a trajectory: more while the slopes' autocorrelation is above the next
AUTOCORRELATION = 0.33


def refit(
    shared: Programs,
    prepared: Prepared,
    placement: Placement,
    given: Given,
    rng: Generator,
    chains: int,
) -> Iterator[RefitStep]:
    rngs, (rows, _, edges, start) = rng.spawn(chains), _held(shared, prepared, given)
    # The mean of draws is too smooth a start, from which no trajectory would be accepted.
    sd, regulators = shared.priors.activity_variance**0.5, placement.shared(shared.regulators)
    params = [start | {"activity": own.normal(prepared.activity, sd).astype("f4")} for own in rngs]
    capacity, step = programs.capacity_for([edges], np.zeros(2, int), 1), programs.FIRST_STEP
    steps = float(STEPS[0])

    def replicate(own: Params, rng: Generator, nodes: np.ndarray) -> np.ndarray:
        profiles, used = rows.centre.copy(), np.unique(given.edges["module"])
        expected = jax.device_get(_expected(own, shared.regulators, edges))
        profiles[used] = rng.normal(
            expected, (SPREAD_FLOOR + np.exp(own["spread"][:, None])) ** 0.5
        )
        return programs.draw_rows(rng, rows, profiles, nodes)

    for number in itertools.count():
        if number < SCALING:
            gaps = np.max([own["gamma_half"] ** 2 for own in params], 0)
            gaps += shared.priors.linear_variance
            around = params[0] | {"gamma_half": np.sqrt(gaps)}
            deviations = shared.scales(edges, around)
        scales = [{name: step * value for name, value in deviations.items()}] * chains
        batch = placement, regulators, [edges] * chains, params, scales, round(steps), capacity
        before, (params, chances) = params, programs.update(rngs, *batch)
        # A switch that opens late stiffens the density, so the step goes on adapting, ever less.
        length, step = steps * step, programs.tuned(step, chances.mean(), number)
        steps = np.clip(length / step, *STEPS)
        if number < WARMUP:
            steps = np.clip(steps * _shortfall(before, params, deviations) ** 0.4, *STEPS)
            continue
        drawn = {name: np.stack([own[name] for own in params]) for name in start}
        activity = drawn["activity"] @ prepared.whitening.from_white
        yield RefitStep(
            shared.published(drawn, edges.regulator), activity, partial(replicate, params[0])
        )


def _shortfall(before: list[Params], after: list[Params], deviations: Params) -> float:
    """Return the mean square jump of the slopes that is wanted, over that of this trajectory."""
    old, new = (
        np.array([own["gamma_mid"] for own in params]) / deviations["gamma_mid"]
        for params in (before, after)
    )
    jumps = np.square(new - old).sum(1)
    if len(new) < 2 or not jumps.any():
        return 1
    return 2 * (1 - AUTOCORRELATION) * new.var(0, ddof=1).sum() / jumps[jumps > 0].mean()


_expected = jax.jit(expected_profiles)


def conditional(dataset: Dataset, prepared: Prepared, priors: Any, given: Given) -> Conditional:
    shared = Programs(dataset, prepared, Priors(**priors))
    rows, u, edges, start = _held(shared, prepared, given)
    regulators, on_device = jax.tree.map(jnp.asarray, (shared.regulators, edges))
    nodes, used = np.arange(len(dataset.nodes)), np.unique(given.edges["module"])

    def model(predict: bool) -> None:
        data = handlers.block(hide_fn=lambda site: predict and site.get("is_observed", False))
        with data, handlers.trace() as trace:
            expected = extended_model(regulators, on_device)
        if not predict:
            return
        # A module without a parent has the profile that its members give it.
        sd = (
            jnp.sqrt(rows.centre_variance)
            .at[used]
            .set((SPREAD_FLOOR + trace["spread"]["value"]) ** 0.5)
        )
        around = dist.Normal(jnp.asarray(rows.centre).at[used].set(expected), sd[:, None])
        profiles = jnp.pad(numpyro.sample("profiles", around), ((0, 1), (0, 0)))[rows.assignment]
        white = dist.Normal(rows.loading[:, None] * profiles, rows.noise[:, None] ** 0.5)
        drawn = numpyro.sample("white", white) @ prepared.whitening.from_white
        numpyro.deterministic("variables", in_given_units(dataset, prepared, nodes, drawn))
        cell = given.edges["regulator"], given.edges["module"]
        pi = jnp.zeros((len(u), len(rows.size) + 1)).at[cell].set(trace["pi"]["value"])
        absent = np.exp(-np.exp(u)[:, None] * shared.stickiness[shared.node_class])
        numpyro.sample("network", dist.Bernoulli(1 - (1 - pi[:, rows.assignment]) * absent))

    constrained = {name: np.array(transform(start[name])) for name, transform in TRANSFORMS.items()}
    return Conditional(model, start | constrained)


def _held(
    shared: Programs, prepared: Prepared, given: Given
) -> tuple[Rows, np.ndarray, Edges, Params]:
    """Estimate the loadings and the background, which are held too, and start at `given`."""
    assignment, means, dataset = given.assignment, given.edges, shared.dataset
    white, own = prepared.white, dataset.candidate_rows[means["regulator"]]
    rows = programs.module_rows(
        white, assignment, loadings(white, assignment), means["module"], own
    )
    parent = np.zeros((len(dataset.candidates), len(rows.size) + 1), bool)
    parent[means["regulator"], means["module"]] = True
    source, node = dataset.links.T
    elsewhere = np.bincount(source, ~parent[source, assignment[node]], len(parent))
    exposure = np.bincount(
        assignment % parent.shape[1], shared.stickiness[shared.node_class], parent.shape[1]
    )
    u = np.log((elsewhere + 0.5) / (~parent @ exposure + 10))
    edges = shared.edges(rows, means["module"], means["regulator"], u)
    activity = (given.activity @ prepared.whitening.to_white).astype(np.float32)
    start = shared.guess(np.random.default_rng(0), edges, activity) | {
        "gamma_mid": (means["gamma_hi"] + means["gamma_lo"]) / 2,
        "gamma_half": (means["gamma_hi"] - means["gamma_lo"]) / 2,
        "z": means["z"],
        "w": means["w"],
        "pi": special.logit(means["pi"].clip(0.01, 0.99)),
    }
    unexplained = np.square(edges.centre - _expected(start, shared.regulators, edges)).mean(1)
    start["spread"] = np.log(np.maximum(unexplained - SPREAD_FLOOR, SPREAD_FLOOR))
    return rows, u, edges, start
