"""Turn the record of a family into a `ReadFamily`: number its leaves, find its genes, and align its sequences."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import FamilyError, listing
from ..gene_order.order import GeneOrder
from ..io.newick import parse_tree
from ..io.record import FamilyRecord
from ..kernels.compiler import Array
from ..kernels.node_table import binary_tree
from ..sequences.structure import column_runs
from ..values.family import (
    FamilyWithProteins,
    GeneFamily,
    Mending,
    NumberedGenes,
    NumberedTree,
    ProteinFamily,
    Proteins,
    ReadFamily,
)
from ..values.input_tree import InputTree
from ..values.loci import Loci
from .data_set import DataSet
from .gene_table import LOST, FamilyGenes
from .namesakes import repeated_labels, tell_apart
from .row_matching import sequences_of_leaves
from .sequences import alignment_of
from .species_names import UNKNOWN
from .split_genes import SplitGenes
from .subtrees import rebuild
from .survey import Survey, has_lost_leaves
from .tree_building import TreeBuilder
from .unknown_species import leaves_to_drop


class _Leaves(NamedTuple):
    """The usable leaves of a tree, in order of name."""

    source: NumberedTree
    names: list[str]
    species: Array
    dropped: list[str]


def _tree_sample(record: FamilyRecord, genes: list[str]) -> Array:
    """The topologies of a family's sample of trees, on these genes. The children of a polytomy are joined in order."""
    gene_number = {gene: number for number, gene in enumerate(genes)}
    topologies = []
    for tree in map(parse_tree, record.sampled_trees):
        leaf_numbers = np.array([gene_number.get(label, -1) for label in tree.labels], np.int32)
        topologies.append(binary_tree(tree.spans, leaf_numbers, len(genes))[0])
    return np.array(topologies)


