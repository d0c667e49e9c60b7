"""The clades of a tree of species, as a matrix and as bit masks."""

import numpy as np

from ..gene_evolution.backbone import clades_of_nodes
from ..kernels.compiler import Array
from ..values.species import SpeciesTree
from .kernels.orthologs import species_below


def species_count(children: Array) -> int:
    return (len(children) + 1) // 2


def membership(children: Array) -> Array:
    """For each node and species, whether the species is below the node."""
    count = species_count(children)
    return species_below(children, np.arange(count, dtype=np.int32), count)


def masks(children: Array) -> list[int]:
    """The species below each node, as the bits of a number."""
    return clades_of_nodes(children, range(species_count(children)))


def members(mask: int) -> list[int]:
    return [species for species in range(mask.bit_length()) if mask >> species & 1]


def split_of(clade: int, all_species: int) -> int:
    """A number that both sides of a split share, among the species of the second mask."""
    return min(clade & all_species, ~clade & all_species)


def unrooted_branches(children: Array) -> list[int]:
    """The node below each branch of the unrooted tree. Of the two branches at the root, the first stands for both."""
    return [node for node in range(len(children) - 1) if node != children[-1, 1]]


def smaller_side(clade: int, all_species: int) -> int:
    return min(clade, all_species ^ clade, key=lambda side: (side.bit_count(), side))


def with_clade(clades: list[int], new: int, relatives: int) -> list[int]:
    """The clades of a tree after `new` has joined the smallest one that holds its relatives. `new` is not listed."""
    sister = min((clade for clade in clades if clade & relatives == relatives), key=int.bit_count)
    return [sister, *(clade | new if clade & sister == sister else clade for clade in clades)]


def unnamed_tree(children: Array) -> SpeciesTree:
    """The tree as the code of reconciliation takes it, with numbers for names."""
    return SpeciesTree(children, list(map(str, range(len(children)))), [None] * len(children), {}, [], {})
