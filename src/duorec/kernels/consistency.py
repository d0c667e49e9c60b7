"""The duplication consistency score, which tells a clear duplication from one that misplaced genes may have caused."""

import numpy as np

from .codes import DUPLICATION
from .compiler import Array, count_bits, kernel

# A set of species is held as bits, in words of this size.
_WORD_BITS = 64


@kernel
def consistency_scores(children: Array, event: Array, species_of_leaf: Array, species_count: int) -> Array:
    """Return, by node, the share of the species below a duplication that are found on both of its sides.

    This is the duplication consistency score. Nodes that are not duplications get NaN.
    """
    words = (species_count + _WORD_BITS - 1) // _WORD_BITS
    species_below = np.empty((len(children), words), np.int64)
    scores = np.empty(len(children), np.float64)
    for leaf in range(len(species_of_leaf)):
        for word in range(words):
            species_below[leaf, word] = 0
        species = species_of_leaf[leaf]
        species_below[leaf, species // _WORD_BITS] = 1 << (species % _WORD_BITS)
        scores[leaf] = np.nan
    for node in range(len(species_of_leaf), len(children)):
        on_both_sides = 0
        on_either_side = 0
        for word in range(words):
            left = species_below[children[node, 0], word]
            right = species_below[children[node, 1], word]
            species_below[node, word] = left | right
            on_both_sides += count_bits(left & right)
            on_either_side += count_bits(left | right)
        scores[node] = on_both_sides / on_either_side if event[node] == DUPLICATION else np.nan
    return scores
