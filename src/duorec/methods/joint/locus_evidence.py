"""Gene order as evidence: a tree pays for each break in a locus. See equation (49) of docs/model.md.

A locus arises once, so no duplication parts its genes. They form a clade, in which a younger locus may be nested, but
no gene of a locus that is at least as old. Such a gene is called a stranger to the locus.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...gene_evolution.kernels.clade_graph import CladeGraph
from ...kernels.compiler import Array
from ...values.family import PlacedFamily
from ...values.loci import Loci
from ...values.species import SpeciesTree
from .kernels.locus_breaks import MEMBERS, SET_COUNT, SPECIES, STRANGERS, count_breaks, mend_loci, sets_of_clades

# As each branch of an input tree has two rivals, there are taken to be two ways to break each join within a locus.
_WAYS_TO_BREAK = 2
# Before any family is seen, this many joins are taken to have held, and this many to have been broken.
_PRIOR_KEPT = 8.0
_PRIOR_BROKEN = 2.0
# A locus has a sister copy only if its neighbours are found around some gene this many times as well as a locus needs.
_LEAST_BRIDGE = 2
# A gene is a bridge to a locus if it has more than this share of the best such score.
_SHARE_OF_BEST_BRIDGE = 2 / 3
# A break in a sister copy counts this many times. It implies two changes: that the younger locus lost the neighbours of
# its nearest relatives, and that it regained those of an outgroup.
_BREAKS_OF_SISTER_COPY = 2
_WORD_BITS = 64


def estimate_locus_weight(joins: float, broken: float) -> float:
    """Take the M step: return the weight under which the loci alone would break as many joins as the posterior does."""
    kept = max(joins - broken, 0) + _PRIOR_KEPT
    return max(0.0, math.log(_WAYS_TO_BREAK * kept / (broken + _PRIOR_BROKEN)))


def _sister_copies(
    loci: Loci, is_member: Array, ages: Array, gene_species: Array, species: SpeciesTree
) -> Iterator[tuple[Array, Array]]:
    """Yield the genes of an older locus that are the sister copy of a younger locus, and the genes of that locus.

    After a block is duplicated, its two copies lose different genes. They then no longer resemble each other, but both
    resemble the species that lack the duplication. Those species, the bridges, end up in the locus of one copy. The
    genes of that locus that are nearer to the other copy than any bridge is are its sister copy.
    """
    is_older = species.is_within[np.ix_(ages, ages)].T & (ages[:, None] != ages) & loci.are_distinct
    if not is_older.any():
        return
    # For each gene and locus, this is how well the neighbours of the locus are found around the gene.
    scores = loci.walks[np.ix_(loci.site, loci.site)] @ (is_member / is_member.sum(axis=0)).astype(np.float32)
    is_bridged = is_member.T @ (scores >= _LEAST_BRIDGE * loci.least_agreement)
    for older, younger in np.argwhere(is_older & is_bridged).tolist():
        of_older = is_member[:, older]
        is_bridge = of_older & (scores[:, younger] > _SHARE_OF_BEST_BRIDGE * scores[of_older, younger].max())
        # For each gene, this is the last ancestor that its species shares with the younger locus.
        meetings = (species.is_within[gene_species] & species.is_within[ages[younger]]).argmax(axis=1)
        yield of_older & (meetings < meetings[is_bridge].min()), is_member[:, younger]


class LocusEvidence(NamedTuple):
    """Only the loci that some tree could break are held. A sister copy is held as a locus too."""

    sets_of_genes: Array
    """For each gene, the three sets that `kernels.locus_breaks` describes."""
    joins: int
    """The number of nodes at which a tree joins two parts of a locus. That is the same in every tree."""

    @classmethod
    def of(cls, family: PlacedFamily, species: SpeciesTree) -> "LocusEvidence | None":
        """Return None if gene order favours no tree of the family."""
        loci = family.loci
        if loci is None or not len(loci.are_distinct):
            return None
        gene_count = len(family.genes)
        has_copies = len(set(family.gene_species.tolist())) < gene_count
        if not (has_copies or loci.are_distinct.any()):
            return None
        is_member = loci.locus[:, None] == np.arange(len(loci.are_distinct))
        # A locus is at least as old as the last common ancestor of its species, which is the first branch above all.
        ages = (is_member.T @ ~species.is_within[family.gene_species]).argmin(axis=1)
        is_stranger = is_member @ (species.is_within[np.ix_(ages, ages)] & loci.are_distinct).T
        copies = list(_sister_copies(loci, is_member, ages, family.gene_species, species)) * _BREAKS_OF_SISTER_COPY
        is_member = np.column_stack([is_member, *(members for members, _ in copies)])
        is_stranger = np.column_stack([is_stranger, *(strangers for _, strangers in copies)])

        # The copies in a tandem array may have been duplicated at any time, so they are not held together.
        is_single = np.zeros(gene_count, bool)
        is_single[loci.single_genes[loci.single_genes >= 0]] = True
        is_member &= is_single[:, None]
        sizes = is_member.sum(axis=0)
        held = np.flatnonzero((sizes > 1) & (is_stranger.any(axis=0) | has_copies))
        if not len(held):
            return None
        held = held[np.argsort(sizes[held], kind="stable")]  # Small loci are mended first, since they may be nested.
        words = math.ceil(max(len(held), len(species.leaf_names)) / _WORD_BITS)
        bits = np.zeros((gene_count, SET_COUNT, words * _WORD_BITS), bool)
        bits[:, MEMBERS, : len(held)] = is_member[:, held]
        bits[:, STRANGERS, : len(held)] = is_stranger[:, held]
        bits[np.arange(gene_count), SPECIES, family.gene_species] = True
        return cls(np.packbits(bits, axis=2, bitorder="little").view(np.int64), int(sizes[held].sum()) - len(held))

    def sets_of_clades(self, graph: CladeGraph) -> Array:
        sets: Array = sets_of_clades(graph, self.sets_of_genes)
        return sets

    def breaks(self, graph: CladeGraph) -> Array:
        """Return how many loci each subsplit breaks."""
        breaks: Array = count_breaks(graph, self.sets_of_genes)
        return breaks

    def log_normaliser(self, weight: float) -> float:
        """Return what must be taken off a log marginal likelihood, so that values for any weight can be compared."""
        return self.joins * math.log1p(_WAYS_TO_BREAK * math.exp(-weight))

    def mended(self, children: Array) -> tuple[Array, Array] | None:
        """Return a tree near this one that breaks few loci, and the keys of the splits that mend them.

        Return None if the tree breaks no locus.
        """
        tree, keys = mend_loci(children, self.sets_of_genes)
        return (tree, keys) if len(keys) else None
