from types import SimpleNamespace as Namespace

import numpy as np
import pytest

from jmodnet import InputError
from jmodnet.posterior.columns import Parents
from jmodnet.posterior.fit import Scores
from jmodnet.posterior.programs import Context, build_program

A, B = np.repeat([-1.0, -1, 1, 1], 5), np.repeat([-1.0, 1, -1, 1], 5)


def tables(levels, switches=(True, True), more=0, evidence="both", first=A):
    """Return as much of a Fit as a program needs."""
    regulators = ["a", "b", *(f"x{i}" for i in range(more))]
    slopes, ones = np.linspace(1, 0.1, len(regulators)), np.ones(len(regulators), int)
    columns = dict.fromkeys((column.name for column in Parents.columns()), 0 * ones)
    columns |= {"regulator": np.arange(len(ones)), "gamma_hi": slopes, "effect": slopes / 2}
    columns |= {"probability": 0.9 * ones, "consensus": ones > 0, "bound": ones, "z": 0.1 * ones}
    columns |= {"sign": np.resize("with", len(ones)), "evidence": np.resize(evidence, len(ones))}
    profile = np.repeat(levels, 20 // len(levels))
    return Namespace(
        dataset=Namespace(
            nodes="gh", candidates=regulators, conditions=[f"c{c}" for c in range(20)]
        ),
        parents=Parents(**columns | {"switch": np.r_[switches, [False] * more] > 0}),
        by_condition=Scores(np.array([first, B, *np.zeros((more, 20))]), profile[None]),
        nodes=Namespace(order=lambda: np.arange(2)),
        modules=Namespace(size=[2], module_name=["heat"]),
        axes={"module": ["M1"]},
        display_names={name: name.upper() for name in regulators},
    )


@pytest.mark.parametrize(
    ("levels", "logic"),
    [
        ((0, 0, 0.1, 2), "It is high only when A is high AND B is high."),
        ((0, 0, 2, 0.1), "It is high only when A is high AND B is low."),
        ((0, 1.9, 2, 2), "It is high when A is high OR B is high."),
        ((0, 1, 2, 3), "On average it is higher when A is high and B is high than when A is low"),
    ],
)
def test_the_logic_describes_the_levels(levels, logic):
    program = build_program(tables(levels), "M1")
    assert program.logic.startswith(logic)
    assert [context.level for context in program.contexts] == pytest.approx(levels)


RAMP = np.linspace(-1, 1, 20)
SCATTER = np.resize([0.6, -0.6], 20)


@pytest.mark.parametrize(
    ("levels", "logic"),
    [
        (2 * RAMP + SCATTER / 3, "On average it is higher when A is high than when A is low."),
        (-3 * np.abs(RAMP + 0.2), "It peaks at a middle activity of A, and is lower at both ends."),
        (3 * np.abs(RAMP + 0.2), "It dips at a middle activity of A, and is higher at both ends."),
        (0.1 * RAMP, "do not clearly differ."),
        (0.35 * RAMP + SCATTER, "do not clearly differ."),
    ],
)
def test_no_direction_is_claimed_that_the_levels_lack(levels, logic):
    given = tables(levels, (True, False), first=RAMP)
    assert build_program(given, "M1").logic.endswith(logic)


def test_a_parent_without_an_effect_comes_last_and_splits_nothing():
    given = tables((0, 2, 0.5, 2.5), evidence=("binding", "variables"))
    program = build_program(given, "M1")
    assert [(p.regulator, p.drives) for p in program.parents] == [("b", True), ("a", False)]
    assert program.logic == "On average it is higher when B is high than when B is low."
    assert "rests on binding alone" in repr(program)
    given = tables((0, 2, 0.5, 2.5), evidence="neither")
    assert build_program(given, "M1").logic.startswith("Its members share A and B, but")


def test_the_root_is_the_switch_that_matters_most():
    program = build_program(tables((0, 2, 0.5, 2.5)), "M1")
    assert (program.tree.regulator, program.tree.threshold) == ("b", 0.1)
    conditions = tuple(f"c{c}" for c in range(10, 15))
    assert program.contexts[1] == Context((("b", "low"), ("a", "high")), conditions, 0.5)
    assert "└─ A high (≥ +0.10): level +0.50 in 5 conditions" in repr(program)


def test_a_parent_without_a_switch_splits_nothing():
    assert len(build_program(tables((0, 1, 2, 3), (False, True)), "M1").contexts) == 2
    graded = build_program(tables((0, 1, 2, 3), (False, False)), "M1")
    assert [len(context.conditions) for context in graded.contexts] == [20]
    assert graded.logic == "It rises with rising activity of A and B; the data support no switch."


def test_a_graded_program_names_each_parent_with_its_direction():
    given = tables((0, 1, 2, 3), (False, False), more=1)
    given.parents.effect[1] *= -1
    program = build_program(given, "heat")
    assert program.logic.startswith(
        "It rises with rising activity of A and X0, and falls with rising activity of B;"
    )
    assert repr(program).startswith("M1 (heat): 2 nodes.")
    assert repr(program).endswith("even a repressor's.")


def test_of_many_parents_the_strongest_are_shown_and_the_rest_listed():
    program = build_program(tables((0, 1, 2, 3), more=4), "M1")
    assert [parent.regulator for parent in program.parents] == ["a", "b", "x0", "x1"]
    assert "Weaker parents: X2 (0.90), X3 (0.90)" in repr(program)


@pytest.mark.parametrize("module", ["M2", "", 1, None, ["M1"]])
def test_an_unknown_module_is_refused(module):
    with pytest.raises(InputError, match="M1 to M1"):
        build_program(tables((0, 1, 2, 3)), module)
