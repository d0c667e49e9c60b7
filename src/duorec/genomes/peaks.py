"""Duplications per ancestral gene on each species branch. The figures describe the trees, and are not a test."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..kernels.codes import BLOCK, DISPERSED, TANDEM
from ..kernels.compiler import Array
from ..store.reader import Results
from ..values.duplication_kinds import KindCounts
from ..values.reconciliation import ReconciledTree
from ..values.species import SpeciesTree
from .kernels.copies import ANCESTRAL_GENES, CONSISTENT, COUNT_ROWS, DUPLICATED_GENES, DUPLICATIONS, GENES
from .lineages import all_lineages

# A 95% interval reaches this many standard errors to each side.
_STANDARD_ERRORS = 1.96
# With no event in n trials, the upper 95% bound of the rate is about this number over n ("the rule of three").
_UPPER_BOUND_OF_NONE = 3
# The variance of a count is taken to be at least this share of the count.
_LEAST_VARIANCE_PER_EVENT = 0.1
# Rates and shares are given to this many decimals.
_DECIMALS = 4


class Peak(NamedTuple):
    """The duplications of one species branch, over all families."""

    branch: str
    branch_id: str
    rank: int | None
    """The place of the branch by `rate`, from 1 for the highest. The root has no rank."""
    ancestral_genes: int
    """The genes that enter the branch or start on it, and that have living descendants."""
    duplications: int
    consistent: int
    """The duplications that have a species on both sides."""
    rate: float
    """Consistent duplications per ancestral gene."""
    low: float
    """The lower end of a 95% interval of `rate`."""
    high: float
    """The upper end of that interval."""
    share_duplicated: float
    """The share of the ancestral genes that were duplicated. A doubled genome raises it, and a few arrays do not."""
    rate_per_length: float | None
    """`rate` over the length of the branch, if the species tree has lengths."""
    tandem: int
    block: int
    dispersed: int
    """The duplications of each kind. The others are of unknown kind, as all are if the genes have no positions."""
    block_share: float | None
    """The share of blocks among the blocks and the dispersed ones. A doubled genome raises it."""


class PeakTotals:
    """Sums over families, by species branch, from which the peaks are computed."""

    def __init__(self, species: SpeciesTree) -> None:
        self._species = species
        self._counts = np.zeros((COUNT_ROWS, len(species.children)), np.int64)
        # The variance needs each family's counts times its consistent duplications, and its ancestral genes squared.
        self._times_consistent = np.zeros_like(self._counts)
        self._ancestral_genes_squared = np.zeros(len(species.children), np.int64)
        self._kinds = KindCounts()
        self.origins = np.zeros(len(species.children), np.int64)
        """The number of families that start on each species branch."""

    @property
    def genes_by_branch(self) -> Array:
        """The number of genes at the end of each species branch."""
        return self._counts[GENES]

    def add(self, family_counts: Array, corrected: ReconciledTree) -> None:
        """Add one family, given as its `Lineages.counts_by_branch` and its tree."""
        self._kinds.update(corrected.known_kinds())
        self.origins[corrected.history.host[-1]] += 1
        self._counts += family_counts
        self._times_consistent += family_counts * family_counts[CONSISTENT]
        self._ancestral_genes_squared += family_counts[ANCESTRAL_GENES] ** 2

    def merge(self, more: "PeakTotals") -> None:
        """Add the sums over other families."""
        self._counts += more._counts
        self.origins += more.origins
        self._kinds.update(more._kinds)
        self._times_consistent += more._times_consistent
        self._ancestral_genes_squared += more._ancestral_genes_squared

    def _interval(self, branch: int, rate: float) -> tuple[float, float]:
        """Return the 95% interval of a ratio estimator, on a log scale and with families as the independent units.

        With c consistent duplications and g ancestral genes in a family, the variance of the total of c is estimated
        as the sum over families of (c - rate * g)^2. It is raised to at least the binomial variance.
        """
        consistent = int(self._counts[CONSISTENT, branch])
        if not consistent:
            return 0.0, _UPPER_BOUND_OF_NONE / max(int(self._counts[ANCESTRAL_GENES, branch]), 1)
        sum_cc = int(self._times_consistent[CONSISTENT, branch])
        sum_cg = int(self._times_consistent[ANCESTRAL_GENES, branch])
        sum_gg = int(self._ancestral_genes_squared[branch])
        variance = sum_cc - 2 * rate * sum_cg + rate**2 * sum_gg
        least_variance = consistent * max(1 - rate, _LEAST_VARIANCE_PER_EVENT)
        log_margin = _STANDARD_ERRORS * math.sqrt(max(variance, least_variance)) / consistent
        return rate * math.exp(-log_margin), rate * math.exp(log_margin)

    def _unranked_peak(self, branch: int) -> Peak:
        counts = self._counts[:, branch].tolist()
        denominator = max(counts[ANCESTRAL_GENES], 1)
        rate = counts[CONSISTENT] / denominator
        low, high = self._interval(branch, rate)
        length = self._species.lengths[branch]
        return Peak(
            branch=self._species.names[branch],
            branch_id=self._species.ids[branch],
            rank=None,
            ancestral_genes=counts[ANCESTRAL_GENES],
            duplications=counts[DUPLICATIONS],
            consistent=counts[CONSISTENT],
            rate=round(rate, _DECIMALS),
            low=round(low, _DECIMALS),
            high=round(high, _DECIMALS),
            share_duplicated=round(counts[DUPLICATED_GENES] / denominator, _DECIMALS),
            rate_per_length=float(f"{rate / length:.4g}") if length else None,
            tandem=self._kinds[TANDEM, branch],
            block=self._kinds[BLOCK, branch],
            dispersed=self._kinds[DISPERSED, branch],
            block_share=self._kinds.block_share(branch),
        )

    def peaks(self) -> list[Peak]:
        """Return the species branches in falling order of their rate of duplication.

        The root is not ranked and comes last, since every event that is older than the root is counted there.
        """
        root, *below_root = map(self._unranked_peak, self._species.preorder)
        below_root.sort(key=lambda peak: -peak.rate)
        ranked = [peak._replace(rank=rank) for rank, peak in enumerate(below_root, 1)]
        return [*ranked, root]


def totals_of(results: Results, families: Collection[str] = ()) -> PeakTotals:
    """Return the sums over the named families, or else over all."""
    totals = PeakTotals(results.species)
    for lineages in all_lineages(results, families):
        totals.add(lineages.counts_by_branch(), lineages.reconciled)
    return totals


def peaks(results: Results, families: Collection[str] = ()) -> list[Peak]:
    """Return a `Peak` for each species branch, over the named families or else over all."""
    return totals_of(results, families).peaks()
