"""The refit of the extended model.

HMC moves μ, γ, z, w, ω² and the share of switches. Loadings, σ² and ρ, each of which rests on a
whole row of data or more, stay at estimates. Modules and candidates without an edge are left out.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import handlers

from jmodnet.data.clustering import group_sums
from jmodnet.model import priors
from jmodnet.model.extended import expected_profiles, extended_model
from jmodnet.model.structure import Array, Observed, Structure, VariableSummary
from jmodnet.posterior.hmc import Chains, Sites
from jmodnet.posterior.orientation import flip
from jmodnet.posterior.predictive import REPLICATES, checked_nodes, predictive_check
from jmodnet.posterior.refit import CHAINS, Moments, Problem, Refit, draw_binding_rates

BY_EDGE = "gamma_mid", "gamma_half", "z", "w"
TERMS = (*BY_EDGE, "activity", "switch_share", "spread", "centres", "scatter")
# A refit of CHEAP edges × conditions or more is the shortest; smaller ones are up to twice as long.
STEPS, WARMUP, DRAWS, CHEAP = 10, 14, 32, 20_000
MAX_DRAWS = 1000


class _Target(NamedTuple):
    observed: Observed
    structure: Structure
    fixed: dict[str, Array]


class _Rows(NamedTuple):
    """The modelled members of the modules that have parents."""

    white: np.ndarray  # (n, D)
    slot: np.ndarray  # (n,)
    loading: np.ndarray  # (n,)


def refit_extended(problem: Problem, wanted: int, rng: np.random.Generator) -> Refit:
    """Run the chains for at least half as many draws as `wanted`, the main chains' number."""
    edges, whitening = problem.edges, problem.prepared.whitening
    regulators, count = np.unique(edges.regulator), len(edges.module)
    effort = np.clip(CHEAP / (count * len(problem.dataset.conditions)), 1, 2)
    draws = max(round(DRAWS * effort**1.5), min(wanted // 2, MAX_DRAWS))
    target, rows = _target(problem)
    centre = _padded(problem.activity[regulators] @ whitening.to_white)
    chains, scales = _start(problem, target, centre, rng)

    kept: list[Sites] = []
    moments, states = Moments(problem.activity[regulators].shape), []
    replicate_at = np.linspace(0, draws - 1, REPLICATES // CHAINS).round()
    run = chains.sample(scales, round(STEPS * effort), round(WARMUP * effort**1.5), draws, rng)
    for number, sites in enumerate(run):
        turned = np.einsum("crd,rd->cr", sites["activity"], centre) < 0
        activity = np.where(turned[..., None], -1, 1).astype(np.float32) * sites["activity"]
        moments.add(activity[:, : len(regulators)] @ whitening.from_white)
        mid, half, z, w = (sites[name][:, :count] for name in BY_EDGE)
        draw = {"gamma_lo": mid - half, "gamma_hi": mid + half, "z": z}
        draw["w"] = w * (problem.dataset.candidate_rows[edges.regulator] >= 0)
        kept.append(
            draw | flip(draw, turned[:, target.structure.edge_regulator[:count]], "extended")
        )
        if number in replicate_at:
            states.append(sites)
    sampled = {name: np.stack([draw[name] for draw in kept], 1) for name in kept[0]}
    sampled["pi"] = draw_binding_rates(problem, (priors.PI_A, priors.PI_B), True, draws, rng)
    check = _check(target, rows, states, rng)
    return Refit(sampled, *moments.written_into(problem, regulators), check)


def _log_density(free: dict[str, Array], target: _Target) -> Array:
    """The NumPyro density, with the share of switches as a logit and ω² as a log of its excess."""
    logit, log_excess = free["switch_share"], free["spread"]
    spread = priors.SPREAD_FLOOR + jnp.exp(log_excess)
    params = target.fixed | free | {"switch_share": jax.nn.sigmoid(logit), "spread": spread}
    prior = priors.StructurePrior(0, len(spread), 0.0)
    # Tracing is much of a short refit's time, so only the terms that can change are formed.
    with jax.default_matmul_precision("highest"), numpyro.validation_enabled(False):
        model = handlers.trace(handlers.substitute(extended_model, params))
        sites = model.get_trace(target.observed, target.structure, prior)
        total = sum(sites[name]["fn"].log_prob(sites[name]["value"]).sum() for name in TERMS)
    jacobian = log_excess.sum() + jax.nn.log_sigmoid(logit) + jax.nn.log_sigmoid(-logit)
    return total + jacobian


_expected = jax.jit(jax.vmap(expected_profiles, (0, None, None)))


def _padded(values: np.ndarray, fill: float = 0) -> np.ndarray:
    """Round the length up, so that similar problems share compiled code."""
    unit = max(16, 2 ** (len(values).bit_length() - 4))
    widths = [(0, -len(values) % unit)] + [(0, 0)] * (values.ndim - 1)
    dtype: Any = {"f": np.float32, "i": np.int32, "b": bool}[values.dtype.kind]
    return np.pad(values, widths, constant_values=fill).astype(dtype)


def _target(problem: Problem) -> tuple[_Target, _Rows]:
    prepared, edges = problem.prepared, problem.edges
    modules, edge_module = np.unique(edges.module, return_inverse=True)
    regulators, edge_regulator = np.unique(edges.regulator, return_inverse=True)
    members = prepared.modelled & np.isin(problem.assignment, modules)
    white, slot = prepared.white[members], np.searchsorted(modules, problem.assignment[members])
    loading, noise, summary = _summarise(white, slot, len(modules))

    own = problem.dataset.candidate_rows[regulators]
    measured = prepared.white[own] * (own >= 0)[:, None]
    tie = (problem.activity[regulators] @ prepared.whitening.to_white * measured).mean(1)
    has_row, live = _padded(own >= 0), _padded(np.ones(len(modules), bool))
    edge_live = _padded(np.ones(len(edge_module), bool))
    # The summary stands for the nodes, and π is drawn apart, so one stand-in node will do.
    one = np.zeros(1, np.int32)
    observed = Observed(
        VariableSummary(*map(_padded, summary)),
        np.zeros((len(has_row), 1), bool),
        _padded(measured),
        has_row,
        np.zeros_like(has_row),
        prepared.whitening,
    )
    structure = Structure(one, live, _padded(edge_module), _padded(edge_regulator), edge_live, one)
    fixed = {
        "rho": _padded(tie.clip(0.01, 0.98), 0.5),
        "noise": _padded(noise, 1),
        "loading": np.ones(1, np.float32),
        "u_mean": np.float32(priors.U_MEAN),
        "u": np.full(len(has_row), priors.U_MEAN, np.float32),
        "v_scale": np.float32(1),
        "pi": np.full(len(edge_live), priors.PI_MEAN, np.float32),
    }
    return _Target(observed, structure, fixed), _Rows(white, slot, loading)


def _summarise(
    white: np.ndarray, slot: np.ndarray, slots: int
) -> tuple[np.ndarray, np.ndarray, VariableSummary]:
    """Estimate the loadings, which average 1 in a module, and σ². Summarise the rows at them."""
    size, dimensions = np.bincount(slot, minlength=slots).astype(float), white.shape[1]
    loading = np.ones(len(slot), np.float32)
    for remaining in (2, 1, 0):
        weight = np.bincount(slot, loading**2, slots).astype(float)
        centre = group_sums(loading[:, None] * white, slot, slots)
        centre /= np.maximum(weight, 1e-9)[:, None]
        scatter = np.square(white - loading[:, None] * centre[slot]).sum(1)
        scatter = np.bincount(slot, scatter, slots).astype(float)
        freedom = np.maximum(size - 1, 0) * dimensions
        noise = (priors.NOISE_RATE + scatter / 2) / (priors.NOISE_SHAPE + freedom / 2)
        if remaining:
            pull = noise[slot] / priors.LOADING_VARIANCE
            along, length = (white * centre[slot]).sum(1), np.square(centre).sum(1)[slot]
            estimate = (along + pull) / (length + pull)
            mean = np.bincount(slot, estimate, slots)[slot] / size[slot]
            loading = (estimate / np.maximum(mean, 0.5)).astype(np.float32)
    # With σ² fixed, size and scatter only add a constant, which would cost float32 its precision.
    return loading, noise, VariableSummary(0 * size, weight, centre, 0 * scatter)


def _start(
    problem: Problem, target: _Target, centre: np.ndarray, rng: np.random.Generator
) -> tuple[Chains, Sites]:
    """Find the mode of the edges' parameters at the pooled activities, and scatter chains there.

    The joint mode is no place to start: it shrinks every activity and inflates every γ.
    """
    means, structure, summary = problem.edges.means, target.structure, target.observed.variables
    assert isinstance(summary, VariableSummary)
    low, high, dimensions = means["gamma_lo"], means["gamma_hi"], centre.shape[1]
    start = {
        "activity": centre,
        "gamma_mid": _padded((high + low) / 2),
        "gamma_half": _padded((high - low) / 2),
        "z": _padded(means["z"]),
        "w": _padded(means["w"]),
        "switch_share": np.array(0.0),
        "spread": np.full(len(structure.live), -3.0),
    }
    chains = Chains(_log_density, target, {n: np.stack([v] * CHAINS) for n, v in start.items()})
    chains.climb(dict.fromkeys(BY_EDGE, np.asarray(structure.edge_live)))
    mode = chains.sites

    blur = target.fixed["noise"] / np.maximum(summary.weight, 1e-9)  # of a centre about its profile
    expected = np.asarray(_expected(mode, target.observed, structure))[0]
    excess = (np.square(summary.centre - expected).mean(1) - blur - priors.SPREAD_FLOOR).clip(0.02)
    variance = priors.SPREAD_FLOOR + excess + blur
    information = structure.edge_live / variance[structure.edge_module]
    mid, half = mode["gamma_mid"][0], mode["gamma_half"][0]
    pulled = np.bincount(structure.edge_regulator, information * (mid**2 + half**2), len(centre))
    rho = target.fixed["rho"] * target.observed.has_row
    used = np.arange(len(centre)) <= structure.edge_regulator.max()
    information, live = information * dimensions, structure.edge_live
    scales = {
        "activity": (used / np.sqrt(1 / (1 - rho**2) + pulled))[:, None],
        "gamma_mid": live / np.sqrt(information + 1 / priors.MID_VARIANCE),
        "gamma_half": live / np.sqrt(information + 1 / priors.LINEAR_VARIANCE),
        "z": live / np.sqrt(information * half**2 + 1 / priors.Z_VARIANCE),
        "w": live
        / np.sqrt(information * (2 - 2 * rho[structure.edge_regulator]) + 1 / priors.W_VARIANCE),
        "switch_share": np.array(2 / np.sqrt(2 + live.sum() / 4)),
        "spread": structure.live / np.sqrt(2 + dimensions / 2 * (excess / variance) ** 2),
    }
    mode["spread"] = np.broadcast_to(np.log(excess), mode["spread"].shape)
    chains.move_to({n: v + scales[n] * rng.standard_normal(v.shape) for n, v in mode.items()})
    return chains, scales


def _check(
    target: _Target, rows: _Rows, states: list[Sites], rng: np.random.Generator
) -> list[dict[str, object]]:
    chosen = checked_nodes(rows.slot, rows.white.shape[1], rng)
    white, slot, loading = (part[chosen] for part in rows)
    deviation = np.sqrt(target.fixed["noise"])[slot, None]

    def replicates() -> Iterator[np.ndarray]:
        for sites in states:
            expected = np.asarray(_expected(sites, target.observed, target.structure))
            spread = np.sqrt(priors.SPREAD_FLOOR + np.exp(sites["spread"]))[..., None]
            for profiles in expected + spread * rng.standard_normal(expected.shape, np.float32):
                noise = deviation * rng.standard_normal(white.shape, np.float32)
                yield loading[:, None] * profiles[slot] + noise

    return predictive_check(white, replicates(), slot, target.observed.whitening.from_white)
