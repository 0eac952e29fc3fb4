"""Each benchmark runs in its quick mode. No time is asserted."""

import jax
import pandas as pd
import pytest

from experiments import (
    _chains,
    accuracy,
    activities,
    confidence,
    contrasts,
    gpu,
    link_terms,
    modules,
    reading,
    recovery,
    robustness,
    scale,
)
from experiments._known_activities import Study
from jmodnet.sampling.extended import ExtendedSampler


@pytest.fixture
def tables(tmp_path):
    def run(script, *flags):
        script.main(["--quick", "--out", str(tmp_path), *map(str, flags)])
        return {path.stem: pd.read_csv(path, sep="\t") for path in tmp_path.glob("*/*.tsv")}

    return run


@pytest.mark.scripts
def test_recovery(tables):
    found = tables(recovery)
    assert found["links"].model.tolist() == ["paper", "extended"]
    assert found["defaults"].start.tolist() == [1, 20]
    assert (found["defaults"].auc > 0.7).all()
    assert len(found["both_sources"]) == 2
    assert found["noise"].alone[0] > 0.9


@pytest.mark.scripts
def test_scale(tables):
    [row] = tables(scale)["scale"].itertuples()
    assert row.auc > 0.7
    assert row.peak_mb > row.stored_mb > 0


@pytest.mark.scripts
def test_the_gpu_script_passes_a_faithful_device_and_stops_at_a_faulty_one(tables, monkeypatch):
    monkeypatch.setattr(gpu, "devices", lambda: dict.fromkeys(("cpu", "gpu"), jax.devices()[0]))
    found = tables(gpu, "--many", 2)
    assert found["against_cpu"].iloc[:, 1:].to_numpy().tolist() == [[0, True]] * 2
    assert (found["fits"].found > 0.3).all()

    errors = iter([0, 0.5])

    def misreading(*given):
        sampler = ExtendedSampler(*given)
        held = sampler._regulators
        sampler._regulators = held._replace(readout=held.readout * (1 + next(errors)))
        return sampler

    monkeypatch.setattr(gpu, "ExtendedSampler", misreading)
    with pytest.raises(SystemExit, match="disagree"):
        tables(gpu)


@pytest.mark.scripts
def test_accuracy(tables, real_data):
    aupr = tables(accuracy, "--data", real_data)["aupr"].set_index("ranking").pooled
    assert aupr["jmodnet"] > aupr["correlation alone"]


@pytest.mark.scripts
def test_robustness(tables, real_data):
    found = tables(robustness, "--data", real_data)
    assert "links" in set(found["single_cells"].ranking)
    assert found["hidden_links"].notna().all(axis=None)
    assert found["shuffled_network"].warned[0]


def test_hidden_links_are_found_where_there_are_enough_to_judge():
    dataset, _ = _chains.simulated(0)
    assert len(dataset.links) > 300
    found = robustness.hidden_links(dataset, {"chains": 2, "warmup": 20, "draws": 10})
    assert found["score_auc"] > max(found["degrees_auc"], 0.65)  # four errors above chance
    assert found["score_aupr"] > 1.5 * found["degrees_aupr"]


@pytest.mark.scripts
def test_modules(tables):
    [row] = tables(modules)["modules"].itertuples()
    assert min(row.agreement, row.sure_recur) > 0.8
    assert row.f1 > 50


def test_known_activities_score_the_baseline_as_published(real_data):
    study = Study(real_data / "yeast_overexpression")
    found = study.outcomes(study.baselines()["ULM"]).mean()
    assert found.tolist() == pytest.approx([92.0, 90.9], abs=0.05)


@pytest.mark.scripts
def test_activities(tables, real_data):
    found = tables(activities, "--data", real_data)
    percentile = found["accuracy"].set_index("method").percentile
    assert percentile["readout"] > percentile["ULM"] > percentile["readout, shuffled links"]
    assert found["agreement"]["median"][0] > 0.9


@pytest.mark.scripts
def test_contrasts(tables, real_data):
    found = tables(contrasts, "--data", real_data)
    assert (found["known"]["rank"] <= 3).all()
    assert (found["single_cells"]["rank"] == 1).all()
    assert found["nulls"]["genes shuffled"].mean() < 8


@pytest.mark.scripts
def test_reading(tables, real_data):
    [row] = tables(reading, "--data", real_data)["reading"].itertuples()
    assert row.million_cells == pytest.approx(3905 * 178 / 1e6, abs=1e-3)
    assert row.peak_bytes_a_cell > 8  # the numbers themselves


@pytest.mark.scripts
def test_confidence(tables, real_data):
    found = tables(confidence, "--data", real_data)
    assert found["decoys_bsubtilis"].set_index("kind").bound["permuted"] == 0
    assert found["curated"].median_if_trusted[0] > 0.9
    assert found["simulations"].true[0] > 100


@pytest.mark.scripts
def test_link_terms(tables, real_data):
    ablation = tables(link_terms, "--data", real_data)["ablation"].set_index("terms").mtb
    pooled = ablation.str.split(" / ").str[0].astype(float)
    assert pooled["all terms"] > pooled["shuffled network"]
