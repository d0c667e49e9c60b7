"""A family at the two stages between its files and a method.

A `ReadFamily` holds what the input says, and needs no species tree: its tree may be unrooted or have polytomies, and
its species are numbered as in the data set's list of names. A `PlacedFamily` lies in one species tree: its tree is
rooted and binary, and its species are leaves of that species tree.

Genes and proteins are numbered in order of name, so the order of children in the input changes nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..kernels.node_table import TAGS
from .alignment import Alignment, Sequences
from .input_tree import InputTree
from .loci import Loci
from .oddities import Oddity
from .tree import Fragments, Tree

# The words of the column `prepared`, for an input tree that was unrooted and for one that had polytomies.
ROOT_WAS_CHOSEN = "rooted"
WAS_RESOLVED = "resolved"


class NumberedTree(NamedTuple):
    """An input tree, with the number of the gene or protein at each of its leaves."""

    tree: InputTree
    leaf_numbers: Array
    """The number of each leaf, in the order of `tree.labels`. A leaf that is left out has -1."""


class Proteins(NamedTuple):
    """The proteins of a family whose genes may have several."""

    names: list[str]
    gene: Array
    """The number of each protein's gene."""
    blocks: Sequence[str] = ()
    """With an alignment, the ranges of columns that each protein has, as the tag Blocks= gives them."""


class NumberedGenes(NamedTuple):
    """The genes of some proteins, in order of their first protein."""

    names: list[str]
    species: Array
    of_protein: Array

    @classmethod
    def of(cls, gene_of_protein: Sequence[str], protein_species: Array) -> "NumberedGenes":
        species_of = dict(zip(gene_of_protein, protein_species.tolist(), strict=True))
        number_of = {gene: number for number, gene in enumerate(species_of)}
        of_protein = np.array([number_of[gene] for gene in gene_of_protein], np.int32)
        return cls(list(species_of), np.array(list(species_of.values()), np.int32), of_protein)


class Mending(NamedTuple):
    """A way in which a given subtree differs from the protein tree that was made from the whole set."""

    subtree: int
    """The position of the subtree in its file, from 1."""
    protein: str
    change: str


@dataclass(slots=True)
class ReadFamily:
    """What every family has once it is read. Each is one of the three kinds below."""

    genes: list[str]
    gene_species: Array
    """The number of each gene's species in the data set's list of names."""
    source: NumberedTree
    alignment: Alignment | None
    """It has a row for each of `sequence_names`."""
    dropped: Sequence[str]
    """The leaves that were left out because their species is unknown."""
    oddities: Sequence[Oddity] = field(default=(), kw_only=True)
    """What was found odd while the family was read."""
    fragments: Fragments | None = field(default=None, kw_only=True)
    """The split genes whose fragments have been joined."""
    aligned: Sequences | None = field(default=None, kw_only=True)
    """If the sequences came unaligned, their alignment before any fragments were joined."""
    loci: Loci | None = field(default=None, kw_only=True)
    """What gene order says of the family, if the genes have positions."""

    @property
    def sequence_names(self) -> list[str]:
        return self.genes

    def alignment_of_genes(self) -> Alignment | None:
        """The alignment with one row for each gene."""
        return self.alignment


@dataclass(slots=True)
class GeneFamily(ReadFamily):
    """A family with one sequence for each gene. The leaves of its tree are the genes."""

    tree_sample: Array | None = None
    """If the family came as a sample of trees, the topology of each, rooted anywhere. `source` is their consensus."""


@dataclass(slots=True)
class FamilyWithProteins(ReadFamily):
    proteins: Proteins

    @property
    def sequence_names(self) -> list[str]:
        return self.proteins.names

    def alignment_of_genes(self) -> Alignment | None:
        return None if self.alignment is None else self.alignment.merged(self.proteins.gene)


@dataclass(slots=True)
class ProteinFamily(FamilyWithProteins):
    """A family that came with a tree of its proteins. Its starting gene tree will be a restriction of that tree."""

    has_marked_creations: bool
    """True if the tree was rebuilt from creation-free subtrees. Its polytomies are then runs of creations."""
    mended: Sequence[Mending]


