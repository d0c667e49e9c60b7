"""What a probabilistic method knows of a family beyond its one corrected tree."""

from collections.abc import Mapping
from typing import NamedTuple

from ..kernels.compiler import Array

DRAWS = 200
"""The number of reconciled trees that every frequency and every expected count is taken over."""


class Convergence(NamedTuple):
    """How far the search for a family's posterior got. The fields are columns of families.tsv."""

    converged: bool
    sweeps: int
    last_change: float
    """How far the probability of any split still moved, in the last test of convergence."""


class StoredPosterior(NamedTuple):
    """All that is needed, besides the run's model, to draw a family's reconciled trees again."""

    factors: Array
    """The family's factors on the shared rates of duplication, transfer and loss."""
    first_subsplit: Array
    parts: Array
    """These two are the graph of clades."""
    log_weights: Array
    stream_start: int
    """Where the draws start in the stream of random numbers."""


class PosteriorSummary(NamedTuple):
    """Counts have the rows that `kernels.branch_counts` names, and a column for each species branch."""

    stored: StoredPosterior
    convergence: Convergence
    written_counts: Array
    """The counts in the corrected tree."""
    mean_counts: Array
    count_variances: Array
    likeliest_tips: Array
    """For each gene, its most probable leaf of the species tree. Only a polyploid's genes have a choice."""
    likeliest_tip_probabilities: Array
    routes: Mapping[tuple[int, int], int]
    """For each donor and recipient, the number of transfers in all draws together."""
