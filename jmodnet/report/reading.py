"""How the page and the plots word and order a result, so that the two agree."""

import numpy as np
import pandas as pd

from jmodnet.posterior.record import Record

# Each sign's side, and its words. Only a sign that the user gave may activate or repress.
DIRECTIONS = {
    "activates": (1, "activates (sign given)"),
    "with": (1, "moves with the regulator"),
    "against": (-1, "moves against the regulator"),
    "represses": (-1, "represses (sign given)"),
    "unknown": (0, "direction unknown"),
}
QUANTITIES = {"log_density": "Log-density", "n_modules": "Modules", "n_edges": "Edges"}


def display_names(record: Record) -> dict[str, str]:
    names = record.tables["names"]
    return dict(zip(names["node"].tolist(), names["name"].tolist(), strict=True))


def module_labels(record: Record) -> list[str]:
    """Return each module's top term or, without one, a few of its members."""
    table = record.tables["module_table"]
    return [
        term or ", ".join(examples.split(", ")[:3])
        for term, examples in zip(table["top_term"], table["examples"], strict=True)
    ]


def strongest_first(parents: pd.DataFrame) -> pd.DataFrame:
    """Order rows of `Result.parents`: the consensus by strength, then the rest by probability."""
    strength = parents["probability"] * np.hypot(parents["gamma_lo"], parents["gamma_hi"])
    keys = -parents["probability"], -strength.fillna(0), ~parents["consensus"]
    return parents.iloc[np.lexsort(keys)]
