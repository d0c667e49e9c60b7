"""Weigh the prices of events, learnt from all families, against the rewards for the input's splits (M10).

Prices and rewards are both on the scale of a log probability, in thousandths so that sums are exact.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...evidence.isoform_views import views
from ...evidence.splits import THOUSANDTHS
from ...evidence.tree_evidence import TreeEvidence, clock_weight, mean_rewards, typical_length
from ...kernels.compiler import Array
from ...runtime.parallel import Mapper
from ...values.family import PlacedFamily
from ...values.reconciliation import EventHistory
from ..interface import Corrector, FittedParameters, RunContext, Solution
from . import SupportOptions
from .kernels.scoring import Scoring, score
from .rates import BranchRates, count_rates, prices_of, prior_rates
from .search import best_tree, climb_all

if TYPE_CHECKING:
    from ...sequences.fitting import SubstitutionFit

# How often the sample is corrected and its events are counted.
_ESTIMATION_ROUNDS = 2


@dataclass
class Calibration:
    """What the method learns from all families together."""

    support_scale: float | None
    """The value of full support, or None if the supports say nothing."""
    typical_length: float
    """The median length of an inner branch."""
    clock_weight: float
    """How much the splits that a molecular clock suggests count, from 0 to 1."""
    duplication_rates: list[float]
    """By node of the species tree."""
    loss_rates: list[float]
    """By node of the species tree."""


class SupportCorrector(Corrector[SupportOptions]):
    toy_settings: ClassVar[dict[str, Any]] = {"trust": 0}

    def __init__(self, context: RunContext[SupportOptions], fitted: FittedParameters | None) -> None:
        super().__init__(context, fitted)
        self.calibration = Calibration(**fitted or {})
        rates = BranchRates(np.array(self.calibration.duplication_rates), np.array(self.calibration.loss_rates))
        self.prices = prices_of(rates, self.species)

    @classmethod
    def fit(
        cls, context: RunContext[SupportOptions], sample: Sequence[PlacedFamily], mapper: Mapper
    ) -> FittedParameters:
        """Return the `Calibration`. Each round corrects the sample under the present rates, and counts new rates."""
        species = context.species
        options = context.options
        evidence = [TreeEvidence(family, context.support_scale, options.missing_support) for family in sample]
        weight_of_clock = clock_weight(evidence) if options.clock else 0.0
        median_length = typical_length(evidence)
        rewards = [tree_evidence.rewards(median_length, weight_of_clock, options.trust) for tree_evidence in evidence]
        starts = [family.start for family in sample]
        rates = prior_rates(species)
        for number in range(_ESTIMATION_ROUNDS):
            climb = partial(climb_all, sample, starts, rewards, prices_of(rates, species), species, mapper)
            trees = context.keep(f"round {number}", climb)
            rates = count_rates(sample, trees, species)
        calibration = Calibration(
            support_scale=context.support_scale,
            typical_length=median_length,
            clock_weight=weight_of_clock,
            duplication_rates=rates.duplication.tolist(),
            loss_rates=rates.loss.tolist(),
        )
        return asdict(calibration)

    def _rewards(self, family: PlacedFamily) -> Array:
        """Return the table of rewards for the family's splits, as the weighted mean over the family's views."""
        calibration = self.calibration
        weighted_rewards = []
        for view, weight in views(family):
            evidence = TreeEvidence(view, calibration.support_scale, self.options.missing_support)
            rewards = evidence.rewards(calibration.typical_length, calibration.clock_weight, self.options.trust)
            weighted_rewards.append((rewards, weight))
        return mean_rewards(weighted_rewards)

    def correct(self, family: PlacedFamily, alignment_fit: "SubstitutionFit | None") -> Solution:
        """Return the best tree that the search finds. The starting tree wins a tie."""
        scoring = Scoring(family.gene_species, self.species.index, self.prices, self._rewards(family))
        start_score = score(family.start, scoring)
        best, best_score = best_tree(family.start, scoring, rounds=self.options.effort, seed=self.context.seed)
        children = best if best_score < start_score else family.start
        history = EventHistory.by_lca(children, family.gene_species, self.species)
        return Solution(children, history, scores=(start_score / THOUSANDTHS, best_score / THOUSANDTHS))


CORRECTOR = SupportCorrector
