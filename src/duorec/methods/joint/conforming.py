"""A gene tree that follows the species tree wherever no clear duplication stands in the way.

A few misplaced genes can look like an old duplication with many losses. No single regraft undoes that, so a sampler
that starts there stays there. The search for clades therefore starts once from this tree as well.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Array
from ...kernels.tree import canonical

# A node is a clear duplication if at least this share of the species below it are found on both of its sides.
_LEAST_CONSISTENCY = 0.5


class _Piece(NamedTuple):
    """A finished subtree. Pieces are joined in the order of these fields."""

    species_node: int
    is_at_home: bool
    """False once the piece has risen above the last common ancestor of its species. Speciations thus come first."""
    node: int


def clear_duplications(children: Array, leaf_species: Array) -> Array:
    """Return whether each node is a clear duplication. Nodes must come after their children."""
    species_below = [1 << species for species in leaf_species.tolist()]
    is_clear = [False] * len(leaf_species)
    for left, right in children[len(leaf_species) :].tolist():
        on_either_side = species_below[left] | species_below[right]
        on_both_sides = species_below[left] & species_below[right]
        species_below.append(on_either_side)
        is_clear.append(on_both_sides.bit_count() >= _LEAST_CONSISTENCY * on_either_side.bit_count())
    return np.array(is_clear)


def conforming_tree(children: Array, leaf_species: Array, species_parent: Array) -> Array:
    """Return the tree with its clear duplications, and with all that lies between them arranged as the species are."""
    parent_of_species = species_parent.tolist()
    gene_count = len(leaf_species)
    new_children = [(-1, -1)] * gene_count

    def joined(pieces: list[_Piece]) -> _Piece:
        """Let the pieces rise through the species tree, in which children come first, and join those that meet."""
        heapq.heapify(pieces)
        while len(pieces) > 1:
            lowest = heapq.heappop(pieces)
            if pieces[0].species_node == lowest.species_node:
                new_children.append((lowest.node, pieces[0].node))
                heapq.heapreplace(pieces, _Piece(lowest.species_node, True, len(new_children) - 1))
            else:
                heapq.heappush(pieces, _Piece(parent_of_species[lowest.species_node], False, lowest.node))
        return pieces[0]

    is_clear = clear_duplications(children, leaf_species)
    pieces_below = [[_Piece(species, True, gene)] for gene, species in enumerate(leaf_species.tolist())]
    for node, (left, right) in enumerate(children[gene_count:].tolist(), gene_count):
        if is_clear[node]:
            pieces_below.append([joined([joined(pieces_below[left]), joined(pieces_below[right])])])
        else:
            pieces_below.append(pieces_below[left] + pieces_below[right])
    root = joined(pieces_below[-1]).node
    tree: Array = canonical(np.array(new_children, np.int32), root)
    return tree
