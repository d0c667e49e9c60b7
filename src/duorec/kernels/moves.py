"""Describe the difference between two trees on the same leaves as a list of moved subtrees."""

import numpy as np

from .compiler import Array, helper, kernel, wide
from .splits import clade_table, fingerprints, look_up
from .tree import DEPTH, clade_sizes, filled, lca, lca_index, leaf_count, parents, replace_child, sibling

# A move is described by three clades: the moved one, its old sister and its new one. These are a clade's columns.
SIZE, FIRST_LEAF, LAST_LEAF, SPECIES, CLADE_COLUMNS = 0, 1, 2, 3, 4


@kernel
def same_clades(before: Array, after: Array) -> Array:
    """For each node of `before`, the node of `after` with the same leaves, or -1."""
    table, clade = clade_table(fingerprints(after)), fingerprints(before)
    match = np.empty(len(before), np.int32)
    for node in range(len(before)):
        match[node] = look_up(table, clade[node]) - 1
    return match


@helper
def _cut(kids: Array, parent: Array, node: int) -> None:
    if parent[node] >= 0:
        joint = wide(parent[node])
        replace_child(kids, parent, wide(parent[joint]), joint, sibling(kids, parent, node))
        parent[node] = -1


@kernel
def find_moves(before: Array, after: Array) -> Array:
    """For each node of `before`, the node of `after` that it became by moving, or -1.

    Without the moved subtrees the two trees agree. The choice is greedy, so a shorter list may exist.
    """
    kids, parent, after_parent = before.copy(), parents(before), parents(after)
    size, index, match = clade_sizes(before), lca_index(before), same_clades(before, after)
    arrival = filled(len(before), wide(-1))
    # What is left below each node of `after` agrees with one subtree of `before`: its root there, and here.
    unit, unit_root, spanned = (
        filled(len(after), len(after)),
        filled(len(after), len(after)),
        filled(len(after), len(after)),
    )
    for node in range(len(after)):
        unit[node] = unit_root[node] = spanned[node] = node
        if node >= leaf_count(after):
            spanned[node] = lca(index, spanned[after[node, 0]], spanned[after[node, 1]])
    for node in range(leaf_count(after), len(after)):
        stays, goes = after[node, 0], after[node, 1]
        if size[unit[stays]] < size[unit[goes]]:
            stays, goes = goes, stays
        large, small = wide(unit[stays]), wide(unit[goes])
        aunt = sibling(after, after_parent, node) if after_parent[node] >= 0 else node
        swap = parent[large] < 0 and parent[small] >= 0
        if min(parent[large], parent[small]) >= 0 and parent[large] != parent[small]:
            deeper = large if parent[parent[large]] == parent[small] else small
            if parent[parent[deeper]] == parent[large + small - deeper]:
                # One subtree stands between them. In a plain exchange the smaller mover is the clearer story.
                between = sibling(kids, parent, deeper)
                if match[between] != aunt or size[between] <= size[small]:
                    _cut(kids, parent, between)
            else:
                # The one that was far from the new surroundings is the newcomer.
                near = spanned[aunt]
                swap = index[DEPTH, lca(index, large, near)] < index[DEPTH, lca(index, small, near)]
        if parent[large] == parent[small] and parent[large] >= 0:
            unit[node] = parent[large]
            continue
        if swap:
            stays, goes = goes, stays
        _cut(kids, parent, wide(unit[goes]))
        arrival[unit[goes]] = unit_root[goes]
        unit[node], unit_root[node] = unit[stays], unit_root[stays]
    return arrival


@helper
def _describe(kids: Array, size: Array, image: Array, node: int, row: Array) -> None:
    row[SIZE], row[SPECIES] = size[node], image[node]
    for side in range(2):
        leaf = node
        while kids[leaf, 0] >= 0:
            leaf = kids[leaf, side]
        row[FIRST_LEAF + side] = leaf


@kernel
def describe_moves(
    before: Array, before_image: Array, after: Array, after_image: Array, arrival: Array
) -> tuple[Array, Array, Array]:
    """The three clades of each move, and the moves' numbers (from 1) on the nodes of both trees."""
    before_tag, after_tag = filled(len(before), wide(0)), filled(len(after), wide(0))
    moves = 0
    for node in range(len(before)):
        if arrival[node] >= 0:
            moves += 1
            before_tag[node] = after_tag[arrival[node]] = moves
    clades = np.empty((moves, 3, CLADE_COLUMNS), np.int32)
    before_size, after_size = clade_sizes(before), clade_sizes(after)
    before_parent, after_parent = parents(before), parents(after)
    for node in range(len(before)):
        if arrival[node] >= 0:
            move, arrived = before_tag[node] - 1, wide(arrival[node])
            # The root has no sister, and stands in for one.
            old = sibling(before, before_parent, node) if before_parent[node] >= 0 else node
            _describe(after, after_size, after_image, arrived, clades[move, 0])
            _describe(before, before_size, before_image, old, clades[move, 1])
            _describe(after, after_size, after_image, sibling(after, after_parent, arrived), clades[move, 2])
    return clades, before_tag, after_tag
