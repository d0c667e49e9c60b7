"""The probability of an orthogroup: the share of the sampled trees in which exactly its genes are a group."""

import itertools

import numpy as np

from ..kernels.hash_table import table_of, values_of
from ..store.reader import StoredFamily
from .kernels.groups import keys_of_all_groups, keys_of_listed_groups
from .lineages import ancestral_genes
from .sampled_trees import FREQUENCIES, sampled_trees


def group_frequencies(family: StoredFamily, groups: list[tuple[int, list[int]]], keep_dubious: bool) -> list[float]:
    """Return the frequency of each group, which is given as its level and its leaves."""
    if not groups:
        return []
    species = family.results.species
    levels = np.array([level for level, _ in groups], np.int32)
    sizes = np.array([len(leaves) for _, leaves in groups], np.int32)
    members = np.fromiter(itertools.chain.from_iterable(leaves for _, leaves in groups), np.int32)
    keys = keys_of_listed_groups(levels, sizes, members, len(family.corrected.tree.names))
    # The groups are numbered from 1, since the table gives 0 for any other key.
    numbers = table_of(keys, np.arange(1, len(groups) + 1))

    counts = np.zeros(len(groups) + 1, np.int64)
    for tree in sampled_trees(family):
        genes, gene_of_node, _ = ancestral_genes(*tree, species, keep_dubious)
        counts[values_of(numbers, keys_of_all_groups(genes, gene_of_node, species.branch_parent))] += 1
    return [FREQUENCIES[count] for count in counts[1:].tolist()]
