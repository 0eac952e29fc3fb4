import errno
import inspect
import pydoc
import re
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score
from threadpoolctl import threadpool_info

import jmodnet
from jmodnet import InputError, saving
from jmodnet.cli import build_parser
from jmodnet.options import flag
from jmodnet.runtime.checkpoint import read_checkpoint
from jmodnet.runtime.progress import Progress
from jmodnet.sampling.chain import collect
from tests.sampling import small


def assert_same(result, other):
    np.testing.assert_equal(vars(result.draws), vars(other.draws))
    pd.testing.assert_frame_equal(result.links, other.links, check_exact=True)


def interrupt_after(monkeypatch, sweep):
    def update(_, sweeps):
        if min(sweeps) >= sweep:
            raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "update", update)


def test_every_keyword_has_its_flag_and_its_help(capsys):
    keywords = inspect.signature(jmodnet.fit).parameters
    with pytest.raises(SystemExit):
        build_parser().parse_args(["fit", "--help"])
    flags, text = capsys.readouterr().out, pydoc.render_doc(jmodnet.fit)
    assert "max_missing: float = 0.5" in text
    assert "impute the rest (default: 0.5)" in " ".join(flags.split())
    for name in keywords:
        assert f"\n        {name}: " in text
        assert {"variables": "VARIABLES", "client": "--scheduler"}.get(name, flag(name)) in flags


