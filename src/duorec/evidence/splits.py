"""The splits of a gene tree, and tables of their rewards.

A reward is the evidence for a split on the scale of a log likelihood ratio. A table of rewards maps the key of a split
to an integer number of thousandths, so that sums of rewards are exact in any order.
"""

import numpy as np

from ..kernels.compiler import Array
from ..kernels.hash_table import table_of, values_of
from ..kernels.splits import split_keys

THOUSANDTHS = 1000


def inner_splits(children: Array) -> tuple[Array, Array]:
    """Return a node and the key for each split that has two or more leaves on both sides."""
    leaves = (len(children) + 1) // 2
    nodes = np.arange(leaves, len(children) - 1)
    # The root's higher-numbered child is dropped. Its split repeats that of its sister, or sets only one leaf apart.
    nodes = nodes[nodes != children[-1].max()]
    return nodes, split_keys(children)[nodes]


def in_thousandths(rewards: Array) -> Array:
    """Return rewards as the integers that a table holds."""
    rounded: Array = np.rint(rewards * THOUSANDTHS).astype(np.int64)
    return rounded


def tabulate_rewards(keys: Array, rewards: Array) -> Array:
    """Return the table of these rewards. The rewards of equal keys add up."""
    return table_of(keys, in_thousandths(rewards))


def with_further_rewards(reward_table: Array, keys: Array, reward: float) -> Array:
    """Return the table in which each of these splits has its reward raised by `reward`."""
    old_keys, old_rewards = reward_table[reward_table[:, 0] != 0].T
    return tabulate_rewards(np.append(old_keys, keys), np.append(old_rewards / THOUSANDTHS, np.full(len(keys), reward)))


def total_reward(children: Array, reward_table: Array) -> float:
    """Return the sum of the rewards of a tree's splits."""
    _, keys = inner_splits(children)
    return float(values_of(reward_table, keys).sum() / THOUSANDTHS)
