"""Graphs of clades with a weight on each subsplit, and the ways to make them. `kernels.clade_graph` has the terms."""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..kernels.splits import fingerprint_of_all, fingerprints
from .kernels.clade_graph import CladeGraph, build_graph, under_every_root


class WeightedGraph(NamedTuple):
    """Each tree of the graph has the evidence that the log weights of its subsplits add up to."""

    graph: CladeGraph
    log_weights: Array


def pairs_of_tree(children: Array) -> Array:
    """Return the subsplits of a rooted tree."""
    gene_count = (len(children) + 1) // 2
    pairs: Array = fingerprints(children)[children[gene_count:]]
    return pairs


def pairs_of_graph(graph: CladeGraph) -> Array:
    pairs: Array = graph.clades[graph.parts]
    return pairs


def graph_of(pairs: Array, gene_count: int, any_root: bool = False) -> CladeGraph:
    """Return the graph of the subsplits of some rooted trees. With `any_root`, those trees may be rooted anywhere."""
    if any_root and gene_count > 2:
        pairs = under_every_root(pairs, fingerprint_of_all(gene_count))
    graph: CladeGraph = build_graph(pairs, gene_count)[0]
    return graph


def clade_of_subsplits(graph: CladeGraph) -> Array:
    """Return the clade that each subsplit divides."""
    return np.repeat(np.arange(len(graph.clades)), graph.first_subsplit[1:] - graph.first_subsplit[:-1])


def root_subsplits(graph: CladeGraph) -> slice:
    """Return the subsplits of the clade of all genes. Each is one place of the root."""
    return slice(graph.first_subsplit[-2], None)


def split_keys_of(graph: CladeGraph) -> Array:
    """Return the key of the split between each clade and the other genes. The last clade has the key 0."""
    return np.where(graph.clades < 0, graph.clades ^ graph.clades[-1], graph.clades)


def sum_over_splits(graph: CladeGraph, values: Array) -> Array:
    """Return terms by subsplit whose sum over any tree is the sum of the values of the tree's unrooted splits.

    `values` has the value of each clade's split. The two branches at a root are one split, so it is taken off once.
    """
    terms: Array = values[clade_of_subsplits(graph)]
    roots = root_subsplits(graph)
    terms[roots] = -values[graph.parts[roots, 0]]
    return terms


def conditional_clade_probabilities(pairs: Array, gene_count: int, any_root: bool) -> WeightedGraph:
    """Return the graph of a sample of trees, in which each subsplit has its frequency among those of its clade.

    `pairs` has the subsplits of all trees, with their repeats. With `any_root` the trees are taken as unrooted, and
    an unrooted tree gets the same weight under each of its roots, as in ALE. This is equation (27) of docs/model.md.
    """
    any_root = any_root and gene_count > 2
    if any_root:
        pairs = under_every_root(pairs, fingerprint_of_all(gene_count))
    graph, subsplit_of_pair = build_graph(pairs, gene_count)
    counts = np.bincount(subsplit_of_pair, minlength=len(graph.parts))
    clade = clade_of_subsplits(graph)
    clade_counts = np.bincount(clade, counts)
    frequencies = counts / clade_counts[clade]
    if any_root:
        # A place of the root has the frequency of its branch. Only an inner clade has a count, and it comes later.
        roots = root_subsplits(graph)
        branch_counts = clade_counts[graph.parts[roots].max(axis=1)]
        frequencies[roots] = branch_counts / branch_counts.max()
    return WeightedGraph(graph, np.log(frequencies))
