"""A gene tree as evidence of the species tree: only the species of its leaves count, and not their names."""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from ..kernels.compiler import Array
from ..kernels.node_table import binary_tree
from ..kernels.parse import UNROOTED
from ..kernels.rooting import reroot
from ..kernels.splits import split_keys
from ..values.family import NumberedTree, ProteinFamily, ReadFamily
from ..values.tree import Tree
from .kernels.distances import nearest_distances
from .kernels.orthologs import cheapest_root, cut_paralogs, species_below


def _numbered(species_of_leaves: Array) -> tuple[Array, Array]:
    species, positions = np.unique(species_of_leaves, return_inverse=True)
    return species.astype(np.int32), positions.astype(np.int32)


@dataclass(slots=True)
class GeneTree:
    """The tree is rooted where its duplications are cheapest, which needs no species tree. Arrays are by node."""

    children: Array
    species: Array
    """The numbers of the species that the family has, in order."""
    leaf_species: Array
    """For each leaf, the position of its species in `species`."""
    lengths: Array | None
    is_resolved: Array
    """False for a branch that only serves to make a polytomy binary."""
    is_cut: Array
    """The branches that must be cut to leave trees of orthologs."""
    input_root: int | None = None
    """The node above which the input had its root, if it had one."""

    @classmethod
    def of_family(cls, family: ReadFamily, species_numbers: Array) -> "GeneTree | None":
        """`species_numbers` gives each species of the data set a new number, or -1 to leave its genes out.

        The isoforms in a tree of proteins count as copies of their gene. Return None if under two leaves remain.
        """
        of_genes = species_numbers[family.gene_species]
        of_leaves = of_genes[family.proteins.gene] if isinstance(family, ProteinFamily) else of_genes
        is_kept = of_leaves >= 0
        if is_kept.sum() < 2:
            return None
        # The last entry serves the leaves that have the number -1 already.
        new_numbers = np.append(np.where(is_kept, is_kept.cumsum() - 1, -1), -1).astype(np.int32)
        return cls.of(NumberedTree(family.source.tree, new_numbers[family.source.leaf_numbers]), of_leaves[is_kept])

    @classmethod
    def of(cls, source: NumberedTree, species_of_leaves: Array) -> "GeneTree":
        species, leaf_species = _numbered(species_of_leaves)
        as_written, _, _ = binary_tree(source.tree.spans, source.leaf_numbers, len(leaf_species))
        # A tie between roots goes to the present one, which therefore must not depend on how the tree was written.
        children = reroot(as_written, 0)
        children = reroot(children, cheapest_root(children, species_below(children, leaf_species, len(species))))
        of_input = cls.of_rooted(Tree.from_input(*source, children, [], by_clade=False), species_of_leaves)
        if source.tree.children_at_top() == 2 and source.tree.rooting != UNROOTED:
            of_input.input_root = int(np.argmax(split_keys(children) == split_keys(as_written)[as_written[-1, 0]]))
        return of_input

    @classmethod
    def of_rooted(cls, tree: Tree, species_of_leaves: Array) -> "GeneTree":
        """The tree keeps its root."""
        species, leaf_species = _numbered(species_of_leaves)
        lengths = np.append(tree.lengths[:-1], 0).clip(0)
        return cls(
            children=tree.children,
            species=species,
            leaf_species=leaf_species,
            lengths=lengths if lengths.sum() > 0 else None,  # The sum is NaN if the input has no lengths.
            is_resolved=~tree.is_new,
            is_cut=cut_paralogs(tree.children, species_below(tree.children, leaf_species, len(species))),
        )

    def digest(self) -> bytes:
        """A hash of the content. Sorting by it shuffles trees alike, whatever their order in the input."""
        lengths = b"" if self.lengths is None else self.lengths.round(6).tobytes()
        return sha256(self.children.tobytes() + self.species[self.leaf_species].tobytes() + lengths).digest()

    def species_below(self) -> Array:
        """For each node, whether each of `species` has a gene below it."""
        return species_below(self.children, self.leaf_species, len(self.species))

    def node_distances(self) -> Array:
        """For each two of `species`, the fewest inner branches between their genes in the unrooted tree."""
        leaves = len(self.leaf_species)
        steps = self.is_resolved.astype(np.float64)
        steps[:leaves] = 0
        # In the unrooted tree, the two branches at the root are one branch. Each counts as half a step, or as no step
        # if either of them ends in a leaf.
        beside_root = self.children[-1]
        steps[beside_root] = steps[beside_root].min() / 2
        return nearest_distances(self.children, self.leaf_species, len(self.species), steps)

    def ortholog_distances(self) -> Array:
        """For each two of `species`, the shortest path between orthologs. It is infinite if they have none."""
        assert self.lengths is not None
        lengths = np.where(self.is_cut, np.inf, self.lengths)
        return nearest_distances(self.children, self.leaf_species, len(self.species), lengths)