class FamilyReader:
    """Reads the families of a data set, in the light of what the survey learnt from all of them."""

    def __init__(self, data_set: DataSet, survey: Survey, gene_order: GeneOrder | None = None) -> None:
        self.gene_order = gene_order
        self.options = data_set.options
        self.table = replace(data_set.genes, naming=survey.naming, taxa_of_dump=survey.taxa)
        self.usual_length = survey.usual_length
        self._support_fields = np.array(survey.supports.fields, np.int64)

    def genes(self, record: FamilyRecord) -> FamilyGenes:
        """The family's part of the table of genes. A family that cannot be used has one too."""
        self.options.parse(record)
        return self.table.of_family(record)

    def read(self, genes: FamilyGenes, known_tree: str = "", with_sequences: bool = True) -> ReadFamily:
        """Read a family, or raise FamilyError. `known_tree` is its tree, if that has been built before.

        Without `with_sequences`, the sequences of a family that has a tree are ignored.
        """
        family = self._family(genes, known_tree, with_sequences)
        family.loci = self.loci(genes, family)
        return family

    def loci(self, genes: FamilyGenes, family: ReadFamily) -> Loci | None:
        """What gene order says of a family that has been read from `genes`."""
        if self.gene_order is None or not len(of_labels := self.gene_order.ranks_in(genes.record.position)):
            return None
        rank_of = dict(zip(genes.distinct_labels, of_labels.tolist(), strict=True))
        ranks = np.array([rank_of.get(name, -1) for name in family.sequence_names], np.int32)
        if isinstance(family, FamilyWithProteins):  # One isoform of each gene has the gene's rank.
            of_proteins, ranks = ranks, np.full(len(family.genes), -1, np.int32)
            np.maximum.at(ranks, family.proteins.gene, of_proteins)
        return self.gene_order.loci(ranks, family.gene_species)

    def _family(self, genes: FamilyGenes, known_tree: str, with_sequences: bool) -> ReadFamily:
        if genes.record.lacks_tree and not genes.record.fault:
            return TreeBuilder(genes, self.options, known_tree).family()
        from_subtrees = self.options.sources.subtrees is not None
        tree, mended = self._rebuilt_tree(genes) if from_subtrees else (self._given_tree(genes.record), [])
        species = genes.species_of(tree.labels) if from_subtrees else genes.species
        gene_of = genes.genes_of_proteins()
        leaves = self._usable_leaves(genes, tree, species, gene_of)
        family = GeneFamily(leaves.names, leaves.species, leaves.source, None, leaves.dropped)
        if genes.record.alignment and with_sequences:
            sequences, of_names = sequences_of_leaves(genes, leaves.names, leaves.species, leaves.source)
            family.alignment, of_letters = alignment_of(sequences, leaves.species, gene_of)
            family.oddities = [*of_names, *of_letters]
            family.aligned = None if sequences.is_aligned else family.alignment.named(leaves.names, sequences.origin)
        if gene_of is not None or from_subtrees:
            return self._with_proteins(genes, family, gene_of, mended)
        if family.alignment:
            split_genes = SplitGenes.find(genes, family.genes, family.gene_species, family.alignment)
            family.oddities = [*family.oddities, *split_genes.oddities()]
            if split_genes.fragments and self.options.reading.join_split_genes:
                family = split_genes.joined(family)
        if genes.record.sampled_trees:
            family.tree_sample = _tree_sample(genes.record, family.genes)
        return family

    def _with_proteins(
        self, genes: FamilyGenes, of_proteins: GeneFamily, gene_of: dict[str, str] | None, mended: list[Mending]
    ) -> ProteinFamily:
        """`of_proteins` is the family as if each protein were a gene. `gene_of` gives the real genes."""
        proteins = of_proteins.genes
        numbered = NumberedGenes.of(
            [gene_of[name] for name in proteins] if gene_of else proteins, of_proteins.gene_species
        )
        oddities = list(of_proteins.oddities)
        columns: Sequence[str] = ()
        if of_proteins.alignment and gene_of is not None:
            columns = column_runs(of_proteins.alignment, numbered.of_protein)
            of_genes = of_proteins.alignment.merged(numbered.of_protein)
            oddities += SplitGenes.find(genes, numbered.names, numbered.species, of_genes).oddities()
        return ProteinFamily(
            numbered.names,
            numbered.species,
            of_proteins.source,
            of_proteins.alignment,
            of_proteins.dropped,
            Proteins(proteins, numbered.of_protein, columns),
            has_marked_creations=self.options.sources.subtrees is not None,
            mended=mended,
            oddities=oddities,
            aligned=of_proteins.aligned,
        )

    def _given_tree(self, record: FamilyRecord) -> InputTree:
        tree = record.trees()[0]
        return tree.with_support_fields(self._support_fields) if tree.support_width > 1 else tree

    def _rebuilt_tree(self, genes: FamilyGenes) -> tuple[InputTree, list[Mending]]:
        """The protein tree that has the family's subtrees, and what had to be mended in them."""
        subtrees = genes.record.trees()
        most_leaves = self.options.limits.max_leaves
        try:
            for subtree in subtrees:
                if len(set(subtree.labels)) < len(subtree.labels):
                    raise repeated_labels(subtree.labels)
            return rebuild(subtrees, genes.genes_of_proteins() or {}, most_leaves), []
        except FamilyError:
            if not self.options.reading.mend_subtrees or len(genes.labels) > most_leaves:
                raise
        from .mending import mend  # Loading SciPy would slow every run that does not need it.

        return mend(subtrees)

    def _usable_leaves(
        self, genes: FamilyGenes, tree: InputTree, species: Array, gene_of: dict[str, str] | None
    ) -> _Leaves:
        """Number the leaves. Namesakes are told apart, and losses and leaves of unknown species are left out."""
        must_be_mapped = gene_of is not None
        if not must_be_mapped and not has_lost_leaves(tree.text) and UNKNOWN not in species.tolist():
            in_order = tree.sorted_leaves
            if in_order.are_distinct:
                source = NumberedTree(tree, in_order.numbers)
                return _Leaves(source, in_order.labels(), species.take(in_order.order), [])

        present = [label for label in tree.labels if not label.endswith(LOST)]
        if not present:
            raise FamilyError(f"every leaf is marked {LOST}")
        if len(set(present)) < len(present):
            if must_be_mapped:
                raise repeated_labels(present)
            tree = tell_apart(genes, tree)
            species = genes.species  # Telling the namesakes apart has also settled their species.
        labels = tree.labels
        leaves = [
            leaf for leaf in sorted(range(len(labels)), key=labels.__getitem__) if not labels[leaf].endswith(LOST)
        ]
        names = [labels[leaf] for leaf in leaves]
        if gene_of is not None and (unmapped := [name for name in names if name not in gene_of]):
            raise FamilyError(f"leaf {listing(unmapped)} is not in the gene map{genes.table.maps.hint(unmapped[0])}")
        dropped = leaves_to_drop(genes, names, species[leaves], self.options.reading)
        kept = [leaf for leaf in leaves if species[leaf] != UNKNOWN]
        numbers = np.full(len(labels), -1, np.int32)
        numbers[kept] = np.arange(len(kept))
        return _Leaves(NumberedTree(tree, numbers), [labels[leaf] for leaf in kept], species[kept], dropped)