def test_an_interrupt_returns_the_draws_so_far_and_the_run_goes_on_later(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        interrupt_after(patch, 2)
        with pytest.raises(KeyboardInterrupt):  # warm-up has no draws to return
            small.fit(out=tmp_path, threads=1)
        interrupt_after(patch, 9)
        with pytest.warns(UserWarning, match=r"Interrupted after \d of 8 draws"):
            partial = small.fit(out=tmp_path, resume=True, threads=1)
    kept = partial.draws.assignment.shape[1]
    assert kept < 8
    np.testing.assert_equal(partial.draws.assignment, small.result().draws.assignment[:, :kept])
    assert any(f"after {kept} of 8 draws" in line for line in partial.summary["warnings"])
    assert not (tmp_path / "links.tsv").exists()
    # Lengths that are left open are the checkpoint's, whatever today's defaults are.
    assert_same(small.fit(out=tmp_path, resume=True, warmup=None, draws=None), small.result())


def test_a_result_survives_a_second_run_and_a_full_disk_and_can_be_lengthened(
    tmp_path, monkeypatch
):
    small.fit(out=tmp_path, draws=4)
    earlier = (tmp_path / "links.tsv").read_bytes()
    with pytest.raises(InputError, match="already holds a result"):
        small.fit(out=tmp_path)
    for written in list(tmp_path.glob("[!.]*")):
        alone = tmp_path / "alone" / written.name
        alone.mkdir(parents=True)
        (alone / written.name).write_text("mine")
        with pytest.raises(InputError, match="Move or rename it"):
            small.fit(out=alone, overwrite=True)
    with pytest.raises(InputError, match="--seed was 0 and is now 1"):
        small.fit(out=tmp_path, resume=True, seed=1)

    def full(*_):
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(saving, "_stage", full)
    with pytest.raises(InputError, match="No space left") as failure:
        small.fit(out=tmp_path, resume=True)
    assert_same(failure.value.result, small.result())
    assert (tmp_path / "links.tsv").read_bytes() == earlier
    assert jmodnet.load(tmp_path).settings.draws == 4

    interrupt_after(monkeypatch, 1)
    with pytest.raises(KeyboardInterrupt):
        small.fit(out=tmp_path, overwrite=True, seed=1)
    assert (tmp_path / "links.tsv").read_bytes() == earlier


def test_a_failure_after_sampling_keeps_the_draws_even_without_a_folder(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("jmodnet.posterior.summarise.summarise", fail)
    with pytest.raises(MemoryError) as failure:
        small.fit()
    [folder] = re.findall(r"safe in (\S+)\. ", failure.value.__notes__[0])
    with pytest.raises(MemoryError, match="The checkpoint holds the draws"):
        small.fit(out=folder, resume=True)
    monkeypatch.undo()
    stored = collect(read_checkpoint(Path(folder, "checkpoint.npz"), small.result().dataset).chains)
    np.testing.assert_equal(vars(stored), vars(small.result().draws))


def test_an_unwritable_folder_is_found_before_the_inputs_are_read(tmp_path, monkeypatch):
    def refuse(**_):  # permissions do not bind the root user
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(InputError, match=r"cannot be written to \(Permission denied\)"):
        jmodnet.fit("absent.tsv", "absent.tsv", out=tmp_path / "new" / "run")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resume": True}, "need the run's folder"),
        ({"out": ""}, "path of a folder"),
        ({"device": "tpu"}, "--device must be"),
        ({"client": 5}, "must be a dask"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        small.fit(**options)


def assert_sound(result):
    links = result.links
    assert links["probability"].between(0, 1).all()
    assert np.isfinite(links["score"]).all()
    assert links["score"].is_monotonic_decreasing
    assert sorted(result.modules["node"]) == sorted(result.dataset.nodes)
    assert np.isfinite(result.activity.to_numpy()).all()
    assert np.isfinite(result.draws.traces["log_density"]).all()


def test_five_nodes_three_conditions_and_one_candidate():
    variables = pd.DataFrame(np.random.default_rng(0).normal(size=(5, 3)), list("abcde"))
    network = pd.DataFrame({"regulator": "a", "target": ["b", "c"]})
    with pytest.warns(UserWarning, match="only") as told:
        result = small.fit(variables=variables, network=network, chains=2)
    assert_sound(result)
    for limit in ("only 5 nodes", "only 3 conditions", "only 1 regulator"):
        assert any(limit in str(warning.message) for warning in told)
    assert {w.filename for w in told if "only" in str(w.message)} == {small.__file__}
    assert not result.parents["switch"].any()


@pytest.mark.parametrize("complete", [False, True], ids=["empty", "complete"])
def test_a_network_that_tells_nothing(complete):
    truth = small.truth()
    pairs = list(product(truth.candidates, truth.variables.index)) * complete
    network = pd.DataFrame(pairs, columns=["regulator", "target"])
    told = "every regulator to every node" if complete else "No candidate has network data"
    with pytest.warns(UserWarning, match="network"):
        result = small.fit(network=network, candidates=truth.candidates)
    assert_sound(result)
    assert any(told in line for line in result.summary["warnings"])


def test_rows_that_are_all_alike_are_refused():
    variables = small.truth().variables.copy()
    variables[:] = variables.iloc[0].to_numpy()
    with pytest.raises(InputError, match=r"alike|same"):
        small.fit(variables=variables)


def test_the_usual_small_study(real_data):
    """Twelve conditions and three assayed regulators rank targets better than binding alone."""
    mtb = real_data / "mtb"
    variables = pd.read_csv(mtb / "expression.tsv.gz", sep="\t", index_col=0)
    network, gold = (pd.read_csv(mtb / name, sep="\t") for name in ("network.tsv", "gold.tsv"))
    regulators = ["Rv3133c", "Rv3574", "Rv0757"]
    columns = np.random.default_rng(0).choice(variables.shape[1], 12, replace=False)
    network = network[network["regulator"].isin(regulators)]
    with pytest.warns(UserWarning, match="only"):
        result = jmodnet.fit(variables.iloc[:, columns], network, draws=10, progress=False)
    for limit in ("cannot show switches", "only 3 regulators"):
        assert any(limit in line for line in result.summary["warnings"])
    assert not result.parents["switch"].any()
    gains = []
    for regulator in regulators:
        nodes = variables.index.drop(regulator)
        true, bound = (
            nodes.isin(t["target"][t["regulator"] == regulator]) for t in (gold, network)
        )
        links = result.links[result.links["regulator"] == regulator]
        score = links.set_index("target")["score"].reindex(nodes, fill_value=0)
        gains.append(average_precision_score(true, score) - average_precision_score(true, bound))
    assert np.mean(gains) > 0.02
