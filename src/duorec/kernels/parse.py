"""Parse Newick and NHX text into a node table, with the lengths and supports of the branches.

    tree    = node [";"]
    node    = ["(" node {"," node} ")"] [label] [":" [number]]
    label   = text in single or double quotes, a doubled quote standing for one | text without ()[],:;

Blanks and [comments], which may nest, can stand between any two tokens. A label may hold spaces but no line break.
"""

from typing import NamedTuple

import numpy as np

from .arrays import zeros
from .compiler import Array, helper, kernel
from .node_table import (
    COLUMNS,
    DEGREE,
    LABEL,
    LEAF,
    LENGTH,
    PARENT,
    SUPPORT,
    SUPPORTS,
    TAGS,
    has_span,
    set_span,
)
from .supports import choose_supports, is_support, read_support_tags, tags_repeat_lengths
from .tokens import (
    AMPERSAND,
    CLOSE,
    COLON,
    COMMA,
    ENDS_TOKEN,
    LOWER_CASE_BIT,
    NEWLINE,
    OPEN,
    OPEN_BRACKET,
    SEMICOLON,
    SPACE,
    as_text,
    byte_at,
    comment_end,
    is_quote,
    number,
    quote_end,
    spells_missing,
    starts_with,
)

# What a comment before the tree says of the root.
UNSTATED = 0
ROOTED = 1  # [&R]
UNROOTED = 2  # [&U]

# The faults of a text.
FINE = 0
UNEXPECTED = 1  # A token stands where the grammar allows none of its kind.
OPEN_QUOTE = 2
OPEN_COMMENT = 3
UNCLOSED = 4  # The tree ends inside a parenthesis.
UNNAMED_LEAF = 5
BAD_LENGTH = 6
TOO_MANY_NODES = 7

# The stages of a node, in the order of the grammar. Each names the last part of the node that has been read.
_NOTHING = 0
_CHILDREN = 1
_LABEL = 2
_COLON = 3
_LENGTH = 4

_ROOT = 0  # The root's row in the node table.
_NHX = as_text(b"&&NHX")
_LOWER_R = ord("r")
_LOWER_U = ord("u")


class _Outcome(NamedTuple):
    """How far the parser came."""

    fault: int
    position: int
    """Where in the text the fault is."""
    node_count: int
    rooting: int


@helper
def _stated_rooting(letter: int, otherwise: int) -> int:
    """Return what the comment [&letter] says of the root."""
    if letter | LOWER_CASE_BIT == _LOWER_R:
        return ROOTED
    if letter | LOWER_CASE_BIT == _LOWER_U:
        return UNROOTED
    return otherwise


@helper
def _read_comment(text: Array, start: int, end: int, nodes: Array, node: int) -> None:
    """Take a node's NHX tags from the inside of a comment, and an inner node's support too."""
    if starts_with(text, start, end, _NHX):
        set_span(nodes, node, TAGS, start + len(_NHX), end)
    if nodes[node, DEGREE] == 0:
        return
    if byte_at(text, start) == AMPERSAND:
        read_support_tags(text, start, end, nodes, node)
    elif not has_span(nodes, node, SUPPORTS) and is_support(text, start, end):
        set_span(nodes, node, SUPPORTS, start, end)


@helper
def _punctuation_fault(byte: int, nodes: Array, node: int, stage: int, node_count: int) -> int:
    """Return the fault of a parenthesis, comma or semicolon at this stage of `node`, or FINE."""
    if byte == SEMICOLON and node != _ROOT:
        return UNCLOSED
    if byte == OPEN and stage != _NOTHING:
        return UNEXPECTED
    if (byte == COMMA or byte == CLOSE) and node == _ROOT:
        return UNEXPECTED
    if byte != OPEN and nodes[node, DEGREE] == 0 and not has_span(nodes, node, LABEL):
        return UNNAMED_LEAF
    if (byte == OPEN or byte == COMMA) and node_count == len(nodes):
        return TOO_MANY_NODES
    return FINE


@helper
def _add_child(nodes: Array, parent: int, child: int) -> None:
    nodes[child, PARENT] = parent
    nodes[parent, LEAF] = -1
    nodes[parent, DEGREE] += 1


@helper
def _word_end(text: Array, start: int) -> int:
    """Return the end of the label or number at `start`, before any trailing blanks, or -1 if a quote is left open."""
    if is_quote(byte_at(text, start)):
        return quote_end(text, start)
    end = start + 1
    while end < len(text) and not ENDS_TOKEN[np.uint64(byte_at(text, end))]:
        end += 1
    while byte_at(text, end - 1) <= SPACE:
        end -= 1
    return end


@helper
def _read_length(text: Array, start: int, end: int, nodes: Array, node: int, lengths: Array) -> int:
    """Set the node's length, and return BAD_LENGTH or FINE. A length that is spelt as NaN or NA counts as missing."""
    lengths[node] = number(text, start, end)
    if np.isnan(lengths[node]):
        return FINE if spells_missing(text, start, end) else BAD_LENGTH
    set_span(nodes, node, LENGTH, start, end)
    return FINE


@helper
def _read_label(text: Array, start: int, end: int, nodes: Array, node: int) -> bool:
    """Set the node's label, which for an inner node may be its support. Return False for a pair of empty quotes."""
    is_inner = nodes[node, DEGREE] > 0
    if is_inner and spells_missing(text, start, end):
        return True  # The label stands for a support that could not be estimated.
    quotes = 1 if is_quote(byte_at(text, start)) else 0
    if end - start == 2 * quotes:
        return False
    set_span(nodes, node, LABEL, start, end)
    if is_inner and is_support(text, start + quotes, end - quotes):
        set_span(nodes, node, SUPPORTS, start + quotes, end - quotes)
    return True


