"""Whether an input holds well-supported conflict that duplication and loss do not explain."""

import logging
from collections.abc import Sequence

from ...evidence.splits import THOUSANDTHS
from ...evidence.tree_evidence import TreeEvidence, typical_length
from ...kernels.compiler import Array
from ...kernels.splits import split_keys
from ...values.family import PlacedFamily, first_families
from ...values.species import SpeciesTree
from . import SupportOptions
from .kernels.places import Reach
from .rates import count_rates, prices_of
from .search import climb_all

log = logging.getLogger("duorec")

# The test must stay a small part of a run of method `paper`. So the families, their leaves in all, the reach of a move
# and the rounds of counting rates and climbing are all limited.
FAMILIES_TESTED = 100
MOST_GENES_TESTED = 2500
_REACH = Reach(branches=4, rewards_given_up=20 * THOUSANDTHS)
_ROUNDS = 2
# The share of the well-supported splits that must be overruled for a warning. Error alone overrules up to 0.3% of
# them, and transfer or lineage sorting 1.8% or more.
_LEAST_SHARE_OVERRULED = 0.009
# The number of splits that must be overruled for a warning, so that a few splits of a small input raise none.
_LEAST_OVERRULED = 4


def _quick_correction(
    sample: Sequence[PlacedFamily], evidence: Sequence[TreeEvidence], species: SpeciesTree
) -> list[Array]:
    """Return each family's tree after short hill-climbs of method `support`, without the clock and with full trust."""
    median_length = typical_length(evidence)
    weight_of_clock = 0
    trust = 1
    rewards = [tree_evidence.rewards(median_length, weight_of_clock, trust) for tree_evidence in evidence]
    trees = [family.start for family in sample]
    for _ in range(_ROUNDS):
        prices = prices_of(count_rates(sample, trees, species), species)
        trees = climb_all(sample, trees, rewards, prices, species, reach=_REACH)
    return trees


def warn_of_conflict(
    sample: Sequence[PlacedFamily], species: SpeciesTree, support_scale: float | None, method: str
) -> None:
    """Log a warning if a quick run of method `support` overrules many splits that have a support of 90% or more."""
    if support_scale is None:
        return
    sample = first_families(sample[:FAMILIES_TESTED], MOST_GENES_TESTED)
    evidence = [TreeEvidence(family, support_scale, SupportOptions().missing_support) for family in sample]
    tested = 0
    overruled = 0
    for tree_evidence, tree in zip(evidence, _quick_correction(sample, evidence, species), strict=True):
        strong_splits = tree_evidence.strong_splits()
        tested += len(strong_splits)
        overruled += len(strong_splits.difference(split_keys(tree).tolist()))
    if overruled >= max(_LEAST_OVERRULED, _LEAST_SHARE_OVERRULED * tested):
        log.warning(
            "In a sample of the families, %.1f%% of the well-supported branches conflict with the species tree in"
            " ways that duplication and loss hardly explain. Method '%s' has no other explanation, so it will remove"
            " real conflict or call it duplication. Method 'joint' also models transfer and deep coalescence.",
            100 * overruled / tested,
            method,
        )
