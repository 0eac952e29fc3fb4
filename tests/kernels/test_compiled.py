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