@helper
def _read_nodes(text: Array, nodes: Array, lengths: Array) -> _Outcome:
    """Fill the node table and `lengths` token by token, up to the first fault. The end of the text is a semicolon."""
    nodes[_ROOT, PARENT] = -1
    node_count = 1
    node = _ROOT
    stage = _NOTHING
    rooting = UNSTATED
    is_finished = False
    fault = FINE
    position = 0
    while position <= len(text):
        byte = byte_at(text, position) if position < len(text) else SEMICOLON
        end = position + 1
        if 0 < byte <= SPACE:
            pass
        elif byte == OPEN_BRACKET:
            end = comment_end(text, position, len(text))
            if end < 0:
                fault = OPEN_COMMENT
            elif node_count == 1 and end == position + 4 and byte_at(text, position + 1) == AMPERSAND:
                rooting = _stated_rooting(byte_at(text, position + 2), rooting)
            elif not is_finished:
                _read_comment(text, position + 1, end - 1, nodes, node)
        elif is_finished and byte != SEMICOLON:
            fault = UNEXPECTED
        elif byte == OPEN or byte == COMMA or byte == CLOSE or byte == SEMICOLON:
            fault = _punctuation_fault(byte, nodes, node, stage, node_count)
            if fault != FINE:
                break
            if byte == SEMICOLON:
                is_finished = True
            elif byte == CLOSE:
                node = nodes[node, PARENT]
                stage = _CHILDREN
            else:
                parent = node if byte == OPEN else nodes[node, PARENT]
                node = node_count
                node_count += 1
                _add_child(nodes, parent, node)
                stage = _NOTHING
        elif byte == COLON and stage < _COLON:
            stage = _COLON
        elif ENDS_TOKEN[byte] or stage == _LABEL or stage == _LENGTH:
            fault = UNEXPECTED
        else:
            end = _word_end(text, position)
            if end < 0:
                fault = OPEN_QUOTE
            elif stage == _COLON:
                fault = _read_length(text, position, end, nodes, node, lengths)
                stage = _LENGTH
            elif _read_label(text, position, end, nodes, node):
                stage = _LABEL
        if fault != FINE:
            break
        position = end
    return _Outcome(fault, position, node_count, rooting)


@helper
def _append_name(text: Array, start: int, end: int, names: Array, names_end: int) -> int:
    """Append a label to `names` as a line, without its quoting. Return the new end of `names`."""
    quote = -1
    if is_quote(byte_at(text, start)):
        quote = byte_at(text, start)
        start += 1
        end -= 1
    position = start
    while position < end:
        byte = byte_at(text, position)
        names[np.uint64(names_end)] = byte
        names_end += 1
        position += 2 if byte == quote else 1
    names[names_end] = NEWLINE
    return names_end + 1


@helper
def _list_leaves(text: Array, nodes: Array, names: Array) -> int:
    """Number the leaves and write their names, one a line. Return the length of `names` without its last line end."""
    leaves = 0
    names_end = 0
    for node in range(len(nodes)):
        if nodes[node, DEGREE] == 0 and has_span(nodes, node, LABEL):
            nodes[node, LEAF] = leaves
            leaves += 1
            names_end = _append_name(text, nodes[node, LABEL], nodes[node, LABEL + 1], names, names_end)
    return max(names_end - 1, 0)


@helper
def _most_possible_nodes(text: Array) -> int:
    """Return a bound on the number of nodes. Every node but the root follows an opening parenthesis or a comma."""
    count = 1
    for position in range(len(text)):
        byte = byte_at(text, position)
        count += (byte == OPEN) | (byte == COMMA)
    return count


@helper
def _count_lines(text: Array) -> int:
    count = 1
    for position in range(len(text)):
        count += byte_at(text, position) == NEWLINE
    return count


@helper
def _clear(nodes: Array, lengths: Array) -> None:
    for node in range(len(nodes)):
        lengths[node] = np.nan
        for column in range(COLUMNS):
            nodes[node, column] = 0


@helper
def _drop_supports(nodes: Array, supports: Array) -> None:
    for node in range(len(nodes)):
        nodes[node, SUPPORT + 1] = 0
        nodes[node, SUPPORTS + 1] = 0
        supports[node] = np.nan


@kernel
def parse(text: Array, most_nodes: int) -> tuple[Array, Array, Array, Array, int, int, int, int, int]:
    """Parse one tree of up to `most_nodes` nodes. A missing length or support is NaN.

    Returns:
        The node table.
        The length of each node's branch.
        The support of each node's branch, which is the last value where there are several.
        The names of the leaves, one a line.
        The number of those lines.
        The most values that one support has.
        The stated rooting.
        The first fault, or FINE.
        The position of that fault in the text.
    """
    capacity = min(_most_possible_nodes(text), most_nodes)
    nodes = np.empty((capacity, COLUMNS), np.int32)
    lengths = np.empty(capacity, np.float64)
    _clear(nodes, lengths)
    outcome = _read_nodes(text, nodes, lengths)
    nodes = nodes[: outcome.node_count]
    lengths = lengths[: outcome.node_count]

    name_buffer = np.empty(len(text) + 1, np.uint8)
    names = name_buffer[: _list_leaves(text, nodes, name_buffer)].copy()
    leaves = _count_lines(names)

    supports = np.empty(len(nodes), np.float64)
    last_field_always = zeros(1)
    support_width = choose_supports(text, nodes, last_field_always, supports)
    if tags_repeat_lengths(nodes, lengths, supports):
        _drop_supports(nodes, supports)
    return nodes, lengths, supports, names, leaves, support_width, outcome.rooting, outcome.fault, outcome.position
