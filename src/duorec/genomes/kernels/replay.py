"""Play the moves of a stored family on its starting tree, to see when the relation of a pair changed."""

from ...kernels.arrays import filled
from ...kernels.compiler import Array, kernel, wide
from ...kernels.tree import canonical, lca, lca_index, parents, regraft, root_of


@kernel
def common_ancestors(children: Array, first: Array, second: Array) -> Array:
    """Return the last common ancestor of each pair of nodes."""
    index = lca_index(children)
    ancestors = filled(len(first), 0)
    for pair in range(len(first)):
        ancestors[pair] = lca(index, wide(first[pair]), wide(second[pair]))
    return ancestors


@kernel
def regrafted(children: Array, moved: int, target: int) -> Array:
    """Return the tree in which the subtree `moved` is the sister of `target`. The leaves keep their numbers."""
    tree = children.copy()
    parent = parents(tree)
    if parent[moved] != parent[target]:
        regraft(tree, parent, moved, target)
    return canonical(tree, root_of(parent))
