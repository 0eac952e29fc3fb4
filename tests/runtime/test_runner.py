import threading
from dataclasses import replace

import numpy as np
import pytest

from jmodnet import SamplingError
from jmodnet.sampling.chain import advance, collect, new_chains
from tests.runtime.toy import SETTINGS, ToySampler, assert_same_draws, run


def test_draws_are_those_of_a_plain_loop_over_spawned_generators():
    draws, sampler = collect(run()), ToySampler()
    for chain, rng in enumerate(np.random.default_rng(SETTINGS.seed).spawn(SETTINGS.chains)):
        state, steps = sampler.start(rng, chain, {}), []
        for number in range(SETTINGS.sweeps):
            steps += sampler.sweep([state], [rng], number)
            state = steps[-1].state
        steps = steps[SETTINGS.warmup :]
        activities = [step.state["activity"] for step in steps]
        np.testing.assert_allclose(draws.activity_mean[chain], np.mean(activities, 0), atol=1e-5)
        np.testing.assert_allclose(draws.activity_sd[chain], np.std(activities, 0), atol=1e-5)
        assert list(draws.moves["walk"][chain]) == list(sum(step.moves["walk"] for step in steps))
        for draw, (_, _, kept) in enumerate(steps):
            rows = (draws.edges.chain == chain) & (draws.edges.draw == draw)
            np.testing.assert_array_equal(draws.assignment[chain, draw], kept.assignment)
            for name in draws.edges._fields[2:]:
                found = getattr(draws.edges, name)[rows]
                np.testing.assert_allclose(found, kept.edges[name], rtol=1e-6)
            assert {name: trace[chain, draw] for name, trace in draws.traces.items()} == {
                "log_density": kept.quantities["log_density"],
                "n_modules": len(set(kept.assignment) - {-1}),
                "n_edges": len(kept.edges["module"]),
            }


def test_threads_change_nothing_and_the_seed_does():
    assert_same_draws(run(threads=1), run(threads=3))
    with pytest.raises(AssertionError):
        assert_same_draws(run(), run(settings=replace(SETTINGS, seed=8)))


def test_batches_advance_side_by_side():
    meeting = threading.Barrier(2, timeout=60)

    class Meeting(ToySampler):
        def start(self, *given):
            meeting.wait()
            return super().start(*given)

    settings = replace(SETTINGS, chains=4)
    assert_same_draws(run(None, settings, Meeting(), threads=2), run(None, settings))


def test_an_uneven_batch_is_evened_out():
    chains = new_chains(SETTINGS)
    for _ in range(4):
        chains[:2] = advance(ToySampler(), chains[:2])
    assert collect(chains[:2]).assignment.shape[1] == 1
    assert_same_draws(run(chains, size=5), run())


def test_chains_of_unequal_length_are_cut_to_the_shortest():
    short = run(settings=replace(SETTINGS, draws=2))
    mixed = collect([*run()[:2], *short[2:]])
    np.testing.assert_equal(mixed.assignment, collect(short).assignment)
    np.testing.assert_equal(mixed.edges, collect(short).edges)


@pytest.mark.parametrize(("sweep", "cause"), [(1, "activity"), (5, "log_density")])
def test_a_density_that_is_not_finite_stops_the_run_and_keeps_the_sweeps_before(sweep, cause):
    class Diverging(ToySampler):
        def _step(self, state, rng, number):
            step = super()._step(state, rng, number)
            if number == sweep and cause == "activity":
                step.state["activity"][0, 0] = np.nan
            elif number == sweep:
                step.draw.quantities["log_density"] = -np.inf
            return step

    chains = new_chains(SETTINGS)
    with pytest.raises(SamplingError, match=rf"chain 1 .* sweep {sweep + 1}: .* in {cause}\."):
        run(chains, sampler=Diverging(), size=5)
    assert {chain.sweeps for chain in chains} == {sweep}
    assert_same_draws(run(chains), run())
