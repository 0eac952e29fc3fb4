import os

from jmodnet.runtime.compile_cache import trim
from tests.sampling import small

SCRIPT = """
import os
from pathlib import Path

import jax
import numpy as np
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from jmodnet.kernels.compiled import cache_folder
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
    for forget in (cache_folder.cache_clear, compile_cache._own_folder.cache_clear, reset_cache):
        forget()

assert [hits(), hits()] == [0, 1]
[entry] = root.rglob("*-cache")
entry.write_bytes(entry.read_bytes()[:50])
assert [hits(), hits()] == [0, 1], "an entry that was cut short is replaced"
restart(entry / "unwritable", None)
assert [hits(), hits()] == [0, 0]
restart(root, str(root / "own"))
assert hits() == 0 and jax.config.jax_compilation_cache_dir == str(root / "own")
"""


def test_the_cache_is_used_and_its_failures_cost_only_time(tmp_path, monkeypatch):
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    status, output = small.run_python("-c", SCRIPT, JMODNET_CACHE=str(tmp_path))
    assert status == 0, output
    assert "Warning" not in output


def test_the_oldest_entries_go_first(tmp_path):
    for time, name in enumerate("cab"):
        (tmp_path / f"{name}-cache").write_bytes(bytes(10))
        os.utime(tmp_path / f"{name}-cache", (time, time))
    trim(tmp_path, 25)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a-cache", "b-cache"]
