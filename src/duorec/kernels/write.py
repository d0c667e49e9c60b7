"""Write a reconciled tree as one line of NHX.

Each helper writes into the buffer `out` at `position`, and returns the position just past what it wrote.
"""

from typing import NamedTuple

import numpy as np

from .codes import DUPLICATION, ESTIMATED, NEW, TRANSFER
from .compiler import Array, helper, kernel, wide
from .node_table import LABEL, LENGTH, SUPPORT, TAGS, has_span
from .tokens import (
    CLOSE,
    CLOSE_BRACKET,
    COLON,
    COMMA,
    NEWLINE,
    OPEN,
    SEMICOLON,
    SPACE,
    after_key,
    as_text,
    byte_at,
    byte_set,
    starts_with,
)
from .tree import leaf_count, parents
from .write_tokens import put_byte, put_decimal, put_integer, put_label, put_span, put_word

_NHX_START = as_text(b"[&&NHX")
_SPECIES_TAG = as_text(b":S=")
_SUPPORT_TAG = as_text(b":B=")
_LOSSES_TAG = as_text(b":Losses=")
_MOVED_TAG = as_text(b":Moved=")
_LOCUS_TAG = as_text(b":Locus=")
_GIVEN_DUPLICATION = as_text(b":Given=duplication")
_GIVEN_SPECIATION = as_text(b":Given=speciation")
_GIVEN_DUBIOUS = as_text(b":Given=dubious")
_DUPLICATION_KEY = as_text(b":D=")
_DUBIOUS_KEY = as_text(b":DD=")
# The values of those two keys that start with one of these mean yes.
_YES = byte_set(b"YyTt1")
_NEW_TAG = as_text(b":New=Y")
_ESTIMATED_TAG = as_text(b":Estimated=Y")
# The input's tags with these keys describe an earlier reconciliation, so they are dropped.
REPLACED_TAGS = (
    "D",
    "DD",
    "S",
    "B",
    "Ev",
    "Losses",
    "Moved",
    "New",
    "Estimated",
    "P",
    "EvP",
    "To",
    "ToP",
    "Lost",
    "Subgenome",
    "Locus",
)
_REPLACED_KEYS = as_text("".join(f"{key}=" for key in REPLACED_TAGS).encode())
_REPLACED_INITIALS = byte_set(bytes(ord(key[0]) for key in REPLACED_TAGS))
# The buffer's size allows this many bytes for each byte of the input, since a piece can be quoted or written twice.
_ROOM_PER_INPUT_BYTE = 4
# The buffer's size also allows this many bytes for the punctuation, keys and numbers of each node.
_ROOM_PER_NODE = 200


class Packed(NamedTuple):
    """A list of texts, end to end. Text number i is text[start[i]:start[i + 1]]."""

    text: Array
    start: Array


class _TreeArrays(NamedTuple):
    """The arrays of a `Tree`."""

    children: Array
    lengths: Array
    supports: Array
    flags: Array
    spans: Array
    text: Array


class _NodeTags(NamedTuple):
    """What the reconciliation says of each node."""

    event: Array
    """The number of a text in `_Words.events`."""
    host: Array
    """The number of a text in `_Words.species`."""
    losses: Array
    moved: Array
    """The number of the move that took the node's subtree to its place, or 0."""
    locus: Array
    """The number of each gene's locus, or 0. The array is empty if the genes have no positions."""
    compared_event: Array
    """Each node's event code, to be compared with the input's tags. It is empty unless this is a starting tree."""


class _Words(NamedTuple):
    """Texts that are spelt already."""

    events: Packed
    """The tags of each kind of event."""
    species: Packed
    """The name of each node of the species tree."""
    further_tags: Packed
    """Any further tags of each node of the gene tree. The text is empty if there are none."""


@helper
def _put_entry(out: Array, position: int, texts: Packed, entry: int) -> int:
    return put_span(out, position, texts.text, texts.start[entry], texts.start[entry + 1])


@helper
def _put_value(out: Array, position: int, tree: _TreeArrays, node: int, column: int, value: float) -> int:
    """Write a length or a support. A value that comes from the input keeps the input's spelling."""
    if has_span(tree.spans, node, column):
        return put_span(out, position, tree.text, tree.spans[node, column], tree.spans[node, column + 1])
    return put_decimal(out, position, value)


@helper
def _is_replaced(text: Array, key_start: int, end: int) -> bool:
    """Return whether a tag has one of the replaced keys. Its first letter mostly tells, which saves the search."""
    if not _REPLACED_INITIALS[np.uint64(byte_at(text, key_start))]:
        return False
    return after_key(text, key_start, end, _REPLACED_KEYS) >= 0


@helper
def _put_input_tags(out: Array, position: int, text: Array, start: int, end: int) -> int:
    """Write the input's ":key=value" tags that the reconciliation does not replace, without control characters."""
    keeps_tag = False
    for source in range(start, end):
        byte = byte_at(text, source)
        if byte == COLON:
            keeps_tag = source + 1 < end and not _is_replaced(text, source + 1, end)
        if keeps_tag and byte >= SPACE:
            position = put_byte(out, position, byte)
    return position


