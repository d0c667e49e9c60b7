"""How often the subsplits of a graph break the loci of gene order: equation (49) of docs/model.md.

A clade has three sets, each held as the bits of a row of words: the loci of its genes, the loci to which one of its
genes is a stranger, and its species. A subsplit breaks a locus if both parts have genes of the locus, and either the
clade holds a stranger to the locus or the parts share a species, which makes their node a duplication.
"""

import numpy as np

from ....gene_evolution.kernels.clade_graph import CladeGraph
from ....kernels.arrays import filled
from ....kernels.compiler import Array, count_bits, helper, kernel, wide
from ....kernels.splits import fingerprints, split_key
from ....kernels.tree import canonical, parents, regraft, root_of

MEMBERS = 0
STRANGERS = 1
SPECIES = 2
SET_COUNT = 3
_WORD_BITS = 64


@helper
def _union(sets: Array, row: int, word: int, clade: int, other_clade: int) -> int:
    return wide(sets[clade, row, word] | sets[other_clade, row, word])


@helper
def _share_species(sets: Array, a: int, b: int, c: int, d: int) -> bool:
    shared = 0
    for word in range(sets.shape[2]):
        shared |= _union(sets, SPECIES, word, a, b) & _union(sets, SPECIES, word, c, d)
    return shared != 0


@helper
def broken_loci(sets: Array, a: int, b: int, c: int, d: int) -> int:
    """Return how many loci the subsplit ((a, b), (c, d)) breaks. A part that is a single clade names it twice."""
    is_duplication = _share_species(sets, a, b, c, d)
    count = 0
    for word in range(sets.shape[2]):
        broken = _union(sets, MEMBERS, word, a, b) & _union(sets, MEMBERS, word, c, d)
        if not is_duplication:
            strangers = _union(sets, STRANGERS, word, a, b)
            broken &= strangers | _union(sets, STRANGERS, word, c, d)
        count += count_bits(broken)
    return count


@kernel
def sets_of_clades(graph: CladeGraph, sets_of_genes: Array) -> Array:
    """Return the sets of each clade, given those of each gene."""
    sets = np.empty((len(graph.clades), SET_COUNT, sets_of_genes.shape[2]), np.int64)
    for clade in range(len(sets)):
        for row in range(SET_COUNT):
            for word in range(sets.shape[2]):
                if clade < len(sets_of_genes):
                    sets[clade, row, word] = sets_of_genes[clade, row, word]
                else:
                    parts = graph.parts[graph.first_subsplit[clade]]
                    sets[clade, row, word] = sets[parts[0], row, word] | sets[parts[1], row, word]
    return sets


@kernel
def count_breaks(graph: CladeGraph, sets_of_genes: Array) -> Array:
    """Return how many loci each subsplit breaks."""
    sets = sets_of_clades(graph, sets_of_genes)
    breaks = filled(len(graph.parts), 0)
    for subsplit in range(len(graph.parts)):
        first = wide(graph.parts[subsplit, 0])
        second = wide(graph.parts[subsplit, 1])
        breaks[subsplit] = broken_loci(sets, first, first, second, second)
    return breaks


@helper
def _has(sets: Array, node: int, row: int, locus: int) -> bool:
    return bool(sets[node, row, locus // _WORD_BITS] >> (locus % _WORD_BITS) & 1)


@helper
def _find_pieces(children: Array, sets: Array, locus: int, sizes: Array, tops: Array, pieces: Array) -> int:
    """List the pieces into which a tree breaks a locus, the one with the most genes first, and return their number.

    A piece is given as the last common ancestor of its genes. `sets` is by node. `sizes` and `tops` get, for each
    subtree, the number of the locus's genes and their last common ancestor. A subtree that holds a stranger or a break
    has passed its pieces on, and gets the top -1.
    """
    count = 0
    for node in range(len(children)):
        left, right = wide(children[node, 0]), wide(children[node, 1])
        if left < 0:
            sizes[node] = _has(sets, node, MEMBERS, locus)
            tops[node] = -1 if _has(sets, node, STRANGERS, locus) else node
            continue
        sizes[node] = sizes[left] + sizes[right]
        is_join = sizes[left] > 0 and sizes[right] > 0
        if min(tops[left], tops[right]) >= 0 and not (is_join and _share_species(sets, left, left, right, right)):
            tops[node] = node if is_join else tops[left if sizes[left] else right]
            continue
        tops[node] = -1
        for child in (left, right):
            if sizes[child] and tops[child] >= 0:
                pieces[count] = tops[child]
                if sizes[pieces[count]] > sizes[pieces[0]]:
                    pieces[0], pieces[count] = pieces[count], pieces[0]
                count += 1
    return count


@helper
def _fill_sets_of_nodes(children: Array, sets_of_genes: Array, sets: Array) -> None:
    for node in range(len(children)):
        for row in range(SET_COUNT):
            for word in range(sets.shape[2]):
                if node < len(sets_of_genes):
                    sets[node, row, word] = sets_of_genes[node, row, word]
                else:
                    sets[node, row, word] = _union(sets, row, word, wide(children[node, 0]), wide(children[node, 1]))


@kernel
def mend_loci(children: Array, sets_of_genes: Array) -> tuple[Array, Array]:
    """Move the pieces of each broken locus to its largest piece. Return the tree, and the key of each new clade."""
    word_count = sets_of_genes.shape[2]
    sets = np.empty((len(children), SET_COUNT, word_count), np.int64)
    sizes = filled(len(children), 0)
    tops = filled(len(children), 0)
    pieces = filled(len(children), 0)
    keys = np.empty(word_count * _WORD_BITS, np.int64)
    mended_count = 0
    tree = canonical(children, len(children) - 1)
    _fill_sets_of_nodes(tree, sets_of_genes, sets)
    for locus in range(len(keys)):
        if not _has(sets, len(tree) - 1, MEMBERS, locus):
            break
        piece_count = _find_pieces(tree, sets, locus, sizes, tops, pieces)
        if piece_count < 2:
            continue
        clades = fingerprints(tree)
        parent = parents(tree)
        target = wide(pieces[0])
        gathered = clades[target]
        for piece in pieces[1:piece_count]:
            if parent[piece] != parent[target]:
                regraft(tree, parent, wide(piece), target)
            target = wide(parent[piece])
            gathered ^= clades[piece]
        keys[mended_count] = split_key(gathered, clades[-1])
        mended_count += 1
        tree = canonical(tree, root_of(parent))
        _fill_sets_of_nodes(tree, sets_of_genes, sets)
    return tree, keys[:mended_count]
