"""What the order of the genes says of one family, and how a gene tree fares against that."""

from typing import NamedTuple

from ..kernels.compiler import Array

CLAIM_KINDS = ("orthologs", "paralogs", "splits")
"""What gene order can imply of a tree. Lists of counts have this order."""
# The words of the column `gene_order` of families.tsv.
AGREES = "agrees"
CONTRADICTS = "contradicts"


class Loci(NamedTuple):
    """A site is a tandem array, or a gene that is in no array. A locus is the same site in two or more species."""

    gene_species: Array
    site: Array
    """The site of each gene, or -1 if the gene has no position."""
    locus: Array
    """The locus of each gene, or -1."""
    single_genes: Array
    """For each locus and species, the gene there. It is -1 if the species has a tandem array there, or nothing."""
    walks: Array
    """For each two sites, the score of finding the neighbours of the column's site around the row's site."""
    least_agreement: int
    """The agreement that makes a locus."""
    are_distinct: Array
    """Whether the neighbourhoods of each two loci can be told apart."""
    neighbour_counts: Array
    """The number of families that are known to lie beside each site."""
    shared_neighbours: Array
    """How many of those each two sites of one species share."""
    shared_by_chance: float
    """How many two unrelated sites share on average."""


class Claims(NamedTuple):
    """How many claims of each kind a family's loci make, and how many hold in its starting and its corrected tree."""

    implied: list[int]
    before: list[int]
    after: list[int]

    @property
    def verdict(self) -> str:
        """Whether the corrected tree agrees with gene order. It is empty if gene order claims nothing."""
        if not any(self.implied):
            return ""
        return AGREES if self.after == self.implied else CONTRADICTS
