"""The probability of each root of the species tree, from all signals together.

The signals are added with the weights below, as in a conditional logit. docs/species-tree.md tells where the weights
come from, and how often the result is right.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from .clades import unrooted_branches
from .gene_trees import GeneTree
from .root_signals import ClockFit, input_root_votes, opposing_duplications, yule_log_prior

_CLOCK_WEIGHT = 4
_DUPLICATION_WEIGHT = 0.5
_INPUT_ROOT_WEIGHT = 5
_YULE_WEIGHT = 0.5
# If even the best root leaves the tips' depths more varied than this, the clock counts less in proportion.
_CLOCKLIKE_DEVIATION = 0.1
# Deviations below this are all taken to be perfect.
_LEAST_DEVIATION = 0.01
# The input's roots are counted as if this many more families had voted for no branch.
_PRIOR_ABSTENTIONS = 10
# The plausible roots are the fewest that together have this probability.
_PLAUSIBLE_TOTAL = 0.95
# Duplications and the input's roots are counted in at most this many families.
_MOST_FAMILIES = 2000
# The given root is rejected if another is this many times as probable.
_ROOT_ODDS = 1000
# It is also rejected if duplications oppose it in this many families, and this many times as often as the best root.
_LEAST_OPPOSING = 20
_OPPOSING_RATIO = 10
LEAST_FAMILIES = 10
"""With fewer families than this, no root is rejected, and the evidence for none is strong."""


class RootRanking(NamedTuple):
    """The arrays have a value for the branch above each node."""

    order: list[int]
    """The branches of the unrooted tree, with the most probable root first."""
    probabilities: Array
    plausible_count: int
    is_strong: bool
    """Whether only one root is plausible, and that one still leads when the input's roots are ignored."""
    opposing_duplications: Array
    input_roots: Array
    has_enough_families: bool

    def rejects(self, given: int) -> bool:
        """Whether the families clearly prefer another root to the one above this node."""
        best = self.order[0]
        opposing = self.opposing_duplications
        is_opposed = opposing[given] >= max(_LEAST_OPPOSING, _OPPOSING_RATIO * opposing[best])
        is_improbable = self.probabilities[best] > _ROOT_ODDS * self.probabilities[given]
        return self.has_enough_families and bool(is_opposed or is_improbable)


def rank_roots(children: Array, trees: Sequence[GeneTree], clock: ClockFit | None) -> RootRanking:
    branches = unrooted_branches(children)
    trees = trees[:_MOST_FAMILIES]
    opposing = opposing_duplications(children, trees)
    own_scores = _YULE_WEIGHT * yule_log_prior(children) - _DUPLICATION_WEIGHT * np.log1p(opposing)
    if clock:
        deviations = clock.deviations.clip(_LEAST_DEVIATION)
        best = deviations.min()
        own_scores -= _CLOCK_WEIGHT * min(1, _CLOCKLIKE_DEVIATION / best) * np.log(deviations / best)
    # A program may have rooted all trees on one arbitrary species, so their roots alone never make the evidence strong.
    votes = input_root_votes(children, trees)
    scores = own_scores + _INPUT_ROOT_WEIGHT * votes / (votes[branches].sum() + _PRIOR_ABSTENTIONS)

    weights = np.exp(scores - scores[branches].max())
    probabilities = weights / weights[branches].sum()
    order = sorted(branches, key=lambda branch: -probabilities[branch])
    plausible_count = 1 + int((probabilities[order].cumsum() < _PLAUSIBLE_TOTAL).sum())
    has_enough_families = len(trees) >= LEAST_FAMILIES
    is_strong = (
        has_enough_families and plausible_count == 1 and bool(own_scores[order[0]] == own_scores[branches].max())
    )
    return RootRanking(order, probabilities, plausible_count, is_strong, opposing, votes, has_enough_families)
