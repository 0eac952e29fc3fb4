import jax
import numpy as np
import pytest

from jmodnet import InputError
from jmodnet.kernels.placement import Placement
from tests.sampling import small

ON_THREE_DEVICES = """
import sys
import threading

import jax
import numpy as np

from jmodnet.kernels.placement import Placement
from jmodnet.machine import available_cpus
from jmodnet.sampling.extended import ExtendedSampler
from tests.sampling import small

assert [len(Placement.choose("cpu", n).devices) for n in (1, 4, 6, 7)] == [1, 2, 3, 1]
placement = Placement.choose("auto", 4)
data, states = np.arange(3.0), np.arange(12.0).reshape(4, 3)
product = jax.jit(jax.vmap(lambda x, state: x * state, (None, 0)))
found = product(placement.shared(data), placement.by_chain(states))
assert [shard.data.shape for shard in found.addressable_shards] == [(2, 3), (2, 3)]
np.testing.assert_array_equal(found, data * states)
assert placement.by_chain(states[:3]).is_fully_replicated

split, by_chain = set(), Placement.by_chain

def spy(self, tree):
    tree = by_chain(self, tree)
    if len(self.devices) > 1:
        split.update(leaf.sharding.shard_shape(leaf.shape)[0] for leaf in jax.tree.leaves(tree))
    return tree

Placement.by_chain = spy
threads, move = set(), ExtendedSampler._move_structure

def on_thread(*args, **keywords):
    threads.add(threading.current_thread().name)
    return move(*args, **keywords)

ExtendedSampler._move_structure = on_thread
result = small.fit()
assert all(name.startswith("jmodnet-host") for name in threads), threads
assert len(threads) >= min(available_cpus(), 2), threads
assert split == {1, 2}, split  # two batches, so that host and devices overlap; the refit has one
np.savez(sys.argv[1], assignment=result.draws.assignment, **result.draws.traces)
"""


def test_chains_are_sharded_over_devices_and_draw_the_same(tmp_path):
    flags = "--xla_force_host_platform_device_count=3"
    expected, path = small.result().draws, tmp_path / "draws.npz"
    status, output = small.run_python("-c", ON_THREE_DEVICES, path, XLA_FLAGS=flags)
    assert status == 0, output
    with np.load(path) as found:
        np.testing.assert_array_equal(found["assignment"], expected.assignment)
        np.testing.assert_allclose(found["log_density"], expected.traces["log_density"], rtol=1e-3)


def test_shared_arrays_are_copies():
    arrays = [np.zeros(1024, np.float32) for _ in range(40)]  # aliasing depends on alignment
    placed = Placement().shared(arrays)
    for array in arrays:
        array += 1
    assert not np.any(placed)


def test_a_missing_gpu_is_refused():
    if jax.default_backend() == "gpu":
        pytest.skip("there is a GPU")
    with pytest.raises(InputError, match="cuda extra"):
        Placement.choose("gpu", 8)
