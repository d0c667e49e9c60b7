"""The posterior over the reconciled trees of one family: all trees of a graph of clades, with all their histories."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..kernels.compiler import Array
from ..kernels.hash_table import table_of, values_of
from .clade_graphs import (
    WeightedGraph,
    clade_of_subsplits,
    graph_of,
    pairs_of_graph,
    pairs_of_tree,
    root_subsplits,
    split_keys_of,
)
from .kernels.amalgamation import InsideSums, sum_inside
from .kernels.backtracking import ReconciledDraws, draw_reconciled_trees
from .kernels.clade_graph import CladeGraph, build_graph
from .kernels.expectation import ExpectedEvents, count_events
from .model import GeneEvolutionModel

# A table of splits holds their probabilities as whole multiples of this.
_PROBABILITY_UNIT = 1e-12
# Tempering takes no subsplit to be less probable than this, given its clade, so that every logarithm is finite.
_LEAST_CONDITIONAL = 1e-12


@dataclass
class FamilyPosterior:
    """A reconciled tree's weight is its probability under the model, times the weights of its subsplits.

    All figures are exact, given the graph. Each is computed when it is first asked for.
    """

    model: GeneEvolutionModel
    graph: CladeGraph
    log_weights: Array
    leaf_species: Array
    """The leaf of the species tree for each gene."""

    @classmethod
    def of_tree(cls, model: GeneEvolutionModel, children: Array, leaf_species: Array) -> "FamilyPosterior":
        """Return the posterior over the histories of one rooted tree."""
        graph = graph_of(pairs_of_tree(children), len(leaf_species))
        return cls(model, graph, np.zeros(len(graph.parts)), leaf_species)

    @cached_property
    def sums(self) -> InsideSums:
        return sum_inside(self.model.dtl, self.graph, self.log_weights, self.leaf_species)

    @property
    def log_marginal(self) -> float:
        """The logarithm of the sum of all weights: equation (15) of docs/model.md."""
        return self.sums.log_marginal

    @cached_property
    def expected(self) -> ExpectedEvents:
        model = self.model
        return count_events(
            model.dtl,
            model.host_rates,
            model.host_arrays.split_probabilities,
            model.hosts.split_events,
            self.graph,
            self.sums,
            self.leaf_species,
        )

    @cached_property
    def subsplit_probabilities(self) -> Array:
        probabilities: Array = self.expected.event_probabilities.sum(axis=1)
        return probabilities

    @cached_property
    def _split_table(self) -> Array:
        """A split holds if either of its sides is a clade. With the root on its branch, both are."""
        keys = split_keys_of(self.graph)
        roots = root_subsplits(self.graph)
        all_keys = np.concatenate([keys, keys[self.graph.parts[roots, 0]]])
        terms = np.concatenate([self.expected.clade_probabilities, -self.subsplit_probabilities[roots]])
        return table_of(all_keys, np.rint(terms / _PROBABILITY_UNIT).astype(np.int64))

    def split_probabilities(self, keys: Array) -> Array:
        """Return the probability that the unrooted tree has each of these splits."""
        probabilities: Array = values_of(self._split_table, keys) * _PROBABILITY_UNIT
        return probabilities

    def draw(self, count: int, stream: Array) -> ReconciledDraws:
        """Return independent draws of whole reconciled trees."""
        hosts = self.model.hosts
        return draw_reconciled_trees(
            self.model.dtl,
            hosts.enclosing_branch,
            hosts.split_events,
            self.graph,
            self.sums,
            len(self.leaf_species),
            count,
            stream,
        )

    def _probable_subsplits(self, least_probability: float) -> Array:
        """Return the numbers of the subsplits that are at least this probable, and of each clade's best one."""
        gene_count = len(self.leaf_species)
        probabilities = self.subsplit_probabilities
        highest = np.maximum.reduceat(probabilities, self.graph.first_subsplit[gene_count:-1])
        highest_of_clade = highest[clade_of_subsplits(self.graph) - gene_count]
        return np.flatnonzero(probabilities >= np.minimum(highest_of_clade, least_probability))

    def probable_pairs(self, least_probability: float) -> Array:
        """Return the subsplits of `probable_part`, as pairs."""
        pairs: Array = self.graph.clades[self.graph.parts[self._probable_subsplits(least_probability)]]
        return pairs

    def _probable_part(self, log_weights: Array, least_probability: float) -> WeightedGraph:
        gene_count = len(self.leaf_species)
        if gene_count == 1:
            return WeightedGraph(self.graph, self.log_weights)
        kept = self._probable_subsplits(least_probability)
        # The graph lists a clade's subsplits from the last pair to the first. Draws are fastest with the best first.
        kept = kept[np.argsort(self.subsplit_probabilities[kept], kind="stable")]
        graph, new_numbers = build_graph(pairs_of_graph(self.graph)[kept], gene_count)
        is_reachable = new_numbers >= 0
        kept_log_weights = np.empty(len(graph.parts))
        kept_log_weights[new_numbers[is_reachable]] = log_weights[kept][is_reachable]
        return WeightedGraph(graph, kept_log_weights)

    def probable_part(self, least_probability: float) -> WeightedGraph:
        """Return the graph without its subsplits that are less probable than this. A clade keeps its best subsplit."""
        return self._probable_part(self.log_weights, least_probability)

    def tempered(self, power: float, least_probability: float = 0) -> "FamilyPosterior":
        """Return the posterior in which each subsplit's probability given its clade counts only to this power.

        That flattens the distribution of trees, and leaves the histories of each tree as probable as they were.
        Subsplits that were less probable than `least_probability` before tempering are left out.
        """
        of_clades = self.expected.clade_probabilities[clade_of_subsplits(self.graph)]
        conditionals = (self.subsplit_probabilities + _LEAST_CONDITIONAL**2) / (of_clades + _LEAST_CONDITIONAL**2)
        log_weights = self.log_weights + (power - 1) * np.log(conditionals.clip(_LEAST_CONDITIONAL))
        return FamilyPosterior(self.model, *self._probable_part(log_weights, least_probability), self.leaf_species)

    def under(self, model: GeneEvolutionModel) -> "FamilyPosterior":
        return FamilyPosterior(model, self.graph, self.log_weights, self.leaf_species)
