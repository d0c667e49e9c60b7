"""Read back a tree that duorec wrote, and list the names under which the tree can be found."""

import numpy as np

from .arrays import filled
from .codes import (
    BLOCK,
    COALESCENCE,
    CREATION,
    DISPERSED,
    DUPLICATION,
    ESTIMATED,
    NEW,
    SPECIATION,
    TANDEM,
    TRANSFER,
    UNKNOWN_KIND,
)
from .compiler import Array, helper, kernel, wide
from .hash_table import look_up
from .node_table import LEAF, PARENT, TAGS
from .seq_lines import word_at
from .tokens import COLON, EQUALS, NEWLINE, as_text, byte_at, number, starts_with
from .tree import blank_tree, join

# The rows of the integers that a node's tags give.
EVENT = 0
HOST = 1  # The node of the species tree, or -1 if the tags name none that is known.
RECIPIENT = 2  # The species branch that a transferred lineage arrives on, or -1.
LOSSES = 3
MOVED = 4
FLAGS = 5
LOCUS = 6
KIND = 7
_INTEGER_ROWS = 8
# The rows of the probabilities that a node's tags give.
_SPLIT_PROBABILITY = 0
_EVENT_PROBABILITY = 1

_DUPLICATION_TAG = as_text(b"D=Y")
_EVENT_KEY = as_text(b"Ev=")
_SPECIES_KEY = as_text(b"S=")
_SUBGENOME_KEY = as_text(b"Subgenome=")
_RECIPIENT_KEY = as_text(b"To=")
_LOSSES_KEY = as_text(b"Losses=")
_MOVED_KEY = as_text(b"Moved=")
_LOCUS_KEY = as_text(b"Locus=")
_KIND_KEY = as_text(b"Kind=")
_NEW_KEY = as_text(b"New=")
_ESTIMATED_KEY = as_text(b"Estimated=")
_SPLIT_PROBABILITY_KEY = as_text(b"P=")
_EVENT_PROBABILITY_KEY = as_text(b"EvP=")

_UPPER_D = ord("D")
_UPPER_T = ord("T")
_LOWER_B = ord("b")
_LOWER_T = ord("t")
_LOWER_O = ord("o")
_LOWER_R = ord("r")
_UNDERSCORE = ord("_")


@kernel
def written_order(nodes: Array) -> tuple[Array, Array]:
    """Return a parsed binary tree with its leaves numbered as written, and each node's row in the node table."""
    leaves = (len(nodes) + 1) // 2
    children = blank_tree(leaves)
    row_of_node = filled(len(nodes), 0)
    left_child = filled(len(nodes), -1)  # By row: the node's left subtree, once that subtree is complete.
    next_node = leaves
    for leaf_row in range(len(nodes)):
        node = wide(nodes[leaf_row, LEAF])
        if node < 0:
            continue
        row_of_node[node] = leaf_row
        parent_row = nodes[leaf_row, PARENT]
        # A complete right subtree completes its parent too.
        while parent_row >= 0 and left_child[parent_row] >= 0:
            join(children, next_node, left_child[parent_row], node)
            row_of_node[next_node] = parent_row
            node = next_node
            next_node += 1
            parent_row = nodes[parent_row, PARENT]
        if parent_row >= 0:
            left_child[parent_row] = node
    return children, row_of_node


@helper
def _named_event(text: Array, start: int, otherwise: int) -> int:
    """Return the event whose name is at `start`. The first two letters tell the names apart."""
    if text[start] == _UPPER_D:
        return DUPLICATION
    if text[start] == _UPPER_T:
        return TRANSFER
    if text[start + 1] == _LOWER_O:
        return COALESCENCE
    if text[start + 1] == _LOWER_R:
        return CREATION
    return otherwise


@helper
def _named_species(text: Array, start: int, end: int, species: Array) -> int:
    """Return the node of the species tree that the piece of text names, or -1."""
    fingerprint = word_at(text[:end], start, COLON)[0]
    return look_up(species, fingerprint) - 1


@helper
def _read_count(text: Array, start: int, end: int, integers: Array, row: int, node: int) -> None:
    count = number(text, start, end)
    if count >= 0:
        integers[row, node] = count


