"""The starting tree: neighbour joining on the mean number of nodes between species (MiniNJ, Morel et al. 2022)."""

from collections.abc import Sequence

import numpy as np

from ..kernels.compiler import Array
from ..kernels.neighbour_joining import join_neighbours
from .gene_trees import GeneTree


def mean_node_distances(trees: Sequence[GeneTree], species_count: int) -> Array:
    """The mean is NaN for two species that share no family."""
    totals = np.zeros((species_count, species_count))
    families = np.zeros_like(totals)
    for tree in trees:
        pairs = np.ix_(tree.species, tree.species)
        totals[pairs] += tree.node_distances()
        families[pairs] += 1
    means: Array = totals / np.where(families > 0, families, np.nan)
    return means


def starting_tree(distances: Array) -> Array:
    """Two species that share no family are taken to be as far apart as any two that do."""
    return join_neighbours(np.nan_to_num(distances, nan=np.nanmax(distances)))