@helper
def _put_given_event(out: Array, position: int, tree: _TreeArrays, event: int, node: int) -> int:
    """Write what the input's tags D= and DD= call an inner node, if that is not the node's event."""
    end = tree.spans[node, TAGS + 1]
    is_tagged = is_duplication = False
    for start in range(tree.spans[node, TAGS], end):
        if byte_at(tree.text, start) != COLON:
            continue
        if starts_with(tree.text, start, end - 1, _DUBIOUS_KEY):
            if _YES[np.uint64(byte_at(tree.text, start + len(_DUBIOUS_KEY)))]:
                return put_word(out, position, _GIVEN_DUBIOUS)
        elif starts_with(tree.text, start, end - 1, _DUPLICATION_KEY):
            is_tagged = True
            is_duplication = _YES[np.uint64(byte_at(tree.text, start + len(_DUPLICATION_KEY)))] != 0
    if is_duplication and event != DUPLICATION:
        return put_word(out, position, _GIVEN_DUPLICATION)
    if is_tagged and not is_duplication and event in (DUPLICATION, TRANSFER):
        return put_word(out, position, _GIVEN_SPECIATION)
    return position


@helper
def _put_comment(out: Array, position: int, tree: _TreeArrays, tags: _NodeTags, words: _Words, node: int) -> int:
    """Write a node's NHX comment. Only a leaf keeps the input's other tags."""
    position = put_word(out, position, _NHX_START)
    position = _put_entry(out, position, words.events, tags.event[node])
    position = put_word(out, position, _SPECIES_TAG)
    position = _put_entry(out, position, words.species, tags.host[node])
    if not np.isnan(tree.supports[node]):
        position = put_word(out, position, _SUPPORT_TAG)
        position = _put_value(out, position, tree, node, SUPPORT, tree.supports[node])
    if tags.losses[node]:
        position = put_word(out, position, _LOSSES_TAG)
        position = put_integer(out, position, tags.losses[node], least_digits=1)
    if tags.moved[node]:
        position = put_word(out, position, _MOVED_TAG)
        position = put_integer(out, position, tags.moved[node], least_digits=1)
    if node < len(tags.locus) and tags.locus[node]:
        position = put_word(out, position, _LOCUS_TAG)
        position = put_integer(out, position, tags.locus[node], least_digits=1)
    if tree.flags[node] & NEW:
        position = put_word(out, position, _NEW_TAG)
    if tree.flags[node] & ESTIMATED:
        position = put_word(out, position, _ESTIMATED_TAG)
    if len(words.further_tags.text):
        position = _put_entry(out, position, words.further_tags, node)
    if node < leaf_count(tree.children):
        position = _put_input_tags(out, position, tree.text, tree.spans[node, TAGS], tree.spans[node, TAGS + 1])
    elif len(tags.compared_event):
        position = _put_given_event(out, position, tree, wide(tags.compared_event[node]), node)
    return put_byte(out, position, CLOSE_BRACKET)


@helper
def _put_label_and_length(out: Array, position: int, tree: _TreeArrays, node: int) -> int:
    if has_span(tree.spans, node, LABEL):
        position = put_label(out, position, tree.text, tree.spans[node, LABEL], tree.spans[node, LABEL + 1])
    if not np.isnan(tree.lengths[node]):
        position = put_byte(out, position, COLON)
        position = _put_value(out, position, tree, node, LENGTH, tree.lengths[node])
    return position


@helper
def _put_tree(out: Array, tree: _TreeArrays, parent: Array, tags: _NodeTags, words: _Words) -> int:
    """Write the whole line from the start of `out`. The walk follows `parent`, so a deep tree needs no stack."""
    children = tree.children
    position = 0
    node = len(children) - 1
    is_descending = True
    while True:
        while is_descending and node >= leaf_count(children):
            position = put_byte(out, position, OPEN)
            node = wide(children[node, 0])
        position = _put_label_and_length(out, position, tree, node)
        position = _put_comment(out, position, tree, tags, words, node)
        above = wide(parent[node])
        if above < 0:
            break
        # After a left child the walk goes down into the right child. After a right child the parent is complete.
        is_descending = children[above, 0] == node
        if is_descending:
            position = put_byte(out, position, COMMA)
            node = wide(children[above, 1])
        else:
            position = put_byte(out, position, CLOSE)
            node = above
    position = put_byte(out, position, SEMICOLON)
    return put_byte(out, position, NEWLINE)


@helper
def _room_needed(tree: _TreeArrays, tags: _NodeTags, words: _Words) -> int:
    """Return a bound on the length of the line, in bytes."""
    room = _ROOM_PER_INPUT_BYTE * len(tree.text) + _ROOM_PER_NODE * len(tree.children) + len(words.further_tags.text)
    for host in tags.host:
        room += words.species.start[host + 1] - words.species.start[host]
    return room


@kernel
def write_nhx(branches: tuple[Array, ...], by_node: tuple[Array, ...], words: tuple[Array, ...]) -> Array:
    """Return the bytes of the tree's line.

    `branches` holds the fields of `_TreeArrays`, and `by_node` the fields of `_NodeTags`. `words` holds the two arrays
    of each field of `_Words` in turn.
    """
    tree = _TreeArrays(*branches)
    tags = _NodeTags(*by_node)
    spelt = _Words(events=Packed(*words[:2]), species=Packed(*words[2:4]), further_tags=Packed(*words[4:]))
    out = np.empty(_room_needed(tree, tags, spelt), np.uint8)
    length = _put_tree(out, tree, parents(tree.children), tags, spelt)
    return out[:length]
