"""Probabilities of orthogroups and of homology relations for results of format 2, which have no posteriors.

They are estimated from the probabilities of the splits and events of the one stored tree.
"""

import numpy as np

from ..kernels.compiler import Array
from ..kernels.tree import parents
from ..values.reconciliation import ReconciledTree

# Probabilities are stored to three decimals, so the probability of a split may be 0. It is raised to this to divide by.
_LEAST_SPLIT_PROBABILITY = 1e-3
# Results are rounded as the stored probabilities are.
_DECIMALS = 3


def _event_given_split(event_probability: Array, split_probability: Array) -> Array:
    """Return, by node, the probability of its event under the condition that its split is right."""
    return (event_probability / split_probability.clip(_LEAST_SPLIT_PROBABILITY)).clip(0, 1)


def orthogroup_probabilities(reconciled: ReconciledTree, groups: list[tuple[int, int]]) -> list[float | None]:
    """Return the probability of each group, given as its level and its top node. It is None if the method gives none.

    The node must exist with its event, and the node above must have the event that sets the group apart.
    """
    tree = reconciled.tree
    event_probability = reconciled.history.probability
    if event_probability is None or tree.confidence is None:
        return [None] * len(groups)
    group_probability = event_probability.copy()
    group_probability[: len(tree.names)] = 1
    # The root is the last node, and has no node above it.
    parent = parents(tree.children)[:-1]
    group_probability[:-1] *= _event_given_split(event_probability, tree.confidence)[parent]
    by_node = group_probability.round(_DECIMALS).tolist()
    # Above the branch where it starts, the whole family is one group for certain.
    origin = reconciled.history.host[tree.root]
    return [1.0 if node == tree.root and level != origin else by_node[node] for level, node in groups]


def relation_probabilities(reconciled: ReconciledTree, relations: list[str]) -> list[float | None]:
    """Return, by node, the probability that the pairs which part there have the node's relation, or else None.

    If the node's split is wrong, the pairs are taken to part one node further up. They then keep their relation if
    that node gives the same one.
    """
    tree = reconciled.tree
    event_probability = reconciled.history.probability
    if event_probability is None or tree.confidence is None:
        return [None] * len(relations)
    parent = parents(tree.children)
    parent_agrees = np.array(relations)[parent] == relations
    parent_event = _event_given_split(event_probability, tree.confidence)[parent]
    relation_probability = event_probability + (1 - tree.confidence) * parent_agrees * parent_event
    rounded: list[float | None] = relation_probability.round(_DECIMALS).tolist()
    return rounded
