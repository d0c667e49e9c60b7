"""A test for a species or clade that is far from its place, which few families suffice for.

The votes on one branch come only from families that have orthologs in all four of its groups. But nearly every family
with a gene of a badly misplaced species needs more duplications and losses. Over one or two branches that count is
no fair judge, since lineage sorting can make a wrong tree the cheapest.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ..kernels.compiler import Array
from ..kernels.tree import blank_tree, canonical
from .clades import masks, unnamed_tree, with_clade
from .differences import CladeMove, clade_moves
from .gene_trees import GeneTree
from .quartets import ERROR_RATE

_LEAST_BRANCHES_CROSSED = 3
_MOST_MOVES_TRIED = 10


def _tree_of(clades: list[int]) -> Array:
    """The binary tree that has these clades."""
    clades = sorted(clades, key=lambda clade: (clade.bit_count(), clade))
    children = blank_tree(clades[-1].bit_count())
    top_of_species: dict[int, int] = {}
    for node, clade in enumerate(clades):
        # A clade's first species has the lowest bit of its mask.
        first_species = clade & -clade
        if clade != first_species:
            rest = clade ^ clades[top_of_species[first_species]]
            children[node] = top_of_species[first_species], top_of_species[rest & -rest]
        top_of_species[first_species] = node
    return canonical(children, len(children) - 1)


def _moved(children: Array, move: CladeMove) -> Array:
    clades = masks(children)
    within = [clade for clade in clades if clade & move.clade == clade]
    without = {clade & ~move.clade for clade in clades} - {0}
    return _tree_of([*with_clade(list(without), move.clade, move.new_sister), *within])


def _events(children: Array, trees: Sequence[GeneTree]) -> Array:
    species = unnamed_tree(children)
    return np.array([species.fewest_events(tree.children, tree.species[tree.leaf_species]) for tree in trees])


def _p_value(saved: Array) -> float:
    """Student's test that the mean is above 0. A few counts may be equal by chance, so 1 is added to the variance."""
    from scipy.special import stdtr

    if len(saved) < 2:
        return 1.0
    return float(stdtr(len(saved) - 1, -saved.mean() / np.sqrt((saved.var(ddof=1) + 1) / len(saved))))


def after_far_moves(children: Array, inferred: Array, trees: Sequence[GeneTree]) -> Array:
    """Make those long moves towards the inferred tree that clearly save events. Both trees must be rooted alike."""
    for move in itertools.islice(clade_moves(masks(children), masks(inferred)), _MOST_MOVES_TRIED):
        if move.clade not in masks(children):
            continue
        moved = _moved(children, move)
        if len(set(masks(children)) - set(masks(moved))) >= _LEAST_BRANCHES_CROSSED:
            saved = _events(children, trees) - _events(moved, trees)
            # Any clade might have been picked to move.
            if len(children) * _p_value(saved[saved != 0]) < ERROR_RATE:
                children = moved
    return children
