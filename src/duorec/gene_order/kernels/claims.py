"""What a family's loci imply of its gene tree, and how much of that a reconciled tree bears out.

A locus is given as a row with its gene in each species, or -1.
"""

import numpy as np

from ...kernels.arrays import filled, zeros
from ...kernels.codes import DUPLICATION
from ...kernels.compiler import Array, helper, kernel, wide
from ...kernels.tree import lca, lca_index

# The entries of an array of counts.
ORTHOLOGS = 0
PARALOGS = 1
SPLITS = 2
_CLAIM_KINDS = 3


@helper
def _list_genes(locus: Array, beside: Array, genes: Array) -> int:
    """List the genes of a locus in the species in which the locus `beside` has a gene too. Return their number."""
    count = 0
    for species in range(len(locus)):
        if locus[species] >= 0 and beside[species] >= 0:
            genes[count] = locus[species]
            count += 1
    return count


@helper
def _ancestor_of(index: Array, genes: Array) -> int:
    ancestor = wide(genes[0])
    for gene in genes:
        ancestor = wide(lca(index, ancestor, wide(gene)))
    return ancestor


@helper
def _holds_any(index: Array, node: int, genes: Array) -> bool:
    holds = False
    for gene in genes:
        holds |= lca(index, node, wide(gene)) == node
    return holds


@helper
def _count_two_loci(index: Array, event: Array, first: Array, second: Array, implied: Array, held: Array) -> None:
    """Count the claims of two loci, whose genes are listed for the same species in the same order."""
    pairs = len(first) * (len(first) - 1)
    implied[PARALOGS] += pairs
    implied[SPLITS] += 1
    above_first = _ancestor_of(index, first)
    above_second = _ancestor_of(index, second)
    top = lca(index, above_first, above_second)
    if top != above_first and top != above_second:  # Each locus is a clade, so one node parts all pairs.
        held[SPLITS] += 1
        held[PARALOGS] += pairs * (event[top] == DUPLICATION)
        return
    held[SPLITS] += not (_holds_any(index, above_first, second) and _holds_any(index, above_second, first))
    for species in range(len(first)):
        for other in range(len(first)):
            if other != species:
                held[PARALOGS] += event[lca(index, wide(first[species]), wide(second[other]))] == DUPLICATION


@kernel
def count_claims(children: Array, event: Array, loci: Array, are_distinct: Array) -> tuple[Array, Array]:
    """Return how many claims of each kind the loci make, and how many of those hold in a tree.

    The genes of one locus are orthologs, so no duplication parts them. Two distinct loci that are found together in two
    or more species arose before those species parted. In those species, the pairs across the loci are paralogs, and one
    branch of the tree sets the loci apart. Pairs within one species are paralogs in any tree, and are not counted.
    """
    index = lca_index(children)
    implied = zeros(_CLAIM_KINDS)
    held = zeros(_CLAIM_KINDS)
    first = filled(loci.shape[1], 0)
    second = filled(loci.shape[1], 0)
    for locus in range(len(loci)):
        size = _list_genes(loci[locus], loci[locus], first)
        implied[ORTHOLOGS] += size * (size - 1) // 2
        for one in range(size):
            for other in range(one):
                ancestor = np.uint64(lca(index, wide(first[one]), wide(first[other])))
                held[ORTHOLOGS] += event[ancestor] != DUPLICATION
        for other in range(locus):
            shared_species = _list_genes(loci[locus], loci[other], first)
            if shared_species > 1 and are_distinct[locus, other]:
                _list_genes(loci[other], loci[locus], second)
                _count_two_loci(index, event, first[:shared_species], second[:shared_species], implied, held)
    return implied, held
