"""The settings that decide a run's draws."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Settings:
    model: Literal["extended", "paper"]
    min_modules: int  # min_modules ≤ K₊ ≤ K ≤ max_modules
    max_modules: int
    start_modules: int | None  # centres of the k-means start; None leaves it to the sampler
    chains: int
    warmup: int  # sweeps
    draws: int  # sweeps, each of which keeps a draw
    thin: int  # iterations of the sampler in one sweep
    seed: int
