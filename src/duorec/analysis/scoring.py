"""Reconcile a gene tree, and perhaps a protein tree within it, without changing either."""

from collections import ChainMap
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..dataset.gene_maps import GeneMaps
from ..dataset.gene_table import FamilyGenes
from ..dataset.reader import FamilyReader
from ..dataset.species_names import UNKNOWN
from ..double_cost.costs import EventCounts
from ..errors import FamilyError, listing
from ..io.record import FamilyRecord
from ..kernels.codes import CREATION, DUPLICATION
from ..placement.placer import Placer
from ..values.family import ROOT_WAS_CHOSEN, WAS_RESOLVED, ProteinFamily, ProteinTree, ReadFamily
from ..values.genes import GeneRow
from ..values.reconciliation import EventHistory, ReconciledTree
from .proteins import count_notes, label_proteins


class ScoredFamily(NamedTuple):
    genes: ReconciledTree
    proteins: ReconciledTree | None
    counts: EventCounts
    apparent_creations: int
    prepared: str
    """Empty unless a tree had to be "rooted" or "resolved" before it could be reconciled."""
    gene_rows: list[GeneRow]


def score(
    of_genes: FamilyRecord, of_proteins: FamilyRecord | None, reader: FamilyReader, placer: Placer
) -> ScoredFamily:
    """Without a protein tree, each gene has one protein and the tree of those is the gene tree."""
    maps = reader.table.maps
    species_of = maps.species_of
    if of_proteins is not None:
        species_of = ChainMap(_species_through_proteins(reader.genes(of_proteins)), cast(dict[str, str], species_of))
    genes = replace(reader.table, maps=replace(maps, species_of=species_of, gene_of=None)).of_family(of_genes)
    family = reader.read(genes)
    placed = placer.place(family)
    history = EventHistory.by_lca(placed.start, placed.gene_species, placer.species)
    unmoved = np.zeros(len(placed.start), np.int32)
    gene_tree = ReconciledTree(placed.gene_tree(placed.start, keep_root=True), history, unmoved)
    counts = EventCounts(0, 0, history.count(DUPLICATION), len(history.lost))
    if of_proteins is None:
        return ScoredFamily(gene_tree, None, counts, 0, placed.prepared, genes.rows())

    protein_tree, prepared, protein_rows = _protein_tree_within(family, of_proteins, reader, placer)
    labelled = label_proteins(protein_tree, placed.genes, placed.start, history)
    with_proteins = {row.gene for row in protein_rows}
    return ScoredFamily(
        gene_tree,
        labelled,
        counts._replace(creations=labelled.history.count(CREATION), protein_losses=int(labelled.history.losses.sum())),
        apparent_creations=count_notes(labelled, "Apparent"),
        prepared=",".join(step for step in (ROOT_WAS_CHOSEN, WAS_RESOLVED) if step in placed.prepared + prepared),
        gene_rows=protein_rows + [row for row in genes.rows() if row.label not in with_proteins],
    )


def _species_through_proteins(proteins: FamilyGenes) -> dict[str, str]:
    """The species of the genes as the leaves of the protein tree tell them, since the gene tree may not."""
    gene_of = proteins.genes_of_proteins() or {}
    names = proteins.table.species_names.names
    leaves = zip(proteins.labels, proteins.species.tolist(), strict=True)
    return {gene_of.get(label, label): names[species] for label, species in leaves if species != UNKNOWN}


def _protein_tree_within(
    family: ReadFamily, record: FamilyRecord, reader: FamilyReader, placer: Placer
) -> tuple[ProteinTree, str, list[GeneRow]]:
    """The protein tree with its genes numbered as in `family`, what was done to prepare it, and its proteins' rows."""
    table = reader.table
    gene_of = reader.genes(record).genes_of_proteins()
    if gene_of is None:
        gene_of = {label: label for label in record.labels()}
    gene_number = {gene: number for number, gene in enumerate(family.genes)}
    if strangers := sorted({gene_of[label] for label in record.labels() if label in gene_of} - gene_number.keys()):
        advice = "" if table.maps.gene_of else "; give a gene map"
        raise FamilyError(f"the protein tree has gene {listing(strangers)}, which the gene tree lacks{advice}")
    species_of = {gene: table.species_names.names[family.gene_species[number]] for gene, number in gene_number.items()}
    proteins = replace(table, maps=GeneMaps(species_of, gene_of, annotated=table.maps.annotated)).of_family(record)
    protein_family = reader.read(proteins)
    assert isinstance(protein_family, ProteinFamily)
    tree, prepared = placer.rooted_protein_tree(protein_family)
    protein_gene = np.array([gene_number[gene_of[name]] for name in tree.proteins.names], np.int32)
    return replace(tree, proteins=tree.proteins._replace(gene=protein_gene)), prepared, proteins.rows()
