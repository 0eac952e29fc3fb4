"""The reference sampler: algorithms 1 to 3 of the paper, accepted on the NumPyro density."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared
from jmodnet.errors import SamplingError
from jmodnet.kernels.placement import Placement
from jmodnet.model.draws import Draw, Draws, Given
from jmodnet.model.sampler import RefitStep, State, Step, scored_nodes
from jmodnet.model.settings import Settings
from jmodnet.paper import collapsed, nodes, parents, split_merge, walks
from jmodnet.paper.batch import Batch, stack, unstack, with_room
from jmodnet.paper.conditional import conditional
from jmodnet.paper.density import paper_rows
from jmodnet.paper.paper_target import PaperTarget, module_means
from jmodnet.paper.start import in_modules, paper_state_for, start_paper
from jmodnet.paper.streams import Streams
from jmodnet.paper.structure import StructurePrior
from jmodnet.paper.target import Tally, Target

REFIT_WARMUP = 60
ACCEPTANCE = 0.3  # what the random walks adapt to
SETTLING = 0.1  # in this first share of warm-up the paper's parameters move, and not its structure

Move = Callable[[Streams, Batch, Any], tuple[Batch, Any]]
Moves = Callable[[int, bool], Iterator[tuple[str, Move]]]

# One case of algorithm 2 opens each iteration. They take turns, so that all chains do the same.
_CASES: tuple[tuple[str, Move], ...] = (
    ("free_nodes", nodes.move_free_nodes),
    ("split_merge", split_merge.split_or_merge),
    ("node", nodes.move_node),
    ("trade_roles", parents.trade_roles),
)


def published_moves(iteration: int, structure: bool) -> Iterator[tuple[str, Move]]:
    """Yield the moves of one pass of algorithm 1."""
    if structure:
        yield _CASES[iteration % len(_CASES)]
        yield "parents", parents.flip_parents
    yield "w", walks.walk_w
    yield "z", walks.walk_z
    yield "gamma", walks.walk_gamma
    yield "parallel", walks.walk_in_parallel


def paper_moves(iteration: int, structure: bool) -> Iterator[tuple[str, Move]]:
    yield from published_moves(iteration, structure)
    tries = collapsed.TRIES if structure else collapsed.TRIES[collapsed.TRIES != collapsed.PARENT]
    yield "collapsed", partial(collapsed.move_programs, tries=tries)


def iterate(
    streams: Streams,
    batch: Batch,
    target: Target,
    iterations: range,
    warmup: int,
    held: bool = False,
    moves: Moves | None = None,
) -> tuple[Batch, dict[str, Tally]]:
    """Run these iterations. Those numbered below `warmup` adapt the random walks.

    `held` keeps the structure as it is, and `moves` replaces the model's own.
    """
    moves = moves or paper_moves
    totals: dict[str, Tally] = {}
    for iteration in iterations:
        batch = with_room(batch)
        for label, move in moves(iteration, not held and iteration >= SETTLING * warmup):
            batch, made = move(streams, batch, target)
            for name, tally in (made if isinstance(made, dict) else {label: made}).items():
                totals[name] = totals.get(name, 0) + tally
                if iteration < warmup and (scale := f"scale_{name}") in batch:
                    surplus = (tally[:, 0] - ACCEPTANCE * tally[:, 1]) / np.maximum(tally[:, 1], 1)
                    batch = batch | {
                        scale: batch[scale] * np.exp(surplus / math.sqrt(iteration + 4))
                    }
    return batch, totals


class PaperSampler:
    slowest_kernel, one_batch = "_visit_pivots", True
    conditional = staticmethod(conditional)

    @staticmethod
    def default_run(nodes: int) -> dict[str, int]:
        window = {"min_modules": 1, "max_modules": max(20, math.ceil(nodes / 10))}
        return {"chains": 8, "warmup": 40, "draws": 100, "thin": 3, "most_draws": 800} | window

    def __init__(
        self, dataset: Dataset, prepared: Prepared, settings: Settings, placement: Placement
    ) -> None:
        self.dataset, self.prepared, self.settings = dataset, prepared, settings
        prior = StructurePrior(settings.min_modules, settings.max_modules)
        self.target = PaperTarget([dataset], prior, placement)
        self.found: dict[str, Any] = {}

    def start(self, rng: Generator, chain: int, earlier: State) -> State:
        return start_paper(self.dataset, self.settings, rng)

    def sweep(self, states: Sequence[State], rngs: Sequence[Generator], number: int) -> list[Step]:
        thin, warmup = self.settings.thin, self.settings.warmup
        batch = self.target.with_totals(stack(states))
        iterations = range(number * thin, (number + 1) * thin)
        batch, moves = iterate(Streams(rngs), batch, self.target, iterations, warmup * thin)
        densities = self.target.log_density(batch)
        if not np.isfinite(densities).all():
            raise SamplingError("The log-density is not finite. Rescale the variables.")
        kept = list(self._quantities(rngs, batch)) if number >= warmup else []
        batch = {name: value for name, value in batch.items() if name != "totals"}
        steps = []
        for chain, density in enumerate(densities):
            state = unstack(batch, chain)
            draw = self._draw(state, kept[chain] | {"log_density": density}) if kept else None
            steps.append(Step(state, {name: made[chain] for name, made in moves.items()}, draw))
        return steps

    def _draw(self, state: State, quantities: dict[str, np.ndarray]) -> Draw:
        occupied, assignment = np.unique(state["assignment"], return_inverse=True)
        module, regulator = np.nonzero(state["parents"][occupied])
        edges = {name: state[name][occupied[module], regulator] for name in self.target.edge_sites}
        edges["pi"][~self.dataset.assayed[regulator]] = 0.5
        edges |= {"module": module, "regulator": regulator, "w": state["w"][occupied[module]]}
        return Draw(assignment, edges, quantities)

    def _quantities(self, rngs: Sequence[Generator], batch: Batch) -> Iterator[dict[str, Any]]:
        """Score nodes that are no candidates, which given the parents' rows are independent."""
        target, free = self.target, np.arange(len(self.dataset.nodes))
        scored, few = scored_nodes(~np.isin(free, target.candidate_rows), target.conditions)
        rows, profiles = target.rows[0, scored], nodes.module_profiles(batch, target)
        constant = -0.5 * (np.square(target.split(rows)[0]) + math.log(2 * math.pi)).sum(1)
        both, links = (
            rows @ nodes.fit_terms(batch, target, p).mT for p in (profiles, 0 * profiles)
        )
        for chain, rng in enumerate(rngs):
            used, slot = slice(batch["count"][chain]), batch["assignment"][chain, scored]
            sizes = target.split(batch["totals"][chain, used])[2]
            odds = np.log(sizes + (slot[:, None] != np.arange(len(sizes))))
            fit, alone = (special.logsumexp(odds + p[chain, :, used], 1) for p in (both, links))
            yield {
                "pi_background": batch["pi_background"][chain],
                "node": scored,
                "log_likelihood": fit - alone + constant,
                "replicate": rng.normal(profiles[chain, slot[: len(few)]]),
            }

    def oriented(self, draws: Draws) -> Draws:
        """Make each activity agree between chains, and then rise with its readout."""
        to_white = self.prepared.whitening.to_white
        white = np.moveaxis(draws.activity_mean @ to_white, 0, 1)  # (R, chain, D)
        leading = np.linalg.eigh(white @ white.transpose(0, 2, 1))[1][..., -1]
        signs = np.where(leading < 0, -1, 1).astype(np.float32)
        agreement = np.einsum("rc,rcd,rd->r", signs, white, self.prepared.activity)
        signs = (signs * np.where(agreement == 0, signs[:, 0], np.sign(agreement))[:, None]).T
        edges = draws.edges
        turned = flipped(edges._asdict(), signs[edges.chain, edges.regulator] < 0)
        activity = (draws.activity_mean * signs[..., None]).astype(np.float32)
        return replace(draws, edges=edges._replace(**turned), activity_mean=activity)

    def prior_activity(self) -> tuple[np.ndarray, np.ndarray]:
        shape = len(self.dataset.candidates), len(self.dataset.conditions)
        return np.zeros(shape), np.ones(shape[1])

    def refit(self, given: Given, rng: Generator, chains: int) -> Iterator[RefitStep]:
        dataset, to_white = self.dataset, self.prepared.whitening.to_white
        given = in_modules(given)

        def replicate(batch: Batch, rng: Generator, nodes: np.ndarray) -> np.ndarray:
            weights = batch["w"][0, :, None] * batch["parents"][0]
            noise = rng.standard_normal(dataset.values.shape)
            layout = given.assignment, dataset.candidate_rows
            return paper_rows(module_means(batch)[0], weights, noise, *layout)[nodes] @ to_white

        prior = StructurePrior(1, int(given.assignment.max()) + 1)
        target = PaperTarget([dataset], prior, Placement(), held=True)
        batch = target.with_totals(stack([paper_state_for(dataset, given)] * chains))
        streams = Streams(rng.spawn(chains))
        module, regulator = given.edges["module"], given.edges["regulator"]
        direction = given.activity @ to_white @ to_white.T
        for number in itertools.count():
            batch, _ = iterate(
                streams, batch, target, range(number, number + 1), REFIT_WARMUP, True
            )
            if number >= REFIT_WARMUP:
                edges = {name: batch[name][:, module, regulator] for name in target.edge_sites}
                turned = np.vecdot(batch["activity"], direction) < 0
                edges |= flipped(edges, turned[:, regulator]) | {"w": batch["w"][:, module]}
                activity = np.where(turned, -1, 1)[..., None] * batch["activity"]
                yield RefitStep(edges, activity, partial(replicate, batch))


def flipped(edges: dict[str, np.ndarray], where: np.ndarray) -> dict[str, np.ndarray]:
    """The likelihood is the same after μ → −μ, z → −z and γ_lo ↔ −γ_hi. Do that at `where`."""
    return {
        "gamma_lo": np.where(where, -edges["gamma_hi"], edges["gamma_lo"]),
        "gamma_hi": np.where(where, -edges["gamma_lo"], edges["gamma_hi"]),
        "z": np.where(where, -edges["z"], edges["z"]),
    }
