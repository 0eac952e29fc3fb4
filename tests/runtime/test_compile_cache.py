import os

import pytest

from jmodnet.kernels.placement import Placement
from jmodnet.runtime import resources
from jmodnet.runtime.compile_cache import trim
from tests.sampling import small

SCRIPT = """
import os
from pathlib import Path

import jax
import numpy as np
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from jmodnet.kernels.compiled import cache_folder, kernel_folder
from jmodnet.runtime import compile_cache, resources

events, root = [], Path(os.environ["JMODNET_CACHE"])
jax.monitoring.register_event_listener(lambda event, **_: events.append(event))

def hits():
    events.clear()
    jax.clear_caches()
    with resources.jax_session("cpu", 1, 1):
        assert float(jax.jit(lambda x: x + 1)(np.float32(1))) == 2
    return events.count("/jax/compilation_cache/cache_hits")

def restart(cache, users_own):
    os.environ["JMODNET_CACHE"] = str(cache)
    jax.config.update("jax_compilation_cache_dir", users_own)
    for remembered in (cache_folder, kernel_folder, compile_cache.own_folder):
        remembered.cache_clear()
    reset_cache()

before = dict(jax.config.values)
assert "once" in compile_cache.compile_notice("_visit_pivots")
assert [hits(), hits()] == [0, 1]
kernel_folder().mkdir(parents=True)
(kernel_folder() / "_visit_pivots-0.nbc").touch()
assert compile_cache.compile_notice("_visit_pivots") is None
assert "once" in compile_cache.compile_notice("split_or_merge")
assert jax.config.values == before
jax.jit(lambda x: 3 * x)(np.float32(1))  # the caller's own, which is not ours to keep
[entry] = root.rglob("*-cache")
entry.write_bytes(entry.read_bytes()[:50])
assert [hits(), hits()] == [0, 1], "an entry that was cut short is replaced"
restart(entry / "unwritable", None)
assert [hits(), hits()] == [0, 0]
assert "JMODNET_CACHE" in compile_cache.compile_notice("split_or_merge")
restart(root, str(root / "own"))
assert hits() == 0 and jax.config.jax_compilation_cache_dir == str(root / "own")
"""


def test_the_cache_is_used_and_its_failures_cost_only_time(tmp_path, monkeypatch):
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    monkeypatch.delenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", raising=False)
    status, output = small.run_python("-c", SCRIPT, JMODNET_CACHE=str(tmp_path))
    assert status == 0, output
    assert "Warning" not in output


@pytest.mark.parametrize(("users", "seen"), [(None, "false"), ("true", "true")])
def test_jax_starts_without_taking_a_gpus_memory_unless_asked(monkeypatch, users, seen):
    name, settings = "XLA_PYTHON_CLIENT_PREALLOCATE", []
    monkeypatch.setenv(name, users) if users else monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(
        Placement, "choose", lambda *_: settings.append(os.environ.get(name)) or Placement()
    )
    with resources.jax_session("auto", 1, 1):
        assert (settings, os.environ.get(name)) == ([seen], users)


def test_the_oldest_entries_go_first(tmp_path):
    for time, name in enumerate("cab"):
        (tmp_path / f"{name}-cache").write_bytes(bytes(10))
        os.utime(tmp_path / f"{name}-cache", (time, time))
    trim(tmp_path, 25)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a-cache", "b-cache"]
