"""Read a family that has sequences but no tree: align them, and build a tree of its genes from all their isoforms."""

from dataclasses import replace

import numpy as np

from ..errors import FamilyError, listing
from ..io.newick import parse_tree, too_large
from ..kernels.compiler import Array
from ..sequences.building import build_tree
from ..sequences.structure import column_runs, structure_distances
from ..values.alignment import Alignment, Sequences
from ..values.family import GeneFamily, IsoformFamily, NumberedGenes, NumberedTree, Proteins, ReadFamily
from ..values.spelling import quoted
from .gene_table import FamilyGenes
from .namesakes import copy_tags, number_sequences, with_copy_tags
from .options import DataSetOptions
from .sequences import alignment_of, empty_rows
from .split_genes import SplitGenes
from .unknown_species import leaves_to_drop

# The distances between isoforms take 4 bytes for each pair, several times over.
MOST_ISOFORMS = 10_000


class TreeBuilder:
    """Making one aligns the sequences and builds the tree. It raises FamilyError for a family that cannot be used."""

    def __init__(self, genes: FamilyGenes, options: DataSetOptions, known_tree: str = "", builds: bool = True) -> None:
        """`known_tree` is the `newick` of an earlier builder. With `builds` false, a star stands in for the tree."""
        self._genes = genes
        self._options = options
        self._check_names()
        number_sequences(genes)
        self._gene_of = genes.genes_of_proteins()
        sequences, dropped = self._usable_sequences()
        empty = empty_rows(sequences)
        self._sequences = _without(sequences, {oddity.gene for oddity in empty})
        labels = self._sequences.names
        if not labels:
            raise FamilyError(f"the sequences in {sequences.origin} are empty")
        self._alignment, turned = alignment_of(self._sequences, genes.species_of(labels), self._gene_of)

        gene_names = labels if self._gene_of is None else [self._gene_of[label] for label in labels]
        names, species, gene_of_row = NumberedGenes.of(gene_names, genes.species_of(labels))
        of_genes = self._alignment if self._gene_of is None else self._alignment.merged(gene_of_row)
        split_genes = SplitGenes.find(genes, names, species, of_genes)
        fragments = None
        if split_genes.fragments and options.reading.join_split_genes and self._gene_of is None:
            kept = split_genes.kept_rows()
            names = [names[row] for row in kept]
            species = species[kept]
            of_genes = of_genes.merged(split_genes.gene_of_row())
            fragments = split_genes.fragments_by_gene(copy_tags(genes))

        leaves = list(map(quoted, names))
        self.newick = known_tree or f"({','.join(leaves)});"
        if builds and not known_tree:
            self.newick = build_tree(of_genes, leaves, options.reading.substitution_model)
        self.of_genes = self._family_of_genes(names, species, of_genes, dropped)
        """The family with one row for each gene, whether or not it has isoforms."""
        self.of_genes.oddities = [*empty, *turned, *split_genes.oddities()]
        self.of_genes.fragments = fragments

    def _check_names(self) -> None:
        names = self._genes.labels
        if len(names) > self._options.limits.max_leaves:
            raise too_large(self._options.limits.max_leaves)
        if self._options.has_proteins and len(names) > MOST_ISOFORMS:
            raise FamilyError(f"it has over {MOST_ISOFORMS:,} isoforms")
        if "" in names:
            raise FamilyError("a sequence has no name")

    def _usable_sequences(self) -> tuple[Sequences, list[str]]:
        """The sequences of known species in order of their distinct labels, and the labels of the others."""
        genes = self._genes
        assert genes.record.alignment is not None
        rows = sorted(range(len(genes.labels)), key=genes.distinct_labels.__getitem__)
        labels = [genes.distinct_labels[row] for row in rows]
        if self._gene_of is not None and (unmapped := [label for label in labels if label not in self._gene_of]):
            hint = genes.table.maps.hint(unmapped[0])
            raise FamilyError(f"sequence {listing(unmapped)} is not in the gene map{hint}")
        dropped = leaves_to_drop(genes, labels, genes.species[rows], self._options.reading)
        return _without(genes.record.alignment.subset(rows, labels), set(dropped)), dropped

    def _family_of_genes(
        self, names: list[str], species: Array, alignment: Alignment, dropped: list[str]
    ) -> GeneFamily:
        """The genes are put in order of name, which with isoforms is not the order of their rows."""
        order = sorted(range(len(names)), key=names.__getitem__)
        number_of = {names[row]: number for number, row in enumerate(order)}
        tree = parse_tree(self.newick.encode())
        leaf_numbers = np.array([number_of[label] for label in tree.labels], np.int32)
        source = NumberedTree(with_copy_tags(self._genes, tree), leaf_numbers)
        in_order = Alignment(alignment.letters[order], alignment.is_dna)
        sequences = self._sequences
        aligned = None if sequences.is_aligned else self._alignment.named(sequences.names, sequences.origin)
        return GeneFamily(list(number_of), species[order], source, in_order, dropped, aligned=aligned)

    def family(self) -> ReadFamily:
        family = self.of_genes
        if self._gene_of is None:
            return family
        proteins = self._sequences.names
        number_of = {gene: number for number, gene in enumerate(family.genes)}
        protein_gene = np.array([number_of[self._gene_of[protein]] for protein in proteins], np.int32)
        by_exons = self._alignment
        if self._sequences.is_aligned:
            # General aligners misplace alternative exons, so a user's alignment is made anew to compare the exons.
            unaligned = replace(self._sequences, is_aligned=False)
            by_exons, _ = alignment_of(unaligned, family.gene_species[protein_gene], self._gene_of)
        return IsoformFamily(
            family.genes,
            family.gene_species,
            family.source,
            self._alignment,
            family.dropped,
            Proteins(proteins, protein_gene, column_runs(by_exons, protein_gene)),
            structure_distances(by_exons, protein_gene),
            oddities=family.oddities,
            aligned=family.aligned,
        )


def _without(sequences: Sequences, names: set[str]) -> Sequences:
    rows = [row for row, name in enumerate(sequences.names) if name not in names]
    return sequences.subset(rows, [sequences.names[row] for row in rows])
