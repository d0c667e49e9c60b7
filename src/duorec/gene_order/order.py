"""All genes of a data set in the order of their chromosomes, and the loci that this order gives each family."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..kernels.compiler import Array
from ..values.loci import Loci
from .kernels.flanks import REACH, WALK, compare_flanks, find_flanks, find_sites
from .kernels.kinds import count_neighbours, forget_overlaps
from .kernels.loci import agreements, distinct_loci, find_loci, tabulate_loci

# The sites of a locus must agree at least this well, on a scale from 0 to twice WALK.
_LEAST_AGREEMENT = 3
# The limit is raised until a site reaches it by chance with some other site of its family no more often than this.
_CHANCE_OF_AGREEMENT = 0.01
_HIGHEST_LIMIT = 12
# The memory for a family grows as the square of its sites, so a family with more sites than this gets no loci.
_MOST_SITES = 5000


@cache
def _walk_scores() -> Array:
    """Return the score of a walk along a flank, for each bit mask of the families that the other site has too."""
    steps = ([1 if mask >> place & 1 else -1 for place in range(WALK)] for mask in range(1 << WALK))
    return np.array([max(itertools.accumulate(walk, initial=0)) for walk in steps], np.uint8)


@dataclass(frozen=True)
class GeneOrder:
    """Only genes that are in a family are held. The rank of a gene is its place in one row of all chromosomes."""

    family_of_rank: Array
    """A family is numbered by its place in the input."""
    chromosome_of_rank: Array
    first_label: Array
    """The labels of family f are those from `first_label[f]` up to `first_label[f + 1]`."""
    rank_of_label: Array
    """The rank of each label of each family, or -1 if the label has no position."""
    is_marker: Array
    """Whether each family counts as a neighbour."""
    same_family_chance: float
    """The probability that two markers, drawn at random from one genome, are of one family."""

    @property
    def _neighbour_chance(self) -> float:
        """The probability that a given marker is among the neighbours of an unrelated site."""
        return -math.expm1(-2 * REACH * self.same_family_chance)

    @property
    def rules_out_chance(self) -> bool:
        """Whether there are enough families for at least a small family to have loci."""
        return self._least_agreement(site_count=2) is not None

    def _least_agreement(self, site_count: int) -> int | None:
        """Return how well the sites of a locus must agree, or None if no agreement would rule out chance.

        A random walk that rises with probability p reaches the height k with probability (p / (1 - p))^k. A total of k
        can be divided between the two flanks in k + 1 ways.
        """
        if self._neighbour_chance >= 0.5:
            return None
        odds = self._neighbour_chance / (1 - self._neighbour_chance)
        heights = range(_LEAST_AGREEMENT, _HIGHEST_LIMIT + 1)
        most_chance = _CHANCE_OF_AGREEMENT / max(site_count - 1, 1)
        return next((height for height in heights if (height + 1) * odds**height <= most_chance), None)

    def halves(self, seed: int) -> tuple["GeneOrder", "GeneOrder"]:
        """Return the same order twice, each time with another random half of the families as its markers."""
        is_first = np.random.default_rng(seed).permutation(len(self.is_marker)) % 2 == 0
        chance = 2 * self.same_family_chance
        return (
            replace(self, is_marker=is_first, same_family_chance=chance),
            replace(self, is_marker=~is_first, same_family_chance=chance),
        )

    def ranks_in(self, family: int) -> Array:
        """Return the rank of each of a family's labels."""
        return self.rank_of_label[self.first_label[family] : self.first_label[family + 1]]

    def loci(self, ranks: Array, gene_species: Array) -> Loci | None:
        """Return the loci of a family whose genes have these ranks, or None if gene order can say nothing of it."""
        site, extents, site_species = find_sites(self.chromosome_of_rank, ranks, ranks.argsort(), gene_species)
        least_agreement = self._least_agreement(len(extents))
        if least_agreement is None or not 0 < len(extents) <= _MOST_SITES:
            return None
        flanks = find_flanks(self.family_of_rank, self.chromosome_of_rank, self.is_marker, extents)
        walks, shared_neighbours = compare_flanks(flanks, site_species, _walk_scores())
        agreement = agreements(walks)
        forget_overlaps(shared_neighbours, extents, self.chromosome_of_rank)
        locus_of_site = find_loci(agreement, site_species, float(least_agreement))
        locus, site_of, single_genes = tabulate_loci(site, locus_of_site, site_species)
        return Loci(
            gene_species=gene_species,
            site=site,
            locus=locus,
            single_genes=single_genes,
            walks=walks,
            least_agreement=least_agreement,
            are_distinct=distinct_loci(agreement, site_of),
            neighbour_counts=count_neighbours(flanks),
            shared_neighbours=shared_neighbours,
            shared_by_chance=2 * REACH * self._neighbour_chance,
        )
