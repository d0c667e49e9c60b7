"""Carry lengths, supports and names from the input to whichever branches of a new tree it has too."""

import numpy as np

from .compiler import Array, helper, kernel, wide
from .parse import LABEL, LEAF, LENGTH, PARENT, SUPPORT, number, support_value
from .splits import fingerprints, leaf_fingerprint, look_up, new_table, split_key, store, zeros
from .tree import filled, leaf_count

# Rows of the sources: the input node that gives a node its label, its length as spelt, and its support.
LABEL_FROM, LENGTH_FROM, SUPPORT_FROM, IN_INPUT = 0, 1, 2, 3


@kernel
def inherit(text: Array, nodes: Array, new_leaf: Array, kids: Array, field: int, by_clade: int) -> tuple[Array, Array]:
    """The sources of each node of `kids` (-1 for none), and lengths that had to be summed or halved (else NaN).

    Several input branches share a split around the old root and wherever a node has, or is left with, one child.
    With `by_clade` the input's root stands, so the two branches at a root are not taken for one.
    """
    clade, old = fingerprints(kids), zeros(len(nodes))
    whole, root = clade[-1], len(kids) - 1
    table, following = new_table(len(nodes)), filled(len(nodes), wide(-1))
    sources, lengths = np.empty((4, len(kids)), np.int32), np.empty(len(kids), np.float64)
    for node in range(len(kids)):
        sources[LABEL_FROM, node] = sources[LENGTH_FROM, node] = sources[SUPPORT_FROM, node] = -1
        sources[IN_INPUT, node], lengths[node] = 0, np.nan
    forks_at_top = 0
    for node in range(len(nodes) - 1, -1, -1):
        leaf = wide(new_leaf[nodes[node, LEAF]]) if nodes[node, LEAF] >= 0 else -1
        if leaf >= 0:
            old[node], sources[LABEL_FROM, leaf] = leaf_fingerprint(leaf), node
        key = split_key(old[node], whole)
        following[node] = look_up(table, key) - 1
        store(table, key, node + 1)
        if node:
            old[nodes[node, PARENT]] ^= old[node]
            forks_at_top += nodes[node, PARENT] == 0
    if root == 0:
        sources[LENGTH_FROM, root] = sources[LABEL_FROM, root]
    elif forks_at_top <= 2:
        sources[LABEL_FROM, root] = sources[LENGTH_FROM, root] = sources[SUPPORT_FROM, root] = 0
    for node in range(root):
        first = look_up(table, split_key(clade[node], whole)) - 1
        at_root = node == kids[root, 0] or node == kids[root, 1]
        same_side = other_side = False
        source = first
        while source >= 0:
            same_side, other_side = (same_side or old[source] == clade[node], other_side or old[source] != clade[node])
            source = following[source]
        own_side_only = (at_root or same_side) if by_clade else (at_root and same_side and other_side)
        inner, source, parts, total = node >= leaf_count(kids), first, 0, 0.0
        sources[IN_INPUT, node] = first >= 0
        while source >= 0:
            if not own_side_only or old[source] == clade[node]:
                if nodes[source, LENGTH + 1]:
                    sources[LENGTH_FROM, node] = source
                    parts += 1
                    if parts > 1 or following[source] >= 0 or at_root:
                        total += number(text, wide(nodes[source, LENGTH]), wide(nodes[source, LENGTH + 1]))
                rival = sources[SUPPORT_FROM, node]
                if (
                    inner
                    and nodes[source, SUPPORT + 1]
                    and (
                        rival < 0
                        or support_value(text, nodes[source], field) > support_value(text, nodes[rival], field)
                    )
                ):
                    sources[SUPPORT_FROM, node] = source
                if inner and old[source] == clade[node] and _is_named(nodes, source):
                    sources[LABEL_FROM, node] = source
            source = following[source]
        halved = at_root and not own_side_only
        if parts > 1 or (parts and halved):
            sources[LENGTH_FROM, node], lengths[node] = -1, total / 2 if halved else total
        supported = sources[SUPPORT_FROM, node]
        if sources[LABEL_FROM, node] < 0 and supported >= 0 and not _is_named(nodes, supported):
            sources[LABEL_FROM, node] = supported
    return sources, lengths


@helper
def _is_named(nodes: Array, node: int) -> bool:
    """Whether an inner node's label is a name, which belongs to its clade, and not its branch's support."""
    is_support = nodes[node, LABEL] <= nodes[node, SUPPORT] < nodes[node, LABEL + 1] and nodes[node, SUPPORT + 1] > 0
    return nodes[node, LEAF] < 0 and nodes[node, LABEL + 1] > 0 and not is_support


@kernel
def branch_values(text: Array, nodes: Array, new_leaf: Array, kids: Array, field: int) -> tuple[Array, Array, Array]:
    """For each node of `kids`: whether the input has its split, and its length and support there (or NaN)."""
    sources, lengths = inherit(text, nodes, new_leaf, kids, field, wide(0))
    supports = np.empty_like(lengths)
    for node in range(len(kids)):
        source = sources[LENGTH_FROM, node]
        if source >= 0:
            lengths[node] = number(text, wide(nodes[source, LENGTH]), wide(nodes[source, LENGTH + 1]))
        source = sources[SUPPORT_FROM, node]
        supports[node] = support_value(text, nodes[source], field) if source >= 0 else np.nan
    return sources[IN_INPUT], lengths, supports
