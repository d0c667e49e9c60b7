"""Carry lengths, supports and names from the input tree to the branches of a new tree that have the same splits.

A row is a node of the input, in its node table, and a node is a node of the new tree. Several rows share a split around
the input's root, and wherever a row has one child or is left with one when leaves are dropped.
"""

from typing import NamedTuple

import numpy as np

from .arrays import filled, zeros
from .codes import NEW
from .compiler import Array, helper, kernel
from .hash_table import look_up, new_table, store
from .lengths import estimate_lengths
from .node_table import LABEL, LEAF, LENGTH, PARENT, SPANS, SUPPORT, SUPPORTS, TAGS, has_span, lies_within, set_span
from .splits import fingerprints, leaf_fingerprint, split_key
from .tree import leaf_count


class _InputBranches(NamedTuple):
    """The input tree, by row."""

    nodes: Array
    """The node table."""
    lengths: Array
    supports: Array
    clade: Array
    """The fingerprint of the kept leaves below the row."""
    next_with_split: Array
    """The next row that has the same split, or -1."""
    unused_lengths: Array
    """The row's length, or 0 once a branch of the new tree has taken the length."""


class _NewBranches(NamedTuple):
    """The new tree, by node."""

    lengths: Array
    supports: Array
    flags: Array
    spans: Array
    origin: Array
    """The row that the node's length comes from, or -1. A leaf without a length has its own row."""


@helper
def _has_name(nodes: Array, row: int) -> bool:
    """Return whether the row is an inner node whose label names its clade, and is not its branch's support."""
    label_is_support = has_span(nodes, row, SUPPORTS) and lies_within(nodes, row, SUPPORTS, LABEL)
    return nodes[row, LEAF] < 0 and has_span(nodes, row, LABEL) and not label_is_support


@helper
def _copy_span(spans: Array, node: int, nodes: Array, row: int, column: int) -> None:
    set_span(spans, node, column, nodes[row, column], nodes[row, column + 1])


@helper
def _clear(new: _NewBranches) -> None:
    for node in range(len(new.spans)):
        new.lengths[node] = np.nan
        new.supports[node] = np.nan
        for column in range(SPANS):
            new.spans[node, column] = 0


@helper
def _match_leaves(old: _InputBranches, new_leaf: Array, new: _NewBranches) -> None:
    """Give each kept leaf its label and tags, and its row a fingerprint."""
    for row in range(len(old.nodes)):
        if old.nodes[row, LEAF] < 0:
            continue
        leaf = new_leaf[old.nodes[row, LEAF]]
        if leaf >= 0:
            old.clade[row] = leaf_fingerprint(leaf)
            new.origin[leaf] = row
            _copy_span(new.spans, leaf, old.nodes, row, LABEL)
            _copy_span(new.spans, leaf, old.nodes, row, TAGS)


@helper
def _index_splits(old: _InputBranches, all_leaves: int, first_with_split: Array) -> None:
    """Fill the inner rows' fingerprints, and a hash table from each split's key to its first row + 1."""
    for row in range(len(old.nodes) - 1, -1, -1):
        key = split_key(old.clade[row], all_leaves)
        old.next_with_split[row] = look_up(first_with_split, key) - 1
        store(first_with_split, key, row + 1)
        if row > 0:
            old.clade[old.nodes[row, PARENT]] ^= old.clade[row]


@helper
def _inherit_root(old: _InputBranches, new: _NewBranches) -> None:
    """Give the root the label, length, support and tags of the input's root, unless that root has over two children.

    A tree of one leaf takes the data of that leaf.
    """
    root = len(new.spans) - 1
    root_degree = 0
    for row in range(1, len(old.nodes)):
        if old.nodes[row, PARENT] == 0:
            root_degree += 1
    if root > 0 and root_degree > 2:
        return
    row = new.origin[root] if root == 0 else 0
    new.lengths[root] = old.lengths[row]
    new.supports[root] = old.supports[row]
    _copy_span(new.spans, root, old.nodes, row, LABEL)
    _copy_span(new.spans, root, old.nodes, row, LENGTH)
    _copy_span(new.spans, root, old.nodes, row, SUPPORT)
    _copy_span(new.spans, root, old.nodes, row, TAGS)


@helper
def _takes_own_side_only(old: _InputBranches, first_row: int, clade: int, is_at_root: bool, by_clade: bool) -> bool:
    """Return whether a node inherits only from the rows with its own clade, and not from those with the complement.

    The two branches at a root have one split. They stay apart if the input has its root on that split too.
    """
    has_own_side = False
    has_other_side = False
    row = first_row
    while row >= 0:
        if old.clade[row] == clade:
            has_own_side = True
        else:
            has_other_side = True
        row = old.next_with_split[row]
    if by_clade:
        return is_at_root or has_own_side
    return is_at_root and has_own_side and has_other_side


