"""The inside vectors of the clades of a graph, summed over all trees of the graph: equation (14) of docs/model.md.

A tree's weight is its probability times a factor for each of its subsplits. Such weights are sums of products, so a
clade's vector is a sum over its subsplits of what `likelihood.join` gives for one node.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Array, kernel, summing_helper
from .clade_graph import CladeGraph
from .likelihood import LEAST_PROBABILITY, complete_inside, leaf_inside, next_open_splits
from .terms import (
    BOTH_SURVIVE,
    DUPLICATION_TERM,
    LEFT_SURVIVES,
    ORIGIN,
    RIGHT_SURVIVES,
    TRANSFER_TERM,
    DtlTerms,
    zero_matrix,
    zero_vector,
)


class InsideSums(NamedTuple):
    inside: Array
    """The inside vector of each clade."""
    factors: Array
    """For each subsplit, what turns a product of entries of its parts' vectors into a share of its clade's entry.

    It holds the subsplit's weight and the three log scales, so no later step needs either.
    """
    total: float
    """The sum over the origins of the last clade's vector, without its log scale."""
    log_marginal: float
    """The logarithm of the sum of the weights of all trees: equation (15)."""


@summing_helper
def _add_duplication_or_transfer(dtl: DtlTerms, factor: float, first: Array, second: Array, inside: Array) -> None:
    """Add the terms of equation (9) in which the node of one subsplit is a duplication or a transfer."""
    duplication = dtl.host_terms[DUPLICATION_TERM]
    transfer = dtl.host_terms[TRANSFER_TERM]
    host_count = len(duplication)
    for branch in range(len(dtl.branch_parent)):
        inside[branch] += factor * duplication[branch] * first[branch] * second[branch]
    if dtl.has_transfer:
        first_sent = first[host_count:]
        second_sent = second[host_count:]
        for donor in range(len(dtl.branch_parent)):
            either_sent = first_sent[donor] * second[donor] + second_sent[donor] * first[donor]
            inside[donor] += factor * transfer[donor] * either_sent


@summing_helper
def _add_host_splits(dtl: DtlTerms, graph: CladeGraph, factors: Array, inside: Array, clade: int) -> None:
    """Add the terms in which the lineage of a clade takes a host split, and either divides or dies out in one part."""
    splits = dtl.splits
    split_terms = dtl.split_terms
    parts = graph.parts
    first_subsplit = graph.first_subsplit[clade]
    own = inside[clade]
    end = 0
    while end < len(splits):
        # Without transfer, a host holds the clade exactly if it holds the two parts of any one subsplit.
        start, end = next_open_splits(dtl, end, inside[parts[first_subsplit, 0]], inside[parts[first_subsplit, 1]])
        on_host = 0.0
        for subsplit in range(first_subsplit, graph.first_subsplit[clade + 1]):
            first = inside[parts[subsplit, 0]]
            second = inside[parts[subsplit, 1]]
            divides = 0.0
            for split in range(np.uint64(start), np.uint64(end)):
                left, right = splits[split, 1], splits[split, 2]
                divides += split_terms[split, BOTH_SURVIVE] * (
                    first[left] * second[right] + first[right] * second[left]
                )
            on_host += factors[subsplit] * divides
        for split in range(np.uint64(start), np.uint64(end)):
            left, right = splits[split, 1], splits[split, 2]
            on_host += split_terms[split, LEFT_SURVIVES] * own[left] + split_terms[split, RIGHT_SURVIVES] * own[right]
        if start < end:
            own[splits[start, 0]] += on_host


@kernel
def sum_inside(dtl: DtlTerms, graph: CladeGraph, log_weights: Array, leaf_species: Array) -> InsideSums:
    """Return the inside vectors of a graph whose subsplits have these log weights."""
    inside = zero_matrix(len(graph.clades), len(dtl.root_outside))
    factors = zero_vector(len(graph.parts))
    parts = graph.parts
    for gene in range(len(leaf_species)):
        leaf_inside(dtl, leaf_species[gene], inside[gene])
    for clade in range(len(leaf_species), len(graph.clades)):
        start = graph.first_subsplit[clade]
        end = graph.first_subsplit[clade + 1]
        # The clade takes the largest log scale of its subsplits, and the others are converted to that one.
        largest_scale = -np.inf
        for subsplit in range(start, end):
            factors[subsplit] = log_weights[subsplit] + inside[parts[subsplit, 0], -1] + inside[parts[subsplit, 1], -1]
            largest_scale = max(largest_scale, factors[subsplit])
        for subsplit in range(start, end):
            factors[subsplit] = np.exp(factors[subsplit] - largest_scale)
            first = inside[parts[subsplit, 0]]
            second = inside[parts[subsplit, 1]]
            _add_duplication_or_transfer(dtl, factors[subsplit], first, second, inside[clade])
        _add_host_splits(dtl, graph, factors, inside, clade)
        inside[clade, -1] = largest_scale
        complete_inside(dtl, inside[clade])
        if inside[clade, -1] != largest_scale:  # The vector has been rescaled.
            for subsplit in range(start, end):
                factors[subsplit] *= np.exp(largest_scale - inside[clade, -1])

    total = 0.0
    for host in range(dtl.host_terms.shape[1]):
        total += dtl.host_terms[ORIGIN, host] * inside[-1, host]
    total = max(total, LEAST_PROBABILITY)
    return InsideSums(inside, factors, total, np.log(total) + inside[-1, -1] + dtl.root_outside[-1])
