"""The unit of a tree's branch lengths, as far as their size tells it."""

import statistics
from collections.abc import Iterable

import numpy as np

from ..values.input_tree import InputTree

# The scale of a tree is uncertain if it has fewer different lengths than this.
LEAST_LENGTHS = 5


def length_scale(tree: InputTree) -> tuple[float, int]:
    """The length that two thirds of the tree's different lengths do not exceed, and the number of those lengths.

    Equal lengths count once, since tree builders give all branches without a substitution the same tiny length.
    """
    lengths = tree.lengths[1:]
    different = np.unique(lengths[lengths > 0])
    return (float(different[2 * (len(different) - 1) // 3]) if len(different) else 0.0), len(different)


def usual_length(trees: Iterable[InputTree]) -> float | None:
    """The median of the trees' scales, or None if no tree has enough lengths."""
    scales = [scale for scale, count in map(length_scale, trees) if count >= LEAST_LENGTHS]
    return statistics.median_low(scales) if scales else None
