"""Number a tree's leaves in order of name."""

import numpy as np

from .compiler import Array, helper, kernel, wide
from .parse import NEWLINE
from .tree import filled


@helper
def _compare(names: Array, one: int, other: int) -> int:
    """Of the lines that start there, by their bytes."""
    while True:
        first = names[np.uint64(one)] if one < len(names) else NEWLINE
        second = names[np.uint64(other)] if other < len(names) else NEWLINE
        if first != second or first == NEWLINE:
            return int((0 if first == NEWLINE else wide(first)) - (0 if second == NEWLINE else wide(second)))
        one, other = one + 1, other + 1


@kernel
def by_name(names: Array, leaf_species: Array) -> tuple[Array, Array, Array, bool]:
    """The leaves in order, each one's place in it, their species in it, and whether all are known and distinct.

    This is a merge sort, since numba's own takes no comparison.
    """
    count = len(leaf_species)
    start, order, merged, leaf = filled(count + 1, wide(0)), filled(count, count), filled(count, count), 0
    for at in range(len(names)):
        if names[at] == NEWLINE:
            leaf += 1
            start[leaf] = at + 1
    for leaf in range(count):
        order[leaf] = leaf
    width = 1
    while width < count:
        for low in range(0, count, 2 * width):
            middle, high = min(low + width, count), min(low + 2 * width, count)
            left, right = low, middle
            for place in range(low, high):
                from_left = right == high or (
                    left < middle and _compare(names, wide(start[order[left]]), wide(start[order[right]])) <= 0
                )
                merged[place] = order[left] if from_left else order[right]
                left, right = left + from_left, right + (not from_left)
        order, merged, width = merged, order, 2 * width
    species, plain = filled(count, count), True
    for place in range(count):
        merged[order[place]], species[place] = place, leaf_species[order[place]]
        plain &= species[place] >= 0 and (
            place == 0 or _compare(names, wide(start[order[place - 1]]), wide(start[order[place]])) != 0
        )
    return order, merged, species, plain
