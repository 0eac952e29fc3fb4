import jax
import numpy as np

from jmodnet.kernels.device.transfer import on_device, pack, unpack
from jmodnet.kernels.placement import Placement


def shifted(own, shared):
    return own | {"real": own["real"] + shared}


def test_a_tree_comes_back_with_its_shapes_kinds_and_values():
    trees = [
        {
            "real": np.array([[-np.inf, 0.1], [np.nan, chain]]),
            "whole": (np.array([-1, 2**31 - 1]), chain),
            "flags": np.array([True, chain == 1]),
            "empty": np.zeros((3, 0)),
        }
        for chain in range(2)
    ]
    returned = on_device(shifted, [*map(pack, trees)], np.float32(2), Placement())
    for tree, packed in zip(trees, returned, strict=True):
        pairs = zip(*map(jax.tree.leaves, (shifted(tree, 2), unpack(packed))), strict=True)
        for sent, found in pairs:
            assert (found.shape, found.dtype.kind) == (np.shape(sent), np.asarray(sent).dtype.kind)
            np.testing.assert_allclose(found, sent, rtol=1e-7)
