"""A module's regulatory program: its parents, and the contexts that their switches cut out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jmodnet.errors import InputError
from jmodnet.posterior.fit import Fit, named
from jmodnet.posterior.signs import PHRASES
from jmodnet.readers.notes import counted, listed

SHOWN_PARENTS, MAX_DEPTH, MIN_CONTEXT = 4, 3, 3
GATE_GAP = 0.6  # the share of the range of levels that sets one context apart from the other three
CLEAR_GAP, CLEAR_ERRORS = 0.25, 2.5  # by which two levels must differ: in z-scores, and in errors
# By its evidence, what is said of a consensus parent that the values do not show to drive.
ROLES = {"binding": "rests on binding alone", "neither": "rests on weak evidence"}
UNSIGNED = "Unless you gave signs, an activity rises with most targets, even a repressor's."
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
    drives: bool = True  # whether it is on the consensus, and rests on the variables too
    evidence: str = "both"


class Context(NamedTuple):
    """A leaf of the tree."""

    states: States
    conditions: tuple[str, ...]  # by rising activity of the strongest driver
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
    parents: tuple[Parent, ...]  # the strongest of the consensus: switches, then other drivers
    other_parents: tuple[Parent, ...]  # the rest of the consensus
    possible_parents: tuple[Parent, ...]  # those of probability below 0.5
    tree: Split | Context  # a single context if no parent has a switch
    logic: str  # one sentence
    name: str  # the module's

    @property
    def contexts(self) -> tuple[Context, ...]:
        """The leaves of the tree, from low to high."""
        return _leaves(self.tree)

    def about_parents(self) -> list[str]:
        """Return a line for each of the strongest parents, and one for each list of the rest."""
        lines = []
        for parent in self.parents:
            shape = f"slope {parent.effect:+.2f}"
            if parent.switch:
                shape = f"switch at {parent.z:+.2f}, slope {parent.gamma_lo:+.2f} below"
                shape += f" and {parent.gamma_hi:+.2f} above"
            lines.append(
                f"{parent.name}: probability {parent.probability:.2f}; linked to {parent.bound} of "
                f"{len(self.nodes)}; {shape}; {ROLES.get(parent.evidence, PHRASES[parent.sign])}"
            )
        for title, rest in (("Weaker", self.other_parents), ("Possible", self.possible_parents)):
            if rest:
                names = ", ".join(f"{p.name} ({p.probability:.2f})" for p in rest)
                lines.append(f"{title} parents: {names}")
        return lines + [UNSIGNED] * any(parent.drives for parent in self.parents)

    def __repr__(self) -> str:
        title = f"{self.module} ({self.name})" if self.name else self.module
        lines = [f"{title}: {counted(len(self.nodes), 'node')}. {self.logic}"]
        lines += [f"  {line}" for line in self.about_parents()]
        if isinstance(self.tree, Split):
            lines += _draw(self.tree, {p.regulator: p.name for p in self.parents}, "")
        return "\n".join(lines)


def find_module(fit: Fit, module: str) -> str:
    """Return the id of a module that is given by its id, its number or its name."""
    ids = fit.axes["module"]
    known = dict(zip(fit.modules.module_name, ids, strict=True))
    known |= {form: key for key in ids for form in (key, key.lower(), key[1:])}
    if not isinstance(module, str) or not module or module.strip() not in known:
        told = f"The modules are M1 to M{len(ids)}." if ids else "All nodes stand alone."
        raise InputError(f"There is no module {module!r}. {told}")
    return known[module.strip()]


def build_program(fit: Fit, module: str) -> Program:
    return next(build_programs(fit, [fit.axes["module"].index(find_module(fit, module))]))


def build_programs(fit: Fit, modules: Iterable[int]) -> Iterator[Program]:
    edges, dataset, order = fit.parents, fit.dataset, fit.nodes.order()
    ids = named(dataset.candidates, edges.regulator)
    columns = vars(edges) | {"regulator": ids, "drives": edges.drives}
    columns["name"] = np.array([fit.display_names[name] for name in ids], object)
    columns["switch"] = edges.switch & edges.drives
    parents: dict[tuple[int, bool], list[Parent]] = defaultdict(list)
    titles = "module", "consensus", *Parent._fields
    for k, sure, *row in zip(*(columns[title].tolist() for title in titles), strict=True):
        parents[k, sure].append(Parent(*row))
    members = np.split(named(dataset.nodes, order), np.cumsum(fit.modules.size))
    activity = dict(zip(dataset.candidates, fit.by_condition.activity, strict=True))
    levels, conditions = fit.by_condition.profiles, np.array(dataset.conditions, object)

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
        chosen.sort(key=lambda parent: not parent.drives)
        strongest, others = tuple(chosen[:SHOWN_PARENTS]), tuple(chosen[SHOWN_PARENTS:])
        driven = chosen and chosen[0].drives
        order = np.argsort(activity[chosen[0].regulator] if driven else level, kind="stable")
        tree = grow(level, order, [parent for parent in strongest if parent.switch], ())
        possible, held = tuple(parents[module, False]), tuple(members[module])
        logic = _logic(tree, chosen, level, activity)
        key, name = fit.axes["module"][module], fit.modules.module_name[module]
        yield Program(key, held, strongest, others, possible, tree, logic, name)


def _leaves(tree: Split | Context) -> tuple[Context, ...]:
    return (tree,) if isinstance(tree, Context) else _leaves(tree.low) + _leaves(tree.high)


def _logic(
    tree: Split | Context, parents: list[Parent], level: np.ndarray, activity: dict[str, np.ndarray]
) -> str:
    """Describe the observed levels, and claim only differences that are clear."""
    if not parents:
        return "No parent is supported."
    if not parents[0].drives:
        names = listed([parent.name for parent in parents[:SHOWN_PARENTS]])
        return f"Its members share {names}, but the values give no separate evidence of an effect."
    if isinstance(tree, Context):
        drivers = [parent for parent in parents[:SHOWN_PARENTS] if parent.drives]
        moves = [
            f"{verb} with rising activity of {names}"
            for verb, rising in (("rises", True), ("falls", False))
            if (names := listed([p.name for p in drivers if (p.effect > 0) == rising]))
        ]
        return f"It {', and '.join(moves)}; the data support no switch."
    by_id = {parent.regulator: parent for parent in parents}
    contexts = sorted(_leaves(tree), key=lambda context: context.level)
    used = dict.fromkeys(regulator for context in contexts for regulator, _ in context.states)

    def levels(context: Context) -> np.ndarray:
        sides = [(activity[r] >= by_id[r].z) == (state == "high") for r, state in context.states]
        return level[np.all(sides, 0)]

    def when(context: Context, between: str, opposite: bool = False) -> str:
        words = {"low": "high", "high": "low"} if opposite else {"low": "low", "high": "high"}
        return between.join(f"{by_id[r].name} is {words[state]}" for r, state in context.states)

    if turns := [turn for r in used if (turn := _turn(by_id[r], level, activity[r]))]:
        return " ".join(turns)
    ranked = list(map(levels, contexts))
    if len(used) == 2 and len(contexts) == 4:  # AND and OR need one of four to stand apart
        gaps = np.diff([context.level for context in contexts])
        if gaps[-1] > GATE_GAP * gaps.sum() and _above(ranked[-1], ranked[-2]):
            return f"It is high only when {when(contexts[-1], ' AND ')}."
        if gaps[0] > GATE_GAP * gaps.sum() and _above(ranked[1], ranked[0]):
            return f"It is high when {when(contexts[0], ' OR ', opposite=True)}."
    if not _above(ranked[-1], ranked[0]):
        names = listed([by_id[r].name for r in used])
        return f"Its slope on {names} changes, but the levels on each side do not clearly differ."
    highest, lowest = when(contexts[-1], " and "), when(contexts[0], " and ")
    return f"On average it is higher when {highest} than when {lowest}."


def _turn(parent: Parent, level: np.ndarray, activity: np.ndarray) -> str:
    """Say so if the conditions next to the switch stand above, or below, those at both ends."""
    distance, sides = np.abs(activity - parent.z), (activity < parent.z, activity >= parent.z)
    near = [side & (distance < np.median(distance[side])) for side in sides]
    first, last = (level[side & ~half] for side, half in zip(sides, near, strict=True))
    middle = [level[half] for half in near if half.any()]
    for sign, verb, ends in ((1, "peaks", "lower"), (-1, "dips", "higher")):
        if any(all(_above(sign * m, sign * end) for end in (first, last)) for m in middle):
            return f"It {verb} at a middle activity of {parent.name}, and is {ends} at both ends."
    return ""


def _above(high: np.ndarray, low: np.ndarray) -> bool:
    """Whether one mean is clearly above another, by Student's t and by a gap that matters."""
    gap, squares = high.mean() - low.mean(), len(high) * high.var() + len(low) * low.var()
    variance = squares / max(len(high) + len(low) - 2, 1) * (1 / len(high) + 1 / len(low))
    return bool(gap > max(CLEAR_GAP, CLEAR_ERRORS * np.sqrt(variance)))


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
