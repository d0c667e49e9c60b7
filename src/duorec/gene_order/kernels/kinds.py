"""The kind of each duplication of a gene tree, from where its copies lie in the species that have kept both."""

import math

from ...kernels import codes
from ...kernels.arrays import filled
from ...kernels.compiler import Array, helper, kernel, wide
from ...kernels.tree import lca, lca_index
from .flanks import FIRST_RANK, LAST_RANK, NO_NEIGHBOUR, REACH

# A duplication is a block if chance would give one of its pairs so many shared neighbours less often than this.
_BLOCK_LEVEL = 0.01
# However rare it is by chance, a single shared neighbour makes no block.
_LEAST_SHARED = 2
# A copy with fewer neighbours than this lies on too short a scaffold for a lack of shared ones to mean anything.
_LEAST_NEIGHBOURS = 10


@helper
def _poisson_tail(count: int, mean: float) -> float:
    """Return the probability that a Poisson variable is at least `count`."""
    term = math.exp(-mean)
    tail = 1.0
    for value in range(count):
        tail -= term
        term *= mean / (value + 1)
    return tail


@kernel
def count_neighbours(flanks: Array) -> Array:
    """Return the number of each site's neighbours."""
    counts = filled(len(flanks), 0)
    for site in range(len(flanks)):
        for side in range(2):
            for family in flanks[site, side]:
                counts[site] += family != NO_NEIGHBOUR
    return counts


@kernel
def forget_overlaps(shared: Array, extents: Array, chromosome_of_rank: Array) -> None:
    """Set the shared neighbours of two sites to 0 if the sites are so close that those may be the very same genes."""
    for site in range(len(extents)):
        end = extents[site, LAST_RANK]
        for other in range(len(extents)):
            start = extents[other, FIRST_RANK]
            if 0 < start - end <= 3 * REACH and chromosome_of_rank[start] == chromosome_of_rank[end]:
                shared[site, other] = shared[other, site] = 0


@kernel
def duplication_kinds(
    children: Array,
    event: Array,
    gene_species: Array,
    by_species: Array,
    site: Array,
    neighbour_counts: Array,
    shared: Array,
    shared_by_chance: float,
) -> Array:
    """Return the code of each node's kind. `by_species` lists the genes in order of their species."""
    index = lca_index(children)
    kinds = filled(len(children), codes.UNKNOWN_KIND)
    pairs = filled(len(children), 0)
    most_shared = filled(len(children), 0)
    for place in range(len(by_species)):
        gene = wide(by_species[place])
        for other in by_species[place + 1 :]:
            if gene_species[other] != gene_species[gene] or site[gene] < 0:
                break
            node = lca(index, gene, wide(other))
            if site[other] < 0 or event[node] != codes.DUPLICATION:
                continue
            if site[other] == site[gene]:
                kinds[node] = codes.TANDEM
                continue
            pairs[node] += 1
            most_shared[node] = max(most_shared[node], shared[site[gene], site[other]])
            has_neighbours = min(neighbour_counts[site[gene]], neighbour_counts[site[other]]) >= _LEAST_NEIGHBOURS
            if has_neighbours and kinds[node] != codes.TANDEM:
                kinds[node] = codes.DISPERSED
    for node in range(len(children)):
        if kinds[node] != codes.TANDEM and most_shared[node] >= _LEAST_SHARED:
            by_chance = pairs[node] * _poisson_tail(wide(most_shared[node]), shared_by_chance)
            if by_chance < _BLOCK_LEVEL:
                kinds[node] = codes.BLOCK
    return kinds
