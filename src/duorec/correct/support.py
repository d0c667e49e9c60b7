"""Method `support`: overrule a branch only where the species tree outweighs the evidence for it.

Prices and rewards are both on the scale of a log probability, in thousandths so that sums are exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..kernels.compiler import Array
from ..kernels.reconcile import DUPLICATION, IMAGE, PATH, SPECIATION, add_branch_events, reconcile
from ..kernels.spr import anneal, score
from ..prepare.family import Family
from ..prepare.species import SpeciesTree
from ..settings import Settings
from .evidence import THOUSANDTHS, Evidence, clock_weight, typical_length

# What a lineage does on a species branch, before any family is seen: duplicate, or be lost.
_PRIOR_RATE, _PRIOR_LINEAGES = 0.05, 100
# A branch's rates lean on those of the whole tree as if it had this many more lineages.
_POOLED_LINEAGES = 60
_PRICE_SCALE = 1.1
_ESTIMATION_ROUNDS = 2
_TEMPERATURES = np.linspace(1.5, 0.5, 20)
_GUMBEL = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))
# How far a subtree may go in one move: in branches, and in rewards given up on the way.
_ANNEALING_REACH, _CLIMBING_REACH = (6, 20 * THOUSANDTHS), (10, 60 * THOUSANDTHS)
_MOST_CLIMBS = 50


@dataclass
class Calibration:
    """What all families together say. The rates are by node of the species tree."""

    support_scale: int
    typical_length: float
    clock_weight: float
    duplication_rates: list[float]
    loss_rates: list[float]


def _prices(calibration: Calibration, species: SpeciesTree) -> Array:
    duplicate, lose = np.array(calibration.duplication_rates), np.array(calibration.loss_rates)
    # A duplication's two children can be told either way round, which doubles its probability.
    probabilities = np.minimum(2 * duplicate, 0.9), lose, 1 - duplicate - lose
    duplication, loss, passage = np.rint(-np.log(probabilities) * _PRICE_SCALE * THOUSANDTHS).astype(np.int64)
    prices = np.zeros((3, len(species.kids)), np.int64)
    prices[DUPLICATION] = duplication
    for node in range(len(species.kids) - 1, len(species.leaf_names) - 1, -1):
        left, right = species.kids[node]
        prices[PATH, left] = prices[PATH, node] + passage[node] + loss[right]
        prices[PATH, right] = prices[PATH, node] + passage[node] + loss[left]
        prices[SPECIATION, node] = -loss[left] - loss[right] - passage[node]
    return prices


class SupportModel:
    def __init__(self, calibration: Calibration, species: SpeciesTree, settings: Settings) -> None:
        self.calibration, self.species, self.settings = calibration, species, settings
        self.prices = _prices(calibration, species)
        self._luck = np.rint(np.outer(_TEMPERATURES, _GUMBEL) * THOUSANDTHS).astype(np.int64)

    def rewards(self, evidence: Evidence) -> Array:
        return evidence.rewards(self.calibration.typical_length, self.calibration.clock_weight, self.settings.trust)

    def climb(self, tree: Array, family: Family, rewards: Array) -> Array:
        given = (family.gene_species, self.species.index, self.prices, rewards)
        return anneal(tree, *given, *_CLIMBING_REACH, self._luck[:0], _MOST_CLIMBS, np.zeros(1, np.int64))

    def correct(self, family: Family, start: Array, gene_leaf: Array) -> tuple[Array, tuple[float, float]]:
        """The best tree found, and the scores before and after. A tie goes to the earlier tree."""
        rewards = self.rewards(Evidence(family, start, gene_leaf, self.settings, self.calibration.support_scale))
        given = (family.gene_species, self.species.index, self.prices, rewards)
        before = score(start, *given)
        best, stream = self.climb(start, family, rewards), np.zeros(1, np.int64)
        least = score(best, *given)
        for _ in range(self.settings.effort):
            tree = anneal(best, *given, *_ANNEALING_REACH, self._luck, _MOST_CLIMBS, stream)
            if (cost := score(tree, *given)) < least:
                best, least = tree, cost
        return best if least < before else start, (before / THOUSANDTHS, least / THOUSANDTHS)


def calibrate(
    sample: Sequence[tuple[Family, Array, Array]], species: SpeciesTree, settings: Settings, support_scale: int
) -> Calibration:
    """Correct the sample, count its events and price them anew, in turn. It holds arguments of `correct`."""
    rates = [_PRIOR_RATE] * len(species.kids)
    evidence = [Evidence(*member, settings, support_scale) for member in sample]
    for_clock = clock_weight(evidence) if settings.clock else 0.0
    calibration = Calibration(support_scale, typical_length(evidence), for_clock, rates, rates)
    model = SupportModel(calibration, species, settings)
    rewards = list(map(model.rewards, evidence))
    for _ in range(_ESTIMATION_ROUNDS):
        events, origins = np.zeros((2, len(species.kids)), np.int64), np.zeros(len(species.kids), np.int64)
        for (family, start, _), reward in zip(sample, rewards, strict=True):
            table = reconcile(model.climb(start, family, reward), family.gene_species, species.index)[0]
            add_branch_events(table, species.kids, species.parent, events)
            origins[table[IMAGE, -1]] += 1
        calibration.duplication_rates, calibration.loss_rates = _rates(events, origins, species).round(6).tolist()
        model = SupportModel(calibration, species, settings)
    return calibration


def _rates(events: Array, origins: Array, species: SpeciesTree) -> Array:
    passing = origins + events[0] - events[1]
    for node in range(len(passing) - 2, -1, -1):
        passing[node] += passing[species.parent[node]]
    lineages = events.sum(axis=0) + passing
    pooled = (events.sum(axis=1) + _PRIOR_LINEAGES * _PRIOR_RATE) / (lineages.sum() + _PRIOR_LINEAGES)
    rates: Array = (events + _POOLED_LINEAGES * pooled[:, None]) / (lineages + _POOLED_LINEAGES)
    return rates.clip(1e-6, 0.49)
