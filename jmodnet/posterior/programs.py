"""A module's regulatory program: its parents, and the contexts that their switches cut out."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from jmodnet.errors import InputError
from jmodnet.posterior.record import Tables
from jmodnet.posterior.signs import PHRASES

SHOWN_PARENTS, MAX_DEPTH, MIN_CONTEXT = 4, 3, 3
GATE_GAP = 0.6  # the share of the range of levels that sets one context apart from the other three
States = tuple[tuple[str, str], ...]  # (regulator, "low" or "high"), from the root down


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

    states: States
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
    modules = tables["profiles"].index
    if not isinstance(module, str) or module not in modules:
        raise InputError(f"There is no module {module!r}. The modules are M1 to M{len(modules)}.")
    return next(build_programs(tables, [module]))


def build_programs(tables: Tables, modules: list[str]) -> Iterator[Program]:
    profiles, activities, rows = tables["profiles"], tables["activity"], tables["parents"]
    rows = rows[rows["module"].isin(modules)]
    rows = rows.assign(name=rows["regulator"].map(tables["names"].set_index("node")["name"]))
    parents: dict[tuple[str, bool], list[Parent]] = defaultdict(list)
    for module, sure, *row in rows[["module", "consensus", *Parent._fields]].to_numpy(object):
        parents[module, sure].append(Parent(*row))
    nodes, members = (
        tables["modules"]["node"].to_numpy(),
        tables["modules"].groupby("module").indices,
    )
    activity = dict(zip(activities.index, activities.to_numpy(), strict=True))
    levels = dict(zip(profiles.index, profiles.to_numpy(), strict=True))
    conditions = profiles.columns.to_numpy(object)

    def grow(
        level: np.ndarray, kept: np.ndarray, switches: list[Parent], states: States
    ) -> Split | Context:
        """Split the `kept` conditions first at the switch that best separates the levels."""
        values, options = level[kept], []
        for parent in switches if len(states) < MAX_DEPTH else []:
            high = activity[parent.regulator][kept] >= parent.z
            if min(high.sum(), (~high).sum()) >= MIN_CONTEXT:
                gain = high.var() * (values[high].mean() - values[~high].mean()) ** 2
                options.append((gain, parent, high))
        if not options:
            return Context(states, tuple(conditions[kept]), float(values.mean()))
        _, parent, high = max(options, key=lambda option: option[0])
        below, above = (
            grow(level, kept[side], switches, (*states, (parent.regulator, state)))
            for side, state in ((~high, "low"), (high, "high"))
        )
        return Split(parent.regulator, parent.z, below, above)

    for module in modules:
        chosen, level = parents[module, True], levels[module]
        chosen.sort(key=lambda p: (not p.switch, -p.probability * np.hypot(p.gamma_lo, p.gamma_hi)))
        strongest, others = tuple(chosen[:SHOWN_PARENTS]), tuple(chosen[SHOWN_PARENTS:])
        order = np.argsort(activity[chosen[0].regulator] if chosen else level, kind="stable")
        tree = grow(level, order, [parent for parent in strongest if parent.switch], ())
        possible, held = tuple(parents[module, False]), tuple(nodes[members[module]])
        yield Program(module, held, strongest, others, possible, tree, _logic(tree, chosen))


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
