"""A reconciled gene tree as one line of NHX."""

import numpy as np

from .branches import LABEL_FROM, LENGTH_FROM, SUPPORT_FROM, inherit
from .compiler import Array, helper, kernel, wide
from .parse import (
    CLOSE,
    CLOSE_NOTE,
    COLON,
    COMMA,
    DOUBLE_QUOTE,
    LABEL,
    LENGTH,
    LOWER_E,
    MINUS,
    NEWLINE,
    OPEN,
    POINT,
    QUOTE,
    SEMICOLON,
    SPACE,
    SUPPORT,
    TAGS,
    ZERO,
    after_key,
    support_span,
)
from .reconcile import EVENT, IMAGE, LOSSES
from .tree import leaf_count, parents

NEEDS_QUOTES = b"()[],:;'\" \t={}\\"
_NEEDS_QUOTES = np.zeros(256, np.bool_)
_NEEDS_QUOTES[list(NEEDS_QUOTES)] = True
_SPECIATION, _DUPLICATION, _SUPPORT, _LOSSES, _MOVED, _OWN_KEYS = (
    np.frombuffer(word, np.uint8)
    for word in (b"[&&NHX:D=N:S=", b"[&&NHX:D=Y:S=", b":B=", b":Losses=", b":Moved=", b"D=DD=S=B=Ev=Losses=Moved=")
)


@helper
def _put(out: Array, at: int, byte: int) -> int:
    out[np.uint64(at)] = byte
    return at + 1


@helper
def _copy(out: Array, at: int, source: Array, start: int, end: int) -> int:
    for offset in range(end - start):
        out[np.uint64(at + offset)] = source[np.uint64(start + offset)]
    return at + end - start


@helper
def _word(out: Array, at: int, word: Array) -> int:
    return _copy(out, at, word, wide(0), len(word))


@helper
def _integer(out: Array, at: int, value: int, width: int) -> int:
    while value >= 10**width:
        width += 1
    for place in range(width - 1, -1, -1):
        out[at + place] = ZERO + value % 10
        value //= 10
    return at + width


@helper
def _decimal(out: Array, at: int, value: float) -> int:
    """Thirteen significant digits, or more; with an exponent only when very small or large."""
    if value < 0:
        at, value = _put(out, at, MINUS), -value
    value, exponent = min(value, 1e308), 0
    if value >= 1e3 or 0 < value < 1e-9:
        exponent = max(int(np.floor(np.log10(value))), -300)
        value /= 10.0**exponent
    decimals = 12 if value >= 1 else 15
    scaled = int(value * 10.0**decimals + 0.5)
    while decimals and scaled % 10 == 0:
        scaled, decimals = scaled // 10, decimals - 1
    at = _integer(out, at, scaled // 10**decimals, wide(1))
    if decimals:
        at = _integer(out, _put(out, at, POINT), scaled % 10**decimals, decimals)
    if exponent:
        at = _put(out, at, LOWER_E)
        at = _integer(out, _put(out, at, MINUS) if exponent < 0 else at, abs(exponent), wide(1))
    return at


@helper
def _label(out: Array, at: int, text: Array, start: int, end: int) -> int:
    """A label as it was spelt, put in single quotes if other readers would need them."""
    special = False
    for position in range(start, end):
        special |= _NEEDS_QUOTES[text[np.uint64(position)]]
    if not special or text[start] == QUOTE:
        return _copy(out, at, text, start, end)
    double = 1 if text[start] == DOUBLE_QUOTE else 0
    at, position = _put(out, at, QUOTE), start + double
    while position < end - double:
        out[at] = out[at + 1] = text[position]
        at += 2 if text[position] == QUOTE else 1
        position += 2 if double and text[position] == DOUBLE_QUOTE else 1
    return _put(out, at, QUOTE)


@helper
def _foreign_tags(out: Array, at: int, text: Array, start: int, end: int) -> int:
    """The ":key=value" tags that the reconciliation does not replace."""
    keep = False
    for position in range(start, end):
        byte = text[np.uint64(position)]
        if byte == COLON:
            keep = position + 1 < end and after_key(text, position + 1, end, _OWN_KEYS) < 0
        if keep and byte >= SPACE:
            out[np.uint64(at)] = byte
            at += 1
    return at


@kernel
def write_nhx(
    text: Array,
    nodes: Array,
    new_leaf: Array,
    kids: Array,
    field: int,
    by_clade: int,
    table: Array,
    moved: Array,
    species_text: Array,
    species_start: Array,
    gene_text: Array,
    gene_start: Array,
) -> Array:
    """`table` is the reconciliation and `moved` numbers the moved subtrees.

    Leaves keep their input labels and tags, unless `gene_start` delimits other names in `gene_text`.
    """
    sources, lengths = inherit(text, nodes, new_leaf, kids, field, by_clade)
    room = 4 * len(text) + len(gene_text) + 100 * len(kids)
    for node in range(len(kids)):
        room += species_start[table[IMAGE, node] + 1] - species_start[table[IMAGE, node]]
    out, parent = np.empty(room, np.uint8), parents(kids)
    at, node, descending = 0, len(kids) - 1, True
    while True:
        while descending and node >= leaf_count(kids):
            at, node = _put(out, at, OPEN), kids[node, 0]
        renamed = node + 1 < len(gene_start)
        source = sources[LABEL_FROM, node]
        if renamed:
            at = _copy(out, at, gene_text, wide(gene_start[node]), wide(gene_start[node + 1]))
        elif source >= 0 and nodes[source, LABEL + 1]:
            at = _label(out, at, text, wide(nodes[source, LABEL]), wide(nodes[source, LABEL + 1]))
        source = sources[LENGTH_FROM, node]
        if source >= 0 and nodes[source, LENGTH + 1]:
            start, end = wide(nodes[source, LENGTH]), wide(nodes[source, LENGTH + 1])
            at = _copy(out, _put(out, at, COLON), text, start, end)
        elif not np.isnan(lengths[node]):
            at = _decimal(out, _put(out, at, COLON), lengths[node])
        at = _word(out, at, _DUPLICATION if table[EVENT, node] else _SPECIATION)
        image = table[IMAGE, node]
        at = _copy(out, at, species_text, wide(species_start[image]), wide(species_start[image + 1]))
        source = sources[SUPPORT_FROM, node]
        if source >= 0:
            start, end = support_span(text, wide(nodes[source, SUPPORT]), wide(nodes[source, SUPPORT + 1]), field)
            if end > start:
                at = _copy(out, _word(out, at, _SUPPORT), text, start, end)
        if table[LOSSES, node]:
            at = _integer(out, _word(out, at, _LOSSES), wide(table[LOSSES, node]), wide(1))
        if moved[node]:
            at = _integer(out, _word(out, at, _MOVED), wide(moved[node]), wide(1))
        if node < leaf_count(kids) and not renamed:
            source = sources[LABEL_FROM, node]
            at = _foreign_tags(out, at, text, wide(nodes[source, TAGS]), wide(nodes[source, TAGS + 1]))
        at = _put(out, at, CLOSE_NOTE)
        above = parent[node]
        if above < 0:
            return out[: _put(out, _put(out, at, SEMICOLON), NEWLINE)]
        descending = kids[above, 0] == node
        at, node = _put(out, at, COMMA if descending else CLOSE), kids[above, 1] if descending else above
