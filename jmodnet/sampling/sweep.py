"""One sweep of the fast sampler, for a batch of chains: the moves, in their order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import jax
import numpy as np
from numpy.random import Generator

from jmodnet.data.whitening import Whitening
from jmodnet.kernels.fast import birth_death, hmc, parents, reassign, split_merge, ties
from jmodnet.kernels.fast.background import update_background
from jmodnet.kernels.fast.binding import Background, background_tables
from jmodnet.kernels.fast.choose import Rows
from jmodnet.kernels.fast.padding import Capacity, pad, padded_point, stack
from jmodnet.kernels.fast.regression import activities, collapse
from jmodnet.kernels.fast.relocate import relocate
from jmodnet.kernels.fast.screen import proposal_rates
from jmodnet.kernels.fast.split_plan import Given
from jmodnet.kernels.fast.statistics import Statistics, module_statistics
from jmodnet.kernels.fast.swing import swing_activities
from jmodnet.kernels.fast.variances import update_variances
from jmodnet.kernels.placement import Placement
from jmodnet.model.state import ChainState, Problem
from jmodnet.model.structure import Observed

LEAPFROG_STEPS = 4
NODES_PER_SPLIT_OR_MERGE = 200  # one try for so many nodes in each sweep, and ten more
NODES_PER_EXCHANGE = 50
# Swings let a small problem converge. On a large one they add cost, and rank links no better.
SWUNG_EDGES, MOST_SWING_ROUNDS = 100, 3


@dataclass
class Walker:
    """A chain during one sweep. What a stage leaves here is valid until the assignment changes."""

    rng: Generator
    state: ChainState
    step_size: float
    moves: dict[str, np.ndarray] = field(default_factory=dict)
    background: Background = field(init=False)
    stats: Statistics = field(init=False)
    expected: np.ndarray = field(init=False)  # (K, D) the profiles that the parents predict
    hmc_chance: float = field(init=False)
    log_density: dict[str, float] = field(init=False)

    def count(self, names: Sequence[str], counts: np.ndarray) -> None:
        self.moves.update(zip(names, counts, strict=True))


class Sweep:
    """The stages of a sweep on one problem."""

    def __init__(self, problem: Problem, placement: Placement) -> None:
        self.problem, self.placement = problem, placement
        whitening = Whitening(problem.to_white, problem.from_white)
        self.observed = placement.shared(
            Observed(None, None, problem.measured, problem.has_row, problem.assayed, whitening)
        )
        self.prior = placement.shared(problem.prior)
        # A CPU wants scores that fit its cache, and an accelerator few, large calls.
        self.block = 256 if placement.devices[0].platform == "cpu" else 2048
        rows = Rows(problem.x, problem.link_start, problem.link_regulator)
        self.has_network = bool(problem.assayed.any())
        self.anchored = problem.prior.min_modules > 1
        self.chooser = reassign.Chooser(rows, problem.loading_variance, placement, self.block)

    def run(
        self,
        walkers: Sequence[Walker],
        capacity: Capacity,
        held: frozenset[str] = frozenset(),
        by_network: bool = False,
        watch: Callable[[list[reassign.Offer], Capacity], None] | None = None,
    ) -> Capacity:
        """Move the walkers, and return the capacity that they came to need.

        `held` may name "background", "tie" and "flip", to skip those moves. `watch` is called just
        before the nodes move, when every field of a walker describes the same draw.
        """
        learn = self.has_network and "background" not in held
        for walker in walkers:
            self.background(walker, learn)
        capacity = self.structure(walkers, capacity, by_network and self.has_network)
        if "tie" not in held:
            for walker in walkers:
                self.ties(walker, "flip" not in held)
        self.activities(walkers, capacity)
        offers = [self.offer(walker) for walker in walkers]
        if watch:
            watch(offers, capacity)
        self.reassign(walkers, offers, capacity)
        for walker in walkers:
            self.relocate(walker)
        return capacity

    def background(self, walker: Walker, learn: bool) -> None:
        assayed, state = self.problem.assayed, walker.state
        if learn:
            tables = background_tables(assayed, state.u, state.v_scale)
            state = walker.state = update_background(walker.rng, self.problem, state, tables)
        walker.background = background_tables(assayed, state.u, state.v_scale)

    def structure(
        self, walkers: Sequence[Walker], capacity: Capacity, by_network: bool
    ) -> Capacity:
        """Move modules and parents with γ, w and π integrated out, then draw those again."""
        problem, pending = self.problem, []
        for walker in walkers:
            rng, state = walker.rng, walker.state
            skeleton, share = collapse(rng, problem, state)
            drivers = activities(problem, state, share)
            given = Given(state.loading, state.level, drivers, walker.background)
            tries = 10 + len(problem.x) // NODES_PER_SPLIT_OR_MERGE
            exchanges = len(problem.x) // NODES_PER_EXCHANGE
            skeleton, counts = split_merge.split_merge(
                rng, problem, given, skeleton, tries, exchanges
            )
            walker.count(split_merge.MOVES, counts)
            skeleton, counts = birth_death.birth_death(rng, problem, skeleton, share, 4)
            walker.count(birth_death.MOVES, counts)
            walker.stats = module_statistics(
                problem, skeleton.assignment, state.loading, state.level, len(skeleton.noise)
            )
            pending.append((skeleton, drivers))

        slots = max(len(skeleton.noise) for skeleton, _ in pending)
        capacity = capacity.holding(slots, 0, problem.prior.max_modules)
        all_rates = self._screen(walkers, capacity.slots)
        for walker, (skeleton, drivers), rates in zip(walkers, pending, all_rates, strict=True):
            new = parents.update_parents(
                walker.rng,
                skeleton,
                walker.stats,
                drivers,
                walker.background,
                problem.prior.log_edge_odds,
                rates,
                _parent_tries(rates),
                parents.MOVE_SHARES,
                0.0 if by_network else 1.0,
            )
            walker.count(parents.MOVES, new.counts)
            noise, spread = update_variances(
                walker.rng,
                skeleton.noise,
                skeleton.spread,
                walker.stats,
                new.residual,
                problem.fixed_spread,
            )
            walker.state = parents.restore(
                walker.state, skeleton, new, drivers.switch_share
            )._replace(noise=noise, spread=spread)
        edges = max(len(walker.state.module) for walker in walkers)
        return capacity.holding(slots, edges, problem.prior.max_modules)

    def ties(self, walker: Walker, flip: bool) -> None:
        if flip:
            walker.state = ties.flip_activities(walker.rng, self.problem, walker.state)
        rng, problem = walker.rng, self.problem
        walker.state = ties.update_rho(rng, problem, walker.state)
        for _ in range(min(SWUNG_EDGES // max(len(walker.state.z), 1), MOST_SWING_ROUNDS)):
            walker.state = swing_activities(rng, problem, walker.state, walker.stats)
            walker.state = ties.update_rho(rng, problem, walker.state)

    def activities(self, walkers: Sequence[Walker], capacity: Capacity) -> None:
        points, kicks = [], []
        for walker in walkers:
            rng, state = walker.rng, walker.state
            momentum = {
                "activity": rng.standard_normal(state.activity.shape, np.float32),
                "z": pad(rng.standard_normal(len(state.z)), capacity.edges),
            }
            step_size = np.float32(walker.step_size * rng.uniform(0.7, 1.1))
            kicks.append(hmc.Kick(momentum, step_size, np.float32(np.log(rng.random()))))
            points.append(padded_point(state, walker.stats, capacity))
        inputs = self.placement.by_chain((stack(points), stack(kicks)))
        out = jax.device_get(
            hmc.update_activities(*inputs, self.observed, self.prior, LEAPFROG_STEPS)
        )
        for chain, walker in enumerate(walkers):
            state = walker.state
            z = out.z[chain, : len(state.z)].astype(float)
            walker.state = state._replace(activity=out.activity[chain].copy(), z=z)
            walker.expected = out.expected[chain, : len(state.noise)].copy()
            walker.hmc_chance = float(out.chance[chain])
            walker.log_density = {
                name: float(sums[chain]) for name, sums in out.log_density.items()
            }
            walker.moves["hmc"] = np.array([out.accepted[chain], 1])

    def offer(self, walker: Walker) -> reassign.Offer:
        return reassign.draw_offer(
            walker.rng,
            walker.state,
            walker.stats,
            walker.background,
            walker.expected,
            self.anchored,
        )

    def reassign(
        self, walkers: Sequence[Walker], offers: Sequence[reassign.Offer], capacity: Capacity
    ) -> None:
        rngs, levels = [w.rng for w in walkers], [w.state.level for w in walkers]
        drawn = self.chooser.draw(rngs, offers, levels, capacity.slots, reassign.WIDEST)
        for walker, (assignment, loading) in zip(walkers, drawn, strict=True):
            old = walker.state
            walker.state = reassign.settle(walker.rng, old, assignment, loading, self.anchored)
            walker.moves["reassign"] = _changed(old.assignment, assignment)

    def relocate(self, walker: Walker) -> None:
        old = walker.state
        assignment = relocate(walker.rng, self.problem, old, walker.background, walker.expected)
        walker.state = old._replace(assignment=assignment)
        walker.moves["relocate"] = _changed(old.assignment, assignment)

    def _screen(self, walkers: Sequence[Walker], slots: int) -> list[np.ndarray]:
        inputs = [
            (
                *(pad(values, slots) for values in (w.stats.centre, w.stats.size, w.stats.links)),
                w.state.activity,
                w.state.u.astype(np.float32),
            )
            for w in walkers
        ]
        rates = np.asarray(
            proposal_rates(*self.placement.by_chain(stack(inputs)), self.observed.assayed)
        )
        return [rates[chain, : len(w.stats.size)].copy() for chain, w in enumerate(walkers)]


def _parent_tries(rates: np.ndarray) -> np.ndarray:
    """More where the screen sees more parents, and in a small problem, where they are cheap."""
    return (np.minimum(1 + 0.5 * rates.sum(1), 24) + 100 // len(rates)).astype(np.int64)


def _changed(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    return np.array([np.count_nonzero(old != new), len(old)])
