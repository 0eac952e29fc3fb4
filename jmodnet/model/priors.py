"""The priors of the extended model. docs/model.md says what each is for."""

from typing import NamedTuple

import numpy as np

SWITCH_WIDTH = 0.25
LOADINGS = np.array([0.5, 0.58, 0.66, 0.74, 0.81, 0.87, 0.92, 0.96])  # a, each as likely
SPREAD_FLOOR, SPREAD_MEDIAN = 0.05, 0.2  # ω² is the floor and a log-normal part with this median


class Priors(NamedTuple):
    """The priors that a user may change. Normal ones are given by their variance."""

    expected_parents: float = 1.0  # of a module; each candidate has odds expected_parents / R
    binding_share: float = 0.5  # the chance that a regulator whose expression it follows binds it
    effect_variance: float = 0.1  # (γ_hi + γ_lo) / 2, and the slope on a regulator's expression
    linear_variance: float = 0.003  # (γ_hi − γ_lo) / 2 mixes this and the next, by a uniform share
    switch_variance: float = 0.1
    direct_variance: float = 0.003  # w
    activity_variance: float = 0.25  # μ, around the readout
    z_variance: float = 0.25
    pi_mean: float = 0.5  # π ~ Beta(mean × weight, (1 − mean) × weight)
    pi_weight: float = 8.0

    @property
    def pi_shapes(self) -> tuple[float, float]:
        return self.pi_mean * self.pi_weight, (1 - self.pi_mean) * self.pi_weight


DEFAULT = Priors()
# Rows have a variance of 1, so wider priors would mean nothing more.
RANGES = dict.fromkeys(Priors._fields, (1e-4, 100.0)) | {
    "binding_share": (1e-4, 1.0),
    "pi_mean": (0.01, 0.99),
    "pi_weight": (1.0, 100.0),
}
