"""A run whose length was left open goes on until it has converged."""

from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from jmodnet.kernels.placement import Placement
from jmodnet.model.settings import settle
from jmodnet.options import Options
from jmodnet.runtime.folder import Checkpoints
from jmodnet.runtime.progress import Progress
from jmodnet.runtime.run import Run, sample
from jmodnet.sampling.chain import collect
from tests.runtime import toy

DEFAULT_RUN = vars(toy.SETTINGS) | {"most_draws": 40}


class Sampler(toy.ToySampler):
    interrupt_at = None

    def oriented(self, draws):
        return draws

    def sweep(self, states, rngs, number):
        if number == self.interrupt_at:
            raise KeyboardInterrupt
        return super().sweep(states, rngs, number)


@pytest.fixture(autouse=True)
def toy_sampler(monkeypatch):
    monkeypatch.setattr("jmodnet.runtime.run.sampler_class", lambda model: Sampler)


def run_on(folder, enough):
    """Return what was sampled, and the lengths at which convergence was judged."""
    checkpoints, asked = Checkpoints(folder, toy.DATASET, resume=True), []
    earlier = checkpoints.earlier and checkpoints.earlier.settings
    settings = settle(Options("x", seed=7), 6, DEFAULT_RUN, earlier)

    def check(dataset, draws):
        asked.append(draws.assignment.shape[1])
        return SimpleNamespace(status="converged" if asked[-1] >= enough else "not converged")

    run = Run(toy.DATASET, settings, checkpoints, Placement(), 1, None, "cpu")
    with mock.patch("jmodnet.runtime.run.check_convergence", check):
        return sample(run, None, Progress(False)), asked


@pytest.mark.parametrize(
    ("enough", "draws", "judged"), [(1, 6, [6]), (20, 24, [6, 12, 24]), (99, 40, [6, 12, 24, 40])]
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
