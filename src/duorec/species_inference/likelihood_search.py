"""Settle the branches that the quartets leave open by the gene trees' likelihood under duplication, transfer and loss.

All branches share one set of rates, so that the rates cannot make up for a wrong branch. A gene tree's likelihood is
summed over its roots and histories.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from ..gene_evolution.backbone import backbone_of
from ..gene_evolution.clade_graphs import graph_of, pairs_of_tree
from ..gene_evolution.host_graph import HostGraph
from ..gene_evolution.kernels.expectation import DUPLICATION_COUNT, LOSS_COUNT, PASSAGE_COUNT
from ..gene_evolution.kernels.terms import ORIGIN_SHARE, RATE_ROWS
from ..gene_evolution.model import GeneEvolutionModel
from ..gene_evolution.posterior import FamilyPosterior
from ..gene_evolution.rates import make_valid
from ..kernels.compiler import Array
from .clades import unnamed_tree
from .gene_trees import GeneTree
from .quartets import CONFIRMED, Groups, QuartetCounter, inner_branches, interchanged

# To bound the time, families are added to the likelihood only until they hold this many genes together.
_MOST_GENES = 8000
_SIZES = range(4, 501)
# A tree is left out if more than this share of its branches only resolve polytomies.
_MOST_UNRESOLVED = 0.05
# The probabilities of duplication, transfer and loss on a branch, from which EM starts.
_STARTING_RATES = (0.05, 0.03, 0.1)
_EM_STEPS = 5
_PRIOR_EVENTS = 0.1
# This share of the families is taken to start at the root, and the rest anywhere.
_SHARE_FROM_ROOT = 0.5
# A rival must gain this many standard errors, which is a one-sided test at 5%.
_LEAST_Z_SCORE = 1.645


def _model(children: Array, rates: Array) -> GeneEvolutionModel:
    species = unnamed_tree(children)
    branch_rates = np.ones((RATE_ROWS, len(children)))
    branch_rates[: len(rates)] = rates[:, None]
    branch_rates[ORIGIN_SHARE] = (1 - _SHARE_FROM_ROOT) / len(children)
    branch_rates[ORIGIN_SHARE, -1] += _SHARE_FROM_ROOT
    make_valid(branch_rates)
    return GeneEvolutionModel(HostGraph(species, backbone_of(species, []), {}), branch_rates)


class _Likelihood:
    """The likelihood of some gene trees in any species tree, under rates that were fitted in the first."""

    def __init__(self, children: Array, trees: Sequence[GeneTree]) -> None:
        self._graphs = [graph_of(pairs_of_tree(tree.children), len(tree.leaf_species), any_root=True) for tree in trees]
        self._leaf_species = [tree.species[tree.leaf_species] for tree in trees]
        self._rates = np.array(_STARTING_RATES)
        for _ in range(_EM_STEPS):
            counts = np.sum([family.expected.host_counts.sum(axis=1) for family in self._posteriors(children)], axis=0)
            events = counts[DUPLICATION_COUNT : LOSS_COUNT + 1]
            self._rates = (events + _PRIOR_EVENTS) / (events.sum() + counts[PASSAGE_COUNT])

    def _posteriors(self, children: Array) -> Iterator[FamilyPosterior]:
        model = _model(children, self._rates)
        for graph, leaf_species in zip(self._graphs, self._leaf_species, strict=True):
            yield FamilyPosterior(model, graph, np.zeros(len(graph.parts)), leaf_species)

    def by_family(self, children: Array) -> Array:
        return np.array([family.log_marginal for family in self._posteriors(children)])


def _usable_trees(trees: Sequence[GeneTree]) -> list[GeneTree]:
    usable = [
        tree for tree in trees if len(tree.leaf_species) in _SIZES and (~tree.is_resolved).mean() <= _MOST_UNRESOLVED
    ]
    totals = accumulate(len(tree.leaf_species) for tree in usable)
    return [tree for tree, total in zip(usable, totals, strict=True) if total <= _MOST_GENES]


def _open_branches(children: Array, quartets: QuartetCounter) -> dict[int, Groups]:
    """The branch that holds the root is not tried, since its rivals would need another root."""
    return {
        node: groups
        for node, groups in inner_branches(children).items()
        if node not in children[-1] and quartets.votes(groups).local_posterior() < CONFIRMED
    }


def likelier_tree(children: Array, trees: Sequence[GeneTree], quartets: QuartetCounter) -> Array:
    """Try the two rivals of each open branch of a rooted tree once, and take one that is significantly likelier."""
    usable = _usable_trees(trees)
    if not usable or not _open_branches(children, quartets):
        return children
    likelihood = _Likelihood(children, usable)
    present = likelihood.by_family(children)
    tried: set[frozenset[int]] = set()
    while untried := {
        node: groups for node, groups in _open_branches(children, quartets).items() if frozenset(groups) not in tried
    }:
        node = min(untried)
        tried.add(frozenset(untried[node]))
        rivals = [interchanged(children, node, rival) for rival in (1, 2)]
        of_rivals = np.array(list(map(likelihood.by_family, rivals)))
        better = int(of_rivals.sum(axis=1).argmax())
        gains = of_rivals[better] - present
        if gains.sum() > _LEAST_Z_SCORE * np.sqrt(gains @ gains):
            children, present = rivals[better], of_rivals[better]
    return children
