"""Reconcile given trees, changing nothing."""

import dataclasses
from collections import ChainMap
from dataclasses import dataclass
from typing import cast

import numpy as np

from .correct.corrector import gene_nhx
from .correct.costs import Counts
from .correct.protein_tree import apparent_creations, protein_nhx
from .errors import FamilyError, listing
from .kernels.reconcile import reconcile, reconcile_in
from .prepare.assign import Assigner, Maps
from .prepare.family import prepare_family
from .prepare.species import SpeciesTree
from .read.record import Record
from .settings import Settings


@dataclass(frozen=True)
class Reconciliation:
    gene_tree: str
    """In NHX, with events, species and losses."""
    protein_tree: str | None
    duplications: int
    losses: int
    creations: int
    apparent_creations: int
    protein_losses: int
    costs: dict[str, int]
    """All nine, from "CD" to "MM"."""
    prepared: str
    """Empty unless a tree had to be "rooted" or "resolved" before it could be reconciled."""


def score(
    genes: Record, proteins: Record | None, species: SpeciesTree, maps: Maps, settings: Settings
) -> Reconciliation:
    """Without a protein tree, each gene has one protein and their tree is the gene tree."""
    field, species_of = settings.support_field, maps.species_of
    if proteins is not None:
        species_of = ChainMap(_through_proteins(proteins, species, maps), cast(dict[str, str], species_of))
    host = prepare_family(
        genes, species, Assigner(species.leaf_names, Maps(species_of, None, maps.species_of_taxon)), settings
    )
    in_species, duplications, losses = reconcile(host.tree, host.gene_species, species.index)
    gene_text = gene_nhx(
        host, host.new_leaf, host.tree, in_species, np.zeros(len(host.tree), np.int32), species, settings
    )
    protein_text, creations, apparent, protein_losses, steps = None, 0, 0, 0, host.prepared.split(",")
    if proteins is not None:
        gene_of = maps.gene_of or {label: label for label in proteins.labels()}
        known = {gene: species.names[number] for gene, number in zip(host.genes, host.gene_species, strict=True)}
        if strangers := sorted({gene_of[label] for label in proteins.labels() if label in gene_of} - known.keys()):
            advice = "" if maps.gene_of else "; give a gene map"
            raise FamilyError(f"the protein tree has gene {listing(strangers)}, which the gene tree lacks{advice}")
        guest = prepare_family(proteins, species, Assigner(species.leaf_names, Maps(known, gene_of)), settings)
        number = {gene: leaf for leaf, gene in enumerate(host.genes)}
        protein_gene = np.array([number[gene_of[label]] for label in guest.proteins], np.int32)
        guest = dataclasses.replace(guest, protein_gene=protein_gene, genes=host.genes)
        in_genes, creations, protein_losses = reconcile_in(guest.tree, protein_gene, host.tree)
        protein_text = protein_nhx(guest, guest.tree, in_genes, in_species, species, field).decode().rstrip()
        apparent, steps = sum(apparent_creations(guest.tree, protein_gene)), steps + guest.prepared.split(",")
    costs = Counts(creations, protein_losses, duplications, losses).costs()
    prepared = ",".join(step for step in ("rooted", "resolved") if step in steps)
    return Reconciliation(
        gene_text.decode().rstrip(),
        protein_text,
        duplications,
        losses,
        creations,
        apparent,
        protein_losses,
        costs,
        prepared,
    )


def _through_proteins(proteins: Record, species: SpeciesTree, maps: Maps) -> dict[str, str]:
    """The species of genes, where only their proteins tell."""
    labels, gene_of = proteins.labels(), maps.gene_of or {}
    numbers = Assigner(species.leaf_names, maps).species(proteins, labels)
    return {
        gene_of.get(label, label): species.names[number]
        for label, number in zip(labels, numbers, strict=True)
        if number >= 0
    }