@helper
def _inherit_length(
    old: _InputBranches, first_row: int, clade: int, own_side_only: bool, is_at_root: bool, new: _NewBranches, node: int
) -> None:
    """Give the node the summed length of its rows. The two branches of a new root get half of that sum each."""
    parts = 0
    total = 0.0
    row = first_row
    while row >= 0:
        if has_span(old.nodes, row, LENGTH) and (old.clade[row] == clade or not own_side_only):
            new.origin[node] = row
            old.unused_lengths[row] = 0
            parts += 1
            total += old.lengths[row]
        row = old.next_with_split[row]
    if parts == 0:
        return
    new.lengths[node] = total / 2 if is_at_root and not own_side_only else total
    if parts == 1 and new.lengths[node] == total:
        _copy_span(new.spans, node, old.nodes, new.origin[node], LENGTH)


@helper
def _inherit_support_and_name(
    old: _InputBranches, first_row: int, clade: int, own_side_only: bool, new: _NewBranches, node: int
) -> None:
    """Give an inner node the highest support of its rows, and the name and tags of its clade.

    A node without a name takes the label that spells its support, if the input has such a label.
    """
    best_row = -1
    row = first_row
    while row >= 0:
        is_own_side = old.clade[row] == clade
        has_support = has_span(old.nodes, row, SUPPORTS) and (is_own_side or not own_side_only)
        if has_support and (best_row < 0 or old.supports[row] > old.supports[best_row]):
            best_row = row
        if is_own_side:
            _copy_span(new.spans, node, old.nodes, row, TAGS)
        if is_own_side and _has_name(old.nodes, row):
            _copy_span(new.spans, node, old.nodes, row, LABEL)
        row = old.next_with_split[row]
    if best_row < 0:
        return
    new.supports[node] = old.supports[best_row]
    _copy_span(new.spans, node, old.nodes, best_row, SUPPORT)
    if not has_span(new.spans, node, LABEL) and not _has_name(old.nodes, best_row):
        _copy_span(new.spans, node, old.nodes, best_row, LABEL)


@helper
def _inherit_branches(
    old: _InputBranches, first_with_split: Array, children: Array, clade: Array, by_clade: bool, new: _NewBranches
) -> None:
    """Fill the data of every branch whose split the input has, and flag the other branches as new."""
    root = len(children) - 1
    for node in range(root):
        first_row = look_up(first_with_split, split_key(clade[node], clade[root])) - 1
        if first_row < 0:
            new.flags[node] = NEW
            continue
        is_at_root = node == children[root, 0] or node == children[root, 1]
        own_side_only = _takes_own_side_only(old, first_row, clade[node], is_at_root, by_clade)
        _inherit_length(old, first_row, clade[node], own_side_only, is_at_root, new, node)
        if node >= leaf_count(children):
            _inherit_support_and_name(old, first_row, clade[node], own_side_only, new, node)


@helper
def _has_lengths(nodes: Array) -> bool:
    """Return whether any branch of the input has a length."""
    for row in range(1, len(nodes)):
        if has_span(nodes, row, LENGTH):
            return True
    return False


@kernel
def inherit(
    written: tuple[Array, Array, Array], new_leaf: Array, children: Array, by_clade: bool
) -> tuple[Array, Array, Array, Array]:
    """Return the length, support, flags and spans of each node of `children`. New branches get estimated lengths.

    `written` holds the input's node table, lengths and supports. `new_leaf` gives each input leaf's number in
    `children`, or -1. With `by_clade` the input's root stands, so the two branches at a root are not taken for one.
    """
    nodes, input_lengths, input_supports = written
    old = _InputBranches(
        nodes,
        input_lengths,
        input_supports,
        clade=zeros(len(nodes)),
        next_with_split=np.empty(len(nodes), np.int32),
        unused_lengths=input_lengths.copy(),
    )
    new = _NewBranches(
        lengths=np.empty(len(children), np.float64),
        supports=np.empty(len(children), np.float64),
        flags=filled(len(children), 0),
        spans=np.empty((len(children), SPANS), np.int32),
        origin=filled(len(children), -1),
    )
    clade = fingerprints(children)
    first_with_split = new_table(len(nodes))
    _clear(new)
    _match_leaves(old, new_leaf, new)
    _index_splits(old, clade[-1], first_with_split)
    _inherit_root(old, new)
    _inherit_branches(old, first_with_split, children, clade, by_clade, new)
    if _has_lengths(nodes):
        estimate_lengths(nodes, old.unused_lengths, children, new.origin, new.lengths, new.flags)
    return new.lengths, new.supports, new.flags, new.spans
