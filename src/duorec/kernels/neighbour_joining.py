"""A tree from a matrix of distances, by neighbour joining (Saitou and Nei 1987)."""

import numpy as np

from .arrays import filled
from .compiler import Array, helper, kernel
from .tree import blank_tree, canonical, join


@helper
def _best_pair(distances: Array, totals: Array, clusters: int) -> tuple[int, int]:
    """Return the two of the first `clusters` rows whose joining gives the shortest tree. The lower row comes first."""
    least = np.inf
    best_first = 0
    best_second = 1
    for second in range(1, clusters):
        for first in range(second):
            criterion = (clusters - 2) * distances[second, first] - totals[first] - totals[second]
            if criterion < least:
                least = criterion
                best_first = first
                best_second = second
    return best_first, best_second


@helper
def _merge_rows(distances: Array, totals: Array, clusters: int, first: int, second: int) -> None:
    """Give row `first` the distances of the joined cluster, and move the last cluster into row `second`."""
    between = distances[first, second]
    totals[first] = 0
    for other in range(clusters):
        if other != first and other != second:
            to_both = distances[first, other] + distances[second, other]
            to_joined = (to_both - between) / 2
            totals[other] += to_joined - to_both
            totals[first] += to_joined
            distances[first, other] = to_joined
            distances[other, first] = to_joined
    last = clusters - 1
    totals[second] = totals[last]
    for other in range(last):
        distances[second, other] = distances[last, other]
        distances[other, second] = distances[last, other]
    distances[second, second] = 0


@kernel
def join_neighbours(distances: Array) -> Array:
    """Return the tree of a symmetric float64 matrix, which is overwritten. The place of the root means nothing."""
    leaves = len(distances)
    children = blank_tree(leaves)
    node_of_row = filled(leaves, 0)
    totals = np.empty(leaves, np.float64)
    for row in range(leaves):
        node_of_row[row] = row
        totals[row] = 0
        for other in range(leaves):
            totals[row] += distances[row, other]
    for clusters in range(leaves, 1, -1):
        first, second = _best_pair(distances, totals, clusters)
        node = 2 * leaves - clusters
        join(children, node, node_of_row[first], node_of_row[second])
        _merge_rows(distances, totals, clusters, first, second)
        node_of_row[first] = node
        node_of_row[second] = node_of_row[clusters - 1]
    return canonical(children, len(children) - 1)
