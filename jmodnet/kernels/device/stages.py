"""The device's part of a sweep, and of a sweep of the refit. Each is one call for all chains."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jmodnet.kernels.device import background, hmc, kept, reassign, sums, ties, variances
from jmodnet.kernels.device.padding import PaddedChain, Shared
from jmodnet.kernels.device.screen import proposal_rates
from jmodnet.kernels.device.transfer import CHAINS
from jmodnet.kernels.fast.statistics import Statistics
from jmodnet.model.density import log_density_terms
from jmodnet.model.structure import Array, VariableSummary
from jmodnet.model.switch import bent_features

_BACKGROUND = "u", "u_mean", "v_scale"
_MOVED = *_BACKGROUND, "noise", "spread", "rho", "activity", "gamma_mid", "z"


class Sent(NamedTuple):
    """A chain, whether each of three parts is to run, and the random numbers of every move."""

    chain: PaddedChain
    moves_background: Array
    moves_ties: Array
    keeps: Array
    background: background.Luck
    ties: ties.Luck
    hmc: hmc.Luck
    variances: variances.Luck
    reassign: reassign.Luck
    kept: Array


class Seen(NamedTuple):
    """What is known of a chain just before its nodes move."""

    chance: Array  # that the HMC step to here would be accepted
    accepted: Array
    log_density: dict[str, Array]  # by site; this and the rest are 0 unless the draw is kept
    placed: Array  # (H,) slots of the rows left out
    log_likelihood: Array  # (S,) of the scored nodes
    fitted: Array  # (S, D) their loadings times profiles drawn for their modules


class Returned(NamedTuple):
    values: dict[str, Array]  # the parameters that moved, and the levels
    seen: Seen
    nodes: dict[str, Array]  # the new assignment and loadings
    stats: Statistics  # of those
    rates: Array  # (K, R) at which to propose parents
    bent: Array  # (E, D) the edges' features of the switch


def within_model(sent: Sent, data: tuple[Shared, kept.Asked]) -> Returned:
    """Move the continuous parameters and then every node, and ready the parents' moves."""
    (shared, asked), chain = data, sent.chain
    moved = background.update_background(chain, shared, sent.background)
    chain = _either(sent.moves_background, moved, chain)
    moved = ties.update_rho(ties.flip_activities(chain, shared, sent.ties), shared, sent.ties)
    chain = _either(sent.moves_ties, moved, chain)

    stats = sums.statistics(chain, shared)
    rows = VariableSummary(stats.size, stats.weight, stats.centre, stats.scatter)
    network = sums.network_summary(chain.structure, stats)
    observed = shared.observed._replace(variables=rows, network=network)
    chain, expected, *outcome = hmc.update_activities(chain, shared, observed, sent.hmc)
    residual = jnp.square(rows.centre - expected).sum(1)
    fit = variances.Fit(rows.size, rows.weight, rows.scatter, residual)
    chain = variances.update_variances(chain, shared, fit, sent.variances)
    profile = reassign.draw_profiles(chain, rows, expected, sent.reassign)

    @jax.jit  # so that it is traced once
    def keep() -> tuple[dict[str, Array], Array, Array, Array]:
        sites = log_density_terms(chain.params, observed, chain.structure, shared.prior)
        log_weight = jnp.where(rows.size > 0, sent.reassign.log_weight, -jnp.inf)
        loading, slot = chain.params["loading"], chain.structure.assignment
        return (
            {name: term.sum() for name, term in sites.items()},
            kept.place_rows(chain, shared, asked, profile, log_weight, sent.kept),
            kept.held_out_density(chain, shared, asked, rows, expected),
            loading[asked.scored, None] * profile[slot[asked.scored]],
        )

    blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(keep))
    seen = Seen(*outcome, *jax.lax.cond(jax.lax.pmax(1 * sent.keeps, CHAINS), keep, lambda: blank))
    values = {name: chain.params[name] for name in _MOVED} | {"level": chain.structure.level}
    moved = reassign.reassign(chain, shared, profile, sent.reassign)
    return Returned(values, seen, *_for_the_host(moved, shared))


def _for_the_host(chain: PaddedChain, shared: Shared) -> tuple[dict, Statistics, Array, Array]:
    (params, structure), (to_white, from_white) = chain, shared.observed.whitening
    stats, plain = sums.statistics(chain, shared), params["activity"] @ from_white
    return (
        {"assignment": structure.assignment, "loading": params["loading"]},
        stats,
        proposal_rates(chain, stats, shared.observed.assayed),
        bent_features(plain[structure.edge_regulator], params["z"], to_white),
    )


def with_structure_held(
    sent: tuple[PaddedChain, variances.Fit, background.Luck, variances.Luck], shared: Shared
) -> dict[str, Array]:
    """Move the background and the variances alone."""
    chain, fit, for_background, for_variances = sent
    moved = background.update_background(chain, shared, for_background)
    chain = _either(shared.observed.assayed.any(), moved, chain)
    params, structure = variances.update_variances(chain, shared, fit, for_variances)
    return {name: params[name] for name in (*_BACKGROUND, "noise", "spread")} | {
        "level": structure.level
    }


def _either(flag: Array, moved: PaddedChain, chain: PaddedChain) -> PaddedChain:
    """Choose without a branch, so that warm-up compiles nothing of its own."""
    return jax.tree.map(lambda a, b: a if a is b else jnp.where(flag, a, b), moved, chain)