@dataclass(slots=True)
class IsoformFamily(FamilyWithProteins):
    """A family that came as sequences of isoforms. Its tree is one of the genes, which was built from all isoforms."""

    structure_distances: Array
    """How much each two isoforms differ in their exons. The protein tree will be made from these distances."""


@dataclass(slots=True)
class ProteinTree:
    """The rooted binary protein tree of a placed family: the tree P of the paper."""

    proteins: Proteins
    children: Array
    source: NumberedTree
    """The tree that gives the branch lengths and any marks of creations."""
    has_marked_creations: bool

    def with_branch_data(self) -> Tree:
        return Tree.from_input(*self.source, self.children, self.proteins.names, by_clade=False).relabelled()


@dataclass(slots=True)
class PlacedFamily:
    """A family within one species tree, ready for a method."""

    genes: list[str]
    gene_species: Array
    """The leaf of the species tree that each gene belongs to."""
    start: Array
    """The topology of the starting gene tree, which is rooted and binary."""
    source: NumberedTree
    """The input tree that gives the gene tree its branch lengths and supports."""
    prepared: str
    """What was done to make the input rooted and binary: "rooted", "resolved", "rooted,resolved" or nothing."""
    protein_tree: ProteinTree | None = None
    """None if each gene is its own protein. The starting gene tree then serves as the protein tree."""
    start_is_restriction: bool = False
    """Whether the starting tree is the protein tree cut down to one protein for each gene."""
    tree_sample: Array | None = None
    """As in `GeneFamily`."""
    fragments: Fragments | None = None
    """As in `ReadFamily`."""
    length_factor: float = 1
    """What the input's branch lengths are multiplied by as evidence, to bring them to the unit of the other trees."""
    loci: Loci | None = None
    """As in `ReadFamily`, but only if gene order is to serve as evidence."""

    @property
    def protein_children(self) -> Array:
        return self.start if self.protein_tree is None else self.protein_tree.children

    @property
    def protein_gene(self) -> Array:
        """The number of each protein's gene."""
        if self.protein_tree is None:
            return np.arange(len(self.genes), dtype=np.int32)
        return self.protein_tree.proteins.gene

    @property
    def has_isoforms(self) -> bool:
        return self.protein_tree is not None and len(self.protein_tree.proteins.names) > len(self.genes)

    def gene_tree(self, children: Array, keep_root: bool) -> Tree:
        """A topology on the genes, with the lengths and supports of the branches that the input has too.

        With `keep_root`, the input's root is taken as meant, and so the two branches beside it stay distinct.
        """
        # Under a root that stands, branches are matched by their clades. Otherwise they are matched by their splits.
        by_clade = keep_root and ROOT_WAS_CHOSEN not in self.prepared
        tree = Tree.from_input(*self.source, children, self.genes, by_clade)
        tree.fragments = self.fragments
        if ROOT_WAS_CHOSEN in self.prepared:  # The input's tags of its root are those of another node.
            tree.spans[-1, TAGS : TAGS + 2] = 0
        return tree if self.protein_tree is None else tree.relabelled()

    def restricted(self, gene_of_protein: Array, start: Array) -> "PlacedFamily":
        """The family with another restriction of its protein tree as the starting tree.

        `gene_of_protein` gives the gene of each protein that the restriction keeps, and -1 for the other proteins.
        """
        assert self.protein_tree is not None
        tree, protein_of_leaf = self.protein_tree.source
        gene_of_leaf = np.where(protein_of_leaf >= 0, gene_of_protein[protein_of_leaf], -1).astype(np.int32)
        return replace(self, start=start, source=NumberedTree(tree, gene_of_leaf), start_is_restriction=True)


def first_families(families: Sequence[PlacedFamily], most_genes: int) -> list[PlacedFamily]:
    """The families from the start of the list that together hold no more than `most_genes` genes."""
    totals = accumulate(len(family.genes) for family in families)
    return [family for family, total in zip(families, totals, strict=True) if total <= most_genes]
