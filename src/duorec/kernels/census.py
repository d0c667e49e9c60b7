"""What the survey notes of each input tree."""

import numpy as np

from .compiler import Array, helper, kernel, wide
from .parse import (
    DOUBLE_QUOTE,
    EQUALS,
    LABEL,
    LEAF,
    MINUS,
    NEWLINE,
    PARENT,
    PLUS,
    QUOTE,
    SUPPORTS,
    number,
    support_span,
    support_width,
)
from .seq_lines import word_at
from .splits import scramble, zeros

MOST_VALUES = 8
_AT_SIGN = ord("@")
# Columns of a census, by the number of values in a support and which of them. SMALL has a bit for each whole value
# up to 52 that occurs.
COUNT, WHOLE, AT_HIGHEST, SMALL, HIGHEST, LOWEST = range(6)


@helper
def _note(tally: Array, value: float) -> None:
    if tally[COUNT] == 0 or value > tally[HIGHEST]:
        tally[HIGHEST], tally[AT_HIGHEST] = value, 0
    tally[LOWEST] = value if tally[COUNT] == 0 else min(value, tally[LOWEST])
    tally[COUNT] += 1
    tally[AT_HIGHEST] += value == tally[HIGHEST]
    if value == np.floor(value):
        tally[WHOLE] += 1
        tally[SMALL] = int(tally[SMALL]) | (1 << int(value) if value <= 52 else 0)


@kernel
def take_census(text: Array, nodes: Array, census: Array) -> tuple[float, bool]:
    """Add to census[number of values, which of them], leaving out the root's, which belongs to no branch.

    Return the highest last value or -1, and whether a leaf's name starts as a spreadsheet's formulas do.
    """
    highest, has_formula = -1.0, False
    for node in range(len(nodes)):
        if nodes[node, LEAF] >= 0:
            at = nodes[node, LABEL]
            at += text[at] == QUOTE or text[at] == DOUBLE_QUOTE
            has_formula |= text[at] == EQUALS or text[at] == PLUS or text[at] == MINUS or text[at] == _AT_SIGN
        elif node and nodes[node, SUPPORTS + 1]:
            first, last = wide(nodes[node, SUPPORTS]), wide(nodes[node, SUPPORTS + 1])
            width = min(support_width(text, first, last), MOST_VALUES)
            for field in range(1, width + 1):
                start, end = support_span(text, first, last, field)
                value = number(text, start, end)
                if value >= 0:
                    _note(census[width, field], value)
                    highest = max(highest, value) if field == width else highest
    return highest, has_formula


@kernel
def tree_digest(nodes: Array, names: Array, leaf_species: Array, lengths: Array, supports: Array) -> int:
    """A hash of all that a tree says, which the order of its children does not change."""
    digest, at = zeros(len(nodes)), wide(0)
    for node in range(len(nodes)):
        if nodes[node, LEAF] >= 0:
            key, end = word_at(names, at, wide(NEWLINE))
            digest[node], at = key + leaf_species[nodes[node, LEAF]], end + 1
    for node in range(len(nodes) - 1, 0, -1):
        own = digest[node]
        for value in (lengths[node], supports[node]):
            own = scramble(own + (wide(value * 1e9) if abs(value) < 1e9 else 0))
        digest[nodes[node, PARENT]] += own
    return scramble(digest[0])
