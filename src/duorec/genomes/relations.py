"""What decides the relations of a family's pairs, in its written trees and in the trees drawn from its posterior."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..analysis.proteins import protein_events
from ..kernels.codes import EVENT_NAMES
from ..kernels.compiler import Array
from ..kernels.reconcile import reconcile_in
from ..store.reader import StoredFamily
from ..values.posterior import DRAWS
from ..values.reconciliation import ReconciledTree
from .kernels.pairs import last_transfers, likeliest_relations, pair_offsets, pair_relations, tally_relations
from .sampled_trees import SampledTree, sampled_trees


class Descent(NamedTuple):
    """A tree of genes or of proteins, as the kernels of `kernels.pairs` take it."""

    children: Array
    event: Array
    last_transfer: Array
    """By leaf, a number that two leaves share unless a transfer lies on the path between their genes."""


def written_genes(genes: ReconciledTree) -> Descent:
    children = genes.tree.children
    return Descent(children, genes.history.event, last_transfers(children, genes.history.recipient_by_node()))


def sampled_genes(trees: Iterable[SampledTree]) -> Iterator[Descent]:
    return (Descent(tree.children, tree.event, last_transfers(tree.children, tree.recipient)) for tree in trees)


def _gene_of_proteins(proteins: ReconciledTree, genes: ReconciledTree) -> Array:
    """Return the leaf of the gene tree that each leaf of the protein tree belongs to."""
    leaf_by_name = {name: leaf for leaf, name in enumerate(genes.tree.names)}
    return np.array([leaf_by_name[proteins.tree.tags(leaf)["G"]] for leaf in range(len(proteins.tree.names))], np.int32)


def written_proteins(proteins: ReconciledTree, genes: ReconciledTree) -> Descent:
    last_transfer = np.zeros(len(proteins.tree.names), np.int32)
    if genes.history.recipient is not None:
        last_transfer = written_genes(genes).last_transfer.take(_gene_of_proteins(proteins, genes))
    return Descent(proteins.tree.children, proteins.history.event, last_transfer)


def sampled_proteins(family: StoredFamily, gene_trees: Iterable[Descent]) -> Iterator[Descent]:
    """Yield the family's one protein tree as it lies in each of the gene trees."""
    proteins = family.proteins
    assert proteins is not None
    children = proteins.tree.children
    gene = _gene_of_proteins(proteins, family.corrected)
    is_marked = np.array(["Marked" in proteins.tree.raw_tags(node) for node in range(len(children))])
    for genes in gene_trees:
        in_gene_tree, _, _ = reconcile_in(children, gene, genes.children)
        yield Descent(children, protein_events(in_gene_tree, is_marked, genes.event), genes.last_transfer.take(gene))


class PairRelations(NamedTuple):
    """The arrays are by pair of the chosen leaves, in the order that `kernels.pairs` gives."""

    offsets: Array
    """By position, as `pair_offsets` gives them."""
    written: Array
    """The relation in the written tree."""
    likeliest: Array
    """The most frequent relation in the sampled trees. Without such trees, it is the written relation."""
    counts: Array | None
    """The number of sampled trees that have the likeliest relation."""


def relate_pairs(written: Descent, sampled: Iterable[Descent] | None, position: Array) -> PairRelations:
    """Return the relations of the leaves that have a `position`."""
    offsets = pair_offsets(int(position.max()) + 1)
    written_relations = pair_relations(*written, position, offsets)
    if sampled is None:
        return PairRelations(offsets, written_relations, written_relations, None)
    tally = np.zeros((len(written_relations), len(EVENT_NAMES)), np.min_scalar_type(DRAWS))
    for tree in sampled:
        tally_relations(pair_relations(*tree, position, offsets), tally)
    return PairRelations(offsets, written_relations, *likeliest_relations(tally, written_relations))


def gene_relations(family: StoredFamily, position: Array | None = None) -> PairRelations:
    """Return the relations of all pairs of a family's genes. By default a gene's position is its leaf's number."""
    if position is None:
        position = np.arange(len(family.corrected.tree.names), dtype=np.int32)
    sampled = sampled_genes(sampled_trees(family)) if family.results.has_posteriors else None
    return relate_pairs(written_genes(family.corrected), sampled, position)
