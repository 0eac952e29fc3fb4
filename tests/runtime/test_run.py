"""A run whose length was left open goes on until it has converged."""

from dataclasses import replace

import numpy as np
import pytest

from jmodnet.kernels.placement import Placement
from jmodnet.options import Options
from jmodnet.runtime import resources
from jmodnet.runtime.folder import Checkpoints
from jmodnet.runtime.progress import Progress
from jmodnet.runtime.run import Run, sample
from jmodnet.sampling.chain import collect
from jmodnet.sampling.settings import settle
from tests.runtime import toy

DEFAULT_RUN = {"warmup": 3, "draws": 6, "thin": 1, "most_draws": 40}


class Sampler(toy.ToySampler):
    prepared, interrupt_at = None, None

    def sweep(self, states, rngs, number):
        if number == self.interrupt_at:
            raise KeyboardInterrupt
        return super().sweep(states, rngs, number)


@pytest.fixture(autouse=True)
def toy_sampler(monkeypatch):
    monkeypatch.setattr(resources, "build_sampler", Sampler)


def run_on(folder, enough):
    """Return what was sampled, and the lengths at which convergence was judged."""
    checkpoints, asked = Checkpoints(folder, toy.DATASET, resume=True), []
    settings = settle(Options("x", chains=5, seed=7), 6, checkpoints.earlier_run() or DEFAULT_RUN)

    def converged(dataset, draws):
        asked.append(draws.assignment.shape[1])
        return asked[-1] >= enough

    run = Run(toy.DATASET, settings, checkpoints, Placement(), 1, None, "cpu")
    return sample(run, Progress(False), converged), asked


@pytest.mark.parametrize(
    ("enough", "draws", "judged"), [(1, 6, [6]), (20, 24, [6, 12, 24]), (99, 40, [6, 12, 24])]
)
def test_the_draws_double_until_converged_or_the_budget_is_spent(tmp_path, enough, draws, judged):
    sampled, asked = run_on(tmp_path, enough)
    assert (sampled.kept, sampled.settings.draws, asked) == (draws, draws, judged)
    fixed = collect(toy.run(settings=replace(toy.SETTINGS, draws=draws)))
    np.testing.assert_equal(vars(sampled.draws), vars(fixed))


@pytest.mark.parametrize("sweep", [6, 9, 20])
def test_a_resumed_run_stops_where_a_whole_one_does(tmp_path, monkeypatch, sweep):
    with monkeypatch.context() as patch:
        patch.setattr(Sampler, "interrupt_at", sweep)
        stopped, _ = run_on(tmp_path, 20)
    assert stopped.kept < stopped.settings.draws
    whole = collect(toy.run(settings=replace(toy.SETTINGS, draws=24)))
    for _ in "resumed", "and resumed once it has ended":
        np.testing.assert_equal(vars(run_on(tmp_path, 20)[0].draws), vars(whole))
