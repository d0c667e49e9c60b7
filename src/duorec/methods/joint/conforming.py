"""A gene tree that follows the species tree wherever no clear duplication stands in the way.

A few misplaced genes can look like an old duplication with many losses. No single regraft undoes that, so a sampler
that starts there stays there. The search for clades therefore starts once from this tree as well.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ...kernels.codes import DUPLICATION
from ...kernels.compiler import Array
from ...kernels.consistency import consistency_scores
from ...kernels.tree import canonical

# A node is a clear duplication if at least this share of the species below it are found on both of its sides.
_LEAST_CONSISTENCY = 0.5


class _Piece(NamedTuple):
    """A subtree of the new gene tree, which moves up the species tree until it meets another subtree to join."""

    species_node: int
    """The node of the species tree that the subtree has reached."""
    is_at_home: bool
    """Whether that node is the last common ancestor of the subtree's species.

    False sorts first. So the two subtrees that arrive from the node's children are joined first, as a speciation.
    """
    node: int


def clear_duplications(children: Array, leaf_species: Array) -> Array:
    """Return, for each node, whether its two subtrees share enough species to make the node a clear duplication."""
    as_duplications = np.full(len(children), DUPLICATION, np.int32)
    scores = consistency_scores(children, as_duplications, leaf_species, int(leaf_species.max()) + 1)
    is_clear: Array = scores >= _LEAST_CONSISTENCY
    return is_clear


def conforming_tree(children: Array, is_clear: Array, leaf_species: Array, species_parent: Array) -> Array:
    """Return a gene tree that keeps the duplications that `is_clear` marks, and otherwise follows the species tree."""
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

    pieces_below = [[_Piece(species, True, gene)] for gene, species in enumerate(leaf_species.tolist())]
    for node, (left, right) in enumerate(children[gene_count:].tolist(), gene_count):
        if is_clear[node]:
            pieces_below.append([joined([joined(pieces_below[left]), joined(pieces_below[right])])])
        else:
            pieces_below.append(pieces_below[left] + pieces_below[right])
    root = joined(pieces_below[-1]).node
    tree: Array = canonical(np.array(new_children, np.int32), root)
    return tree
