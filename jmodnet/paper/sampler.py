"""The sampler of the published model: algorithms 1 to 3, and the collapsed moves."""

import itertools
import math
from collections.abc import Iterator, Sequence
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
from jmodnet.paper import collapsed, nodes, published
from jmodnet.paper.batch import EDGE_SITES, Batch, module_means, stack, unstack
from jmodnet.paper.conditional import conditional
from jmodnet.paper.density import paper_rows
from jmodnet.paper.start import held_start, in_modules, start_paper
from jmodnet.paper.streams import Streams
from jmodnet.paper.structure import StructurePrior
from jmodnet.paper.target import Tally, Target

REFIT_WARMUP = 60


def iterate(
    streams: Streams, batch: Batch, target: Target, iteration: int, warmup: int
) -> tuple[Batch, dict[str, Tally]]:
    batch, tallies = published.iterate(streams, batch, target, iteration, warmup)
    jumps = published.moves_structure(target, iteration, warmup)
    batch, more = collapsed.move_programs(streams, batch, target, jumps)
    return batch, tallies | more


class PaperSampler:
    slowest_kernel, one_batch = "_visit_pivots", True
    conditional = staticmethod(conditional)

    @staticmethod
    def default_run(nodes: int) -> dict[str, int]:
        window = {"min_modules": 1, "max_modules": max(20, math.ceil(nodes / 10))}
        return {"chains": 4, "warmup": 80, "draws": 200, "thin": 3, "most_draws": 1600} | window

    def __init__(
        self, dataset: Dataset, prepared: Prepared, settings: Settings, placement: Placement
    ) -> None:
        self.dataset, self.prepared, self.settings = dataset, prepared, settings
        prior = StructurePrior(settings.min_modules, settings.max_modules)
        self.target = Target(dataset, prior, placement)
        self.found: dict[str, Any] = {}

    def start(self, rng: Generator, chain: int, earlier: State) -> State:
        return start_paper(self.dataset, self.settings, rng)

    def sweep(self, states: Sequence[State], rngs: Sequence[Generator], number: int) -> list[Step]:
        thin, warmup = self.settings.thin, self.settings.warmup
        batch = self.target.with_totals(stack(states))
        moves: dict[str, Tally] = {}
        for iteration in range(number * thin, (number + 1) * thin):
            batch, made = iterate(Streams(rngs), batch, self.target, iteration, warmup * thin)
            moves |= {name: moves.get(name, 0) + tally for name, tally in made.items()}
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
        module, regulator = np.nonzero(state["parents"])
        edges = {name: state[name][module, regulator] for name in EDGE_SITES}
        edges["pi"][~self.dataset.assayed[regulator]] = 0.5
        edges |= {"module": module, "regulator": regulator, "w": state["w"][module]}
        return Draw(state["assignment"], edges, quantities)

    def _quantities(self, rngs: Sequence[Generator], batch: Batch) -> Iterator[dict[str, Any]]:
        """Score nodes that are no candidates, which given the parents' rows are independent."""
        target, free = self.target, np.arange(len(self.dataset.nodes))
        scored, few = scored_nodes(~np.isin(free, target.candidate_rows), target.conditions)
        rows, profiles = target.rows[scored], nodes.module_profiles(batch, target)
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

        target, state = held_start(dataset, given)
        batch = target.with_totals(stack([state] * chains))
        streams = Streams(rng.spawn(chains))
        module, regulator = given.edges["module"], given.edges["regulator"]
        direction = given.activity @ to_white @ to_white.T
        for number in itertools.count():
            batch, _ = iterate(streams, batch, target, number, REFIT_WARMUP)
            if number >= REFIT_WARMUP:
                edges = {name: batch[name][:, module, regulator] for name in EDGE_SITES}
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
