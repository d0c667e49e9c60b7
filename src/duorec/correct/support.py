"""Method `support`: overrule a branch only where the species tree outweighs the evidence for it.

Prices and rewards are both on the scale of a log probability, in thousandths so that sums are exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..kernels.branches import branch_values
from ..kernels.compiler import Array
from ..kernels.reconcile import DUPLICATION, IMAGE, PATH, SPECIATION, add_branch_events, reconcile
from ..kernels.spr import anneal, reward_table, score
from ..prepare.family import Family
from ..prepare.species import SpeciesTree
from ..settings import Settings

_THOUSANDTHS = 1000
# What a lineage does on a species branch, before any family is seen: duplicate, or be lost.
_PRIOR_RATE, _PRIOR_LINEAGES = 0.05, 100
# A branch's rates lean on those of the whole tree as if it had this many more lineages.
_POOLED_LINEAGES = 60
_PRICE_SCALE = 1.1
_ESTIMATION_ROUNDS = 2
_TEMPERATURES = np.linspace(1.5, 0.5, 20)
_GUMBEL = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))
# How far a subtree may go in one move: in branches, and in rewards given up on the way.
_ANNEALING_REACH, _CLIMBING_REACH = (6, 20 * _THOUSANDTHS), (10, 60 * _THOUSANDTHS)
_MOST_CLIMBS = 50


@dataclass
class Calibration:
    """What all families together say. The rates are by node of the species tree."""

    support_scale: int
    typical_length: float
    duplication_rates: list[float]
    loss_rates: list[float]


def _prices(calibration: Calibration, species: SpeciesTree) -> Array:
    duplicate, lose = np.array(calibration.duplication_rates), np.array(calibration.loss_rates)
    # A duplication's two children can be told either way round, which doubles its probability.
    probabilities = np.minimum(2 * duplicate, 0.9), lose, 1 - duplicate - lose
    duplication, loss, passage = np.rint(-np.log(probabilities) * _PRICE_SCALE * _THOUSANDTHS).astype(np.int64)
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
        self._luck = np.rint(np.outer(_TEMPERATURES, _GUMBEL) * _THOUSANDTHS).astype(np.int64)

    def rewards(self, family: Family, start: Array, gene_leaf: Array) -> Array:
        """What each split of the input is worth: more for a high support, and more for a long branch."""
        source, settings = family.source, self.settings
        in_input, lengths, supports = branch_values(source.text, source.nodes, gene_leaf, start, settings.support_field)
        share = np.minimum(supports / self.calibration.support_scale, 1)
        share[np.isnan(share)] = settings.missing_support / 100
        relative = np.clip(lengths / self.calibration.typical_length, 0, 30)
        relative[np.isnan(relative)] = 1
        evidence = 0.05 - 1.75 * np.log1p(-share / 1.01) + (0.75 + 1.5 * share) * np.log1p(3 * relative)
        return reward_table(start, np.rint(evidence * in_input * (settings.trust * _THOUSANDTHS)).astype(np.int64))

    def climb(self, tree: Array, family: Family, rewards: Array) -> Array:
        given = (family.gene_species, self.species.index, self.prices, rewards)
        return anneal(tree, *given, *_CLIMBING_REACH, self._luck[:0], _MOST_CLIMBS, np.zeros(1, np.int64))

    def correct(self, family: Family, start: Array, gene_leaf: Array) -> tuple[Array, tuple[float, float]]:
        """The best tree found, and the scores before and after. A tie goes to the earlier tree."""
        rewards = self.rewards(family, start, gene_leaf)
        given = (family.gene_species, self.species.index, self.prices, rewards)
        before = score(start, *given)
        best, stream = self.climb(start, family, rewards), np.zeros(1, np.int64)
        least = score(best, *given)
        for _ in range(self.settings.effort):
            tree = anneal(best, *given, *_ANNEALING_REACH, self._luck, _MOST_CLIMBS, stream)
            if (cost := score(tree, *given)) < least:
                best, least = tree, cost
        return best if least < before else start, (before / _THOUSANDTHS, least / _THOUSANDTHS)


def calibrate(
    sample: Sequence[tuple[Family, Array, Array]], species: SpeciesTree, settings: Settings, support_scale: int
) -> Calibration:
    """Correct the sample, count its events and price them anew, in turn. It holds arguments of `correct`."""
    rates = [_PRIOR_RATE] * len(species.kids)
    calibration = Calibration(support_scale, _typical_length(sample), rates, rates)
    model = SupportModel(calibration, species, settings)
    rewards = [model.rewards(*member) for member in sample]
    for _ in range(_ESTIMATION_ROUNDS):
        events, origins = np.zeros((2, len(species.kids)), np.int64), np.zeros(len(species.kids), np.int64)
        for (family, start, _), reward in zip(sample, rewards, strict=True):
            table = reconcile(model.climb(start, family, reward), family.gene_species, species.index)[0]
            add_branch_events(table, species.kids, species.parent, events)
            origins[table[IMAGE, -1]] += 1
        calibration.duplication_rates, calibration.loss_rates = _rates(events, origins, species).round(6).tolist()
        model = SupportModel(calibration, species, settings)
    return calibration


def _typical_length(sample: Sequence[tuple[Family, Array, Array]]) -> float:
    """The median inner branch, leaving out those of next to no length. It makes the unit of length irrelevant."""
    inner = [
        branch_values(family.source.text, family.source.nodes, gene_leaf, start, 0)[1][len(family.genes) : -1]
        for family, start, gene_leaf in sample
    ]
    lengths = np.concatenate([np.empty(0), *inner])
    lengths = lengths[lengths > 0]
    if not len(lengths):
        return 1.0
    return float(np.median(lengths[lengths >= np.quantile(lengths, 0.95) / 1000]))


def _rates(events: Array, origins: Array, species: SpeciesTree) -> Array:
    passing = origins + events[0] - events[1]
    for node in range(len(passing) - 2, -1, -1):
        passing[node] += passing[species.parent[node]]
    lineages = events.sum(axis=0) + passing
    pooled = (events.sum(axis=1) + _PRIOR_LINEAGES * _PRIOR_RATE) / (lineages.sum() + _PRIOR_LINEAGES)
    rates: Array = (events + _POOLED_LINEAGES * pooled[:, None]) / (lineages + _POOLED_LINEAGES)
    return rates.clip(1e-6, 0.49)
