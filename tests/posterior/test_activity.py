import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from jmodnet import InputError, load
from jmodnet.cli import main
from jmodnet.data import samples
from jmodnet.data.inputs import read_inputs
from jmodnet.data.prepare import z_scores
from jmodnet.data.readout import estimate_readout
from jmodnet.readers.matrix import Matrix
from tests.data.test_readout import correlations
from tests.posterior.cells import FRAME, LINKS, TRUTH, bulk, cells, fitted, pooled
from tests.posterior.planted import result_of, scatter, unrefitted
from tests.store.make_stored import STORED

NEW = FRAME.iloc[:, 40:]


def close(one, other):
    np.testing.assert_allclose(one, other, atol=2e-4)


def test_a_regulator_without_a_module_has_its_readout_and_not_the_chains_noise():
    result = bulk()
    readout = estimate_readout(result.dataset).activity(result.dataset.values)
    assert result.regulators.set_index("regulator")["modules"]["r3"] == 0
    assert correlations(result.activity, readout)[3] > 0.9999
    lower, upper = result.activity_interval
    assert np.ptp((upper - lower).loc["r3"]) < 1e-4 < (upper - lower).loc["r3"].min()


def test_regulators_say_what_their_activity_rests_on():
    extra = pd.DataFrame({"regulator": "rowless", "target": ["g00", "g30"]})
    links = pd.concat([LINKS[LINKS["regulator"] != "r3"], extra])
    dataset = read_inputs(FRAME, links, ["r0", "r1", "r2", "r3", "rowless"])
    result = fitted(dataset, np.vstack([TRUTH.activity, np.zeros(60)]))
    table = result.regulators.set_index("regulator").sort_index()
    assert table["unsupported"].tolist() == [False] * 4 + [True]
    assert table.loc["r3", "on_own_row"] == table.loc["rowless", "on_targets"] == 1
    assert table.loc["r2", "on_targets"] > 0.5
    close(table["on_targets"] + table["on_own_row"], 1)


def test_fitted_samples_score_as_they_were_fitted_and_new_ones_follow_the_truth(capsys):
    result = bulk()
    again = result.activity_of(FRAME.iloc[:, :40])
    assert "64 of the fit's 64 nodes matched" in capsys.readouterr().err
    assert again.index.equals(result.activity.index)
    assert correlations(again, result.activity).min() > 0.93
    close(result.profiles_of(FRAME.iloc[:, :40]), result.profiles)
    members = result.modules.query("module == 'M2'")["node"]
    close(result.profiles.loc["M2"], z_scores(FRAME.loc[members].to_numpy()[:, :40]).mean(0))
    assert correlations(result.activity_of(NEW), TRUTH.activity[:, 40:])[:3].min() > 0.85


def test_a_sample_scores_the_same_alone_and_in_any_form(tmp_path):
    result = bulk()
    expected = result.activity_of(NEW)
    close(result.activity_of(NEW.iloc[:, [3]]), expected.iloc[:, [3]])
    close(result.activity_of(NEW.iloc[::-1].rename(index=str.upper).T), expected)
    close(result.activity_of(pd.concat([NEW, NEW.iloc[:5] - 1, NEW.iloc[:5] + 1])), expected)
    names = pd.DataFrame({"id": NEW.index, "symbol": "s" + NEW.index})
    close(result.activity_of(NEW.set_axis(names["symbol"]), names=names), expected)
    close(result.annotate(names=names).activity_of(NEW.set_axis(names["symbol"])), expected)

    result.save(tmp_path, report=False)
    NEW.to_csv(tmp_path / "new.csv")
    out, profiles = tmp_path / "a.tsv.gz", tmp_path / "p.tsv"
    words = "activity", tmp_path, tmp_path / "new.csv", "--out", out, "--profiles", profiles
    assert main(list(map(str, words))) == 0
    written = pd.read_csv(out, sep="\t", index_col=0)
    pd.testing.assert_frame_equal(written, expected, check_dtype=False, atol=1e-5)
    close(pd.read_csv(profiles, sep="\t", index_col=0), result.profiles_of(NEW))
    assert main(list(map(str, words))) == 2


