"""The loci of a family: sets of sites, at most one in each species, whose neighbourhoods agree."""

import numpy as np

from ...kernels.arrays import filled
from ...kernels.compiler import Array, helper, kernel, wide

NO_LOCUS = -1
# This is the similarity of two clusters that share a species. A mean that includes it stays far below 0.
_NEVER = -1e30
# Two loci are distinct if their sites agree at most this share as well across the loci as within the looser one.
_MOST_SHARE_ACROSS = 0.5


@kernel
def agreements(walks: Array) -> Array:
    """Return the agreement of each two sites, which is the lower of the scores of their two walks."""
    agreement = np.empty(walks.shape, np.uint8)
    for site in range(len(walks)):
        for other in range(site + 1):
            agreement[site, other] = agreement[other, site] = min(walks[site, other], walks[other, site])
    return agreement


@helper
def _most_similar(similarity: Array, cluster: int, incumbent: int) -> int:
    """Return the cluster that is most similar to this one. A tie goes to `incumbent`."""
    row = similarity[cluster]
    best = incumbent
    highest = row[incumbent]
    for other in range(len(row)):
        if row[other] > highest:
            best = other
            highest = row[other]
    return best


@helper
def _merge(similarity: Array, sizes: Array, kept: int, absorbed: int) -> None:
    """Make one cluster of two. Its similarity to any other is the mean over all pairs of their sites."""
    share = np.float32(sizes[kept] / (sizes[kept] + sizes[absorbed]))
    for other in range(len(sizes)):
        mean = share * similarity[kept, other] + (1 - share) * similarity[absorbed, other]
        similarity[kept, other] = similarity[other, kept] = mean
        similarity[other, absorbed] = _NEVER
    sizes[kept] += sizes[absorbed]
    sizes[absorbed] = 0


@helper
def _cluster(similarity: Array, least_agreement: float, sizes: Array, absorbed_by: Array, chain: Array) -> None:
    """Merge clusters by average linkage while two are similar enough. `absorbed_by` notes each merger.

    A chain leads from a cluster to the one that is most similar to it, until two clusters prefer each other. Those are
    merged. This gives the same clusters as merging the most similar pair of all each time, in quadratic time.
    """
    for start in range(len(sizes)):
        chain[0] = start
        length = 1 if sizes[start] else 0
        while length:
            last = wide(chain[length - 1])
            before = wide(chain[max(length - 2, 0)])
            best = _most_similar(similarity, last, before)
            if similarity[last, best] < least_agreement:
                length -= 1
            elif best == before:
                _merge(similarity, sizes, before, last)
                absorbed_by[last] = before
                length = max(length - 2, 1)  # The start of the chain stays, and looks for a further partner.
            else:
                chain[length] = best
                length += 1


@kernel
def find_loci(agreement: Array, site_species: Array, least_agreement: float) -> Array:
    """Return the locus of each site. A locus has at least two sites, and loci are numbered by their first sites."""
    site_count = len(agreement)
    similarity = np.empty((site_count, site_count), np.float32)
    for site in range(site_count):
        for other in range(site_count):
            similarity[site, other] = _NEVER if site_species[site] == site_species[other] else agreement[site, other]
    sizes = filled(site_count, 1)
    absorbed_by = filled(site_count, -1)
    _cluster(similarity, least_agreement, sizes, absorbed_by, filled(site_count, 0))

    locus = filled(site_count, NO_LOCUS)
    locus_count = 0
    for site in range(site_count):
        cluster = site
        while absorbed_by[cluster] >= 0:
            cluster = wide(absorbed_by[cluster])
        if sizes[cluster] > 1 and locus[cluster] == NO_LOCUS:
            locus[cluster] = locus_count
            locus_count += 1
        locus[site] = locus[cluster]
    return locus


@kernel
def tabulate_loci(site: Array, locus_of_site: Array, site_species: Array) -> tuple[Array, Array, Array]:
    """Return the locus of each gene, and two tables by locus and species.

    The first table has the site. The second has its gene, unless the site is a tandem array. Both have -1 elsewhere.
    """
    locus_count = species_count = 0
    for number in range(len(site_species)):
        locus_count = max(locus_count, locus_of_site[number] + 1)
        species_count = max(species_count, site_species[number] + 1)
    site_of = filled(locus_count * species_count, -1).reshape(locus_count, species_count)
    single_genes = filled(locus_count * species_count, -1).reshape(locus_count, species_count)
    locus = filled(len(site), NO_LOCUS)
    for gene in range(len(site)):
        if site[gene] >= 0 and locus_of_site[site[gene]] != NO_LOCUS:
            locus[gene] = locus_of_site[site[gene]]
            species = site_species[site[gene]]
            single_genes[locus[gene], species] = gene if site_of[locus[gene], species] < 0 else -1
            site_of[locus[gene], species] = site[gene]
    return locus, site_of, single_genes


@helper
def _mean_agreement(agreement: Array, first: Array, second: Array, only_shared_species: bool) -> float:
    """Return the mean over the pairs of two loci's sites, or -1 if there is no pair. A locus has a site by species."""
    total = 0
    pairs = 0
    for species in range(len(first)):
        if first[species] < 0 or (only_shared_species and second[species] < 0):
            continue
        row = agreement[first[species]]
        for other in range(len(first)):
            is_counted = second[other] >= 0 and (first[other] >= 0 or not only_shared_species)
            if is_counted and second[other] != first[species]:
                total += row[second[other]]
                pairs += 1
    return total / pairs if pairs else -1.0


@kernel
def distinct_loci(agreement: Array, site_of: Array) -> Array:
    """Return whether each two loci can be told apart. `site_of` has each locus's site in each species, or -1.

    The copies of a young block have nearly the same neighbours, so chance decides which copy joins which locus. If any
    species have both loci, only those species are compared, since one that lacks the duplication resembles both copies.
    """
    locus_count = len(site_of)
    within = np.empty(locus_count, np.float64)
    are_distinct = np.empty((locus_count, locus_count), np.bool_)
    for locus in range(locus_count):
        within[locus] = _mean_agreement(agreement, site_of[locus], site_of[locus], False)
        are_distinct[locus, locus] = False
        for other in range(locus):
            across = _mean_agreement(agreement, site_of[locus], site_of[other], True)
            if across < 0:
                across = _mean_agreement(agreement, site_of[locus], site_of[other], False)
            is_distinct = across <= _MOST_SHARE_ACROSS * min(within[locus], within[other])
            are_distinct[locus, other] = are_distinct[other, locus] = is_distinct
    return are_distinct
