"""Place a family that has been read in one species tree, which gives it its starting tree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..double_cost.search import GeneTreeSearch, SearchSetup
from ..errors import FamilyError, listing
from ..kernels.compiler import Array
from ..kernels.polytomy import resolve_tree
from ..kernels.tree import lca_index
from ..values.family import GeneFamily, IsoformFamily, PlacedFamily, ProteinFamily, ProteinTree, ReadFamily
from .creation_order import cheapest_order
from .isoform_matching import tree_of_isoforms
from .rooting import multifurcating, rooted_binary


class Placer:
    def __init__(self, species_names: Sequence[str], setup: SearchSetup, reroot: bool) -> None:
        """`species_names` are those of the data set. With `reroot`, every gene tree is taken as unrooted."""
        self.species = setup.species
        self._setup = setup
        self._species_names = species_names
        self._is_unrooted = True if reroot else None
        # The genes of a polyploid start on its last subgenome. The method decides where they belong.
        leaf_of_name = {name: leaf for leaf, name in enumerate(self.species.species_of_leaves)}
        self._leaf_of_species = np.array([leaf_of_name.get(name, -1) for name in species_names], np.int32)
        self._is_numbered_alike = list(species_names) == self.species.species_of_leaves

    def place(self, family: ReadFamily) -> PlacedFamily:
        """Give a family its starting tree. Raise FamilyError if the species tree lacks a species of the family."""
        gene_species = self._species_leaves(family)
        if isinstance(family, ProteinFamily):
            return self._with_restricted_protein_tree(family, gene_species)
        start, prepared = rooted_binary(family.source, gene_species, self.species, self._is_unrooted)
        protein_tree = _matched_along(start, family) if isinstance(family, IsoformFamily) else None
        tree_sample = family.tree_sample if isinstance(family, GeneFamily) else None
        return PlacedFamily(
            family.genes,
            gene_species,
            start,
            family.source,
            prepared,
            protein_tree,
            tree_sample=tree_sample,
            fragments=family.fragments,
        )

    def rooted_protein_tree(self, family: ProteinFamily) -> tuple[ProteinTree, str]:
        """The protein tree, rooted and binary, and what was done to make it so."""
        protein_species = self._species_leaves(family)[family.proteins.gene]
        is_unrooted = False if family.has_marked_creations else self._is_unrooted
        children, prepared = rooted_binary(family.source, protein_species, self.species, is_unrooted)
        return ProteinTree(family.proteins, children, family.source, family.has_marked_creations), prepared

    def _species_leaves(self, family: ReadFamily) -> Array:
        if self._is_numbered_alike:
            return family.gene_species
        leaves = self._leaf_of_species.take(family.gene_species)
        if -1 in leaves.tolist():
            absent = sorted({self._species_names[species] for species in family.gene_species[leaves < 0]})
            raise FamilyError(f"species {listing(absent)} is not in the species tree")
        return leaves

    def _with_restricted_protein_tree(self, family: ProteinFamily, gene_species: Array) -> PlacedFamily:
        """Every method starts from the restriction of the protein tree that has the least double cost."""
        protein_tree, prepared = self.rooted_protein_tree(family)
        if family.has_marked_creations:
            protein_tree = replace(protein_tree, children=cheapest_order(protein_tree, gene_species, self._setup))
        search = GeneTreeSearch(protein_tree.children, family.proteins.gene, gene_species, self._setup)
        start, gene_of_protein = search.cheapest_restriction()
        placed = PlacedFamily(family.genes, gene_species, start, family.source, prepared, protein_tree)
        return placed.restricted(gene_of_protein, start)


def _matched_along(gene_children: Array, family: IsoformFamily) -> ProteinTree:
    """The protein tree that comes of matching the isoforms along the rooted gene tree."""
    source = tree_of_isoforms(family.proteins, gene_children, family.structure_distances)
    shape = multifurcating(source)
    # Each run of creations is put in the order that needs the fewest creations and protein losses. The gene tree plays
    # the part that the species tree has when a gene tree is resolved.
    children = resolve_tree(
        shape.parent,
        shape.leaf,
        root=0,
        leaf_host=family.proteins.gene,
        host=gene_children,
        host_index=lca_index(gene_children),
        event=1,
        loss=1,
    )
    return ProteinTree(family.proteins, children, source, has_marked_creations=True)
