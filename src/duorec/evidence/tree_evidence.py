"""The supports and branch lengths of an input tree, and the rewards that method `support` derives from them.

docs/methods.md has the formula of those rewards. Method `joint` derives its own in `features` and `weights`.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..kernels.hash_table import table_of
from ..kernels.splits import split_keys
from ..values.family import PlacedFamily
from .kernels.clock import clock_splits
from .kernels.rewards import reward_table
from .splits import in_thousandths

# A split with at least this support is strong. The molecular clock is tested on the strong splits.
STRONG_SUPPORT = 0.9
# Lengths are cut off here, so that their sums stay finite.
LONGEST_LENGTH = 1e100
# UPGMA needs the distance between every two genes, so a larger family gets no clock tree.
_MOST_GENES_FOR_CLOCK = 2000
# A branch earns no more for being over this many times as long as the typical one.
_MOST_RELATIVE_LENGTH = 30
# The reward of a clock split whose stem spans the whole age of its parent, if the clock misses no strong split.
_FULL_CLOCK_WEIGHT = 8.0
# The clock counts for nothing once it misses this share of the strong splits.
_MOST_STRONG_MISSED = 0.15
# The test of the clock starts from 6 missed splits out of 20, so that a small input cannot turn the clock on.
_PRIOR_STRONG_MISSED = 6
_PRIOR_STRONG_TESTED = 20


class UpgmaTree(NamedTuple):
    """The tree that the input's lengths suggest under a molecular clock.

    The first three arrays have an entry for each cluster that has two or more genes and leaves two or more outside.
    The two clusters at the root have the same key. The age of a cluster is the mean path length between its two parts.
    """

    keys: Array
    stem_shares: Array
    """The difference between the ages of the cluster's parent and of the cluster, as a share of the parent's age."""
    parent_ages: Array
    children: Array


_NO_CLOCK_TREE = UpgmaTree(
    keys=np.empty(0, np.int64), stem_shares=np.empty(0), parent_ages=np.empty(0), children=np.empty((0, 2), np.int32)
)


def certainty(supports: Array) -> Array:
    """Return supports from 0 to 1 on a logarithmic scale that stretches the high ones. Full support gives 4.6."""
    stretched: Array = -np.log1p(-supports / 1.01)
    return stretched


class TreeEvidence:
    """What the input says about each branch of a family's starting tree. Arrays are by node, with NaN for no value."""

    def __init__(self, family: PlacedFamily, support_scale: float | None, missing_support: float) -> None:
        """`support_scale` is the value of full support, or None if the supports say nothing.

        `missing_support` is the support, from 0 to 100, that a branch without one is taken to have.
        """
        start = family.gene_tree(family.start, keep_root=False)
        self.children = start.children
        self.gene_count = len(family.genes)
        self.is_in_input = ~start.is_new
        """False for the root, and for a branch that only resolves a polytomy of the input."""
        self.is_in_input[-1] = False
        self.lengths = start.given_lengths * family.length_factor
        self.supports = np.minimum(start.supports / (support_scale or np.nan), 1)
        """The support of each branch, on a scale from 0 to 1."""
        self.missing_support = missing_support / 100

    @cached_property
    def clock_tree(self) -> UpgmaTree:
        """The UPGMA tree. It is empty unless every branch of the input has a length."""
        lacks_length = np.isnan(self.lengths)
        if not 3 < self.gene_count <= _MOST_GENES_FOR_CLOCK or self.is_in_input[lacks_length].any():
            return _NO_CLOCK_TREE
        lengths = np.where(lacks_length, 0, self.lengths).clip(0, LONGEST_LENGTH)
        return UpgmaTree(*clock_splits(self.children, lengths))

    def strong_splits(self) -> set[int]:
        """Return the keys of the strongly supported splits that have two or more genes on both sides."""
        keys = split_keys(self.children)
        strong_keys = keys[:-1][self.supports[:-1] >= STRONG_SUPPORT]
        leaf_keys = keys[: self.gene_count]
        return set(strong_keys.tolist()) - set(leaf_keys.tolist())

    def rewards(self, typical_length: float, clock_weight: float, trust: float) -> Array:
        """Return the table of rewards of method `support`.

        A split earns more for a high support, for a long branch, and for a long stem in the clock tree.
        """
        support = np.where(np.isnan(self.supports), self.missing_support, self.supports)
        relative_length = np.where(np.isnan(self.lengths), 1, self.lengths / typical_length)
        relative_length = relative_length.clip(0, _MOST_RELATIVE_LENGTH)
        # docs/methods.md gives this formula. Its coefficients belong to method `support` alone.
        branch_rewards = 0.05 + 1.75 * certainty(support) + (0.75 + 1.5 * support) * np.log1p(3 * relative_length)
        input_rewards = branch_rewards * self.is_in_input * trust
        clock_tree = self.clock_tree if clock_weight else _NO_CLOCK_TREE
        # `trust` is trust in the input's own splits, so above 1 it does not raise the rewards of the clock's splits.
        clock_rewards = clock_tree.stem_shares * (clock_weight * min(trust, 1))
        return reward_table(
            self.children, in_thousandths(input_rewards), clock_tree.keys, in_thousandths(clock_rewards)
        )


def mean_rewards(weighted_tables: Sequence[tuple[Array, float]]) -> Array:
    """Return the weighted mean of several tables of rewards, whose weights sum to 1."""
    if len(weighted_tables) == 1:
        only_table, _ = weighted_tables[0]
        return only_table
    keys = np.concatenate([rewards[:, 0] for rewards, _ in weighted_tables])
    values = np.concatenate([rewards[:, 1] * weight for rewards, weight in weighted_tables])
    is_used = keys != 0
    return table_of(keys[is_used], np.rint(values[is_used]).astype(np.int64))


def typical_length(sample: Sequence[TreeEvidence]) -> float:
    """Return the median length of an inner branch, or 1 if there is none. Dividing by it removes the unit of length.

    Branches shorter than a thousandth of the 95th percentile are left out, as they have next to no length.
    """
    lengths = np.concatenate([np.empty(0), *(evidence.lengths[evidence.gene_count : -1] for evidence in sample)])
    lengths = lengths[lengths > 0]
    if not len(lengths):
        return 1.0
    shortest = np.quantile(lengths, 0.95) / 1000
    return float(np.median(lengths[lengths >= shortest]))


def clock_weight(sample: Sequence[TreeEvidence]) -> float:
    """Return the weight of the clock in method `support`. It falls as the clock trees miss more strong splits."""
    missed = _PRIOR_STRONG_MISSED
    tested = _PRIOR_STRONG_TESTED
    for evidence in sample:
        clock_keys = evidence.clock_tree.keys
        if len(clock_keys):
            strong_keys = evidence.strong_splits()
            missed += len(strong_keys.difference(clock_keys.tolist()))
            tested += len(strong_keys)
    return round(_FULL_CLOCK_WEIGHT * max(0.0, 1 - missed / tested / _MOST_STRONG_MISSED), 3)


def unrooted_lengths(evidence: TreeEvidence) -> Array:
    """Return the branch lengths by node. The root's two branches are one, so each gets the sum of both."""
    lengths: Array = evidence.lengths.clip(0, LONGEST_LENGTH)
    root_children = evidence.children[-1]
    lengths[root_children] = lengths[root_children].sum()
    return lengths
