"""The evidence of a family's input tree, as weights on a graph of clades: equations (41) to (43) of docs/model.md."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...evidence.features import SplitFeatures
from ...evidence.splits import THOUSANDTHS, with_further_rewards
from ...evidence.tree_evidence import mean_rewards
from ...evidence.weights import row_rewards, trusted_reward_table
from ...gene_evolution.clade_graphs import root_subsplits, split_keys_of, sum_over_splits
from ...gene_evolution.kernels.clade_graph import CladeGraph
from ...gene_evolution.posterior import FamilyPosterior
from ...kernels.compiler import Array
from ...kernels.hash_table import values_of
from ...kernels.splits import split_keys
from ...values.family import ROOT_WAS_CHOSEN, PlacedFamily
from .locus_evidence import estimate_locus_weight

# Each branch has two rivals, which differ from it by one nearest-neighbour interchange.
_RIVALS = 2
# The bonus has a normal prior around 0 with this precision, which is worth about 30 branches.
_BONUS_PRECISION = 4.0
# The bonus is at most this large, because many tree builders consult the species tree, and their trees then agree with
# the model without being right. The bonus is never negative, because errors cannot be told from real conflict.
_MOST_BONUS = 1.0
# The share of informed roots starts from this many families whose root says nothing, so a small input proves little.
_PRIOR_ARBITRARY_ROOTS = 10


class Credence(NamedTuple):
    """How far the input is believed where it does not say how sure it is. This is learnt from all families."""

    split_bonus: float
    """What is added to the reward of each branch that has no support."""
    informed_roots: float
    """The share of the rooted input trees whose root is the true one by more than chance."""
    locus_weight: float = 0.0
    """What a tree pays for each break in a locus of gene order."""


class CredenceCounts(NamedTuple):
    """What one family, or a sum of families, adds to the estimate of `Credence`."""

    excess_kept: float
    """How many more branches without a support the posterior keeps than their rewards alone predict."""
    variance: float
    """The variance of that prediction."""
    informed_roots: float
    rooted_families: float
    locus_joins: float = 0.0
    broken_joins: float = 0.0


class InputEvidence(NamedTuple):
    rewards: Array
    """The table of the rewards of splits, without any bonus."""
    bonus_keys: Array
    """The splits that get the bonus."""
    bonus_rewards: Array
    """The rewards that those splits have as branches of the input."""
    root_key: int
    """The key of the split on whose branch the input has its root, or 0 if the input is unrooted."""
    root_places: int
    """The number of branches that could hold the root."""
    root_trust: float

    @classmethod
    def of(
        cls,
        family: PlacedFamily,
        views: Sequence[tuple[SplitFeatures, float]],
        weights: Array,
        trust: float,
        takes_bonus: bool,
    ) -> "InputEvidence":
        """`views` holds the features and the weight of each choice of isoforms. Without isoforms there is one."""
        rewards = mean_rewards([(trusted_reward_table(features, weights, trust), share) for features, share in views])
        features, _ = views[0]
        gets_bonus = features.lacks_support & (takes_bonus and len(views) == 1)
        is_rooted = ROOT_WAS_CHOSEN not in family.prepared and len(family.genes) > 2
        return cls(
            rewards=rewards,
            bonus_keys=features.keys[gets_bonus],
            bonus_rewards=row_rewards(features, weights)[gets_bonus],
            root_key=int(split_keys(family.start)[family.start[-1, 0]]) if is_rooted else 0,
            root_places=len(family.start) - 2,
            root_trust=trust,
        )

    def reward_table(self, credence: Credence) -> Array:
        """Return the table of the rewards of splits, with the bonus."""
        if not len(self.bonus_keys):
            return self.rewards
        return with_further_rewards(self.rewards, self.bonus_keys, credence.split_bonus)

    def _root_odds(self, credence: Credence) -> float:
        """Return the odds that an input root that is the true one is so by information, and not by chance."""
        return self.root_places * credence.informed_roots / (1 - credence.informed_roots)

    def _holds_input_root(self, graph: CladeGraph) -> Array:
        """Return, for each of the graph's places of the root, whether it is the input's."""
        sides = graph.clades[graph.parts[root_subsplits(graph)]]
        holds_root: Array = sides.max(axis=1) == self.root_key  # The side without the sign bit is the key.
        return holds_root

    def log_weights(self, graph: CladeGraph, credence: Credence) -> Array:
        """Return the log weight of each subsplit of a graph."""
        rewards = values_of(self.reward_table(credence), split_keys_of(graph)) / THOUSANDTHS
        log_weights = sum_over_splits(graph, rewards)
        if self.root_key:
            root_reward = self.root_trust * math.log1p(self._root_odds(credence))
            log_weights[root_subsplits(graph)] += root_reward * self._holds_input_root(graph)
        return log_weights

    def log_normaliser(self, credence: Credence) -> float:
        """Return what must be taken off a log marginal likelihood, so that values for any credence can be compared."""
        of_splits = np.logaddexp(self.bonus_rewards + credence.split_bonus, math.log(_RIVALS)).sum()
        return float(of_splits - (math.log1p(-credence.informed_roots) if self.root_key else 0))

    def credence_counts(self, posterior: FamilyPosterior, credence: Credence) -> CredenceCounts:
        excess_kept = variance = informed = 0.0
        if len(self.bonus_keys):
            predicted = 1 / (1 + _RIVALS * np.exp(-self.bonus_rewards - credence.split_bonus))
            excess_kept = (posterior.split_probabilities(self.bonus_keys) - predicted).sum()
            variance = predicted @ (1 - predicted)
        if self.root_key:
            of_places = posterior.subsplit_probabilities[root_subsplits(posterior.graph)]
            odds = self._root_odds(credence)
            informed = of_places @ self._holds_input_root(posterior.graph) * odds / (1 + odds)
        return CredenceCounts(excess_kept, variance, informed, bool(self.root_key))


def bounded_bonus(bonus: float) -> float:
    return float(min(max(bonus, 0), _MOST_BONUS))


def estimate_credence(old: Credence, counts: CredenceCounts) -> Credence:
    """Take the M step: a Newton step for the bonus, and the expected share for the roots."""
    slope = counts.excess_kept - _BONUS_PRECISION * old.split_bonus
    return Credence(
        split_bonus=bounded_bonus(old.split_bonus + slope / (counts.variance + _BONUS_PRECISION)),
        informed_roots=counts.informed_roots / (counts.rooted_families + _PRIOR_ARBITRARY_ROOTS),
        locus_weight=estimate_locus_weight(counts.locus_joins, counts.broken_joins),
    )
