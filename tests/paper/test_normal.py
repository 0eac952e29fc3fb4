import math

import numpy as np
import pytest
from scipy import stats

from jmodnet.kernels.compiled import kernel
from jmodnet.paper.normal import draw_between, mass_between

BOUNDS = [(-1.0, 2.0), (0.0, 0.1), (-30.0, 30.0), (3.0, 4.0), (-9.0, -8.5), (25.0, 60.0)]


@kernel
def _draws(rng, low, high, out):
    for place in range(len(out)):
        out[place] = draw_between(rng, low, high)


@kernel
def _mass(low, high):
    return mass_between(low, high)


@pytest.mark.parametrize(("low", "high"), BOUNDS)
def test_the_mass_is_scipys_far_into_the_tails(low, high):
    factor, exponent = _mass(low, high)
    expected = stats.norm.logpdf(low) - stats.truncnorm.logpdf(low, low, high)
    assert math.log(factor) + exponent == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("low", "high"), BOUNDS)
def test_draws_follow_the_truncated_normal(low, high):
    values = np.empty(20_000)
    _draws(np.random.default_rng(0), low, high, values)
    assert stats.kstest(values, stats.truncnorm(low, high).cdf).pvalue > 0.001
