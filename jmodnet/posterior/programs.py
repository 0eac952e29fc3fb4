"""A module's regulatory program: its parents, and the contexts that their switches cut out."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from jmodnet.errors import InputError
from jmodnet.posterior.record import Tables
from jmodnet.posterior.signs import PHRASES

SHOWN_PARENTS, MAX_DEPTH, MIN_CONTEXT = 4, 3, 3
GATE_GAP = 0.6  # the share of the range of levels that sets one context apart from the other three


class Parent(NamedTuple):
    """A row of `Result.parents`. z is a split point only if `switch` is true."""

    regulator: str
    name: str  # for display
    probability: float
    bound: int
    effect: float
    sign: str
    switch: bool
    z: float
    gamma_lo: float
    gamma_hi: float


class Context(NamedTuple):
    """A leaf of the tree."""

    states: tuple[tuple[str, str], ...]  # (regulator, "low" or "high"), from the root down
    conditions: tuple[str, ...]  # by rising activity of the strongest parent
    level: float  # the mean of the members' z-scores in those conditions


class Split(NamedTuple):
    """A branch: `low` holds the conditions in which the activity is below the threshold."""

    regulator: str
    threshold: float
    low: "Split | Context"
    high: "Split | Context"


@dataclass(frozen=True, repr=False)
class Program:
    """The model adds up its parents' effects; the tree splits only at supported switches."""

    module: str
    nodes: tuple[str, ...]  # surest first
    parents: tuple[Parent, ...]  # the strongest of the consensus, switches first
    other_parents: tuple[Parent, ...]  # the rest of the consensus
    possible_parents: tuple[Parent, ...]  # those of probability below 0.5
    tree: Split | Context  # a single context if no parent has a switch
    logic: str  # one sentence

    @property
    def contexts(self) -> tuple[Context, ...]:
        """The leaves of the tree, from low to high."""
        return _leaves(self.tree)

    def __repr__(self) -> str:
        size = len(self.nodes)
        lines = [f"{self.module}: {size} {'node' if size == 1 else 'nodes'}. {self.logic}"]
        for parent in self.parents:
            shape = f"slope {parent.effect:+.2f}"
            if parent.switch:
                shape = f"switch at {parent.z:+.2f}, slope {parent.gamma_lo:+.2f} below"
                shape += f" and {parent.gamma_hi:+.2f} above"
            lines.append(
                f"  {parent.name}: probability {parent.probability:.2f}; linked to {parent.bound} "
                f"of {size}; {shape}; {PHRASES[parent.sign]}"
            )
        for title, rest in (("Weaker", self.other_parents), ("Possible", self.possible_parents)):
            if rest:
                listed = ", ".join(f"{p.name} ({p.probability:.2f})" for p in rest)
                lines.append(f"  {title} parents: {listed}")
        if isinstance(self.tree, Split):
            lines += _draw(self.tree, {p.regulator: p.name for p in self.parents}, "")
        return "\n".join(lines)


def build_program(tables: Tables, module: str) -> Program:
    profiles, names = tables["profiles"], tables["names"]
    if not isinstance(module, str) or module not in profiles.index:
        raise InputError(f"There is no module {module!r}. The modules are M1 to M{len(profiles)}.")
    rows = tables["parents"][tables["parents"]["module"] == module]
    shown = names[names["node"].isin(rows["regulator"])].set_index("node")["name"]
    records = rows.assign(name=rows["regulator"].map(shown)).to_dict("records")
    chosen: list[Parent] = []
    possible: list[Parent] = []
    for row in records:
        (chosen if row["consensus"] else possible).append(Parent(*map(row.get, Parent._fields)))
    chosen.sort(key=lambda p: (not p.switch, -p.probability * np.hypot(p.gamma_lo, p.gamma_hi)))
    strongest, level = chosen[:SHOWN_PARENTS], profiles.loc[module]
    activity = tables["activity"].loc[[parent.regulator for parent in strongest]]
    order = np.argsort((activity.iloc[0] if chosen else level).to_numpy(), kind="stable")
    switches = [parent for parent in strongest if parent.switch]
    tree = _grow(level.iloc[order], activity.iloc[:, order], switches, ())
    nodes = tuple(tables["modules"]["node"][tables["modules"]["module"] == module])
    others, logic = tuple(chosen[SHOWN_PARENTS:]), _logic(tree, chosen)
    return Program(module, nodes, tuple(strongest), others, tuple(possible), tree, logic)


def _grow(
    level: pd.Series,
    activity: pd.DataFrame,
    switches: list[Parent],
    states: tuple[tuple[str, str], ...],
) -> Split | Context:
    """Split first at the switch that best separates the module's levels."""
    values, options = level.to_numpy(), []
    for parent in switches if len(states) < MAX_DEPTH else []:
        high = activity.loc[parent.regulator].to_numpy() >= parent.z
        if min(high.sum(), (~high).sum()) >= MIN_CONTEXT:
            gain = high.var() * (values[high].mean() - values[~high].mean()) ** 2
            options.append((gain, parent, high))
    if not options:
        return Context(states, tuple(level.index), float(values.mean()))
    _, parent, high = max(options, key=lambda option: option[0])
    below, above = (
        _grow(level[side], activity.loc[:, side], switches, (*states, (parent.regulator, state)))
        for side, state in ((~high, "low"), (high, "high"))
    )
    return Split(parent.regulator, parent.z, below, above)


def _leaves(tree: Split | Context) -> tuple[Context, ...]:
    return (tree,) if isinstance(tree, Context) else _leaves(tree.low) + _leaves(tree.high)


def _logic(tree: Split | Context, parents: list[Parent]) -> str:
    """Describe the observed levels; AND and OR need one of four contexts to stand apart."""
    if not parents:
        return "No parent is supported."
    if isinstance(tree, Context):
        return "The data support no switch: the parents' effects are graded."
    names = {parent.regulator: parent.name for parent in parents}
    contexts = sorted(_leaves(tree), key=lambda context: context.level)
    used = [regulator for regulator, _ in contexts[0].states]
    square = {frozenset(zip(used, s, strict=False)) for s in product(("low", "high"), repeat=2)}

    def when(context: Context, between: str, opposite: bool = False) -> str:
        words = {"low": "high", "high": "low"} if opposite else {"low": "low", "high": "high"}
        return between.join(f"{names[r]} is {words[state]}" for r, state in context.states)

    if len(used) == 2 and {frozenset(context.states) for context in contexts} == square:
        gaps = np.diff([context.level for context in contexts])
        if gaps[-1] > GATE_GAP * gaps.sum():
            return f"It is high only when {when(contexts[-1], ' AND ')}."
        if gaps[0] > GATE_GAP * gaps.sum():
            return f"It is high when {when(contexts[0], ' OR ', opposite=True)}."
    highest, lowest = when(contexts[-1], " and "), when(contexts[0], " and ")
    return f"It is highest when {highest}, and lowest when {lowest}."


def _draw(split: Split, names: dict[str, str], indent: str) -> list[str]:
    lines = []
    for branch, state, stem, below in (
        (split.low, "low (<", "├─", "│  "),
        (split.high, "high (≥", "└─", "   "),
    ):
        line = f"{indent}{stem} {names[split.regulator]} {state} {split.threshold:+.2f})"
        if isinstance(branch, Context):
            lines.append(
                f"{line}: level {branch.level:+.2f} in {len(branch.conditions)} conditions"
            )
        else:
            lines += [line, *_draw(branch, names, indent + below)]
    return lines
