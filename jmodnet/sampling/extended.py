"""The sampler of the extended model: its target, its start and its sweep.

The host moves the modules and their parents. The device then updates W, γ, z, π and μᴿ for that
structure. They do not act back on it, so the whole is a cut posterior.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from jmodnet.data.clustering import spherical_kmeans, unit_rows
from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.kernels.background import log_background, move_background
from jmodnet.kernels.birth_death import birth_or_death
from jmodnet.kernels.likelihood import log_density
from jmodnet.kernels.nodes import move_nodes, predictive_gains
from jmodnet.kernels.parents import move_parents
from jmodnet.kernels.placement import Placement
from jmodnet.kernels.split_merge import split_or_merge
from jmodnet.kernels.state import Structure, new_state, structure_of
from jmodnet.kernels.target import DRIVERS, build_target
from jmodnet.model.draws import Draw, Draws, Given
from jmodnet.model.extended import Edges
from jmodnet.model.priors import LOADINGS, Priors
from jmodnet.model.rows import in_given_units, nearest_neighbours
from jmodnet.model.sampler import RefitStep, State, Step, scored_nodes
from jmodnet.model.settings import Settings
from jmodnet.model.tempering import common_profile, tempering
from jmodnet.sampling import held, programs
from jmodnet.sampling.programs import BY_EDGE, Params, Programs

NEIGHBOURS = 12
NODES_PER_CLUSTER = 80, 4, 20, 8  # at the start of each chain in turn
NODES_PER_SPLIT, NODES_PER_BIRTH = 50, 10  # for each try in an iteration
TUNING_SWEEPS = 6  # the last of warm-up, in which the device joins in
STEPS = 3  # of its trajectory


class ExtendedSampler:
    slowest_kernel, one_batch = "split_or_merge", False
    conditional = staticmethod(held.conditional)

    @staticmethod
    def default_run(nodes: int) -> dict[str, int]:
        """A small problem has more iterations in a sweep, since they cost less than the device."""
        return {
            "chains": 4,
            "warmup": 20,
            "draws": 50,
            "thin": int(np.clip(8000 // nodes, 3, 20)),
            "most_draws": 400 if nodes <= 10_000 else 100,
            "min_modules": 0,
            "max_modules": max(nodes, 20),
        }

    def __init__(
        self, dataset: Dataset, prepared: Prepared, settings: Settings, placement: Placement
    ) -> None:
        self.dataset, self.prepared = dataset, prepared
        self.settings, self.placement, priors = settings, placement, Priors(**settings.priors)
        (nodes, dimensions), common = prepared.white.shape, common_profile(prepared.white)
        rows = unit_rows(prepared.white - np.outer(prepared.white @ common, common))
        neighbours, likeness = nearest_neighbours(rows, NEIGHBOURS)
        powers = tempering(likeness[:, 0], dimensions, len(dataset.links) / nodes)
        self.found = powers._asdict() | {"common_profile_removed": bool(common.any())}
        rows, window = (
            rows * np.float32(dimensions**0.5),
            (settings.min_modules, settings.max_modules),
        )
        self.target = build_target(dataset, rows, neighbours, powers, priors, window)
        self.programs = Programs(dataset, prepared, priors)
        self._regulators = placement.shared(self.programs.regulators)
        self._scored, self._replicated = scored_nodes(np.ones(nodes, bool), len(dataset.conditions))

    def start(self, rng: Generator, chain: int, earlier: State) -> State:
        """Gather the nodes around random ones, in numbers that lie far apart between chains."""
        t, settings, nodes = self.target, self.settings, len(self.target.rows)
        clusters = settings.start_modules or nodes // NODES_PER_CLUSTER[chain % 4]
        clusters = int(np.clip(clusters, max(settings.min_modules, 1), settings.max_modules))
        labels = earlier.get("assignment")
        labels = spherical_kmeans(t.rows, clusters, rng, 1) if labels is None else labels
        slots, assignment = np.unique(labels, return_inverse=True)
        # Start u low, or a regulator that binds many modules is taken for background.
        u = np.log((t.class_links.sum(1) + 0.5) / nodes / 2)
        drivers = np.full((len(slots), DRIVERS), -1), np.zeros((len(slots), DRIVERS))
        prior = np.array([np.median(u), 1])
        level, bindings = np.zeros(nodes, int), np.zeros((0, 3), int)
        state = new_state(t, Structure(assignment, level, *drivers, bindings, u, prior))
        move_parents(rng, t, state)
        white = self.prepared.activity
        white = rng.normal(white, self.programs.priors.activity_variance**0.5).astype(np.float32)
        return structure_of(state)._asdict() | {
            "white_activity": white,
            "activity": white @ self.prepared.whitening.from_white,
            "step_size": np.array(programs.FIRST_STEP),
            "capacity": np.zeros(2, int),
        }

    def sweep(self, states: Sequence[State], rngs: Sequence[Generator], number: int) -> list[Step]:
        tuning = number - max(self.settings.warmup - TUNING_SWEEPS, 0)
        keep = number >= self.settings.warmup
        moved = self.placement.each_chain(partial(self._move_structure, keep=keep), rngs, states)
        if tuning < 0:
            return moved
        given = self.placement.each_chain(self._parameters, rngs, states, moved)
        rows, module, edges, params, scales = zip(*given, strict=True)
        capacity = programs.capacity_for(edges, np.max([s["capacity"] for s in states], 0), 1.1)
        batch = self.placement, self._regulators, edges, params, scales, STEPS, capacity
        params, chances = programs.update(rngs, *batch)
        done = []
        for c, (state, moves, draw) in enumerate(moved):
            own, regulator = params[c], edges[c].regulator
            step = float(state["step_size"])
            step = (
                step if keep else min(programs.tuned(step, chances[c], tuning), programs.FIRST_STEP)
            )
            state = state | {f"edge_{name}": own[name] for name in BY_EDGE}
            state |= {
                "edge_slot": module[c][0],
                "edge_regulator": regulator,
                "edge_spread": own["spread"][edges[c].module],
                "switch_share": own["switch_share"],
                "white_activity": own["activity"],
                "activity": own["activity"] @ self.prepared.whitening.from_white,
                "step_size": np.array(step),
                "capacity": capacity,
            }
            if draw is not None:
                columns = {"module": module[c][1], "regulator": regulator}
                columns |= self.programs.published(own, regulator)
                kept = self._quantities(rngs[c], rows[c], state) | dict(draw.quantities)
                kept |= {"acceptance_rate": chances[c], "step_size": state["step_size"]}
                draw = Draw(rows[c].assignment, columns, kept)
            done.append(Step(state, moves, draw))
        return done

    def _move_structure(self, rng: Generator, state: State, keep: bool) -> Step:
        """Make a sweep's iterations. The step's draw has only what the structure's target gives."""
        t, nodes = self.target, len(self.target.rows)
        s = new_state(t, Structure(*(state[name] for name in Structure._fields)))
        moves = {name: np.zeros(2, int) for name in ("nodes", "split_merge", "birth_death")}
        moves["background"] = np.zeros(2, int)
        for left in range(self.settings.thin, 0, -1):
            moves["nodes"] += move_nodes(rng, t, s)
            moves["split_merge"] += split_or_merge(rng, t, s, nodes // NODES_PER_SPLIT + 1)
            moves["birth_death"] += birth_or_death(rng, t, s, nodes // NODES_PER_BIRTH + 1)
            if left % 2:
                moves["background"] += move_background(rng, t, s)
        structure, draw = structure_of(s), None
        if keep:
            kept = {"log_density": np.array(log_density(t, s, log_background(t, s).sum()))}
            bound = np.flatnonzero(s.size[:nodes] * s.log_miss[:nodes])
            kept["log_likelihood"] = predictive_gains(rng, t, s, self._scored, bound)
            draw = Draw(structure.assignment, {}, kept)
        return Step(state | structure._asdict(), moves, draw)

    def _parameters(
        self, rng: Generator, before: State, moved: Step
    ) -> tuple[programs.Rows, np.ndarray, Edges, Params, Params]:
        """Return the structure's rows, and its edges' slots and modules, data, start and scales.

        An edge keeps the parameters that its parent had for the module of its strongest member.
        """
        state, count = moved.state, len(self.dataset.candidates)
        slots, level, driver = state["assignment"], state["level"], state["driver"]
        is_module = np.bincount(slots) > 1
        label = np.where(is_module, np.cumsum(is_module) - 1, -1).astype(np.int32)
        # A driver that the network has assayed, and that does not bind, is no parent.
        unassayed = np.nonzero((driver >= 0) & ~self.dataset.assayed[driver])
        keys = np.r_[
            state["bindings"][:, :2] @ [count, 1], unassayed[0] * count + driver[unassayed]
        ]
        slot, regulator = np.divmod(np.unique(keys[is_module[keys // count]]), count)
        members = label[slots], LOADINGS[level], label[slot], self.dataset.candidate_rows[regulator]
        rows = programs.module_rows(self.prepared.white, *members)
        edges = self.programs.edges(rows, label[slot], regulator, state["background"])
        # The scales must not depend on the parameters that they move.
        params = self.programs.guess(rng, edges, self.prepared.activity)
        gaps = np.full(len(slot), self.programs.priors.switch_variance**0.5 / 3)
        around = params | {"gamma_half": gaps, "z": np.zeros(len(slot))}
        scales = self.programs.scales(edges, around, float(state["step_size"]))
        params["activity"] = state["white_activity"]
        if len(before.get("edge_slot", ())):
            order = np.lexsort((level, slots))
            strongest = order[np.cumsum(np.bincount(slots)) - 1]
            old = before["edge_slot"] * count + before["edge_regulator"]
            new = before["assignment"][strongest[slot]] * count + regulator
            index = np.searchsorted(old, new).clip(max=len(old) - 1)
            found = old[index] == new
            for name in BY_EDGE:
                params[name][found] = before[f"edge_{name}"][index[found]]
            params["spread"][edges.module[found]] = before["edge_spread"][index[found]]
            params["switch_share"] = before["switch_share"]
        return rows, np.array([slot, label[slot]]), edges, params, scales

    def _quantities(
        self, rng: Generator, rows: programs.Rows, state: State
    ) -> dict[str, np.ndarray]:
        prepared, nodes = self.prepared, self._replicated
        variance = 1 / (1 / rows.centre_variance + 1 / rows.size**2)
        used = np.unique(rows.assignment[nodes][rows.assignment[nodes] >= 0])
        profiles = rows.centre * (variance / rows.centre_variance)[:, None]
        profiles[used] = rng.normal(profiles[used], variance[used, None] ** 0.5)
        replicate = programs.draw_rows(rng, rows, profiles, nodes) @ prepared.whitening.from_white
        return {
            "n_alone": (rows.assignment < 0).sum(),
            "rho": np.vecdot(unit_rows(state["white_activity"]), unit_rows(prepared.activity)),
            "u": state["background"],
            "u_mean": state["background_prior"][0],
            "switch_share": 1 / (1 + np.exp(-state["switch_share"])),
            "mean_noise": rows.noise.mean(),
            "node": self._scored,
            "replicate": in_given_units(self.dataset, prepared, nodes, replicate),
        }

    def oriented(self, draws: Draws) -> Draws:
        return draws  # the prior of an activity, around its readout, has one direction

    def prior_activity(self) -> tuple[np.ndarray, np.ndarray]:
        from_white, variance = (
            self.prepared.whitening.from_white,
            self.programs.priors.activity_variance,
        )
        return self.prepared.activity @ from_white, np.sqrt(variance * np.square(from_white).sum(0))

    def refit(self, given: Given, rng: Generator, chains: int) -> Iterator[RefitStep]:
        return held.refit(self.programs, self.prepared, self.placement, given, rng, chains)
