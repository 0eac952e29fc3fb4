"""How the page and the plots word and order a result, so that the two agree."""

import re

import numpy as np
import pandas as pd

from jmodnet.options import WORDS, Options
from jmodnet.posterior.fit import Fit

# Each sign's side, and its words. Only a sign that the user gave may activate or repress.
DIRECTIONS = {
    "activates": (1, "activates (sign given)"),
    "with": (1, "moves with the regulator"),
    "against": (-1, "moves against the regulator"),
    "represses": (-1, "represses (sign given)"),
    "unknown": (0, "direction unknown"),
}
QUANTITIES = {"log_density": "Log-density", "n_modules": "Modules", "n_edges": "Edges"}


def module_labels(fit: Fit) -> list[str]:
    """Return each module's top term or, without one, a few of its members."""
    table = fit.tables["module_table"]
    return [
        term or ", ".join(examples.split(", ")[:3])
        for term, examples in zip(table["top_term"], table["examples"], strict=True)
    ]


def strongest_first(fit: Fit) -> pd.DataFrame:
    """Mark the parents that drive, and order: those, the rest of the consensus, the possible."""
    parents = fit.tables["parents"].assign(drives=fit.parents.drives)
    strength = parents["probability"] * np.hypot(parents["gamma_lo"], parents["gamma_hi"])
    keys = -parents["probability"], -strength.fillna(0), ~parents["consensus"], ~parents["drives"]
    return parents.iloc[np.lexsort(keys)]


def confident_links(fit: Fit) -> pd.DataFrame:
    return fit.tables["links"][fit.links.confident]


def ranked_regulators(fit: Fit) -> pd.DataFrame:
    """Order the regulators by their confident targets, and count those in the network."""
    table, links = fit.tables["regulators"], confident_links(fit)
    linked = links.groupby("regulator")["in_network"].sum()
    table = table.assign(
        confident_in_network=linked.reindex(table["regulator"], fill_value=0).array
    )
    return table.sort_values("confident_targets", ascending=False, kind="stable", ignore_index=True)


def vocabulary(fit: Fit) -> dict[str, str]:
    """Return what to put in place of "node" and "regulator", in each of their forms."""
    words: dict[str, str] = {}
    asked = fit.summary.get("words", Options.words)
    for plain, chosen in zip(WORDS["nodes"], WORDS[asked], strict=True):
        article = "an" if chosen[0] in "aeiou" else "a"
        for old, new in ((f"a {plain}", f"{article} {chosen}"), (plain, chosen)):
            words |= {old: new, old.capitalize(): new.capitalize()}
    return words | {"gene": words["node"]}  # as in "near the regulator's gene"


def say(text: str, words: dict[str, str]) -> str:
    """Put a text of ours, which holds no name of the user's, in the chosen words."""
    return re.sub(rf"\b({'|'.join(words)})(?=s?\b)", lambda found: words[found[0]], text)
