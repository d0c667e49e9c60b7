"""Turn the record of a family into a `ReadFamily`: number its leaves, find its genes, and align its sequences."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import FamilyError, listing
from ..io.newick import parse_tree, too_large
from ..io.record import FamilyRecord
from ..kernels.compiler import Array
from ..kernels.node_table import binary_tree
from ..sequences.building import build_tree
from ..sequences.structure import column_runs, structure_distances
from ..values.alignment import Alignment, Sequences
from ..values.family import GeneFamily, IsoformFamily, Mending, NumberedTree, ProteinFamily, Proteins, ReadFamily
from ..values.input_tree import InputTree
from ..values.spelling import quoted
from .data_set import DataSet
from .gene_table import LOST, FamilyGenes
from .namesakes import repeated_labels, tell_apart
from .sequences import alignment_of
from .species_names import UNKNOWN
from .subtrees import rebuild
from .survey import Survey, has_lost_leaves
from .unknown_species import unknown_species_error

# The distances between isoforms take 4 bytes for each pair, several times over.
MOST_ISOFORMS = 10_000


class _Leaves(NamedTuple):
    """The usable leaves of a tree, in order of name."""

    source: NumberedTree
    names: list[str]
    species: Array
    dropped: list[str]


class _Genes(NamedTuple):
    """The genes of some proteins, in order of their first protein."""

    names: list[str]
    species: Array
    of_protein: Array


class BuiltTree(NamedTuple):
    """A gene tree that was built from a family's sequences."""

    newick: str
    family: GeneFamily
    """The genes in that tree, without any sequences."""
    sequences: Sequences
    """All sequences of the family, aligned."""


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

    def __init__(self, data_set: DataSet, survey: Survey) -> None:
        self.options = data_set.options
        self.table = replace(data_set.genes, naming=survey.naming, taxa_of_dump=survey.taxa)
        self._support_fields = np.array(survey.supports.fields, np.int64)

    def genes(self, record: FamilyRecord) -> FamilyGenes:
        """The family's part of the table of genes. A family that cannot be used has one too."""
        record.parse(self.options.limits.max_leaves, one_a_line=self.options.sources.subtrees is not None)
        return self.table.of_family(record)

    def read(self, genes: FamilyGenes, known_tree: str = "") -> ReadFamily:
        """Read a family, or raise FamilyError. `known_tree` is its tree, if that has been built before."""
        if genes.record.lacks_tree and not genes.record.fault:
            return self._read_sequences(genes, self.build_tree(genes, known_tree))
        gene_of = genes.table.maps.gene_of
        from_subtrees = self.options.sources.subtrees is not None
        tree, mended = self._rebuilt_tree(genes) if from_subtrees else (self._given_tree(genes.record), [])
        species = genes.species_of(tree.labels) if from_subtrees else genes.species
        leaves = self._usable_leaves(genes, tree, species, must_be_mapped=gene_of is not None)
        if gene_of is None and not from_subtrees:
            alignment = self._alignment(genes, leaves.names)
            tree_sample = _tree_sample(genes.record, leaves.names) if genes.record.sampled_trees else None
            return GeneFamily(leaves.names, leaves.species, leaves.source, alignment, leaves.dropped, tree_sample)

        gene_names = leaves.names if gene_of is None else [gene_of[protein] for protein in leaves.names]
        numbered = self._number_genes(gene_names, leaves.species)
        alignment = self._alignment(genes, leaves.names)
        columns = column_runs(alignment, numbered.of_protein) if alignment and gene_of is not None else ()
        return ProteinFamily(
            numbered.names,
            numbered.species,
            leaves.source,
            alignment,
            leaves.dropped,
            Proteins(leaves.names, numbered.of_protein, columns),
            has_marked_creations=from_subtrees,
            mended=mended,
        )

    def build_tree(self, genes: FamilyGenes, known_tree: str = "") -> BuiltTree:
        """Align the sequences of a family that has no tree, and build a tree of its genes from all their isoforms."""
        sequences = genes.record.alignment
        assert sequences is not None
        labels = sorted(genes.labels)
        self._check_sequence_names(labels)
        gene_of = self._gene_of_sequences(genes, labels)
        species = genes.species_of(labels)
        # This raises FamilyError for a family that will be skipped, which spares aligning its sequences.
        self._unknown_leaves(genes, labels, species)
        alignment = alignment_of(labels, sequences, gene_of)

        numbered = self._number_genes(list(gene_of.values()), species)
        of_genes = alignment.merged(numbered.of_protein) if self.options.has_proteins else alignment
        model = self.options.reading.substitution_model
        newick = known_tree or build_tree(of_genes, [quoted(gene) for gene in numbered.names], model)
        tree = parse_tree(newick.encode())
        species_of_gene = dict(zip(numbered.names, numbered.species.tolist(), strict=True))
        leaf_species = np.array([species_of_gene[gene] for gene in tree.labels], np.int32)
        leaves = self._usable_leaves(genes, tree, leaf_species, must_be_mapped=False)
        family = GeneFamily(leaves.names, leaves.species, leaves.source, None, leaves.dropped)
        return BuiltTree(newick, family, alignment.named(labels, sequences.origin))

    def _read_sequences(self, genes: FamilyGenes, built: BuiltTree) -> ReadFamily:
        family = built.family
        if not self.options.has_proteins:
            return replace(family, alignment=alignment_of(family.genes, built.sequences, None))
        gene_number = {gene: number for number, gene in enumerate(family.genes)}
        all_genes = self._gene_of_sequences(genes, built.sequences.names)
        gene_of = {protein: gene for protein, gene in all_genes.items() if gene in gene_number}
        proteins = list(gene_of)
        protein_gene = np.array([gene_number[gene] for gene in gene_of.values()], np.int32)
        alignment = alignment_of(proteins, built.sequences, gene_of)
        by_exons = alignment
        came_aligned = not self.options.sources.sequences
        if came_aligned:
            # General aligners misplace alternative exons, so a user's alignment is made anew to compare the exons.
            by_exons = alignment_of(proteins, replace(built.sequences, is_aligned=False), gene_of)
        return IsoformFamily(
            family.genes,
            family.gene_species,
            family.source,
            alignment,
            family.dropped,
            Proteins(proteins, protein_gene, column_runs(by_exons, protein_gene)),
            structure_distances(by_exons, protein_gene),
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
            return rebuild(subtrees, genes.table.maps.gene_of or {}, most_leaves), []
        except FamilyError:
            if not self.options.reading.mend_subtrees or len(genes.labels) > most_leaves:
                raise
        from .mending import mend  # Loading SciPy would slow every run that does not need it.

        return mend(subtrees)

    def _usable_leaves(self, genes: FamilyGenes, tree: InputTree, species: Array, must_be_mapped: bool) -> _Leaves:
        """Number the leaves. Namesakes are told apart, and losses and leaves of unknown species are left out."""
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
        maps = genes.table.maps
        if must_be_mapped and (unmapped := [name for name in names if name not in (maps.gene_of or ())]):
            raise FamilyError(f"leaf {listing(unmapped)} is not in the gene map{maps.hint(unmapped[0])}")
        dropped = self._unknown_leaves(genes, names, species[leaves])
        kept = [leaf for leaf in leaves if species[leaf] != UNKNOWN]
        numbers = np.full(len(labels), -1, np.int32)
        numbers[kept] = np.arange(len(kept))
        return _Leaves(NumberedTree(tree, numbers), [labels[leaf] for leaf in kept], species[kept], dropped)

    def _unknown_leaves(self, genes: FamilyGenes, labels: list[str], species: Array) -> list[str]:
        """The labels of unknown species. It raises FamilyError unless they may be dropped and others remain."""
        unknown = [label for label, number in zip(labels, species.tolist(), strict=True) if number == UNKNOWN]
        if unknown and (self.options.reading.unknown_species == "skip" or len(unknown) == len(labels)):
            raise unknown_species_error(genes, unknown)
        return unknown

    def _number_genes(self, gene_of_protein: list[str], protein_species: Array) -> _Genes:
        species_of: dict[str, int] = {}
        for gene, species in zip(gene_of_protein, protein_species.tolist(), strict=True):
            if species_of.setdefault(gene, species) != species:
                both = [self.table.species_names.names[number] for number in (species_of[gene], species)]
                raise FamilyError(f"gene '{gene}' has proteins in two species, {listing(both)}")
        number_of = {gene: number for number, gene in enumerate(species_of)}
        of_protein = np.array([number_of[gene] for gene in gene_of_protein], np.int32)
        return _Genes(list(species_of), np.array(list(species_of.values()), np.int32), of_protein)

    @staticmethod
    def _alignment(genes: FamilyGenes, labels: list[str]) -> Alignment | None:
        sequences = genes.record.alignment
        return None if sequences is None else alignment_of(labels, sequences, genes.table.maps.gene_of)

    def _check_sequence_names(self, names: list[str]) -> None:
        if len(names) > self.options.limits.max_leaves:
            raise too_large(self.options.limits.max_leaves)
        if self.options.has_proteins and len(names) > MOST_ISOFORMS:
            raise FamilyError(f"it has over {MOST_ISOFORMS:,} isoforms")
        if "" in names:
            raise FamilyError("a sequence has no name")
        if len(set(names)) < len(names):
            raise repeated_labels(names)

    def _gene_of_sequences(self, genes: FamilyGenes, labels: list[str]) -> dict[str, str]:
        """The gene of each sequence, by the gene map or else by its header. Without isoforms each is its own gene."""
        if not self.options.has_proteins:
            return dict(zip(labels, labels, strict=True))
        maps = genes.table.maps
        gene_of = maps.gene_of or genes.stated_genes()
        if unmapped := [label for label in labels if label not in gene_of]:
            cause = f"is not in the gene map{maps.hint(unmapped[0])}" if maps.gene_of else "has no gene in its header"
            raise FamilyError(f"sequence {listing(unmapped)} {cause}")
        return {label: gene_of[label] for label in labels}
