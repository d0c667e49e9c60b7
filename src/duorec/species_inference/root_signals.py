"""What each kind of evidence says for or against a root on each branch of the species tree.

Each function returns a value for the branch above each node. The two branches at the present root get the same value.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..kernels.tree import clade_sizes, parents
from .clades import membership, species_count
from .gene_trees import GeneTree

# A duplication is sound if at least this share of its species have both copies.
_LEAST_SHARE_WITH_BOTH = 0.5


def _overlaps(clades: Array, tree: GeneTree, species_sets: Array) -> tuple[Array, Array]:
    """For each node of the species tree and each set of the family's species: whether it has any below, and outside."""
    inside = clades[:, tree.species] @ species_sets.T.astype(np.float32)
    return inside > 0, inside < species_sets.sum(axis=1)


def _duplicated_clades(tree: GeneTree) -> Array:
    """The species that kept both copies of each sound duplication whose sister in the gene tree has other species."""
    below = tree.species_below()
    nodes = np.arange(len(tree.leaf_species), len(tree.children) - 1)
    sisters = tree.children[parents(tree.children)[nodes]].sum(axis=1) - nodes
    with_both = below[tree.children[nodes, 0]] & below[tree.children[nodes, 1]]
    counts = with_both.sum(axis=1)
    is_sound = (counts > 1) & (counts >= _LEAST_SHARE_WITH_BOTH * below[nodes].sum(axis=1)) & tree.is_resolved[nodes]
    has_outgroup = ~(below[nodes] & below[sisters]).any(axis=1)
    clades: Array = with_both[is_sound & has_outgroup]
    return clades


def opposing_duplications(children: Array, trees: Sequence[GeneTree]) -> Array:
    """The number of families in which a duplication speaks against a root on the branch (Emms and Kelly 2017).

    Species that share a duplication which their relatives lack are a clade, and the root cannot lie among them.
    """
    below = membership(children).astype(np.float32)
    families = np.zeros(len(children), int)
    for tree in trees:
        if tree.is_cut.any():
            has_inside, has_outside = _overlaps(below, tree, _duplicated_clades(tree))
            families += (has_inside & has_outside).any(axis=1)
    return families


def _leaves_below(children: Array, node: int) -> Array:
    is_below = np.arange(len(children)) == node
    for above in range(node, species_count(children) - 1, -1):
        is_below[children[above]] |= is_below[above]
    return is_below[: species_count(children)]


def input_root_votes(children: Array, trees: Sequence[GeneTree]) -> Array:
    """Each gene tree that came with a root shares one vote among the branches that divide its species alike."""
    below = membership(children).astype(np.float32)
    votes = np.zeros(len(children))
    for tree in trees:
        if tree.input_root is not None:
            is_on_side = _leaves_below(tree.children, tree.input_root)
            sides = np.zeros((2, len(tree.species)), bool)
            sides[is_on_side.astype(int), tree.leaf_species] = True
            has_inside, has_outside = _overlaps(below, tree, sides)
            divides = (has_inside != has_outside).all(axis=1) & (has_inside[:, 0] != has_inside[:, 1])
            branch_count = divides.sum() - divides[children[-1, 1]]
            votes += divides / max(branch_count, 1)
    return votes


def yule_log_prior(children: Array) -> Array:
    """Under a constant rate of speciation, a rooted tree's probability has a factor 1 / (n - 1) for a clade of n."""
    sizes = clade_sizes(children)
    parent = parents(children)
    root = len(children) - 1
    log_prior = np.zeros(len(children))
    for node in reversed(range(root)):
        above = parent[node]
        if above != root:
            # Moving the root down by one branch changes only the clade of the node that it passes.
            log_prior[node] = log_prior[above] + np.log((sizes[above] - 1) / (sizes[root] - sizes[node] - 1))
    return log_prior


class ClockFit(NamedTuple):
    deviations: Array
    """How much the distances from the best root on the branch to the tips vary, relative to their mean."""
    heights: Array
    """How far above the node that root lies."""


def clock_fit(children: Array, lengths: Array) -> ClockFit:
    """Rooting by the least variance of the tips' depths (Mai et al. 2017). `lengths` are those of `branch_lengths`."""
    below = membership(children)
    root = len(children) - 1
    parent = parents(children)
    first, second = children[root]
    halved = lengths.copy()
    halved[[first, second]] /= 2
    to_tips = np.empty((len(children), species_count(children)))
    to_tips[root] = halved @ below
    for node in reversed(range(root)):
        to_tips[node] = to_tips[parent[node]] + np.where(below[node], -halved[node], halved[node])

    to_tips, below = to_tips[:root], below[:root]
    excess_outside = to_tips.mean(axis=1, where=~below) - to_tips.mean(axis=1, where=below)
    heights = (excess_outside / 2).clip(0, lengths[:root])
    depths = to_tips + np.where(below, heights[:, None], -heights[:, None])
    deviations = depths.std(axis=1) / depths.mean(axis=1).clip(np.finfo(float).tiny)
    return ClockFit(np.append(deviations, np.inf), np.append(heights, 0))
