"""The exact matches between a new isoform and the earlier isoforms of its gene, whose letters lie end to end."""

from ...kernels.arrays import filled
from ...kernels.compiler import Array, kernel

UNPLACED = -1
"""The column of a letter that matches no earlier isoform."""


@kernel
def match_lengths(isoform: Array, earlier: Array, starts: Array, earlier_starts: Array, earlier_ends: Array) -> Array:
    """Return for how many letters each pair of starts goes on alike, or 0 for a pair inside the match before it.

    The pairs must be sorted by their diagonal, and then by their start. `earlier_ends` are the ends of their isoforms.
    """
    lengths = filled(len(starts), 0)
    diagonal = 0
    end_of_match = 0
    for pair in range(len(starts)):
        start = starts[pair]
        earlier_start = earlier_starts[pair]
        is_in_same_isoform = pair > 0 and earlier_ends[pair] == earlier_ends[pair - 1]
        if is_in_same_isoform and earlier_start - start == diagonal and start < end_of_match:
            continue
        most = min(len(isoform) - start, earlier_ends[pair] - earlier_start)
        length = 0
        while length < most and isoform[start + length] == earlier[earlier_start + length]:
            length += 1
        lengths[pair] = length
        diagonal = earlier_start - start
        end_of_match = start + length
    return lengths


@kernel
def place_matches(
    letter_count: int, earlier_columns: Array, starts: Array, earlier_starts: Array, lengths: Array
) -> Array:
    """Return the column of each letter, or UNPLACED. Each match in turn is taken where it keeps the order."""
    columns = filled(letter_count, UNPLACED)
    for match in range(len(starts)):
        letter = starts[match]
        end = letter + lengths[match]
        while letter < end:
            if columns[letter] != UNPLACED:
                letter += 1
                continue
            # The letters from here to the next placed one must get columns between those of their placed neighbours.
            before = letter - 1
            while before >= 0 and columns[before] == UNPLACED:
                before -= 1
            after = letter + 1
            while after < letter_count and columns[after] == UNPLACED:
                after += 1
            for free in range(letter, min(after, end)):
                offered = earlier_columns[earlier_starts[match] + free - starts[match]]
                if (before < 0 or columns[before] < offered) and (after == letter_count or offered < columns[after]):
                    columns[free] = offered
            letter = after
    return columns
