"""Give a sampled tree the numbering that it would have as a stored tree."""

from ...kernels.arrays import filled
from ...kernels.compiler import Array, kernel
from ...kernels.tree import canonical, leaf_count, parents


@kernel
def renumbered(children: Array) -> tuple[Array, Array]:
    """Return the tree in the canonical numbering, and for each of its nodes the number that the node had before."""
    new_children = canonical(children, len(children) - 1)
    old_parent = parents(children)
    old_node = filled(len(children), 0)
    for leaf in range(leaf_count(children)):
        old_node[leaf] = leaf
    for node in range(leaf_count(children), len(children)):
        old_node[node] = old_parent[old_node[new_children[node, 0]]]
    return new_children, old_node
