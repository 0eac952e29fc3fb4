"""Compile the kernels that a first fit needs last, by running them on a toy.

A fit starts this as a second process, because numba compiles one kernel at a time in each. What
the fit does not find in the cache when its turn comes, it compiles itself.
"""

import numpy as np

from jmodnet.kernels.fast import regulons
from jmodnet.kernels.fast.regression import drivers_of
from jmodnet.kernels.fast.split_merge import split_merge
from jmodnet.kernels.fast.statistics import module_statistics
from jmodnet.kernels.fast.swing import swing_activities
from jmodnet.model.priors import structure_prior
from jmodnet.model.state import ChainState, ModelInputs, new_edges


def compile_ahead() -> None:
    rng, rows, flags = np.random.default_rng(0), np.eye(2, dtype=np.float32), np.ones(2, bool)
    zeros, half, others = np.zeros(2, np.int32), np.full(2, 0.5), np.array([[1], [0]], np.int32)
    network = flags, np.zeros(3, np.int32), zeros[:0]
    prior = structure_prior((1, 2), 2)
    inputs = ModelInputs(rows, rows, flags, rows, flags, *network, others, rows, rows, prior)
    edges = new_edges(zeros[:1])
    state = ChainState(zeros, half, half, edges, zeros, half, rows, half, half, 0.0, 0.5, 0.5)
    split_merge(rng, inputs, state, drivers_of(inputs, state), (0, 0))
    stats = module_statistics(inputs, state)
    swing_activities(rng, inputs, state, stats, 0)
    mass = regulons.masses(inputs, state, stats)
    regulons.move_regulons([rng], inputs, [state], stats, mass, half, zeros[:1])


if __name__ == "__main__":
    compile_ahead()
