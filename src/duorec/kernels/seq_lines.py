"""The species of a tree's leaves from the SEQ lines of its EMF block, which are a third of a dump's text."""

import numpy as np

from .compiler import Array, helper, kernel, wide
from .parse import NEWLINE, SPACE
from .splits import look_up, new_table, scramble, store
from .tree import filled

_LAST_OF_SEQ = ord("Q")


@helper
def word_at(text: Array, at: int, separator: int) -> tuple[int, int]:
    """The fingerprint of the text from `at` to the next separator or line end, and where that is."""
    mixed = 0
    while at < len(text) and text[np.uint64(at)] != separator and text[np.uint64(at)] != NEWLINE:
        mixed = (mixed ^ (mixed >> 29) ^ text[np.uint64(at)]) * 0x5851F42D4C957F2D
        at += 1
    return scramble(mixed), at


@kernel
def name_table(names: Array, numbers: Array) -> Array:
    """From the fingerprint of each line of `names` to its number + 1."""
    table, at = new_table(len(numbers)), wide(0)
    for number in numbers:
        key, end = word_at(names, at, wide(NEWLINE))
        store(table, key, wide(number + 1))
        at = end + 1
    return table


@kernel
def species_in_sequences(sequences: Array, names: Array, leaves: int, species: Array) -> tuple[Array, bool]:
    """Each leaf's species, and whether all were found. Lines that are not spaced as Ensembl's are not read."""
    stated, at = new_table(leaves), wide(0)
    lines = 0
    while at < len(sequences) and lines < 2 * leaves:
        at = word_at(sequences, at + 1, wide(SPACE))[1]
        if at < len(sequences) and sequences[at] == SPACE and sequences[at - 1] == _LAST_OF_SEQ:
            name, at = word_at(sequences, at + 1, wide(SPACE))
            if at < len(sequences) and sequences[at] == SPACE:
                leaf, at = word_at(sequences, at + 1, wide(SPACE))
                store(stated, leaf, look_up(species, name))
                lines += 1
        while at < len(sequences) and sequences[np.uint64(at)] != NEWLINE:
            at += 1
    found, complete, at = filled(leaves, wide(-1)), True, wide(0)
    for leaf in range(leaves):
        key, end = word_at(names, at, wide(NEWLINE))
        found[leaf], at = look_up(stated, key) - 1, end + 1
        complete &= found[leaf] >= 0
    return found, complete
