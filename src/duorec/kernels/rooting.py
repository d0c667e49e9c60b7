"""The cheapest root of a binary tree, in linear time."""

from .compiler import Array, kernel, wide
from .reconcile import IMAGE, price_of, reconcile
from .splits import zeros
from .tree import canonical, filled, join, lca, leaf_count, parents, sibling


@kernel
def root_prices(kids: Array, leaf_species: Array, species_index: Array, prices: Array) -> Array:
    """For each node, how much more the tree costs when rooted on the branch above it."""
    image = reconcile(kids, leaf_species, species_index)[0][IMAGE]
    root = len(kids) - 1
    outside = filled(len(kids), root)  # The image of all that is not below a node.
    extra = zeros(len(kids))
    for node in range(root, leaf_count(kids) - 1, -1):
        for side in range(2):
            child, other = kids[node, side], image[kids[node, 1 - side]]
            if node == root:
                outside[child] = other
                continue
            # Moving the root down one branch changes only the root and `node`.
            outside[child] = lca(species_index, outside[node], other)
            extra[child] = (
                extra[node]
                + price_of(species_index, prices, image[child], outside[child])
                + price_of(species_index, prices, other, outside[node])
                - price_of(species_index, prices, image[node], outside[node])
                - price_of(species_index, prices, image[child], other)
            )
    return extra


@kernel
def reroot(kids: Array, target: int) -> Array:
    """The same unrooted tree, rooted on the branch above `target`."""
    root, parent = len(kids) - 1, parents(kids)
    if target == root or parent[target] == root:
        return kids
    result = kids.copy()
    join(result, root, target, wide(parent[target]))
    below = target
    while parent[below] != root:
        node = wide(parent[below])
        above = sibling(kids, parent, node) if parent[node] == root else wide(parent[node])
        join(result, node, sibling(kids, parent, below), above)
        below = node
    return canonical(result, root)


@kernel
def cheapest_rooting(kids: Array, leaf_species: Array, species_index: Array, prices: Array) -> Array:
    """The present root wins a tie."""
    extra = root_prices(kids, leaf_species, species_index, prices)
    best = len(kids) - 1
    for node in range(len(kids) - 2, -1, -1):
        if extra[node] < extra[best]:
            best = node
    return reroot(kids, best)
