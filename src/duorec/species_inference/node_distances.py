"""The mean number of nodes between two species in the gene trees (MiniNJ, Morel et al. 2022)."""

from collections.abc import Sequence

import numpy as np

from ..kernels.compiler import Array
from .gene_trees import GeneTree


def mean_node_distances(trees: Sequence[GeneTree], species_count: int) -> Array:
    """Two species that share no family are taken to be as far apart as the most distant two that do."""
    totals = np.zeros((species_count, species_count))
    families = np.zeros_like(totals)
    for tree in trees:
        pairs = np.ix_(tree.species, tree.species)
        totals[pairs] += tree.node_distances()
        families[pairs] += 1
    means = totals / families.clip(1)
    return np.where(families > 0, means, means.max())
