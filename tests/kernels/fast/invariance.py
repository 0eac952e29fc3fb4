"""Joint-distribution tests of the moves.

A state and data drawn from the model are an exact posterior draw. A valid kernel leaves their
joint distribution as it was, so no feature's mean may change. Cases are independent of each other.
"""

from functools import cache

import numpy as np
from scipy import stats

from jmodnet.model.state import HEED_ALL
from tests.oracle import Tiny

VALID, CAUGHT = 1e-4, 1e-7  # bounds on the p-value


@cache
def cases(count, **shape):
    tiny, rng, drawn = Tiny(**shape), np.random.default_rng(0), []
    for _ in range(count):
        state = tiny.draw_state(rng)
        x, bound = tiny.draw_data(rng, state)
        drawn.append((state, x, bound, tiny.inputs(x, bound), tiny.features(state, x, bound)))
    return tiny, drawn


def heeding(without):
    """The weights of a broken twin, which drops the term of that name."""
    return HEED_ALL._replace(**{without: 0.0}) if without else HEED_ALL


def p_value(move, count=3000, repeats=1, without=None, **shape):
    """Apply `move(rng, tiny, inputs, state)` to each case."""
    tiny, drawn = cases(count, **shape)
    rng, moved = np.random.default_rng(1), []
    for state, _, _, inputs, _ in drawn:
        for _ in range(repeats):
            state = move(rng, tiny, inputs._replace(heed=heeding(without)), state)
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
