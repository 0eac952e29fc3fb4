"""The fast sampler of the extended model: its set-up, warm-up and kept draws."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from jmodnet.data.dataset import Dataset
from jmodnet.data.dense import nearest_neighbours
from jmodnet.data.prepare import Prepared, prepare
from jmodnet.data.whitening import independent_conditions
from jmodnet.errors import InputError, SamplingError
from jmodnet.kernels.device.kept import Asked
from jmodnet.kernels.device.padding import Capacity
from jmodnet.kernels.device.stages import Seen
from jmodnet.kernels.placement import Placement
from jmodnet.model import priors
from jmodnet.model.state import EDGE, ChainState, ModelInputs, link_lists, new_edges
from jmodnet.sampling.quantities import extended_quantities, scored_nodes
from jmodnet.sampling.sampler import Snapshot, State, Step
from jmodnet.sampling.settings import Settings
from jmodnet.sampling.start import agreement, initial_state
from jmodnet.sampling.sweep import Counts, Plan, Sweep, Swept

EXTENSIONS = frozenset({"whitening", "spread", "loading", "tie", "background", "switch"})

NEIGHBOURS = 24
NETWORK_SWEEPS = 15  # at most, at the start of warm-up, choose parents by the network alone
FIRST_STEP_SIZE = 0.1
# A step tuned to the usual 80% falls off a cliff as the structure moves on.
TARGET_ACCEPTANCE = 0.9


def default_run(nodes: int) -> dict[str, int]:
    """A large problem gains nothing from longer chains. A small one can converge, and is cheap."""
    length = 9 if nodes <= 200 else 6 if nodes <= 300 else 3 if nodes <= 2000 else 2
    run = {"warmup": 15 * length, "draws": 10 * length, "thin": 1}
    return run | {"most_draws": 8 * run["draws"] if nodes <= 300 else 0}


def tuned(step_size: float, chance: float, progress: float) -> float:
    """Adapt HMC's step to its last chance of acceptance, less so as warm-up goes from 0 to 1."""
    return min(step_size * math.exp((0.7 - 0.5 * progress) * (chance - TARGET_ACCEPTANCE)), 0.3)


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
        self.inputs = inputs = _pinned(build_inputs(dataset, prepared, settings), without)
        if placement.is_one_cpu:  # its batches are small, and each has a thread of its own
            placement = Placement(placement.devices)
        self._scored = scored_nodes(prepared.modelled)
        self.stages = Sweep(inputs, _asked(dataset, prepared, self._scored), placement)

    def start(self, rng: Generator) -> State:
        state = initial_state(rng, self.inputs, self.settings.start_modules)
        if "tie" in self.without:
            state = state._replace(rho=np.zeros_like(state.rho))
        if "background" in self.without:
            state = state._replace(u=np.full_like(state.u, state.u_mean), v_scale=1e-6)
        return _packed(state, FIRST_STEP_SIZE, Capacity())

    def sweep(self, states: Sequence[State], rngs: Sequence[Generator], number: int) -> list[Step]:
        chains = [_unpacked(self.inputs, state) for state in states]
        steps = [float(state["step_size"]) for state in states]
        capacity = Capacity(*np.max([state["capacity"] for state in states], 0).tolist())
        totals: list[Counts] = [{} for _ in chains]
        thin, warmup = self.settings.thin, self.settings.warmup * self.settings.thin
        opening = min(NETWORK_SWEEPS, warmup // 3)
        for iteration in range(number * thin, (number + 1) * thin):
            # The start has no edges. Until some have formed, u and μ would forget what it found.
            held = self.without | ({"background", "tie"} if iteration < min(3, opening) else set())
            if iteration >= warmup:
                held |= {"flip"}  # flips would cancel in the running mean of an activity
            slots, edges = np.max([(len(own.noise), len(own.edges)) for own in chains], 0).tolist()
            capacity = capacity.holding(slots, edges, self.inputs.structure_prior.max_modules)
            keep = iteration >= warmup and iteration + 1 == (number + 1) * thin
            plan = Plan(capacity, held, iteration < opening, keep)
            swept = self.stages.run(rngs, chains, steps, plan)
            chains = [own.state for own in swept]
            for c, (_, _, seen, moves) in enumerate(swept):
                totals[c] |= {name: totals[c].get(name, 0) + n for name, n in moves.items()}
                if iteration < warmup:
                    steps[c] = tuned(steps[c], float(seen.chance), iteration / warmup)
        snapshots = map(self._snapshot, rngs, swept, steps) if keep else [None] * len(chains)
        packed = [_packed(*own, capacity) for own in zip(chains, steps, strict=True)]
        return list(map(Step, packed, totals, snapshots))

    def _log_density(self, seen: Seen) -> float:
        terms = {n: float(term) for n, term in seen.log_density.items() if n not in self.without}
        broken = [name for name, term in terms.items() if not math.isfinite(term)]
        if broken:
            raise SamplingError(
                f"the log-density is not finite in the model's terms for: {', '.join(broken)}. "
                "Look for extreme values in the variables, or for rows that are all alike."
            )
        return sum(terms.values())

    def _snapshot(self, rng: Generator, swept: Swept, step_size: float) -> Snapshot:
        state, inputs, modelled = swept.draw, self.inputs, self.prepared.modelled
        occupied = np.bincount(state.assignment, minlength=len(state.noise)) > 0
        log_density, label = (
            self._log_density(swept.seen),
            (np.cumsum(occupied) - 1).astype(np.int32),
        )
        assignment = np.empty(len(modelled), np.int32)
        assignment[modelled] = label[state.assignment]
        assignment[~modelled] = label[swept.seen.placed]
        edges = state.edges[occupied[state.edges["module"]] & ~state.edges["indirect"]]
        regulator, rows = edges["regulator"], self.stages.asked.scored
        quantities = extended_quantities(rng, inputs, rows, state, swept.seen)
        return Snapshot(
            assignment,
            module=label[edges["module"]],
            regulator=regulator,
            gamma_lo=edges["gamma_mid"] - edges["gamma_half"],
            gamma_hi=edges["gamma_mid"] + edges["gamma_half"],
            z=edges["z"],
            w=edges["w"] * inputs.has_row[regulator],
            pi=np.where(inputs.assayed[regulator], edges["pi"], priors.PI_MEAN),
            activity=state.activity @ inputs.from_white,
            log_density=log_density,
            quantities=quantities | {"node": self._scored, "step_size": np.array(step_size)},
        )


def _asked(dataset: Dataset, prepared: Prepared, scored: np.ndarray) -> Asked:
    bound, left_out = dataset.bound(), ~prepared.modelled
    rows = (np.cumsum(prepared.modelled) - 1)[scored].astype(np.int32)
    return Asked(prepared.white[left_out], bound[:, left_out], rows, bound[:, scored])


def build_inputs(
    dataset: Dataset, prepared: Prepared, settings: Settings, neighbours: int = NEIGHBOURS
) -> ModelInputs:
    x, has_row = prepared.white[prepared.modelled], dataset.candidate_rows >= 0
    if settings.min_modules > len(x):
        raise InputError(
            f"modules: at least {settings.min_modules} were asked for, but only {len(x)} nodes are "
            "not candidate parents. Ask for fewer modules."
        )
    chosen = priors.Priors(**settings.priors)
    return ModelInputs(
        x,
        prepared.white[dataset.candidate_rows] * has_row[:, None],
        has_row,
        prepared.readout,
        prepared.informed,
        np.array(dataset.assayed),
        *_links_of(dataset, prepared.modelled),
        nearest_neighbours(x, neighbours),
        *prepared.whitening,
        priors.structure_prior((settings.min_modules, settings.max_modules), len(has_row), chosen),
        chosen,
    )


def _links_of(dataset: Dataset, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    links = dataset.links[chosen[dataset.links[:, 1]]]
    links[:, 1] = (np.cumsum(chosen) - 1)[links[:, 1]]
    return link_lists(links, int(chosen.sum()))


def _pinned(inputs: ModelInputs, without: frozenset[str]) -> ModelInputs:
    pinned = inputs.priors
    if "loading" in without:
        pinned = pinned._replace(loading_variance=1e-5)
    if "switch" in without:
        pinned = pinned._replace(linear_variance=1e-8, switch_variance=1e-8)
    return inputs._replace(priors=pinned, fixed_spread=0.01 * ("spread" in without))


def _packed(state: ChainState, step_size: float, capacity: Capacity) -> State:
    fields = state._asdict() | {"step_size": step_size, "capacity": capacity}
    fields |= {name: state.edges[name] for name in EDGE.names or ()}
    return {name: np.asarray(value) for name, value in fields.items() if name != "edges"}


def _unpacked(inputs: ModelInputs, state: State) -> ChainState:
    if "indirect" not in state:  # from a checkpoint of format 1, whose ρ tied μ to the own row
        state = state | {"rho": agreement(inputs, state["activity"]).clip(0.05, 0.9)}
    edges = new_edges(**{name: state[name] for name in EDGE.names or () if name in state})
    arrays = [(state | {"edges": edges})[name] for name in ChainState._fields]
    return ChainState._make(np.array(a) if a.ndim else float(a) for a in arrays)
