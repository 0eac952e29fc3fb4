import numpy as np
import pytest

from jmodnet.kernels import compiled


def twice(x):
    return 2 * x


@pytest.fixture
def loads(tmp_path, monkeypatch):
    """Run a new kernel, as a new process would, and say if its code came from the cache."""
    monkeypatch.setattr(compiled, "kernel_folder", lambda: tmp_path / "kernels")

    def loads(x=3):
        kernel = compiled.kernel(twice)
        assert kernel(x) == 2 * x
        return bool(kernel.stats.cache_hits)

    return loads


def test_each_signature_is_compiled_once(loads):
    assert [loads(3), loads(3), loads(0.25), loads(0.25), loads(3)] == [0, 1, 0, 1, 1]


def test_damaged_code_is_never_run_and_is_replaced(loads, tmp_path):
    loads()
    [file] = tmp_path.rglob("*.nbc")
    for share in (0.1, 0.4, 0.8):
        data = np.fromfile(file, np.uint8)
        data[int(share * len(data)) :][:256] = 0
        data.tofile(file)
        assert [loads(), loads()] == [False, True]


def test_a_cache_that_cannot_be_written_costs_only_time(loads, tmp_path):
    (tmp_path / "kernels").touch()
    assert [loads(), loads()] == [False, False]


@pytest.mark.parametrize("method", ["_reduce", "_rebuild"])
def test_a_numba_that_lacks_a_private_method_costs_only_time(loads, monkeypatch, method):
    monkeypatch.delattr(f"numba.core.compiler.CompileResult.{method}")
    assert [loads(), loads()] == [False, False]


@pytest.mark.parametrize("name", ["paper/move.py", "kernels/move.py", "model/priors.py"])
def test_a_change_to_any_file_that_a_kernel_may_call_compiles_afresh(tmp_path, monkeypatch, name):
    monkeypatch.setattr(compiled, "__file__", str(tmp_path / "kernels" / "compiled.py"))
    (tmp_path / name).parent.mkdir(parents=True)
    folders = []
    for text in ("one", "other", "one"):
        (tmp_path / name).write_text(text)
        folders.append(compiled.kernel_folder.__wrapped__())
    assert folders[0] == folders[2] != folders[1]
