"""A record as arrays: leaves numbered, species and genes assigned, the tree rooted and binary."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..errors import FamilyError, listing
from ..kernels import parse as grammar
from ..kernels.compiler import Array
from ..kernels.polytomy import cheapest_root_node, resolve_tree
from ..kernels.rooting import cheapest_rooting
from ..read.newick import ParsedTree
from ..read.record import Record
from ..settings import Settings
from .assign import UNKNOWN, Assigner
from .species import DUPLICATION_PRICE, LOSS_PRICE, SpeciesTree
from .subtrees import rebuild


class Multifurcating(NamedTuple):
    """A tree in preorder, as the polytomy kernels take it."""

    parent: Array
    leaf: Array


@dataclass(slots=True)
class Family:
    source: ParsedTree
    new_leaf: Array
    """The number of each leaf of `source` in `tree`, or -1 if it was dropped."""
    tree: Array
    """The protein tree P."""
    proteins: list[str]
    protein_gene: Array
    genes: list[str]
    gene_species: Array
    prepared: str
    """What made the tree rooted and binary: "rooted", "resolved", both or neither."""
    dropped: list[str]
    rebuilt: bool
    """Whether `source` was rebuilt from subtrees, in which case its polytomies are runs of creations."""

    @property
    def has_protein_tree(self) -> bool:
        """Whether the protein tree is a result of its own, and not just the starting gene tree."""
        return self.rebuilt or self.genes is not self.proteins

    @property
    def has_isoforms(self) -> bool:
        return len(self.genes) < len(self.proteins)


def prepare_family(record: Record, species: SpeciesTree, assigner: Assigner, settings: Settings) -> Family:
    trees = record.trees()
    for given in trees:
        if len(set(given.labels)) < len(given.labels):
            repeated = [label for label, count in Counter(given.labels).items() if count > 1]
            raise FamilyError(f"leaf {listing(repeated)} appears more than once")
    gene_of, rebuilt = assigner.maps.gene_of, settings.subtrees is not None
    source = rebuild(trees, gene_of or {}, settings.max_leaves) if rebuilt else trees[0]
    proteins = source.labels
    if gene_of is not None and (unmapped := [label for label in proteins if label not in gene_of]):
        raise FamilyError(f"leaf {listing(unmapped)} is not in the gene map")

    leaf_species, dropped = assigner.species(record, proteins), []
    protein_gene = new_leaf = np.arange(len(proteins), dtype=np.int32)
    if UNKNOWN in leaf_species.tolist():
        known = leaf_species != UNKNOWN
        dropped = list(compress(proteins, ~known))
        if settings.unknown_species == "skip" or not known.any():
            raise assigner.unknown(record, dropped)
        proteins, leaf_species = list(compress(proteins, known)), leaf_species[known]
        new_leaf = np.where(known, np.cumsum(known) - 1, -1).astype(np.int32)
        protein_gene = protein_gene[: len(proteins)]

    tree, prepared = _rooted_binary(source, new_leaf, leaf_species, species, settings.reroot and not rebuilt)
    genes, gene_species = proteins, leaf_species
    if gene_of is not None:
        genes, protein_gene, gene_species = _genes(
            [gene_of[label] for label in proteins], leaf_species.tolist(), species
        )
    return Family(source, new_leaf, tree, proteins, protein_gene, genes, gene_species, prepared, dropped, rebuilt)


def _genes(names: list[str], leaf_species: list[int], species: SpeciesTree) -> tuple[list[str], Array, Array]:
    species_of: dict[str, int] = {}
    for gene, number in zip(names, leaf_species, strict=True):
        if species_of.setdefault(gene, number) != number:
            both = [species.names[species_of[gene]], species.names[number]]
            raise FamilyError(f"gene '{gene}' has proteins in two species, {listing(both)}")
    numbers = {gene: number for number, gene in enumerate(species_of)}
    protein_gene = np.array([numbers[gene] for gene in names], np.int32)
    return list(numbers), protein_gene, np.array(list(species_of.values()), np.int32)


def _rooted_binary(
    source: ParsedTree, new_leaf: Array, leaf_species: Array, species: SpeciesTree, reroot: bool
) -> tuple[Array, str]:
    tree, top, widest = grammar.binary_tree(source.nodes, new_leaf, len(leaf_species))
    written_top = top
    if len(leaf_species) < len(new_leaf):  # Dropping leaves must not change what the text says about the root.
        written_top = next(degree for degree in source.nodes[:, grammar.DEGREE].tolist() if degree > 1)
    stated = source.rooting
    unrooted = reroot or stated == grammar.UNROOTED or (written_top > 2 and stated == grammar.UNSTATED)
    if widest <= 2 and top <= (3 if unrooted else 2):
        if unrooted:
            return cheapest_rooting(tree, leaf_species, species.index, species.parsimony_prices), "rooted"
        return tree, ""
    parent, leaf = multifurcating(source, new_leaf)[0]
    host = (leaf_species, species.kids, species.index, DUPLICATION_PRICE, LOSS_PRICE)
    root = cheapest_root_node(parent, leaf, *host) if unrooted else 0
    return resolve_tree(parent, leaf, root, *host), "rooted,resolved" if unrooted else "resolved"


def multifurcating(source: ParsedTree, new_leaf: Array) -> tuple[Multifurcating, list[int]]:
    """The tree without dropped leaves and nodes with one child, and which nodes of `source` remain."""
    above, old_leaf = source.nodes[:, grammar.PARENT].tolist(), source.nodes[:, grammar.LEAF]
    leaf = np.where(old_leaf >= 0, new_leaf[old_leaf], -1).tolist()
    degree = [0] * len(above)
    for node in range(len(above) - 1, 0, -1):
        degree[above[node]] += leaf[node] >= 0 or degree[node] > 0
    kept: list[int] = []
    parent, nearest = [], {-1: -1}
    for node in range(len(above)):
        nearest[node] = nearest[above[node]]
        if leaf[node] >= 0 or degree[node] > 1:
            parent.append(nearest[node])
            nearest[node] = len(kept)
            kept.append(node)
    return Multifurcating(np.array(parent, np.int32), np.array([leaf[node] for node in kept], np.int32)), kept
