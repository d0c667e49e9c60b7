"""The lengths of the species tree's branches, by least squares on the path lengths between orthologs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from .clades import membership, unrooted_branches
from .gene_trees import GeneTree

# The families' rates and the distances between species are each estimated from the other, this many times in turn.
_ROUNDS = 4
# A tree whose rate is further from the median than this factor has its lengths in another unit.
_MOST_RATE_RATIO = 25
# A distance is weighed by its inverse square, but as if it were at least this share of the mean distance.
_LEAST_RELATIVE_DISTANCE = 0.05
# This much is added to the normal equations, relative to their size, for branches that no path tells apart.
_RIDGE = 1e-10


class PathLengths(NamedTuple):
    """Each field has a value for each two species."""

    means: Array
    """The distance between orthologs, in a family that has the mean rate."""
    families: Array
    """The number of families in which the two species have orthologs."""


def mean_path_lengths(trees: Sequence[GeneTree], species_count: int) -> PathLengths | None:
    """Each family has a rate of its own, so that species with different families can be compared.

    Return None if no tree has lengths.
    """
    means = np.ones((species_count, species_count))
    families = np.zeros_like(means)
    rates: list[float] = []
    for _ in range(_ROUNDS):
        totals = np.zeros_like(means)
        families = np.zeros_like(means)
        rates = []
        for tree in (tree for tree in trees if tree.lengths is not None):
            distances = tree.ortholog_distances()
            np.fill_diagonal(distances, np.inf)
            is_known = np.isfinite(distances)
            distances[~is_known] = 0
            if distances.any():
                pairs = np.ix_(tree.species, tree.species)
                rates.append(distances.sum() / means[pairs][is_known].sum())
                totals[pairs] += distances / rates[-1]
                families[pairs] += is_known
        means = totals / families.clip(1)
    if not rates:
        return None
    is_usual = abs(np.log(np.array(rates) / np.quantile(rates, 0.5, method="lower"))) < np.log(_MOST_RATE_RATIO)
    return PathLengths(means * np.mean(rates, where=is_usual), families)


def branch_lengths(children: Array, paths: PathLengths) -> Array:
    """The length above each node, which is never negative. Both branches at the root have that of the two together."""
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import nnls

    branches = unrooted_branches(children)
    below = membership(children)[branches].astype(np.float64)
    shortest = _LEAST_RELATIVE_DISTANCE * paths.means.mean(where=paths.families > 0)
    weights = paths.families / paths.means.clip(shortest) ** 2

    # The normal equations need, for each two branches, the weight of the paths that run through both.
    between = below @ weights @ below.T
    leaving = (below @ weights.sum(axis=1))[:, None] - between
    is_within = below @ below.T == below.sum(axis=1)[:, None]
    through_both = np.where(is_within, leaving, np.where(is_within.T, leaving.T, between))
    weighted_distances = (below @ (weights * paths.means) * (1 - below)).sum(axis=1)

    factor = cholesky(through_both + _RIDGE * through_both.max() * np.eye(len(branches)))
    lengths = np.zeros(len(children))
    lengths[branches] = nnls(factor, solve_triangular(factor, weighted_distances, trans="T"))[0]
    lengths[children[-1, 1]] = lengths[children[-1, 0]]
    return lengths
