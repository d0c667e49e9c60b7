"""The features of a split, in which its reward under method `joint` is linear. docs/model.md lists their formulas."""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..kernels.tree import parents
from .scales import EvidenceScales
from .splits import inner_splits
from .tree_evidence import TreeEvidence, certainty, unrooted_lengths

# A branch of the input has the features of one group, and zeros for the others. "1" is the group's intercept.
_INPUT_FEATURES = (
    # The branch has a support and a length.
    "both_1",
    "both_support",
    "both_certainty",
    "both_length",
    "both_local_length",
    "both_changes",
    "both_support_length",
    "both_ease",
    "both_ease_certainty",
    # The branch has a length and no support.
    "length_1",
    "length_local_length",
    "length_changes",
    "length_clean_changes",
    # The branch has no length.
    "support_1",
    "support_support",
    "support_certainty",
)
# A split of the clock tree is "shared" with the input or "new". Its three features are multiplied by each of the two
# strengths of the clock.
_CLOCK_FEATURES = tuple(
    f"{novelty}_{strength}_{feature}"
    for novelty in ("shared", "new")
    for strength in ("agreeing", "winning")
    for feature in ("1", "stem", "changes")
)
FEATURES = _INPUT_FEATURES + _CLOCK_FEATURES

# Among branches much shorter than this, few sites change twice. The value is in substitutions per site. No other
# feature depends on the unit of length.
_HOMOPLASY_LENGTH = 0.02


class SplitFeatures(NamedTuple):
    """The features of a family's splits. A split may have several rows, and then their rewards add up."""

    keys: Array
    rows: Array
    """A row of FEATURES for each key. A row describes either a branch of the input or a cluster of the clock tree."""
    lacks_support: Array
    """Whether each row describes a branch of the input that has no support."""

    @property
    def is_input_branch(self) -> Array:
        """Whether each row describes a branch of the input."""
        has_input_feature: Array = np.count_nonzero(self.rows[:, : len(_INPUT_FEATURES)], axis=1) > 0
        return has_input_feature

    def of_clock_tree(self) -> "SplitFeatures":
        """Return the rows that describe the clock tree."""
        is_clock_split = ~self.is_input_branch
        return SplitFeatures(*(by_row[is_clock_split] for by_row in self))


def _capped_log(ratio: Array, cap: float) -> Array:
    """Return log(1 + ratio), for a ratio of at most `cap`."""
    logarithm: Array = np.log1p(np.minimum(ratio, cap))
    return logarithm


def _mean_neighbour_lengths(children: Array, lengths: Array, nodes: Array) -> Array:
    """Return the mean length of the four branches that touch the branch above each node, in the unrooted tree."""
    lengths = np.nan_to_num(lengths)
    parent = parents(children)[nodes]
    sister = children[parent].sum(axis=1) - nodes
    lower_end = lengths[children[nodes]].sum(axis=1)
    # A branch at the root runs on to the sister, so its upper neighbours are the sister's children.
    is_at_root = parent == len(children) - 1
    upper_end = np.where(is_at_root, lengths[children[sister]].sum(axis=1), lengths[sister] + lengths[parent])
    mean: Array = (lower_end + upper_end) / 4
    return mean


def _input_features(evidence: TreeEvidence, scales: EvidenceScales) -> SplitFeatures:
    """Return a row for each inner branch of the input tree."""
    nodes, keys = inner_splits(evidence.children)
    is_in_input = evidence.is_in_input[nodes]
    nodes = nodes[is_in_input]
    keys = keys[is_in_input]

    has_support = ~np.isnan(evidence.supports[nodes])
    support = np.where(has_support, evidence.supports[nodes], evidence.missing_support)
    support_certainty = certainty(support)

    all_lengths = unrooted_lengths(evidence)
    has_length = ~np.isnan(all_lengths[nodes])
    lengths = np.nan_to_num(all_lengths[nodes])
    neighbour_lengths = _mean_neighbour_lengths(evidence.children, all_lengths, nodes) + scales.one_change
    substitutions = lengths / scales.one_change
    length = _capped_log(3 * lengths / scales.typical_length, cap=90)
    local_length = _capped_log(5 * lengths / neighbour_lengths, cap=50)
    changes = _capped_log(substitutions, cap=60)
    # Where few sites change twice, even one or two substitutions prove a split.
    clean_changes = np.minimum(substitutions, 2) / (1 + neighbour_lengths / _HOMOPLASY_LENGTH)

    intercept = np.ones(len(nodes))
    with_both = [
        intercept,
        support,
        support_certainty,
        length,
        local_length,
        changes,
        support * length,
        scales.ease * intercept,
        scales.ease * support_certainty,
    ]
    with_length_alone = [intercept, local_length, changes, clean_changes]
    without_length = [intercept, support, support_certainty]
    columns = [
        np.array(with_both) * (has_length & has_support),
        np.array(with_length_alone) * (has_length & ~has_support),
        np.array(without_length) * ~has_length,
        np.zeros((len(_CLOCK_FEATURES), len(keys))),
    ]
    return SplitFeatures(keys, np.concatenate(columns).T, ~has_support)


def _clock_features(evidence: TreeEvidence, scales: EvidenceScales, input_keys: Array) -> SplitFeatures:
    """Return a row for each cluster of the clock tree."""
    clock_tree = evidence.clock_tree
    stem_lengths = clock_tree.stem_shares * clock_tree.parent_ages
    padded_ages = clock_tree.parent_ages + scales.one_change
    intercept = np.ones(len(stem_lengths))
    stem = np.sqrt(stem_lengths / padded_ages)
    # Substitutions are counted with Poisson error, so a stem is also measured in standard deviations.
    changes = _capped_log(stem_lengths / np.sqrt(padded_ages * scales.one_change), cap=20)
    unscaled = np.array([intercept, stem, changes]).T
    scaled = np.hstack([strength * unscaled for strength in scales.clock_strengths()])
    is_shared = np.isin(clock_tree.keys, input_keys)[:, None]
    no_input_features = np.zeros((len(stem_lengths), len(_INPUT_FEATURES)))
    rows = np.hstack([no_input_features, scaled * is_shared, scaled * ~is_shared])
    return SplitFeatures(clock_tree.keys, rows, np.zeros(len(rows), bool))


def split_features(evidence: TreeEvidence, scales: EvidenceScales) -> SplitFeatures:
    """Return the features of the input's splits, and those of the clock tree's splits if the clock is on."""
    of_input = _input_features(evidence, scales)
    if not any(scales.clock_strengths()):
        return of_input
    of_clock = _clock_features(evidence, scales, of_input.keys)
    return SplitFeatures(*map(np.concatenate, zip(of_input, of_clock, strict=True)))
