"""Joint-distribution tests, and a way to break one term of a kernel on purpose.

A state and data drawn from the model are an exact posterior draw. A valid kernel leaves their
joint distribution as it was, so no feature's mean may change. Cases are independent of each other.
"""

import types
from functools import cache
from pathlib import Path

import numba
import numpy as np
from scipy import stats

from tests.oracle import Tiny

VALID, CAUGHT = 1e-4, 1e-7  # bounds on the p-value


@cache
def cases(count, **shape):
    tiny, rng, drawn = Tiny(**shape), np.random.default_rng(0), []
    for _ in range(count):
        state = tiny.draw_state(rng)
        x, bound = tiny.draw_data(rng, state)
        drawn.append((state, x, bound, tiny.problem(x, bound), tiny.features(state, x, bound)))
    return tiny, drawn


def p_value(move, count=3000, repeats=1, **shape):
    """Apply `move(rng, tiny, problem, state)` to each case."""
    tiny, drawn = cases(count, **shape)
    rng, moved = np.random.default_rng(1), []
    for state, _, _, problem, _ in drawn:
        for _ in range(repeats):
            state = move(rng, tiny, problem, state)
        moved.append(state)
    return compare(tiny, drawn, moved)


def compare(tiny, drawn, moved):
    """Return the Bonferroni-corrected p-value of the paired change in the features."""
    change = np.array(
        [
            np.subtract([*tiny.features(state, x, bound).values()], [*before.values()], dtype=float)
            for (_, x, bound, _, before), state in zip(drawn, moved, strict=True)
        ]
    )
    assert np.isfinite(change).all()
    change = change[:, np.abs(change).max(0) > 1e-4]
    assert change.any(1).mean() > 0.1, "the kernel hardly moves, so the test would show nothing"
    scores = change.mean(0) / np.sqrt((change**2).mean(0) / len(change))
    return min(1.0, 2 * stats.norm.sf(np.abs(scores).max()) * len(scores))


def mutant(module, old, new, **names):
    """Return a copy of a module with one piece of its source replaced, and `names` rebound."""
    source = Path(module.__file__).read_text()
    assert source.count(old) == 1, f"{old!r} should stand once in {module.__name__}"
    source = source.replace(old, new).replace("@kernel\n", "@uncached\n")
    copy = types.ModuleType(f"mutant_{module.__name__}")
    copy.uncached = numba.njit(error_model="numpy")
    exec(compile(source, f"<{copy.__name__}>", "exec"), copy.__dict__)
    # The copy keeps the original's types, so that other kernels need no second compilation.
    types_ = {name: value for name, value in vars(module).items() if isinstance(value, type)}
    vars(copy).update(types_ | names)
    return copy
