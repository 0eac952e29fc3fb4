"""The quick mode of each of the paper's experiments writes its tables and its figure."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from experiments import (
    _baselines,
    _chains,
    _public,
    calibration,
    identifiability,
    samplers,
    synthetic,
    tuberculosis,
    twitter,
)
from experiments._module_networks import module_networks


@pytest.fixture
def run(tmp_path):
    def tables(experiment, *flags):
        experiment.main(["--quick", "--out", str(tmp_path), *map(str, flags)])
        (folder,) = tmp_path.iterdir()
        assert (folder / "figure.png").read_bytes().startswith(b"\x89PNG")
        return {path.stem: pd.read_csv(path, sep="\t") for path in folder.glob("*.tsv")}

    return tables


@pytest.mark.scripts
def test_synthetic(run):
    tables = run(synthetic)
    auc = tables["links"].set_index(["setting", "method"]).auc["published"]
    assert auc["paper, integrated"] > 0.95 > auc["paper, variables"]
    assert auc["extended, integrated"] > auc["extended, variables"]
    assert tables["trace"].tpr[0] > 0.8


@pytest.mark.scripts
def test_identifiability(run):
    table = run(identifiability)["structures"].set_index(["data", "w"])
    assert table.largest_log_odds["variables", 0] < 1e-8
    assert table.log_odds["integrated", 0] > 5


def test_calibration(run):
    tables = run(calibration, "--datasets", 100, "--iterations", 240)
    assert tables["ranks"].statistic.tolist() == list(calibration.STATISTICS)
    assert tables["ranks"].p.min() > 1e-4
    assert (tables["links"].auc_all > 0.65).all()
    assert (tables["links"].brier_all < tables["links"].brier_all_base_rate).all()


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1, 1), (0, 0.3)])
def test_as_few_ranks_show_a_biased_or_overconfident_sampler(shift, scale):
    rng = np.random.default_rng(0)
    drawn = rng.normal(shift, scale, (100, calibration.RANKED))
    p = calibration.uniformity((drawn < rng.normal(size=(100, 1))).sum(1))[1]
    assert (p > 1e-4) == ((shift, scale) == (0, 1))


def test_the_calibration_error_sees_overconfidence():
    rng = np.random.default_rng(0)
    chance = rng.uniform(0.3, 0.7, 20_000)
    links = rng.random(len(chance)) < chance

    def error(stated):
        found = {"probability": stated, "links": links}
        return calibration.reliability(found)[0]["calibration_error"]

    assert error(chance) < 0.015
    assert error(2 * chance - 0.5) == pytest.approx(0.1, abs=0.015)


@pytest.mark.scripts
def test_samplers(run):
    seconds = run(samplers)["seconds_per_100_iterations_of_a_chain"]
    assert seconds.moves.tolist() == list(samplers.MOVES)
    assert seconds.cpu_s.between(0, samplers.PUBLISHED_SECONDS, inclusive="neither").all()


@pytest.mark.scripts
def test_tuberculosis(run, real_data):
    table = run(tuberculosis, "--data", real_data)["table2_aupr"].set_index(["data", "method"])
    assert table.loc[("here", "binding"), "ChIP DosR"] == 100
    assert table.loc[("published", "GENIE3"), "validated DosR"] == 62.26
    assert table.loc["here"].notna().all(axis=None)


@pytest.mark.scripts
def test_twitter(run, real_data):
    tables = run(twitter, "--data", real_data)
    for model in ("paper", "extended"):
        assert tables[f"communities_{model}"].members.sum() > 90
    assert tables["party"].purity.between(0.5, 1).all()


def test_the_baselines_find_links_that_the_rows_show():
    dataset, truth = _chains.simulated(0, model="extended", nodes=60, rho=0.95, parents=1)
    information = _baselines.mutual_information(dataset)
    others = _public.others(dataset)
    for score in (
        information,
        _baselines.clr(information, others),
        _baselines.genie3(dataset, 5),
        module_networks(dataset, 4),
        _baselines.whitened_vote(dataset),
    ):
        assert roc_auc_score(truth[others], score[others]) > 0.75


def test_the_scoring_gives_the_known_figures_of_the_whitened_baseline(real_data):
    dataset, gold = _public.load(real_data / "mtb", quick=False)
    figures = _public.pooled_and_mean(dataset, gold, _baselines.whitened_vote(dataset))
    assert figures == pytest.approx({"pooled": 31.0, "mean": 31.9}, abs=0.06)
