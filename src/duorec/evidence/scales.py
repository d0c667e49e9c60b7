"""What all families together say about the scale of their lengths and supports, and about the molecular clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..values.family import PlacedFamily
from ..values.species import SpeciesTree
from .splits import inner_splits
from .tree_evidence import STRONG_SUPPORT, TreeEvidence, typical_length, unrooted_lengths

# A branch shorter than this share of the typical length has no substitution. Tree builders give it about 1e-6.
_NO_SUBSTITUTION_SHARE = 2e-4
# The length of one substitution is taken to be this quantile of the lengths of the other branches.
_ONE_SUBSTITUTION_QUANTILE = 0.015

# The ease of getting support is measured on the branches whose length lies between these numbers of substitutions.
_FEWEST_SUBSTITUTIONS = 3
_MOST_SUBSTITUTIONS = 8
# The mean support of such branches in a usual input.
_USUAL_SUPPORT = 0.65
# The weight of the usual support as a prior, in branches.
_PRIOR_BRANCHES = 30
# The ease is this many times the excess over the usual support, and lies between -1 and 1.
_EASE_PER_SUPPORT = 4

# The clock is off if its trees win less than this share of the families, and fully on at twice this share.
_LEAST_CLOCK_WINS = 0.08
# The count of wins starts from this many defeats, so that a small input cannot turn the clock on.
_PRIOR_CLOCK_DEFEATS = 4
# A split without a support counts as sure if its branch is over this many times as long as the typical one.
_SURE_RELATIVE_LENGTH = 1.5
# The clock's strength by agreement is 0 once its trees miss this share of the sure splits.
_MOST_MISSED_SHARE = 0.4
# The test of agreement starts from 10 missed splits out of 20, which is above that share.
_PRIOR_MISSED_SPLITS = 10
_PRIOR_TESTED_SPLITS = 20


@dataclass
class EvidenceScales:
    """The figures that put the features of all families on one scale. The names of the fields are keys of run.json."""

    typical_length: float
    """The median length of an inner branch."""
    one_change: float
    """About the length of a branch with one substitution, which reflects the length of the alignments."""
    ease: float
    """How much more readily than usual a branch gets support. Likelihood-ratio tests give more than bootstraps."""
    clock_wins: float
    """The share of families whose clock tree needs fewer duplications and losses than the input tree, ties aside."""
    clock_misses: float
    """The share of the input's sure splits that the clock trees lack."""

    @classmethod
    def estimate(
        cls, families: Sequence[PlacedFamily], sample: Sequence[TreeEvidence], species: SpeciesTree, use_clock: bool
    ) -> "EvidenceScales":
        """Estimate the scales from some families. `sample` holds the evidence of each of them."""
        typical = typical_length(sample)
        one_change = _one_substitution_length(sample, typical)
        with_clock_tree = []
        if use_clock:
            pairs = zip(families, sample, strict=True)
            with_clock_tree = [(family, evidence) for family, evidence in pairs if len(evidence.clock_tree.keys)]
        return cls(
            typical_length=typical,
            one_change=one_change,
            ease=_ease_of_support(sample, one_change),
            clock_wins=_clock_win_share(with_clock_tree, species),
            clock_misses=_clock_miss_share([evidence for _, evidence in with_clock_tree], typical),
        )

    def clock_strengths(self) -> tuple[float, float]:
        """Return the clock's strengths by its agreement with the input and by its wins: equation (39)."""
        gate = min(max(self.clock_wins / _LEAST_CLOCK_WINS - 1, 0.0), 1.0)
        agreement = max(0.0, 1 - self.clock_misses / _MOST_MISSED_SHARE)
        return gate * agreement, gate * self.clock_wins


def _one_substitution_length(sample: Sequence[TreeEvidence], typical: float) -> float:
    lengths = np.concatenate([np.empty(0), *(evidence.lengths[:-1] for evidence in sample)])
    lengths = lengths[lengths > _NO_SUBSTITUTION_SHARE * typical]
    return float(np.quantile(lengths, _ONE_SUBSTITUTION_QUANTILE)) if len(lengths) else typical


def _ease_of_support(sample: Sequence[TreeEvidence], one_change: float) -> float:
    supports = [np.full(_PRIOR_BRANCHES, _USUAL_SUPPORT)]
    for evidence in sample:
        is_long_enough = evidence.lengths > _FEWEST_SUBSTITUTIONS * one_change
        is_short_enough = evidence.lengths < _MOST_SUBSTITUTIONS * one_change
        supports.append(evidence.supports[is_long_enough & is_short_enough])
    excess = np.nanmean(np.concatenate(supports)) - _USUAL_SUPPORT
    return float(np.clip(_EASE_PER_SUPPORT * excess, -1, 1))


def _clock_win_share(sample: Sequence[tuple[PlacedFamily, TreeEvidence]], species: SpeciesTree) -> float:
    wins = 0
    defeats = _PRIOR_CLOCK_DEFEATS
    for family, evidence in sample:
        input_events = species.fewest_events(family.start, family.gene_species)
        clock_events = species.fewest_events(evidence.clock_tree.children, family.gene_species)
        if clock_events < input_events:
            wins += 1
        elif clock_events > input_events:
            defeats += 1
    return wins / (wins + defeats)


def _clock_miss_share(sample: Sequence[TreeEvidence], typical: float) -> float:
    recovered = _PRIOR_TESTED_SPLITS - _PRIOR_MISSED_SPLITS
    tested = _PRIOR_TESTED_SPLITS
    for evidence in sample:
        nodes, keys = inner_splits(evidence.children)
        supports = evidence.supports[nodes]
        is_long = unrooted_lengths(evidence)[nodes] > _SURE_RELATIVE_LENGTH * typical
        sure_keys = keys[np.where(np.isnan(supports), is_long, supports >= STRONG_SUPPORT)]
        recovered += int(np.isin(sure_keys, evidence.clock_tree.keys).sum())
        tested += len(sure_keys)
    return 1 - recovered / tested
