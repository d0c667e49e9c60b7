"""A graph of clades, which stands for every rooted gene tree that can be put together from some subsplits.

A subsplit divides a clade of genes into two parts, as an inner node of a rooted tree does. Outside a graph, a subsplit
is given as a pair: the fingerprints of its two parts, in either order.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.arrays import filled
from ...kernels.compiler import Array, helper, kernel, wide
from ...kernels.hash_table import look_up, new_table, store
from ...kernels.random_numbers import scramble
from ...kernels.splits import fingerprint_of_all, leaf_fingerprint
from ...kernels.tree import blank_tree, canonical

# A later subsplit must score this much higher to be preferred, so that rounding error does not break ties.
_TIE_TOLERANCE = 1e-9


class CladeGraph(NamedTuple):
    """The genes are the first clades, each clade comes after its parts, and the last clade holds all genes."""

    clades: Array
    """The fingerprint of each clade."""
    first_subsplit: Array
    """The subsplits of clade c are those from `first_subsplit[c]` up to `first_subsplit[c + 1]`. A gene has none."""
    parts: Array
    """A row for each subsplit, with the numbers of its two parts."""


@helper
def pair_key(first: int, second: int) -> int:
    """Return a hash of two fingerprints that does not depend on their order."""
    return scramble(min(first, second)) ^ max(first, second)


@helper
def _link_distinct_pairs(pairs: Array, seen: Array, last_pair: Array, original: Array, earlier: Array) -> None:
    """List the distinct pairs by the clade that they divide.

    `original` gets the first row that holds the same subsplit as each row. The table `last_pair` gets the last
    distinct row of each clade, plus 1, and `earlier` leads from such a row to the clade's row before it, or to -1.
    """
    for row in range(len(pairs)):
        key = pair_key(pairs[row, 0], pairs[row, 1])
        if not look_up(seen, key):
            store(seen, key, row + 1)
            clade = pairs[row, 0] ^ pairs[row, 1]
            earlier[row] = look_up(last_pair, clade) - 1
            store(last_pair, clade, row + 1)
        original[row] = look_up(seen, key) - 1


@helper
def _unnumbered_part(pairs: Array, row: int, numbers: Array) -> int:
    """Return the fingerprint of a part of this pair that has no number yet, or 0 if both parts have one."""
    for side in range(2):
        if not look_up(numbers, pairs[row, side]):
            return wide(pairs[row, side])
    return 0


@kernel
def build_graph(pairs: Array, gene_count: int) -> tuple[CladeGraph, Array]:
    """Return the graph of these pairs, and the number of each pair's subsplit in it.

    Pairs may repeat. Each part of two or more genes must itself be divided by some pair. A pair whose clade cannot be
    reached from the clade of all genes is left out, and gets the number -1.
    """
    last_pair = new_table(len(pairs))
    original = filled(len(pairs), -1)
    earlier = filled(len(pairs), -1)
    _link_distinct_pairs(pairs, new_table(len(pairs)), last_pair, original, earlier)

    numbers = new_table(gene_count + len(pairs))  # From a clade's fingerprint to its number plus 1.
    clades = np.empty(gene_count + len(pairs), np.int64)
    first_subsplit = filled(len(clades) + 1, 0)
    parts = np.empty((len(pairs), 2), np.int32)
    subsplit_of_pair = filled(len(pairs), -1)
    all_genes = fingerprint_of_all(gene_count)
    for gene in range(gene_count):
        clades[gene] = leaf_fingerprint(gene)
        store(numbers, clades[gene], gene + 1)

    # A search from the top numbers each clade once all of its parts have numbers. For each clade on the present path,
    # the two stacks hold its fingerprint and the next of its pairs to look at.
    path = np.empty(gene_count, np.int64)
    next_row = np.empty(gene_count, np.int64)
    path[0] = all_genes
    next_row[0] = look_up(last_pair, all_genes) - 1
    depth = 0 if gene_count > 1 else -1
    clade_count = gene_count
    subsplit_count = 0
    while depth >= 0:
        row = next_row[depth]
        if row >= 0:
            part = _unnumbered_part(pairs, row, numbers)
            if part:
                depth += 1
                path[depth] = part
                next_row[depth] = look_up(last_pair, part) - 1
            else:
                next_row[depth] = earlier[row]
            continue
        row = look_up(last_pair, path[depth]) - 1
        while row >= 0:
            for side in range(2):
                parts[subsplit_count, side] = look_up(numbers, pairs[row, side]) - 1
            subsplit_of_pair[row] = subsplit_count
            subsplit_count += 1
            row = wide(earlier[row])
        clades[clade_count] = path[depth]
        clade_count += 1
        store(numbers, path[depth], clade_count)
        first_subsplit[clade_count] = subsplit_count
        depth -= 1

    for row in range(len(pairs)):
        subsplit_of_pair[row] = subsplit_of_pair[original[row]]
    graph = CladeGraph(clades[:clade_count], first_subsplit[: clade_count + 1], parts[:subsplit_count])
    return graph, subsplit_of_pair


@kernel
def under_every_root(pairs: Array, all_genes: int) -> Array:
    """Return the pairs of the same trees with the root on any branch. `all_genes` is a fingerprint.

    Three subtrees meet at an inner node of an unrooted tree. Any two of them can be sisters, and the root can lie
    between those two and the third. Each pair at a root is given once for each inner end of its branch.
    """
    rooted = np.empty((6 * len(pairs), 2), np.int64)
    count = 0
    for row in range(len(pairs)):
        first = pairs[row, 0]
        second = pairs[row, 1]
        third = all_genes ^ first ^ second
        if third:
            for _ in range(3):
                rooted[count, 0] = first
                rooted[count, 1] = second
                rooted[count + 1, 0] = first ^ second
                rooted[count + 1, 1] = third
                count += 2
                first, second, third = second, third, first
    return rooted[:count]


@kernel
def best_tree(graph: CladeGraph, scores: Array, gene_count: int) -> Array:
    """Return the tree of the graph whose subsplits have the highest sum of scores, in the canonical numbering."""
    best_score = np.empty(len(graph.clades), np.float64)
    best_subsplit = filled(len(graph.clades), -1)
    for clade in range(len(graph.clades)):
        best_score[clade] = 0 if clade < gene_count else -np.inf
        for subsplit in range(graph.first_subsplit[clade], graph.first_subsplit[clade + 1]):
            score = scores[subsplit] + best_score[graph.parts[subsplit, 0]] + best_score[graph.parts[subsplit, 1]]
            if score > best_score[clade] + _TIE_TOLERANCE:
                best_score[clade] = score
                best_subsplit[clade] = subsplit

    children = blank_tree(gene_count)
    root = len(children) - 1
    clade_of_node = filled(len(children), len(graph.clades) - 1)
    last_numbered = root
    for node in range(root, gene_count - 1, -1):
        for side in range(2):
            part = wide(graph.parts[best_subsplit[clade_of_node[node]], side])
            child = part
            if part >= gene_count:
                last_numbered -= 1
                child = last_numbered
            children[node, side] = child
            clade_of_node[child] = part
    return canonical(children, root)
