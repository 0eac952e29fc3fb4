"""Each benchmark runs in its quick mode. No time is asserted."""

import numpy as np
import pandas as pd
import pytest

from experiments import accuracy, cost, gpu, mixing, recovery, robustness, scale


@pytest.fixture
def tables(tmp_path):
    def run(script, *flags):
        script.main(["--quick", "--out", str(tmp_path), *map(str, flags)])
        return {path.stem: pd.read_csv(path, sep="\t") for path in tmp_path.glob("*/*.tsv")}

    return run


def test_recovery(tables):
    found = tables(recovery)
    assert found["defaults"].start.tolist() == [1, 20]
    assert (found["defaults"].auc > 0.7).all()
    assert len(found["both_sources"]) == 2


def test_scale(tables):
    [row] = tables(scale)["scale"].itertuples()
    assert row.auc > 0.7
    assert row.peak_mb > row.stored_mb > 0


def test_gpu_script_runs_on_the_cpu(tables):
    assert tables(gpu)["against_cpu"].device[0] == "cpu"


def test_accuracy(tables, real_data):
    aupr = tables(accuracy, "--data", real_data)["aupr"].set_index("ranking").pooled
    assert aupr["jmodnet"] > aupr["correlation alone"]


def test_robustness(tables, real_data):
    found = tables(robustness, "--data", real_data)
    assert "links" in set(found["single_cells"].ranking)
    assert found["hidden_links"].score_auc[0] > 0.5
    assert found["shuffled_network"].warned[0]


def test_mixing(tables, real_data):
    found = tables(mixing, "--data", real_data)["mixing"]
    assert np.isfinite(found.r_hat).all()
    assert found.log_density.nunique() == 3


def test_cost(tables, real_data):
    assert tables(cost, "--data", real_data)["sweep"].slots[0] >= 1
