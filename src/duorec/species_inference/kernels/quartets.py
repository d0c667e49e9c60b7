"""How the trees of orthologs resolve the quartets that have one gene from each of four groups of species."""

import numpy as np

from ...kernels.compiler import Array, helper, kernel

GROUPS = 4
RESOLUTIONS = 3
"""Resolution r puts group 0 with group r + 1."""
NO_GROUP = -1


@helper
def _count_genes(parent: Array, species: Array, group_of: Array, below: Array) -> None:
    """Fill `below` with the number of genes of each group below each node."""
    for node in range(len(parent)):
        for group in range(GROUPS):
            below[node, group] = species[node] >= 0 and group_of[species[node]] == group
    for node in range(len(parent)):
        if parent[node] >= 0:
            for group in range(GROUPS):
                below[parent[node], group] += below[node, group]


@helper
def _count_quartets(parent: Array, top: Array, below: Array, mate: int, together: Array) -> float:
    """Return the number of quartets in which the gene of group 0 pairs with that of group `mate`.

    A quartet is counted at the one node where these two genes lie in different directions, and the other two genes
    lie together in a third. `together` is scratch space, for the pairs of the first kind that share a direction.
    """
    third = 2 if mate == 1 else 1
    fourth = 2 if mate == 3 else 3
    for node in range(len(parent)):
        whole = top[node]
        together[node] = (below[whole, 0] - below[node, 0]) * (below[whole, mate] - below[node, mate])
    for node in range(len(parent)):
        if parent[node] >= 0:
            together[parent[node]] += below[node, 0] * below[node, mate]
    quartets = 0.0
    for node in range(len(parent)):
        if parent[node] >= 0:
            whole = top[node]
            pairs_below = below[node, 0] * below[node, mate]
            pairs_above = (below[whole, 0] - below[node, 0]) * (below[whole, mate] - below[node, mate])
            others_below = below[node, third] * below[node, fourth]
            others_above = (below[whole, third] - below[node, third]) * (below[whole, fourth] - below[node, fourth])
            quartets += others_below * (pairs_above + pairs_below - together[parent[node]])
            quartets += others_above * (pairs_above + pairs_below - together[node])
    return quartets


@kernel
def count_resolutions(parent: Array, top: Array, species: Array, starts: Array, group_of: Array) -> Array:
    """Return for each family how many of its quartets have each resolution.

    The nodes of all families lie end to end, and `starts` tells where each family starts and where the last one ends.
    `parent` and `top` are those of `parents_in_pieces`, and `species` is -1 for an inner node.
    """
    most_nodes = 0
    for family in range(len(starts) - 1):
        most_nodes = max(most_nodes, starts[family + 1] - starts[family])
    below = np.empty((most_nodes, GROUPS), np.float64)
    together = np.empty(most_nodes, np.float64)
    counts = np.empty((len(starts) - 1, RESOLUTIONS), np.float64)
    for family in range(len(starts) - 1):
        start = starts[family]
        end = starts[family + 1]
        _count_genes(parent[start:end], species[start:end], group_of, below)
        for resolution in range(RESOLUTIONS):
            counts[family, resolution] = _count_quartets(
                parent[start:end], top[start:end], below, resolution + 1, together
            )
    return counts
