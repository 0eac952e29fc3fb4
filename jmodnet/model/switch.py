"""The switch, for NumPy and JAX arrays alike."""

from typing import Any

from jmodnet.model.priors import SWITCH_WIDTH

Array = Any  # a NumPy array on the host, or a JAX array on the device


def side(activity: Array, z: Array, hard: bool) -> Array:
    """Return −1 below the split point and 1 above, for (..., C) activities and (...) points."""
    distance = activity - z[..., None]
    xp = distance.__array_namespace__()
    return xp.where(distance < 0, -1.0, 1.0) if hard else xp.tanh(distance * (0.5 / SWITCH_WIDTH))


def switched(activity: Array, gamma_mid: Array, gamma_half: Array, z: Array, hard: bool) -> Array:
    """Return γ(μ)·μ, where γ_lo and γ_hi are gamma_mid ∓ gamma_half."""
    return (gamma_mid[..., None] + gamma_half[..., None] * side(activity, z, hard)) * activity
