"""The fast sampler of the extended model: its set-up, warm-up and kept draws."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from jmodnet.data.clustering import nearest_neighbours
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared, prepare
from jmodnet.data.whitening import independent_conditions
from jmodnet.errors import InputError, SamplingError
from jmodnet.kernels.fast.choose import Rows
from jmodnet.kernels.fast.padding import Capacity
from jmodnet.kernels.fast.reassign import Chooser, Offer
from jmodnet.kernels.placement import Placement
from jmodnet.model import priors
from jmodnet.model.state import ChainState, Problem, link_lists
from jmodnet.sampling.sampler import Snapshot, State, Step
from jmodnet.sampling.settings import Settings
from jmodnet.sampling.start import initial_state
from jmodnet.sampling.sweep import Sweep, Walker

EXTENSIONS = frozenset({"whitening", "spread", "loading", "tie", "background", "switch"})

NEIGHBOURS = 24
NETWORK_SWEEPS = 15  # at most, at the start of warm-up, choose parents by the network alone
FIRST_STEP_SIZE = 0.1
# A step tuned to the usual 80% falls off a cliff as the structure moves on.
TARGET_ACCEPTANCE = 0.9


def default_run(nodes: int) -> dict[str, int]:
    """A large problem gains nothing from longer chains. A small one can converge, and is cheap."""
    longer = min(max(600 // nodes, 1), 3)
    return {"warmup": 45 * longer, "draws": 30 * longer, "thin": 1}


class FastSampler:
    """`without` names EXTENSIONS to pin for an ablation; `prepared` replaces the preparation."""

    def __init__(
        self,
        dataset: Dataset,
        settings: Settings,
        placement: Placement,
        without: frozenset[str] = frozenset(),
        prepared: Prepared | None = None,
    ) -> None:
        if without - EXTENSIONS:
            raise ValueError(f"not extensions: {sorted(without - EXTENSIONS)}")
        if prepared is None and "whitening" in without:
            centred = dataset.values - dataset.values.mean(1, keepdims=True)
            prepared = prepare(dataset, independent_conditions(centred))
        elif prepared is None:
            prepared = prepare(dataset)
        self.prepared, self.settings, self.without = prepared, settings, without
        self.problem = problem = _pinned(build_problem(dataset, prepared, settings), without)
        self.stages = Sweep(problem, placement)

        held_out = ~prepared.modelled
        start, regulator = _links_of(dataset, held_out)
        rows = Rows(prepared.white[held_out], start, regulator)
        self._held_degree = np.diff(start)
        self._placer = Chooser(rows, problem.loading_variance, placement, self.stages.block)

    def start(self, rng: Generator) -> State:
        state = initial_state(rng, self.problem, self.settings.start_modules)
        if "tie" in self.without:
            state = state._replace(rho=np.zeros_like(state.rho))
        if "background" in self.without:
            state = state._replace(u=np.full_like(state.u, state.u_mean), v_scale=1e-6)
        return _packed(Walker(rng, state, FIRST_STEP_SIZE), Capacity())

    def sweep(self, states: Sequence[State], rngs: Sequence[Generator], number: int) -> list[Step]:
        walkers = [_unpacked(state, rng) for state, rng in zip(states, rngs, strict=True)]
        capacity = Capacity(*np.max([state["capacity"] for state in states], 0).tolist())
        totals: list[dict[str, np.ndarray]] = [{} for _ in walkers]
        thin, warmup = self.settings.thin, self.settings.warmup
        for iteration in range(number * thin, (number + 1) * thin):
            keep = number >= warmup and iteration % thin == thin - 1
            capacity, snapshots = self._iterate(walkers, capacity, iteration, keep)
            for walker, total in zip(walkers, totals, strict=True):
                total |= {name: total.get(name, 0) + n for name, n in walker.moves.items()}
                if number < warmup:
                    rate = 0.2 + 0.5 * (1 - iteration / (warmup * thin))
                    change = math.exp(rate * (walker.hmc_chance - TARGET_ACCEPTANCE))
                    walker.step_size = min(walker.step_size * change, 0.3)
        return [
            Step(_packed(walker, capacity), total, snapshot)
            for walker, total, snapshot in zip(walkers, totals, snapshots, strict=True)
        ]

    def _iterate(
        self, walkers: list[Walker], capacity: Capacity, iteration: int, keep: bool
    ) -> tuple[Capacity, Sequence[Snapshot | None]]:
        snapshots: list[Snapshot | None] = [None] * len(walkers)

        def watch(offers: list[Offer], capacity: Capacity) -> None:
            log_densities = [self._log_density(walker) for walker in walkers]
            if keep:
                placed = self._place(walkers, offers, capacity)
                snapshots[:] = map(self._snapshot, walkers, placed, log_densities)

        # The start has no edges. Until some have formed, u and μ would forget what it found.
        opening = min(NETWORK_SWEEPS, self.settings.warmup * self.settings.thin // 3)
        held = self.without | ({"background", "tie"} if iteration < min(3, opening) else set())
        if iteration >= self.settings.warmup * self.settings.thin:
            held |= {"flip"}  # flips would cancel in the running mean of an activity
        return self.stages.run(walkers, capacity, held, iteration < opening, watch), snapshots

    def _log_density(self, walker: Walker) -> float:
        terms = {
            name: term for name, term in walker.log_density.items() if name not in self.without
        }
        broken = [name for name, term in terms.items() if not math.isfinite(term)]
        if broken:
            raise SamplingError(
                f"the log-density is not finite in the model's terms for: {', '.join(broken)}. "
                "Look for extreme values in the variables, or for rows that are all alike."
            )
        return sum(terms.values())

    def _place(
        self, walkers: list[Walker], offers: list[Offer], capacity: Capacity
    ) -> list[np.ndarray]:
        """Draw an occupied module for each row that the likelihood leaves out."""
        if not len(self._held_degree):
            return [np.zeros(0, np.int32)] * len(walkers)
        occupied, levels = [], []
        for walker, offer in zip(walkers, offers, strict=True):
            log_weight = np.where(walker.stats.size > 0, offer.log_weight, -np.inf)
            occupied.append(offer._replace(log_weight=log_weight))
            # Such a row's level is drawn as if all its links were background.
            fit = walker.state.v_scale * np.outer(self._held_degree, priors.LEVELS)
            fit += priors.LEVEL_LOG_PRIOR - self.problem.assayed @ walker.background.miss_cost
            levels.append((fit + walker.rng.gumbel(size=fit.shape)).argmax(1).astype(np.int32))
        rngs = [walker.rng for walker in walkers]
        drawn = self._placer.draw(rngs, occupied, levels, capacity.slots, None)
        return [assignment for assignment, _ in drawn]

    def _snapshot(self, walker: Walker, placed: np.ndarray, log_density: float) -> Snapshot:
        state, problem, modelled = walker.state, self.problem, self.prepared.modelled
        occupied = walker.stats.size > 0
        label = (np.cumsum(occupied) - 1).astype(np.int32)
        assignment = np.empty(len(modelled), np.int32)
        assignment[modelled], assignment[~modelled] = label[state.assignment], label[placed]
        kept, regulator = occupied[state.module], state.regulator
        values = (
            state.gamma_mid - state.gamma_half,
            state.gamma_mid + state.gamma_half,
            state.z,
            state.w * problem.has_row[regulator],
            np.where(problem.assayed[regulator], state.pi, priors.PI_MEAN),
        )
        lo, hi, z, w, pi = (value[kept].astype(np.float32) for value in values)
        activity = state.activity @ problem.from_white
        module = label[state.module[kept]]
        return Snapshot(
            assignment, module, regulator[kept], lo, hi, z, w, pi, activity, log_density
        )


def build_problem(dataset: Dataset, prepared: Prepared, settings: Settings) -> Problem:
    x, has_row = prepared.white[prepared.modelled], dataset.candidate_rows >= 0
    if settings.min_modules > len(x):
        raise InputError(
            f"modules: at least {settings.min_modules} were asked for, but only {len(x)} nodes are "
            "not candidate parents. Ask for fewer modules."
        )
    return Problem(
        x,
        prepared.white[dataset.candidate_rows] * has_row[:, None],
        has_row,
        np.array(dataset.assayed),
        *_links_of(dataset, prepared.modelled),
        nearest_neighbours(x, NEIGHBOURS),
        *prepared.whitening,
        priors.structure_prior((settings.min_modules, settings.max_modules), len(has_row)),
    )


def _links_of(dataset: Dataset, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    links = dataset.links[chosen[dataset.links[:, 1]]]
    links[:, 1] = (np.cumsum(chosen) - 1)[links[:, 1]]
    return link_lists(links, int(chosen.sum()))


def _pinned(problem: Problem, without: frozenset[str]) -> Problem:
    if "spread" in without:
        problem = problem._replace(fixed_spread=0.01)
    if "loading" in without:
        problem = problem._replace(loading_variance=1e-5)
    if "switch" in without:
        problem = problem._replace(half_variances=(1e-8, 1e-8))
    return problem


def _packed(walker: Walker, capacity: Capacity) -> State:
    fields = walker.state._asdict() | {"step_size": walker.step_size, "capacity": capacity}
    return {name: np.asarray(value) for name, value in fields.items()}


def _unpacked(state: State, rng: Generator) -> Walker:
    arrays = (state[name] for name in ChainState._fields)
    values = [
        np.require(array, requirements=["C", "W"]) if array.ndim else float(array)
        for array in arrays
    ]
    return Walker(rng, ChainState._make(values), float(state["step_size"]))
