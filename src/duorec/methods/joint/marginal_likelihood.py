"""The marginal likelihood of families under a species tree, by which species trees can be compared."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...evidence.scales import EvidenceScales
from ...evidence.tree_evidence import TreeEvidence
from ...evidence.weights import shipped_weights
from ...kernels.compiler import Array
from ...runtime.parallel import Mapper
from ...values.family import PlacedFamily
from ..interface import RunContext
from . import JointOptions
from .event_choice import fit_events
from .weighing import InputWeigher

# A family's graph of clades is widened this many times before its likelihood is taken.
_ROUNDS = 4


class FittedHypothesis:
    """The model of method `joint`, fitted to a sample of families in one species tree."""

    def __init__(self, context: RunContext[JointOptions], sample: Sequence[PlacedFamily], mapper: Mapper) -> None:
        # The molecular clock is not used as evidence here. Its weight is learnt with the help of the species tree,
        # so the likelihoods under two species trees could not be compared.
        evidence = [TreeEvidence(family, context.support_scale, context.options.missing_support) for family in sample]
        scales = EvidenceScales.estimate(sample, evidence, context.species, use_clock=False)
        self._weigher = InputWeigher(context, scales, shipped_weights())
        self._fit, _ = fit_events(context, sample, list(map(self._weigher.training_family, sample)), mapper)
        self.events = self._fit.events

    def log_likelihoods(self, families: Sequence[PlacedFamily]) -> Array:
        """Each family's value, summed over its trees and histories. It is up to a constant of the family alone."""
        scoring = replace(self._fit, families=list(map(self._weigher.training_family, families)), rounds=0)
        for _ in range(_ROUNDS):
            scoring.widen_graphs()
        return np.array(scoring.family_log_likelihoods(self._fit.least_genes))
