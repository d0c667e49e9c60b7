"""The neighbours of a family's genes, and how far the neighbourhoods of two genes agree.

The rank of a gene is its place in one row of all genes, in which the chromosomes of all species follow each other.
A site is a tandem array of the family, or a gene that is in no array. Its two flanks are the nearest other families on
each side. Strands are ignored, so an inversion that holds the whole neighbourhood changes nothing.
"""

import numpy as np

from ...kernels.arrays import filled
from ...kernels.compiler import Array, count_bits, helper, kernel, wide
from ...kernels.hash_table import look_up, new_table, store
from ...kernels.random_numbers import scramble

REACH = 15
"""A flank holds this many families, unless the chromosome ends before."""
WALK = 10
"""The agreement of two sites is scored on this many of the nearest families of each flank."""
TANDEM_DISTANCE = 10
"""Two genes of a family are in one tandem array if their ranks on a chromosome differ by no more than this."""
NO_NEIGHBOUR = -1
# The search for a flank passes over genes of families that it has met already, but gives up after this many genes.
_MOST_STEPS = 6 * REACH

# The columns of the array that gives the extent of each site.
FIRST_RANK = 0
LAST_RANK = 1


@kernel
def find_sites(
    chromosome_of_rank: Array, ranks: Array, by_rank: Array, gene_species: Array
) -> tuple[Array, Array, Array]:
    """Return the site of each gene, and the extent and the species of each site.

    A gene without a position has the rank and the site -1. `by_rank` lists the genes in order of rank. Sites are
    numbered in the order of their first genes, so that the order of the chromosomes changes no result.
    """
    leader = filled(len(ranks), -1)  # The gene of the same array that has the lowest rank.
    last_rank = filled(len(ranks), -1)
    previous = -1
    for gene in by_rank:
        rank = ranks[gene]
        if rank < 0:
            continue
        leader[gene] = gene
        is_near = previous >= 0 and rank - ranks[previous] <= TANDEM_DISTANCE
        if is_near and chromosome_of_rank[rank] == chromosome_of_rank[ranks[previous]]:
            leader[gene] = leader[previous]
        last_rank[leader[gene]] = rank
        previous = gene

    site = filled(len(ranks), -1)
    extents = np.empty((len(ranks), 2), np.int32)
    site_species = filled(len(ranks), 0)
    site_count = 0
    for gene in range(len(ranks)):
        first = leader[gene]
        if first < 0:
            continue
        if site[first] < 0:
            site[first] = site_count
            extents[site_count, FIRST_RANK] = ranks[first]
            extents[site_count, LAST_RANK] = last_rank[first]
            site_species[site_count] = gene_species[gene]
            site_count += 1
        site[gene] = site[first]
    return site, extents[:site_count], site_species[:site_count]


@kernel
def find_flanks(family_of_rank: Array, chromosome_of_rank: Array, is_marker: Array, extents: Array) -> Array:
    """Return the families beside each site, by side and then from the nearest outwards.

    Only families with `is_marker` count, and each counts once in a flank. They are numbered afresh, from 0.
    """
    flanks = np.empty((len(extents), 2, REACH), np.int32)
    numbers = new_table(2 * REACH * len(extents))  # From a family's hash to its new number plus 1.
    last_flank = filled(2 * REACH * len(extents), -1)  # By new number: the last flank that had the family.
    families_seen = 0
    for site in range(len(extents)):
        for side in range(2):
            edge = wide(extents[site, side])
            flank = 2 * site + side
            found = 0
            for step in range(1, _MOST_STEPS + 1):
                rank = edge + (step if side == LAST_RANK else -step)
                if found == REACH or not 0 <= rank < len(family_of_rank):
                    break
                if chromosome_of_rank[rank] != chromosome_of_rank[edge]:
                    break
                family = wide(family_of_rank[rank])
                if family == family_of_rank[edge] or not is_marker[family]:
                    continue
                key = scramble(family)
                number = look_up(numbers, key) - 1
                if number < 0:
                    number = families_seen
                    families_seen += 1
                    store(numbers, key, families_seen)
                if last_flank[number] != flank:
                    last_flank[number] = flank
                    flanks[site, side, found] = number
                    found += 1
            for place in range(found, REACH):
                flanks[site, side, place] = NO_NEIGHBOUR
    return flanks


@helper
def _list_occurrences(flanks: Array, first: Array, occurrences: Array) -> None:
    """List where each family stands. Those of family f are the rows from `first[f]` up to `first[f + 1]`.

    A row has the site, and the bit of the family's place among the site's neighbours. `first` must hold zeros.
    """
    for site in range(len(flanks)):
        for side in range(2):
            for family in flanks[site, side]:
                if family != NO_NEIGHBOUR:
                    first[family + 2] += 1
    for family in range(2, len(first)):
        first[family] += first[family - 1]
    # Until this loop has filled in a family's rows, the entry after its own points to the next row to fill.
    for site in range(len(flanks)):
        for side in range(2):
            for place in range(REACH):
                family = flanks[site, side, place]
                if family != NO_NEIGHBOUR:
                    occurrences[first[family + 1], 0] = site
                    occurrences[first[family + 1], 1] = 1 << (side * REACH + place)
                    first[family + 1] += 1


@kernel
def compare_flanks(flanks: Array, site_species: Array, walk_scores: Array) -> tuple[Array, Array]:
    """Return two figures for each pair of sites: the score of a walk, and the number of neighbours that they share.

    The walk goes outwards along a flank of the column's site. It gains 1 for a family that is a neighbour of the row's
    site, and loses 1 for any other. `walk_scores` has the highest total on the way, for each bit mask of the families
    found. The scores of the two flanks are added.

    The shared neighbours are counted only for two sites of one species.
    """
    site_count = len(flanks)
    first = filled(2 * REACH * site_count + 2, 0)
    occurrences = np.empty((2 * REACH * site_count, 2), np.uint32)
    _list_occurrences(flanks, first, occurrences)

    scores = np.empty((site_count, site_count), np.uint8)
    shared = np.empty((site_count, site_count), np.uint8)
    found = filled(site_count, 0)  # For each other site, the bits of its neighbours that the present site has too.
    walked = len(walk_scores) - 1
    for site in range(site_count):
        for side in range(2):
            for family in flanks[site, side]:
                if family != NO_NEIGHBOUR:
                    for row in range(np.uint64(first[family]), np.uint64(first[family + 1])):
                        found[occurrences[row, 0]] |= occurrences[row, 1]
        for other in range(site_count):
            bits = wide(found[other])
            found[other] = 0
            scores[site, other] = walk_scores[bits & walked] + walk_scores[(bits >> REACH) & walked]
            shared[site, other] = count_bits(bits) if site_species[site] == site_species[other] else 0
    for site in range(site_count):
        for other in range(site):
            shared[site, other] = shared[other, site] = min(shared[site, other], shared[other, site])
    return scores, shared
