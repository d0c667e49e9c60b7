"""Building, renumbering and querying binary trees."""

import numpy as np

from .compiler import Array, helper, kernel, wide

# Rows of an LCA index. The rest is a sparse table of maxima over the nodes in symmetric order.
DEPTH, POSITION, LOG2, SPARSE = 0, 1, 2, 3


@kernel
def filled(size: int, value: int) -> Array:
    """Like np.full for int32, but far quicker to compile."""
    array = np.empty(size, np.int32)
    for index in range(size):
        array[index] = value
    return array


@kernel
def blank_tree(leaves: int) -> Array:
    kids = np.empty((2 * leaves - 1, 2), np.int32)
    for node in range(len(kids)):
        kids[node, 0] = kids[node, 1] = -1
    return kids


@helper
def leaf_count(kids: Array) -> int:
    return (len(kids) + 1) // 2


@helper
def join(kids: Array, node: int, left: int, right: int) -> None:
    kids[node, 0] = left
    kids[node, 1] = right


@kernel
def parents(kids: Array) -> Array:
    parent = filled(len(kids), wide(-1))
    for node in range(leaf_count(kids), len(kids)):
        parent[kids[node, 0]] = parent[kids[node, 1]] = node
    return parent


@kernel
def clade_sizes(kids: Array) -> Array:
    size = filled(len(kids), wide(1))
    for node in range(leaf_count(kids), len(kids)):
        size[node] = size[kids[node, 0]] + size[kids[node, 1]]
    return size


@kernel
def canonical(kids: Array, root: int) -> Array:
    """Restore the standard numbering after inner nodes were rewired."""
    leaves = leaf_count(kids)
    order = filled(len(kids), root)
    end = 1
    for index in range(len(kids)):
        if order[index] >= leaves:
            order[end], order[end + 1] = kids[order[index], 0], kids[order[index], 1]
            end += 2
    size, smallest, number = np.empty_like(order), np.empty_like(order), np.empty_like(order)
    for index in range(len(kids) - 1, -1, -1):
        node = order[index]
        if node < leaves:
            size[node], smallest[node] = 1, node
        else:
            size[node] = size[kids[node, 0]] + size[kids[node, 1]]
            smallest[node] = min(smallest[kids[node, 0]], smallest[kids[node, 1]])
    result = blank_tree(leaves)
    number[root] = len(kids) - 1
    for node in order:
        if node >= leaves:
            left, right = kids[node, 0], kids[node, 1]
            if smallest[left] > smallest[right]:
                left, right = right, left
            number[right] = right if right < leaves else number[node] - 1
            number[left] = left if left < leaves else number[node] - size[right]
            join(result, number[node], number[left], number[right])
    return result


@kernel
def restrict(kids: Array, new_leaf: Array, leaves: int) -> Array:
    """The tree on the leaves whose `new_leaf` is not -1, under those numbers."""
    result = blank_tree(leaves)
    stand_in = filled(len(kids), wide(-1))
    free = leaves
    for node in range(len(kids)):
        if node < len(new_leaf):
            stand_in[node] = new_leaf[node]
            continue
        left, right = stand_in[kids[node, 0]], stand_in[kids[node, 1]]
        stand_in[node] = max(left, right)
        if min(left, right) >= 0:
            join(result, free, left, right)
            stand_in[node] = free
            free += 1
    return canonical(result, len(result) - 1)


@helper
def replace_child(kids: Array, parent: Array, above: int, old: int, new: int) -> None:
    parent[new] = above
    if above >= 0:
        kids[above, 0 if kids[above, 0] == old else 1] = new


@helper
def sibling(kids: Array, parent: Array, node: int) -> int:
    return kids[parent[node], 0] + kids[parent[node], 1] - node


@helper
def regraft(kids: Array, parent: Array, subtree: int, target: int) -> None:
    """Move `subtree`, with its parent node, onto the branch above `target`."""
    joint = wide(parent[subtree])
    replace_child(kids, parent, wide(parent[joint]), joint, sibling(kids, parent, subtree))
    replace_child(kids, parent, wide(parent[target]), target, joint)
    join(kids, joint, subtree, target)
    parent[target] = joint


@helper
def root_of(parent: Array) -> int:
    node = len(parent) - 1
    while parent[node] >= 0:
        node = parent[node]
    return node


@helper
def list_in_preorder(kids: Array, parent: Array, order: Array, stack: Array) -> None:
    stack[0], end = root_of(parent), 1
    for entry in range(len(kids)):
        order[entry], end = stack[end - 1], end - 1
        if kids[order[entry], 0] >= 0:
            stack[end], stack[end + 1], end = kids[order[entry], 1], kids[order[entry], 0], end + 2


@kernel
def lca_index(kids: Array) -> Array:
    """Depths, and what `lca` needs to answer in constant time."""
    nodes, levels = len(kids), 1
    while 1 << levels <= nodes:
        levels += 1
    index = np.empty((SPARSE + levels, nodes), np.int32)
    size = clade_sizes(kids)
    first = filled(nodes, wide(0))
    index[DEPTH, nodes - 1] = 0
    for node in range(nodes - 1, -1, -1):
        left, right = kids[node, 0], kids[node, 1]
        position = first[node] + (2 * size[left] - 1 if left >= 0 else 0)
        index[POSITION, node], index[SPARSE, position] = position, node
        if left >= 0:
            first[left], first[right] = first[node], position + 1
            index[DEPTH, left] = index[DEPTH, right] = index[DEPTH, node] + 1
    for level in range(levels):
        for gap in range((1 << level) - 1, nodes):
            index[LOG2, gap] = level
        row, half = SPARSE + level, (1 << level) >> 1
        for start in range(nodes if level else 0):
            index[row, start] = max(index[row - 1, start], index[row - 1, min(start + half, nodes - 1)])
    return index


@helper
def lca(index: Array, one: int, other: int) -> int:
    """In symmetric order only the LCA and its descendants lie between two nodes, and it has the top number."""
    # Unsigned subscripts spare the test for negative ones.
    here, there = index[POSITION, np.uint32(one)], index[POSITION, np.uint32(other)]
    low, high = min(here, there), max(here, there)
    level = index[LOG2, np.uint32(high - low)]
    row = np.uint32(SPARSE + level)
    return max(index[row, np.uint32(low)], index[row, np.uint32(high + 1 - (1 << level))])