@helper
def _read_tag(
    text: Array, start: int, end: int, species: Array, integers: Array, probabilities: Array, node: int
) -> None:
    """Note what one "key=value" tag says of `node`. A tag with an unknown key is ignored."""
    value = start
    while value < end and byte_at(text, value) != EQUALS:
        value += 1
    value += 1
    if starts_with(text, start, end, _DUPLICATION_TAG):
        integers[EVENT, node] = DUPLICATION
    elif starts_with(text, start, end, _EVENT_KEY):
        integers[EVENT, node] = _named_event(text, value, integers[EVENT, node])
    elif starts_with(text, start, end, _SPECIES_KEY) or starts_with(text, start, end, _SUBGENOME_KEY):
        integers[HOST, node] = _named_species(text, value, end, species)
    elif starts_with(text, start, end, _RECIPIENT_KEY):
        integers[RECIPIENT, node] = _named_species(text, value, end, species)
    elif starts_with(text, start, end, _LOSSES_KEY):
        _read_count(text, value, end, integers, LOSSES, node)
    elif starts_with(text, start, end, _MOVED_KEY):
        _read_count(text, value, end, integers, MOVED, node)
    elif starts_with(text, start, end, _LOCUS_KEY):
        _read_count(text, value, end, integers, LOCUS, node)
    elif starts_with(text, start, end, _KIND_KEY) and integers[EVENT, node] == DUPLICATION:
        initial = byte_at(text, value)
        integers[KIND, node] = TANDEM if initial == _LOWER_T else BLOCK if initial == _LOWER_B else DISPERSED
    elif starts_with(text, start, end, _NEW_KEY):
        integers[FLAGS, node] |= NEW
    elif starts_with(text, start, end, _ESTIMATED_KEY):
        integers[FLAGS, node] |= ESTIMATED
    elif starts_with(text, start, end, _SPLIT_PROBABILITY_KEY):
        probabilities[_SPLIT_PROBABILITY, node] = number(text, value, end)
    elif starts_with(text, start, end, _EVENT_PROBABILITY_KEY):
        probabilities[_EVENT_PROBABILITY, node] = number(text, value, end)


@helper
def _set_defaults(integers: Array, probabilities: Array, node: int) -> None:
    integers[EVENT, node] = SPECIATION
    integers[HOST, node] = -1
    integers[RECIPIENT, node] = -1
    integers[LOSSES, node] = 0
    integers[MOVED, node] = 0
    integers[FLAGS, node] = 0
    integers[LOCUS, node] = 0
    integers[KIND, node] = UNKNOWN_KIND
    probabilities[_SPLIT_PROBABILITY, node] = np.nan
    probabilities[_EVENT_PROBABILITY, node] = np.nan


@kernel
def read_tags(text: Array, spans: Array, species: Array) -> tuple[Array, Array]:
    """Return by node the integers in the rows named above, and the probabilities of the node's split and event.

    `species` is the `name_table` of the species tree's nodes.
    """
    integers = np.empty((_INTEGER_ROWS, len(spans)), np.int32)
    probabilities = np.empty((2, len(spans)), np.float64)
    for node in range(len(spans)):
        _set_defaults(integers, probabilities, node)
        tag_start = spans[node, TAGS] + 1
        tags_end = spans[node, TAGS + 1]
        while tag_start < tags_end:
            tag_end = tag_start
            while tag_end < tags_end and byte_at(text, tag_end) != COLON:
                tag_end += 1
            _read_tag(text, tag_start, tag_end, species, integers, probabilities, node)
            tag_start = tag_end + 1
    return integers, probabilities


@helper
def _last_double_underscore(names: Array, start: int, end: int) -> int:
    """Return the position of the last "__" in a name, after its first character, or -1."""
    for position in range(end - 2, start, -1):
        if byte_at(names, position) == _UNDERSCORE and byte_at(names, position + 1) == _UNDERSCORE:
            return position
    return -1


@kernel
def name_keys(names: Array) -> Array:
    """Return a 32-bit hash of each line of `names`, and one of what stands before the last "__" of such a line."""
    keys = np.empty(len(names) + 1, np.uint32)
    count = 0
    name_start = 0
    while name_start < len(names):
        fingerprint, name_end = word_at(names, name_start, NEWLINE)
        keys[count] = fingerprint
        count += 1
        prefix_end = _last_double_underscore(names, name_start, name_end)
        if prefix_end >= 0:
            keys[count] = word_at(names[:prefix_end], name_start, NEWLINE)[0]
            count += 1
        name_start = name_end + 1
    return keys[:count]
