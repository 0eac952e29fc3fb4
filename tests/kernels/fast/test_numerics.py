import numpy as np
import pytest

from jmodnet.kernels.compiled import kernel
from jmodnet.kernels.fast.numerics import multiply_rows


@kernel
def _multiply(rows, columns, out):
    multiply_rows(rows, columns, out)


@pytest.mark.parametrize("count", [1, 2, 4, 7, 47, 48])
@pytest.mark.parametrize(("width", "inner"), [(1, 1), (6, 37), (9, 4)])
def test_multiply_rows_is_the_product_at_every_overhang(count, width, inner):
    rng = np.random.default_rng(0)
    rows, columns = (rng.standard_normal((n, inner), np.float32) for n in (count, width))
    out = np.full((count, width), np.nan, np.float32)
    _multiply(rows, columns, out)
    np.testing.assert_allclose(out, rows @ columns.T, atol=1e-5)