def test_missing_nodes_and_cells_count_as_the_fitted_mean():
    result, lost = bulk(), NEW.index[::3]
    filled = NEW.copy()
    filled.loc[lost] = (
        FRAME.loc[lost].iloc[:, :40].mean(axis=1).to_numpy()[:, None] + 0 * NEW.loc[lost]
    )
    expected = result.activity_of(filled)
    with pytest.warns(UserWarning, match="42 of the fit's 64 nodes"):
        close(result.activity_of(NEW.drop(lost)), expected)
    filled.loc[lost] = np.nan
    filled.loc[lost[0]] = np.inf
    close(result.activity_of(filled), expected)
    with pytest.warns(UserWarning, match="nodes matched|neither") as said:
        profiles = result.profiles_of(NEW.loc[["g00", "g01"]])
    assert any("neither a target nor the own expression" in str(each.message) for each in said)
    assert profiles.notna().all(axis=1).tolist() == [True, False, False, False]
    with pytest.raises(InputError, match="none of the fit's nodes"):
        result.activity_of(NEW.rename(index="x{}".format))


@pytest.mark.parametrize("least", [0.2, 200], ids=["total", "median ratio"])
def test_new_counts_get_the_fitted_depth_and_not_their_own(least):
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.outer(least + rng.gamma(1, 0.5, 600), rng.uniform(0.1, 3, 8))) * 1.0
    dataset = read_inputs(counts, None, [1])
    assert dataset.transform.depth == ("total" if least < 1 else "median ratio")
    nodes = list(dataset.nodes)
    deeper = Matrix("new", 7 * counts[list(map(int, nodes)), :1], nodes, ["a"])
    values = dataset.transform.logged(dataset.transform.equalised(deeper).values)
    np.testing.assert_allclose(values, dataset.values[:, :1])


def test_single_cells_get_a_column_each_and_keep_their_pools(tmp_path):
    result, data = pooled(), cells()
    lower, upper = result.activity_interval
    for table in (result.activity, result.profiles, lower, upper):
        assert list(table.columns) == list(data.obs_names)
    assert (lower < result.activity).all(axis=None)
    assert (result.activity < upper).all(axis=None)
    assert correlations(result.activity, TRUTH.activity[:, np.arange(1200) % 6])[1:3].min() > 0.6
    np.testing.assert_allclose(result.activity.mean(axis=1), 0, atol=0.03)

    result.save(tmp_path, report=False)
    loaded = load(tmp_path)
    pools = pd.read_csv(tmp_path / "pools.tsv", sep="\t")
    assert pools["cell"].tolist() == list(data.obs_names)
    assert pools["pool"].tolist() == [
        loaded.dataset.conditions[k] for k in result.dataset.pools.pool
    ]
    close(pd.read_csv(tmp_path / "activity_upper.tsv", sep="\t", index_col=0), upper)
    pd.testing.assert_frame_equal(loaded.activity, result.activity)
    close(loaded.activity_of(data), result.activity)

    asked = pooled(12)
    assert asked.activity.shape[1] == 12
    assert len(asked.pools) == 1200
    assert bulk().pools.empty


def test_anndata_is_scored_in_sparse_blocks_and_gains_obsm_and_var(monkeypatch):
    result, data = pooled(), cells()
    monkeypatch.setattr(samples, "BLOCK", 400)
    monkeypatch.setattr(samples, "dense", None)
    for kind in (sparse.csr_array, sparse.csc_array):
        toarray = kind.toarray
        narrow = lambda x, *a, f=toarray, **k: f(x, *a, **k) if x.shape[0] < 60 else 1 / 0  # noqa: E731
        monkeypatch.setattr(kind, "toarray", narrow)
    close(result.activity_of(data), result.activity)
    close(data.obsm["jmodnet_activity"], result.activity.T)
    close(data.obsm["jmodnet_profiles"], result.profiles.T)
    assert (
        data.var["jmodnet_module"].to_dict() == result.modules.set_index("node")["module"].to_dict()
    )


