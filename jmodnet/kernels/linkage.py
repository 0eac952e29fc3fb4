"""Average linkage on the share of draws that put two nodes together, in linear memory."""

import numpy as np

from jmodnet.kernels.compiled import kernel


@kernel
def average_linkage(
    groups: np.ndarray, starts: np.ndarray, members: np.ndarray, least: float
) -> np.ndarray:
    """Join clusters while their pairs are together in a share `least` of the draws, on average.

    `groups` is (N, draws): a node's module in a numbering that runs through all draws, or -1. The
    nodes of module g are members[starts[g] : starts[g + 1]]. Return each node's cluster, named by
    one of its nodes. A chain of nearest neighbours finds the pairs to join (Murtagh 1983).
    """
    nodes, draws = groups.shape
    cluster, size, after = np.arange(nodes), np.ones(nodes), np.full(nodes, -1)
    share, together = np.zeros(len(starts)), np.zeros(nodes)
    touched, near = np.zeros(len(starts), np.int64), np.zeros(nodes, np.int64)
    chain, finished = np.zeros(nodes, np.int64), np.zeros(nodes, np.bool_)
    for seed in range(nodes):
        depth = 0
        while depth or not finished[cluster[seed]]:
            if depth == 0:
                chain[0], depth = cluster[seed], 1
            own = n = chain[depth - 1]
            modules = others = 0
            while n >= 0:
                for g in groups[n]:
                    if g >= 0:
                        touched[modules] = g
                        modules += share[g] == 0
                        share[g] += 1
                n = after[n]
            for g in touched[:modules]:
                for n in members[starts[g] : starts[g + 1]]:
                    if together[cluster[n]] == 0:
                        near[others], others = cluster[n], others + 1
                    together[cluster[n]] += share[g]
                share[g] = 0
            # The counts are whole numbers, so a tie is exact. It goes to the link before.
            last = best = chain[depth - 2] if depth > 1 else own
            highest = together[last] / size[last] if depth > 1 else 0.0
            for other in near[:others]:
                if other != own and together[other] / size[other] > highest:
                    best, highest = other, together[other] / size[other]
                together[other] = 0
            if highest < least * draws * size[own]:
                finished[own], depth = True, depth - 1
            elif best != last:
                chain[depth], depth = best, depth + 1
            else:
                n = own
                while after[n] >= 0:
                    cluster[n], n = best, after[n]
                cluster[n], after[n], after[best] = best, after[best], own
                size[best] += size[own]
                depth -= 2
    return cluster
