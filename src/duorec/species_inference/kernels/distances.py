"""The distance between the nearest genes of each two species in a gene tree."""

import numpy as np

from ...kernels.arrays import filled
from ...kernels.compiler import Array, helper, kernel
from ...kernels.tree import leaf_count


@helper
def _list_finite(values: Array, positions: Array) -> int:
    """Fill `positions` with those of the finite values, and return their number."""
    count = 0
    for position in range(len(values)):
        if values[position] < np.inf:
            positions[count] = position
            count += 1
    return count


@kernel
def nearest_distances(children: Array, leaf_species: Array, species_count: int, lengths: Array) -> Array:
    """Return the shortest path between a gene of each species and one of each other. A length may be infinite."""
    distances = np.empty((species_count, species_count), np.float64)
    for first in range(species_count):
        for second in range(species_count):
            distances[first, second] = 0 if first == second else np.inf
    # This holds the distance from the top of a node's branch down to the nearest gene of each species.
    down = np.empty((len(children), species_count), np.float64)
    for leaf in range(leaf_count(children)):
        for species in range(species_count):
            down[leaf, species] = lengths[leaf] if species == leaf_species[leaf] else np.inf
    on_left = filled(species_count, 0)
    on_right = filled(species_count, 0)
    for node in range(leaf_count(children), len(children)):
        left = down[children[node, 0]]
        right = down[children[node, 1]]
        right_count = _list_finite(right, on_right)
        for left_position in range(_list_finite(left, on_left)):
            first = on_left[left_position]
            for right_position in range(right_count):
                second = on_right[right_position]
                shortest = min(distances[first, second], left[first] + right[second])
                distances[first, second] = shortest
                distances[second, first] = shortest
        for species in range(species_count):
            down[node, species] = min(left[species], right[species]) + lengths[node]
    return distances
