"""Orthogroups as 64-bit keys, so that the groups of sampled trees can be counted.

A group's key is the fingerprint of its leaves, with its level taken as one further leaf.
"""

import numpy as np

from ...kernels.arrays import zeros
from ...kernels.compiler import Array, helper, kernel, wide
from ...kernels.lineages import FOUNDER, LEVEL, PARENT
from ...kernels.splits import leaf_fingerprint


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
