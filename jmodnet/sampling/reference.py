"""The reference sampler: algorithms 1 to 3 of the paper, accepted on the NumPyro density."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from jmodnet.data.dataset import Dataset
from jmodnet.data.prepare import Prepared, prepare
from jmodnet.data.whitening import independent_conditions
from jmodnet.errors import SamplingError
from jmodnet.kernels.placement import Placement
from jmodnet.kernels.reference import collapsed, extended, nodes, parents, split_merge, walks
from jmodnet.kernels.reference.batch import Batch, stack, unstack, with_room
from jmodnet.kernels.reference.paper_target import PaperTarget
from jmodnet.kernels.reference.streams import Streams
from jmodnet.kernels.reference.target import Tally, Target
from jmodnet.model import priors
from jmodnet.model.structure import Observed
from jmodnet.sampling.quantities import paper_quantities
from jmodnet.sampling.reference_start import start_extended, start_paper
from jmodnet.sampling.sampler import Snapshot, State, Step
from jmodnet.sampling.settings import Settings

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


def default_run(nodes: int) -> dict[str, int]:
    return {"warmup": 40, "draws": 100, "thin": 3, "most_draws": 800}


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


def extended_moves(iteration: int, structure: bool) -> Iterator[tuple[str, Move]]:
    yield "slots", extended.birth_or_death
    for name in ("assignment", "level"):
        yield name, partial(extended.relabel, name=name)
    yield "parents", partial(parents.flip_parents, propose=extended.blind_edges)
    for name in extended.SITES:
        yield name, partial(extended.walk, name=name)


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
    moves = moves or (paper_moves if isinstance(target, PaperTarget) else extended_moves)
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


class ReferenceSampler:
    """Runs the paper's model, and on small problems the extended one.

    `prepared` replaces the extended model's own preparation, to compare samplers on given rows.
    """

    def __init__(
        self,
        dataset: Dataset,
        settings: Settings,
        placement: Placement,
        prepared: Prepared | None = None,
    ) -> None:
        self.dataset, self.settings = dataset, settings
        window = settings.min_modules, settings.max_modules
        prior = priors.structure_prior(window, len(dataset.candidates))
        self.target: Target
        if settings.model == "paper":
            self.prepared = _as_given(dataset)
            self.target = PaperTarget([dataset], prior, placement)
        else:
            self.prepared = prepared or prepare(dataset)
            self.observed = observe(dataset, self.prepared)
            self.target = extended.ExtendedTarget([self.observed], prior, placement)

    def start(self, rng: np.random.Generator) -> State:
        if self.settings.model == "paper":
            return start_paper(self.dataset, self.settings, rng)
        return start_extended(self.observed, self.settings, rng)

    def sweep(
        self, states: Sequence[State], rngs: Sequence[np.random.Generator], number: int
    ) -> list[Step]:
        thin, warmup = self.settings.thin, self.settings.warmup
        batch = stack(states)
        if isinstance(self.target, PaperTarget):
            batch = self.target.with_totals(batch)
        iterations = range(number * thin, (number + 1) * thin)
        batch, moves = iterate(Streams(rngs), batch, self.target, iterations, warmup * thin)
        densities = self.target.log_density(batch)
        if not np.isfinite(densities).all():
            raise SamplingError("The log-density is not finite. Rescale the variables.")
        kept: list[dict[str, np.ndarray]] = [{} for _ in rngs]
        if isinstance(self.target, PaperTarget) and number >= warmup:
            kept = list(paper_quantities(rngs, batch, self.target))
        batch = {name: value for name, value in batch.items() if name != "totals"}
        steps = []
        for chain, density in enumerate(densities):
            state = unstack(batch, chain)
            snapshot = None
            if number >= warmup:
                snapshot = self._snapshot(state, float(density))._replace(quantities=kept[chain])
            steps.append(Step(state, {name: made[chain] for name, made in moves.items()}, snapshot))
        return steps

    def _snapshot(self, state: State, density: float) -> Snapshot:
        if self.settings.model == "paper":
            state = state | {"w": np.broadcast_to(state["w"][:, None], state["parents"].shape)}
            unseen = 0.5
        else:
            state, unseen = self._in_the_papers_terms(state), priors.PI_MEAN
        occupied, assignment = np.unique(state["assignment"], return_inverse=True)
        module, regulator = np.nonzero(state["parents"][occupied])
        edges = {
            name: state[name][occupied[module], regulator].astype(np.float32)
            for name in ("gamma_lo", "gamma_hi", "z", "w", "pi")
        }
        edges["pi"][~self.dataset.assayed[regulator]] = unseen
        labels = {"assignment": assignment, "module": module, "regulator": regulator}
        edges |= {name: array.astype(np.int32) for name, array in labels.items()}
        return Snapshot(**edges, activity=state["activity"].astype(np.float32), log_density=density)

    def _in_the_papers_terms(self, state: State) -> State:
        """Unwhiten, and put each candidate outside the likelihood in the module most like it."""
        modelled, white = self.prepared.modelled, self.prepared.white
        members = state["assignment"] == np.arange(int(state["count"]))[:, None]
        likeness = (members / np.maximum(members.sum(1, keepdims=True), 1)) @ white[modelled]
        distance = np.square(white[:, None] - likeness).sum(-1)
        assignment = np.where(members.any(1), distance, np.inf).argmin(1)
        assignment[modelled] = state["assignment"]
        return state | {
            "assignment": assignment,
            "gamma_lo": state["gamma_mid"] - state["gamma_half"],
            "gamma_hi": state["gamma_mid"] + state["gamma_half"],
            "w": state["w"] * self.observed.has_row,
            "activity": state["activity"] @ self.prepared.whitening.from_white,
        }


def observe(dataset: Dataset, prepared: Prepared) -> Observed:
    """Return the extended model's data, with rows and links in full."""
    has_row = dataset.candidate_rows >= 0
    return Observed(
        variables=prepared.white[prepared.modelled],
        network=dataset.bound()[:, prepared.modelled].astype(float),
        measured=prepared.white[dataset.candidate_rows] * has_row[:, None],
        has_row=has_row,
        assayed=dataset.assayed,
        whitening=prepared.whitening,
        readout=prepared.readout,
    )


def _as_given(dataset: Dataset) -> Prepared:
    centred = dataset.values - dataset.values.mean(1, keepdims=True)
    whitening = independent_conditions(centred)
    white = centred.astype(np.float32) @ whitening.to_white
    values, modelled = dataset.values.astype(np.float32), np.ones(len(white), bool)
    return prepare(dataset, whitening)._replace(values=values, white=white, modelled=modelled)
