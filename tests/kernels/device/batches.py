"""Run a move of the device on many cases at once. Each has its own data, so that is vmapped too."""

import jax
import numpy as np

from jmodnet.kernels.device import sums
from jmodnet.kernels.device.padding import Capacity, padded_chain, shared_of
from jmodnet.kernels.device.transfer import CHAINS
from jmodnet.model.structure import VariableSummary

CAPACITY = Capacity(slots=5, edges=17)


def stack(trees):
    return jax.tree.map(lambda *leaves: np.array(leaves), *trees)


def shared_by(all_inputs, links=24):
    """Stack their data, with no more padding than the links need."""
    every = [shared_of(inputs) for inputs in all_inputs]
    nodes = [
        own.nodes._replace(
            link_node=own.nodes.link_node[:links], link_regulator=own.nodes.link_regulator[:links]
        )
        for own in every
    ]
    return every[0]._replace(nodes=stack(nodes))


def on_each(stage):
    """Compile `stage(chain, shared, luck)` for lists of states and of luck."""

    @jax.jit
    def batched(chains, shared, luck):
        def one(chain, nodes, own):
            return stage(chain, shared._replace(nodes=nodes), own)

        return jax.vmap(one, axis_name=CHAINS)(chains, shared.nodes, luck)

    def call(states, shared, luck, capacity=CAPACITY):
        chains = stack([padded_chain(state, capacity) for state in states])
        return jax.device_get(batched(chains, shared, stack(luck)))

    return call


def observed_by(chain, shared):
    stats = sums.statistics(chain, shared)
    network = sums.network_summary(chain.structure, stats)
    return shared.observed._replace(variables=VariableSummary(*stats[:4]), network=network)
