"""The smooth switch of `model/switch.py`, compiled for the host."""

import numpy as np

from jmodnet.kernels.compiled import routine
from jmodnet.model.priors import SWITCH_WIDTH

SHARPNESS = 0.5 / SWITCH_WIDTH


@routine
def side(activity: np.float32, z: np.float32) -> np.float32:
    """Return tanh(SHARPNESS · (μ − z)), which the C library does not vectorise.

    Lambert's continued fraction gives tanh of a quarter of the value to float32 accuracy, and the
    angle is doubled twice.
    """
    f = np.float32
    x = min(max((activity - z) * f(SHARPNESS), f(-9)), f(9)) * f(0.25)
    s = x * x
    top = x * (f(135135) + s * (f(17325) + s * (f(378) + s))) * f(1 / 135135)
    bottom = (f(135135) + s * (f(62370) + s * (f(3150) + s * f(28)))) * f(1 / 135135)
    top, bottom = f(2) * top * bottom, top * top + bottom * bottom
    return f(2) * top * bottom / (top * top + bottom * bottom)


@routine
def bend(activity: np.ndarray, z: float, out: np.ndarray) -> None:
    """Write side(μ)·μ, which gamma_half multiplies, for float32 activities on the conditions."""
    for c in range(len(out)):
        out[c] = side(activity[c], np.float32(z)) * activity[c]