def test_an_h5ad_file_is_copied_with_its_scores(tmp_path):
    result, data = pooled(), cells()[:50].copy()
    result.save(tmp_path, report=False)
    data.write_h5ad(tmp_path / "in.h5ad")
    words = "activity", tmp_path, tmp_path / "in.h5ad", "--out", tmp_path / "out.h5ad"
    assert main(list(map(str, words))) == 0
    written = anndata.read_h5ad(tmp_path / "out.h5ad")
    assert (written.X != data.X).nnz == 0
    assert written.obs.equals(data.obs)
    close(written.obsm["jmodnet_activity"]["r1"], result.activity.loc["r1"].iloc[:50])
    assert written.var["jmodnet_module"]["g00"] == "M1"


def test_values_of_another_kind_are_refused_and_can_be_declared():
    result, data = pooled(), cells()
    depth = np.asarray(data.X.sum(1))
    data.X = np.log2(1 + data.X.toarray() / depth * np.median(depth))
    with pytest.raises(InputError, match=r"logarithms.*made on counts.*--transform"):
        result.activity_of(data)
    close(result.activity_of(data, transform="none"), result.activity)
    with pytest.raises(InputError, match="negative"):
        result.activity_of(NEW, transform="counts")


def test_a_result_of_format_1_says_what_it_lacks_and_can_be_contrasted():
    earlier = load(STORED / "format_1")
    with pytest.raises(InputError, match=r"early version.*fit` again"):
        earlier.activity_of(NEW)
    assert earlier.pools.empty
    assert earlier.contrast(["a", "b"] * 12, ("a", "b"))["p_value"].notna().all()


def test_the_probes_of_one_gene_are_averaged_as_in_a_fit():
    probes = pd.concat([NEW - 1, NEW + 1]).set_axis([f"{n}_at" for n in range(128)])
    names = pd.DataFrame({"id": probes.index, "symbol": [*NEW.index] * 2})
    close(bulk().activity_of(probes, names=names), bulk().activity_of(NEW))


@pytest.mark.parametrize("sign", [1, -1])
def test_signs_turn_a_parents_activity_whatever_its_own_row_does(sign):
    result = fitted(read_inputs(FRAME, LINKS.assign(sign=sign)), TRUTH.activity, result_of)
    assert sign * correlations(result.activity, TRUTH.activity)[2] > 0.75
    assert sign * result.parents.query("regulator == 'r2' and consensus")["effect"].item() > 0


def test_a_stored_fit_keeps_its_weights_and_corrects_the_batches_of_new_cells(tmp_path):
    data, links = cells(), LINKS.assign(pvalue=np.linspace(0.001, 0.05, len(LINKS)))
    dataset = read_inputs(data, links, transform="counts", batch="donor")
    by_cell = pd.DataFrame(TRUTH.activity[:, np.arange(1200) % 6].T)
    activity = by_cell.groupby(dataset.pools.pool).mean().to_numpy().T
    truth = TRUTH._replace(assignment=np.r_[TRUTH.assignment, 3].astype(np.int32))
    result = unrefitted(dataset, scatter(truth._replace(activity=activity), 2, 6))
    result.save(tmp_path, report=False)
    loaded = load(tmp_path)
    np.testing.assert_array_equal(loaded.dataset.link_strength, dataset.link_strength)
    assert loaded.dataset.batches == dataset.batches
    assert loaded.dataset.pools.batches == tuple(data.obs["donor"])
    close(loaded.activity_of(data[:7].copy()), result.activity.iloc[:, :7])
