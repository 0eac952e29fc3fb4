"""New samples come out on the scale of the fit, or are refused."""

import numpy as np
import pandas as pd
import pytest

from jmodnet import InputError
from jmodnet.data.inputs import read_inputs
from jmodnet.data.samples import Samples
from jmodnet.options import Options
from jmodnet.readers.notes import Notes
from tests.readers.forms import write

RNG = np.random.default_rng(0)
GENES, NAMES = [f"g{i:03}" for i in range(600)], [f"s{k}" for k in range(8)]
RATES = RNG.lognormal(5, 1.5, (600, 1)) * RNG.lognormal(0, 0.2, (600, 8))
COUNTS = pd.DataFrame(RNG.poisson(RATES * RNG.uniform(1, 4, 8)) + 1, GENES, NAMES)
TPM = COUNTS.div(RNG.lognormal(0, 0.7, 600), axis=0).pipe(lambda x: 1e6 * x / x.sum())
LOGS = np.log2(TPM + 1)
KINDS = {"counts": COUNTS, "tpm": TPM, "logs": LOGS, "ratios": LOGS.sub(LOGS.mean(axis=1), axis=0)}


def scored(fitted, new, **options):
    notes = Notes()
    [found] = Samples(fitted, fitted.transform, Options(new, **options), [], notes)
    return found, "\n".join(notes.warnings)


def fit(values, **options):
    return read_inputs(values, None, ["g001"], **options)


@pytest.mark.parametrize("kind", KINDS)
def test_one_sample_of_the_fits_own_kind_passes_in_silence(kind):
    fitted = fit(KINDS[kind])
    found, warned = scored(fitted, KINDS[kind][["s3"]])
    np.testing.assert_allclose(found.values[:, 0], fitted.values[:, 3])
    assert not warned


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[(old, "counts") for old in ("logs", "tpm", "ratios")],
        *[(old, "ratios") for old in ("logs", "tpm", "counts")],
        *[("counts", "logs"), ("tpm", "logs"), ("logs", "tpm")],
    ],
)
def test_another_kind_is_refused_with_the_flag(old, new):
    with pytest.raises(InputError, match=r"seems to hold.*--transform"):
        scored(fit(KINDS[old]), KINDS[new].iloc[:, :3])


@pytest.mark.parametrize(("old", "new"), [("counts", "tpm"), ("ratios", "logs")])
def test_a_kind_that_only_shifts_the_nodes_is_warned_of(old, new):
    assert "only with each other" in scored(fit(KINDS[old]), KINDS[new])[1]


@pytest.mark.parametrize(("new", "transform"), [("tpm", "log"), ("ratios", "ratios")])
def test_the_flag_converts_them(new, transform):
    np.testing.assert_allclose(scored(fit(LOGS), KINDS[new], transform=transform)[0].values, LOGS)


def test_declared_counts_lose_their_depth_on_a_fit_of_tpm():
    depths = pd.concat([COUNTS["s0"], 9 * COUNTS["s0"]], axis=1, keys=["a", "b"])
    values = scored(fit(TPM), depths, transform="counts")[0].values
    np.testing.assert_allclose(values[:, 0], values[:, 1])


@pytest.mark.parametrize(
    "titles",
    [
        "gene_id effective_length expected_count TPM FPKM",
        "target_id eff_length est_counts tpm length",
    ],
)
def test_one_samples_file_gives_the_unit_of_the_fit(tmp_path, titles):
    columns = [GENES, [150.5] * 600, COUNTS["s3"], TPM["s3"], [900] * 600]
    table = pd.DataFrame(dict(zip(titles.split(), map(list, columns), strict=True)))
    path = write(tmp_path, "liver.tsv", table.to_csv(sep="\t", index=False))
    for fitted in (fit(COUNTS), fit(TPM)):
        found, warned = scored(fitted, path)
        assert (found.columns, warned) == (["liver"], "")
        np.testing.assert_allclose(found.values[:, 0], fitted.values[:, 3])


def test_new_samples_lose_their_batch_as_the_fitted_ones_did():
    shifted, runs = LOGS + np.outer(RNG.normal(size=600), [0, 1] * 4), [*"ab" * 4]
    fitted = fit(shifted, batch=runs)
    sheet = pd.DataFrame({"sample": NAMES, "run": runs})
    found, warned = scored(fitted, shifted[["s1"]], samples=sheet, batch="run")
    np.testing.assert_allclose(found.values[:, 0], fitted.values[:, 1])
    assert not warned
    later = shifted.iloc[:, ::2] + RNG.normal(size=(600, 1))
    np.testing.assert_allclose(
        scored(fitted, later, batch=["c"] * 4)[0].values, fitted.values[:, ::2]
    )
    assert "no batch effect was removed from s1" in scored(fitted, shifted[["s1"]])[1]
