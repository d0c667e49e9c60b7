"""Duplications by the overlap of species, and the trees of orthologs that remain when they are cut.

The root is that of ASTRAL-Pro (Zhang et al. 2020), and the cuts are those of DISCO (Willson et al. 2022).
"""

import numpy as np

from ...kernels.arrays import filled, zeros
from ...kernels.compiler import Array, helper, kernel
from ...kernels.tree import leaf_count


@kernel
def species_below(children: Array, leaf_species: Array, species_count: int) -> Array:
    """Return for each node and species whether the species has a gene below the node."""
    below = np.empty((len(children), species_count), np.bool_)
    for leaf in range(leaf_count(children)):
        for species in range(species_count):
            below[leaf, species] = species == leaf_species[leaf]
    for node in range(leaf_count(children), len(children)):
        _unite(below[children[node, 0]], below[children[node, 1]], below[node])
    return below


@helper
def _unite(first: Array, second: Array, union: Array) -> None:
    for species in range(len(union)):
        union[species] = first[species] | second[species]


@helper
def _price(first: Array, second: Array) -> int:
    """Return 0 for a speciation. A duplication costs 1, and 1 more for each copy that lacks a species of the other."""
    overlap = False
    only_in_first = False
    only_in_second = False
    for species in range(len(first)):
        overlap |= first[species] & second[species]
        only_in_first |= first[species] > second[species]
        only_in_second |= second[species] > first[species]
    return 1 + int(only_in_first) + int(only_in_second) if overlap else 0


@kernel
def cheapest_root(children: Array, below: Array) -> int:
    """Return the node above which a root makes the duplications cheapest. The present root wins a tie."""
    root = len(children) - 1
    outside = below.copy()
    extra_price = zeros(len(children))
    best = root
    for node in range(root, leaf_count(children) - 1, -1):
        for side in range(2):
            child = children[node, side]
            sister = children[node, 1 - side]
            if node == root:
                _unite(below[sister], below[sister], outside[child])
                continue
            _unite(outside[node], below[sister], outside[child])
            # Moving the root down by one branch changes the prices of only the root and `node`.
            extra_price[child] = (
                extra_price[node]
                + _price(below[child], outside[child])
                + _price(below[sister], outside[node])
                - _price(below[node], outside[node])
                - _price(below[child], below[sister])
            )
            if extra_price[child] < extra_price[best]:
                best = child
    return best


@kernel
def cut_paralogs(children: Array, below: Array) -> Array:
    """Return 1 for each node whose branch is cut. From the leaves up, a duplication loses its copy with fewer species.

    No species has two genes in any of the pieces that remain.
    """
    kept_species = below.copy()
    sizes = filled(len(children), 1)
    is_cut = filled(len(children), 0)
    for node in range(leaf_count(children), len(children)):
        larger = children[node, 0]
        smaller = children[node, 1]
        if sizes[larger] < sizes[smaller]:
            larger, smaller = smaller, larger
        if _price(kept_species[larger], kept_species[smaller]):
            is_cut[smaller] = 1
            _unite(kept_species[larger], kept_species[larger], kept_species[node])
            sizes[node] = sizes[larger]
        else:
            _unite(kept_species[larger], kept_species[smaller], kept_species[node])
            sizes[node] = sizes[larger] + sizes[smaller]
    return is_cut


@kernel
def parents_in_pieces(children: Array, is_cut: Array, is_resolved: Array) -> tuple[Array, Array]:
    """Return each node's parent within its piece, and the top node of that piece.

    The top of a piece has the parent -1. So has a node whose branch only resolves a polytomy, and its children hang
    from the node of the polytomy.
    """
    parent = filled(len(children), -1)
    top = filled(len(children), len(children) - 1)
    for node in range(len(children) - 1, leaf_count(children) - 1, -1):
        holder = node
        if not is_resolved[node] and parent[node] >= 0:
            holder = parent[node]
            parent[node] = -1
        for side in range(2):
            child = children[node, side]
            parent[child] = -1 if is_cut[child] else holder
            top[child] = child if is_cut[child] else top[node]
    return parent, top
