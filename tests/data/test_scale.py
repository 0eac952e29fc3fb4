import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from jmodnet.data.inputs import read_inputs
from jmodnet.data.samples import Samples
from jmodnet.options import Options
from jmodnet.readers.notes import Notes
from tests.readers.forms import said, write

RNG = np.random.default_rng(0)
LINEAR = RNG.lognormal(0, 2.2, (600, 1)) * RNG.lognormal(0, 0.4, (600, 6))
DEPTH = np.array([1, 2, 4, 1, 3, 2])
COUNTS = RNG.poisson(30 * LINEAR * DEPTH)
SHARED_OUT = COUNTS + RNG.random((600, 6)).round(2) * (RNG.random((600, 1)) < 0.6)
NOISE = RNG.normal(size=(600, 6))


def read(values, **options):
    return read_inputs(values, None, [1], **options)


@pytest.mark.parametrize(
    ("values", "transform"),
    [
        pytest.param(1e6 * LINEAR / LINEAR.sum(axis=0), "log", id="TPM"),
        pytest.param(LINEAR / 20, "log", id="shallow FPKM"),
        pytest.param(LINEAR.round(1), "log", id="FPKM of one decimal"),
        pytest.param(np.char.mod("%.3g", 20 * LINEAR).astype(float), "log", id="three digits"),
        pytest.param(LINEAR.clip(1), "log", id="floored FPKM"),
        pytest.param(sparse.csr_array(LINEAR * (LINEAR > 1)), "log", id="sparse CPM"),
        pytest.param(np.rint(100 * LINEAR + 30 * NOISE), "log", id="whole intensities"),
        pytest.param(SHARED_OUT, "counts", id="salmon"),
        pytest.param(pd.DataFrame(LINEAR * 30 * DEPTH).add_suffix("_count"), "counts", id="titled"),
        pytest.param(np.log2(1 + COUNTS), "none", id="log counts"),
        pytest.param(np.log2(1 + LINEAR / 9), "none", id="log FPKM"),
        pytest.param(np.log2(1e9 * LINEAR), "none", id="log intensities of proteins"),
        pytest.param(100 * RNG.beta(0.3, 0.5, (600, 6)), "none", id="percentages"),
        pytest.param(500 * NOISE, "none", id="large and centred"),
    ],
)
def test_the_scale_is_told(values, transform):
    dataset = read(values)
    assert dataset.notes["transform"] == transform
    assert "may not be logarithms" not in said(dataset)
    assert "these columns" not in said(dataset)


def test_estimated_counts_lose_their_depth():
    values = read(SHARED_OUT).values
    assert np.ptp(np.median(values - values[:, :1], axis=0)) < 0.15


def test_negative_intensities_keep_their_order_and_strong_ones_their_logarithm():
    intensities = 100 * LINEAR + 30 * NOISE
    dataset = read(intensities)
    given = intensities[list(map(int, dataset.nodes))].ravel()
    assert len(dataset.nodes) == 600
    assert (np.diff(dataset.values.ravel()[np.argsort(given)]) > 0).all()
    strong = given > 1000
    np.testing.assert_allclose(dataset.values.ravel()[strong], np.log2(given[strong]), atol=0.01)
    np.testing.assert_array_equal(read(intensities, transform="log").values, dataset.values)


@pytest.mark.parametrize(
    "values",
    [LINEAR / LINEAR.sum(axis=0), 50 * (LINEAR - LINEAR.mean(axis=1)[:, None])],
    ids=["shares", "centred"],
)
def test_a_doubtful_scale_is_warned_of(values):
    assert "may not be logarithms" in said(read(values))
    assert "may not be logarithms" not in said(read(values, transform="none"))


def test_unequal_totals_of_abundances_are_warned_of():
    assert "--transform counts" in said(read(LINEAR * DEPTH))
    assert "--transform counts" not in said(read(LINEAR))


def test_new_intensities_get_the_floor_of_the_fitted_ones():
    intensities = 100 * LINEAR + 30 * NOISE
    dataset = read(intensities)
    [new] = Samples(dataset, dataset.transform, Options(intensities[:, :2]), [], Notes())
    np.testing.assert_allclose(new.values, dataset.values[:, :2])


def test_a_panel_of_counts_with_unequal_depth_is_warned_of():
    assert "If that is depth" in said(read(COUNTS[:200]))
    assert "depth" not in said(read(RNG.poisson(300 * LINEAR[:200].clip(max=3))))


def test_the_name_of_a_file_does_not_choose_the_transform(tmp_path):
    content = pd.DataFrame(LINEAR * 30 * DEPTH).add_prefix("s").to_csv()
    names = "read_counts.csv", "normal_counts.csv", "tpm.csv", "log.csv", "x.csv"
    assert {read(write(tmp_path, name, content)).notes["transform"] for name in names} == {"log"}
