"""List the members of orthogroups, and give each group a 64-bit key by which it is counted in sampled trees.

A group's key is the fingerprint of its leaves, with its level taken as one further leaf.
"""

import numpy as np

from ...kernels.arrays import filled, zeros
from ...kernels.compiler import Array, helper, kernel, wide
from ...kernels.lineages import FOUNDER, LEVEL, PARENT
from ...kernels.splits import leaf_fingerprint


@kernel
def list_members(genes: Array, gene_of_node: Array) -> tuple[Array, Array]:
    """List the leaves of the gene tree that descend from each ancestral gene, and return `starts` and `leaves`.

    The descendants of the ancestral gene g are `leaves[starts[g] : starts[g + 1]]`, in ascending order.
    """
    leaf_count = (len(gene_of_node) + 1) // 2
    sizes = filled(len(genes), 0)
    for leaf in range(leaf_count):
        sizes[gene_of_node[leaf]] += 1
    for gene in range(len(genes) - 1, -1, -1):
        if genes[gene, PARENT] >= 0:
            sizes[genes[gene, PARENT]] += sizes[gene]
    starts = zeros(len(genes) + 1)
    for gene in range(len(genes)):
        starts[gene + 1] = starts[gene] + sizes[gene]

    leaves = filled(starts[len(genes)], 0)
    listed = filled(len(genes), 0)
    for leaf in range(leaf_count):
        gene = wide(gene_of_node[leaf])
        while gene >= 0:
            leaves[starts[gene] + listed[gene]] = leaf
            listed[gene] += 1
            gene = wide(genes[gene, PARENT])
    return starts, leaves


@helper
def _level_fingerprint(level: int, leaf_count: int) -> int:
    return leaf_fingerprint(leaf_count + level)


@kernel
def keys_of_listed_groups(levels: Array, sizes: Array, members: Array, leaf_count: int) -> Array:
    """Return the key of each orthogroup. `members` lists the leaves of the first group, then the second, and so on."""
    keys = zeros(len(levels))
    start = 0
    for group in range(len(levels)):
        keys[group] = _level_fingerprint(wide(levels[group]), leaf_count)
        for leaf in members[start : start + sizes[group]]:
            keys[group] ^= leaf_fingerprint(wide(leaf))
        start += sizes[group]
    return keys


@kernel
def keys_of_all_groups(genes: Array, gene_of_node: Array, species_parent: Array) -> Array:
    """Return the keys of a tree's groups at all levels.

    Each ancestral gene is a group. At each level above the start of a history, all its genes are one group.
    """
    leaf_count = (len(gene_of_node) + 1) // 2
    of_gene = zeros(len(genes))
    of_history = zeros(len(genes))  # By founder.
    for leaf in range(leaf_count):
        of_gene[gene_of_node[leaf]] ^= leaf_fingerprint(leaf)
        of_history[genes[gene_of_node[leaf], FOUNDER]] ^= leaf_fingerprint(leaf)
    founder_count = 0
    for gene in range(len(genes) - 1, -1, -1):
        founder_count += genes[gene, FOUNDER] == gene
        if genes[gene, PARENT] >= 0:
            of_gene[genes[gene, PARENT]] ^= of_gene[gene]

    keys = np.empty(len(genes) + founder_count * len(species_parent), np.int64)
    count = 0
    for gene in range(len(genes)):
        level = wide(genes[gene, LEVEL])
        keys[count] = of_gene[gene] ^ _level_fingerprint(level, leaf_count)
        count += 1
        while genes[gene, FOUNDER] == gene and species_parent[level] >= 0:
            level = wide(species_parent[level])
            keys[count] = of_history[gene] ^ _level_fingerprint(level, leaf_count)
            count += 1
    return keys[:count]
