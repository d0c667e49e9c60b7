"""The families' votes on each inner branch of a species tree, and the rearrangements that they call for.

A branch divides the species into four groups, two at each of its ends. A family has one vote, which it shares among
the three resolutions of these groups as its quartets of orthologs do.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..kernels.rooting import reroot
from ..kernels.tree import canonical, parents
from .clades import masks, members, species_count
from .gene_trees import GeneTree
from .kernels.orthologs import parents_in_pieces
from .kernels.quartets import NO_GROUP, count_resolutions

Groups = tuple[int, int, int, int]
"""Four sets of species as bit masks. The species tree has the first two at one end of the branch."""

CONFIRMED = 0.95
"""A branch with this support counts as confirmed."""
ERROR_RATE = 0.01
"""About the highest chance that any branch of a true species tree is rejected."""
# Among many families any slight bias is significant. So a rival must also lead by this share of the votes.
_LEAST_LEAD = 0.1


class Votes(NamedTuple):
    """Resolution 0 is the tree's own. Resolutions 1 and 2 put the first group with the third and with the fourth."""

    families: int
    """The number of families that resolve some quartet."""
    totals: Array
    products: Array
    """The sums over the families of the products of their votes for each two resolutions."""

    @property
    def shares(self) -> Array:
        return self.totals / max(self.families, 1)

    @property
    def rival(self) -> int:
        """The better of the two resolutions that the tree lacks."""
        return 1 if self.totals[1] >= self.totals[2] else 2

    def p_value(self, winner: int, loser: int) -> float:
        """The chance of so large a lead, if each family were as likely to favour the one resolution as the other."""
        lead = self.totals[winner] - self.totals[loser]
        variance = self.products[winner, winner] + self.products[loser, loser] - 2 * self.products[winner, loser]
        return math.erfc(lead / math.sqrt(2 * variance)) / 2 if variance > 1e-9 else 1.0

    def rejects_branch(self, doubtful_count: int) -> bool:
        """Whether the families clearly prefer the rival. Each doubtful branch of the tree gives two chances of that."""
        is_significant = 2 * doubtful_count * self.p_value(self.rival, 0) < ERROR_RATE
        return is_significant and bool(self.shares[self.rival] - self.shares[0] >= _LEAST_LEAD)

    def local_posterior(self) -> float:
        """The probability of the branch under the coalescent, given its four groups (Sayyari and Mirarab 2016)."""
        from scipy.special import betainc, betaln

        # The true resolution has a probability of at least a third, with a flat prior, and the others share the rest.
        others = (self.families - self.totals).clip(0)
        with np.errstate(divide="ignore"):
            beyond_a_third = np.log(betainc(others + 1, self.totals + 1, 2 / 3))
        log_weights = betaln(self.totals + 1, others + 1) + beyond_a_third - others * math.log(2)
        weights = np.exp(log_weights - log_weights.max())
        return float(weights[0] / weights.sum())


def count_doubtful(votes: Iterable[Votes]) -> int:
    """The number of branches whose own lead is not significant, and at least 1. The tests are corrected for these."""
    return max(1, sum(of_branch.p_value(0, of_branch.rival) > ERROR_RATE for of_branch in votes))


class QuartetCounter:
    """Holds the trees of orthologs of all families, and remembers the votes that it has counted."""

    def __init__(self, trees: Sequence[GeneTree], species_count: int) -> None:
        self._species_count = species_count
        self._starts = np.cumsum([0, *(len(tree.children) for tree in trees)])
        self._parent, self._top, self._species = np.full((3, self._starts[-1]), -1, np.int32)
        for tree, start, end in zip(trees, self._starts, self._starts[1:], strict=False):
            pieces = parents_in_pieces(tree.children, tree.is_cut, tree.is_resolved)
            self._parent[start:end], self._top[start:end] = pieces
            self._species[start : start + len(tree.leaf_species)] = tree.species[tree.leaf_species]
        self._counted: dict[Groups, Votes] = {}

    def votes(self, groups: Groups) -> Votes:
        if groups not in self._counted:
            group_of = np.full(self._species_count, NO_GROUP, np.int32)
            for group, mask in enumerate(groups):
                group_of[members(mask)] = group
            counts = count_resolutions(self._parent, self._top, self._species, self._starts, group_of)
            counts = counts[counts.any(axis=1)]
            shares = counts / counts.sum(axis=1, keepdims=True)
            self._counted[groups] = Votes(len(shares), shares.sum(axis=0), shares.T @ shares)
        return self._counted[groups]


def inner_branches(children: Array) -> dict[int, Groups]:
    """The four groups of each inner branch of the unrooted tree, by the node below it. The first two are its children.

    Of the two branches at the root, the first stands for both.
    """
    clades = masks(children)
    parent = parents(children).tolist()
    pairs = children.tolist()
    root = len(pairs) - 1
    branches: dict[int, Groups] = {}
    for node in range(species_count(children), root):
        first, second = (clades[child] for child in pairs[node])
        (sister,) = (child for child in pairs[parent[node]] if child != node)
        if parent[node] != root:
            branches[node] = first, second, clades[sister], clades[root] ^ clades[parent[node]]
        elif node == pairs[root][0] and pairs[sister][0] >= 0:
            branches[node] = first, second, clades[pairs[sister][0]], clades[pairs[sister][1]]
    return branches


def interchanged(children: Array, node: int, rival: int) -> Array:
    """The tree in which the branch above the node has the rival resolution. The node's parent must not be the root."""
    changed = children.copy()
    parent = parents(children)[node]
    side_of_sister = int(children[parent, 0] == node)
    side_that_leaves = 1 if rival == 1 else 0
    changed[parent, side_of_sister] = children[node, side_that_leaves]
    changed[node, side_that_leaves] = children[parent, side_of_sister]
    return canonical(changed, len(changed) - 1)


def without_rejected_branches(children: Array, counter: QuartetCounter) -> Array:
    """Replace the most clearly rejected branch by its rival, until none is rejected. The root is not kept.

    A misplaced species thus walks to its place, one branch at a time.
    """
    # With a leaf beside the root, no inner branch is at the root. No interchange moves that leaf.
    children = reroot(children, 0)
    visited = set()
    while children.tobytes() not in visited:
        visited.add(children.tobytes())
        votes = {node: counter.votes(groups) for node, groups in inner_branches(children).items()}
        doubtful_count = count_doubtful(votes.values())
        leads = {
            node: of_branch.shares[of_branch.rival] - of_branch.shares[0]
            for node, of_branch in votes.items()
            if of_branch.rejects_branch(doubtful_count)
        }
        if leads:
            node = max(leads, key=leads.__getitem__)
            children = interchanged(children, node, votes[node].rival)
    return children
