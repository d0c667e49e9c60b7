"""The families that are too small to be in a sample, which the fit of the rates must allow for: equation (21).

The probability that a family has k genes is that of a graph whose clade k stands for any k genes of any species. So
the sums that serve real families also give the probability of the small families, and their expected events.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from .clade_graphs import WeightedGraph
from .kernels.clade_graph import CladeGraph
from .kernels.expectation import COUNT_ROWS, ORIGIN_COUNT
from .kernels.terms import ANY_SPECIES, ORIGIN_SHARE
from .model import GeneEvolutionModel
from .posterior import FamilyPosterior

# The probability of selection is a difference from 1. Below this it would be mostly rounding error.
_LEAST_SELECTED = 1e-9


class Selection(NamedTuple):
    """What it means that only the families of some least size are seen."""

    log_probability: float
    """The log probability that a family is large enough, given that it has a gene."""
    host_counts: Array
    split_counts: Array
    """Both hold the expected events of the smaller families that there are for each large one."""
    origin_odds: Array
    """By host, how many times as likely as other families one that starts there is to be large enough."""


@cache
def _graphs_of_sizes(least_genes: int) -> list[WeightedGraph]:
    """Return the graph of a family of one gene, and that of a family of any other size below `least_genes`."""
    one_gene = CladeGraph(np.zeros(1, np.int64), np.zeros(2, np.int32), np.empty((0, 2), np.int32))
    graphs = [WeightedGraph(one_gene, np.empty(0))]
    # Clade k - 1 stands for k genes. One more clade at the end has the subsplits of all sizes.
    by_size = [[(part - 1, size - part - 1) for part in range(1, size // 2 + 1)] for size in range(2, least_genes)]
    if by_size:
        by_size.append([parts for subsplits in by_size for parts in subsplits])
        parts = np.array([parts for subsplits in by_size for parts in subsplits], np.int32)
        first_subsplit = np.cumsum([0, 0, *map(len, by_size)], dtype=np.int32)
        graph = CladeGraph(np.zeros(len(by_size) + 1, np.int64), first_subsplit, parts)
        # A node's probability counts both orders of its children, and two parts of one size have only one order.
        graphs.append(WeightedGraph(graph, np.where(parts[:, 0] == parts[:, 1], np.log(0.5), 0)))
    return graphs


def selection_of(model: GeneEvolutionModel, least_genes: int) -> Selection:
    """Return what follows from seeing only the families of at least `least_genes` genes."""
    origins = model.host_rates[ORIGIN_SHARE]
    survival = 1 - model.extinction
    if least_genes < 2:
        no_counts = np.zeros((COUNT_ROWS, len(origins)))
        return Selection(
            0.0, no_counts, np.zeros(len(model.host_arrays.split_probabilities)), survival / (origins @ survival)
        )
    any_gene = np.array([ANY_SPECIES], np.int32)
    small = [FamilyPosterior(model, *graph, any_gene) for graph in _graphs_of_sizes(least_genes)]
    probabilities = np.exp([family.log_marginal for family in small])
    host_counts = np.tensordot(probabilities, [family.expected.host_counts for family in small], 1)
    split_counts = np.tensordot(probabilities, [family.expected.split_counts for family in small], 1)
    selected = max(1 - probabilities.sum(), _LEAST_SELECTED)

    surviving_origins = origins * survival
    selected_origins = (surviving_origins / surviving_origins.sum() - host_counts[ORIGIN_COUNT]).clip(0) / selected
    origin_odds = np.divide(selected_origins, origins, out=np.zeros(len(origins)), where=origins > 0)
    host_counts[ORIGIN_COUNT] = 0
    return Selection(float(np.log(selected)), host_counts / selected, split_counts / selected, origin_odds)
