import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from jmodnet import InputError, simulate
from jmodnet.cli import main


def profiles(sim):
    """Γμᴿ of the paper's model, by node, from the tables of the truth."""
    means = dict.fromkeys(sim.modules.module, 0)
    for edge in sim.parents.itertuples():
        mu = sim.activity.loc[edge.regulator].to_numpy()
        means[edge.module] += np.where(mu < edge.z, edge.gamma_lo, edge.gamma_hi) * mu
    return np.stack([means[module] for module in sim.modules.module])


def binding_shares(sim):
    members = sim.modules.rename(columns={"node": "target"})
    counts = sim.network.merge(members).groupby(["regulator", "module"]).size().unstack()
    return counts.fillna(0) / sim.modules.module.value_counts()


def test_the_paper_model_has_the_stated_mean_and_precision():
    sim = simulate(nodes=12, modules=3, conditions=40_000, candidates=5, noise=2.0)
    w = pd.DataFrame(0.0, sim.variables.index, sim.variables.index)
    for edge in sim.parents.itertuples():
        w.loc[sim.modules.node[sim.modules.module == edge.module], edge.regulator] = edge.w
    residuals = (sim.variables.to_numpy() - profiles(sim)) / 2
    white = residuals - w.to_numpy() @ residuals
    assert np.abs(white @ white.T / 40_000 - np.eye(12)).max() < 0.03
    assert np.abs(np.cov(residuals) - np.eye(12)).max() > 0.06


def test_links_come_at_the_stated_rates():
    sim = simulate(nodes=20_000, conditions=3, background=0.02)
    expected = sim.parents.pivot(index="regulator", columns="module", values="pi")
    shares = binding_shares(sim)
    assert np.abs(shares - expected.reindex_like(shares).fillna(0.02)).max(axis=None) < 0.025


@pytest.mark.parametrize("seed", range(5))
def test_modules_are_distinct_and_identifiable(seed):
    sim = simulate(seed=seed)
    sets = sim.parents.groupby("module").regulator.agg(frozenset)
    assert sets.is_unique
    assert sets.map(len).between(1, 3).all()
    assert sim.modules.module.value_counts()[["M1", "M2", "M3", "M4"]].is_monotonic_decreasing
    correlation = np.corrcoef(np.unique(profiles(sim), axis=0))
    assert np.abs(correlation - np.eye(4)).max() < 0.6
    assert len(sim.links) == sim.modules.module.map(sets.map(len)).sum()


def test_idle_binders_bind_and_are_not_true_links():
    sim = simulate(nodes=4000, conditions=3, idle_binding=2)
    assert (binding_shares(sim) > 0.2).to_numpy().sum() == (len(sim.parents) + 8)


def test_shared_profiles_have_different_parents():
    sim = simulate(shared_profiles=0.5)
    assert len(np.unique(profiles(sim).round(9), axis=0)) == 2
    assert sim.parents.groupby("module").regulator.agg(frozenset).is_unique


def test_dropout_gives_counts_with_that_share_of_zeros():
    counts = simulate(dropout=0.9, conditions=200).variables.to_numpy()
    assert counts.dtype.kind == "i"
    assert (counts == 0).mean() == pytest.approx(0.9, abs=0.01)


def test_the_extended_model_follows_its_settings():
    sim = simulate(conditions=4000, model="extended", rho=0.6, parents=2, switch=0.1)
    ties = sim.activity.corrwith(sim.variables.loc[sim.candidates], axis=1)
    assert np.abs(ties - 0.6).max() < 0.04
    assert (sim.parents.groupby("module").size() == 2).all()
    assert np.allclose((sim.parents.gamma_hi - sim.parents.gamma_lo).abs(), 0.2)
    assert not sim.modules.node.isin(sim.candidates).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": 17}, "at least 18"),
        ({"modules": 2.5}, "whole number"),
        ({"noise": float("nan")}, "noise is nan"),
        ({"binding": (0.9, 0.3)}, "a low and a high"),
        ({"dropout": 1}, "from 0 to"),
        ({"candidates": 2}, "too few candidates"),
        ({"model": "other"}, '"paper" or "extended"'),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**options)


def test_the_command_writes_what_the_function_draws_and_keeps_old_files(tmp_path, capsys):
    command = ["simulate", "--out", str(tmp_path / "new"), "--seed", "3", "--binding", "0.5"]
    assert main(command) == 0
    sim = simulate(seed=3, binding=0.5)
    written = pd.read_csv(tmp_path / "new" / "expression.tsv.gz", sep="\t", index_col=0)
    assert np.allclose(written, sim.variables, atol=1e-4)
    for name, table in ("network.tsv", sim.network), ("gold.tsv", sim.links):
        assert (
            pd.read_csv(tmp_path / "new" / name, sep="\t").values.tolist() == table.values.tolist()
        )
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite"]) == 0


def test_simulating_does_not_import_jax():
    code = "import sys, jmodnet; jmodnet.simulate(); sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
