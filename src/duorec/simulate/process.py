"""The random processes that grow trees.

One birth-and-death process grows genes inside a species tree, and proteins inside a gene tree. The outer tree is
called the host. The coalescent then adds incomplete lineage sorting, and a relaxed clock gives branch lengths.
"""

import math
import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .tree import SimulatedNode, Transfer, pruned

# The simulation of a family is abandoned once its nodes, extinct lineages included, outnumber the most leaves that a
# family may have by this factor.
_MOST_NODES_PER_LEAF = 40
# The standard deviation of the logarithm of a branch's substitution rate, around the rate of its family.
_BRANCH_RATE_SPREAD = 0.4


class HostBranch(NamedTuple):
    """A branch of the host tree, which lasts from `start_age` until the age of `node`."""

    node: SimulatedNode
    start_age: float


class Doubling(NamedTuple):
    """A whole-genome duplication."""

    age: float
    retention: float
    """The probability that a gene keeps its second copy."""


class BirthDeathRates(NamedTuple):
    """Rates are per lineage and million years."""

    birth: float
    death: float
    transfer: float = 0.0
    recipients: Sequence[HostBranch] = ()
    """The host branches to which a transfer may go."""
    doublings: Mapping[SimulatedNode, Doubling] = {}
    """The whole-genome duplication of each host branch that has one."""


def _add_copy(node: SimulatedNode) -> None:
    node.is_birth = True
    node.children = [SimulatedNode(node.age, host=node.host), SimulatedNode(node.age, host=node.host)]


def _add_transfer(node: SimulatedNode, recipients: Sequence[HostBranch], rng: random.Random) -> None:
    """Give the node one child that stays in its host, and one in another host of that time if there is any."""
    assert node.host is not None
    contemporaries = [
        branch.node
        for branch in recipients
        if branch.node.age < node.age < branch.start_age and branch.node is not node.host
    ]
    node.is_transfer = True
    node.children = [SimulatedNode(node.age, host=node.host)]
    if contemporaries:
        [recipient] = rng.sample(contemporaries, 1)
        node.children.append(SimulatedNode(node.age, host=recipient, transfers=[Transfer(node.host, recipient)]))


def birth_death_tree(
    origin: SimulatedNode, stem: float, rates: BirthDeathRates, most_leaves: int, rng: random.Random
) -> SimulatedNode | None:
    """Grow one lineage that starts `stem` million years above the host node `origin`.

    Return the tree of its living descendants, or None if it dies out or has more than `most_leaves` of them.
    """
    total_rate = rates.birth + rates.death + rates.transfer
    root = SimulatedNode(origin.age + stem, host=origin)
    nodes = [root]
    living_leaves = 0
    # A node enters the list with the age at which its branch starts, and gets its own age when the loop reaches it.
    for node in nodes:
        host = node.host
        assert host is not None
        start_age = node.age
        node.age -= rng.expovariate(total_rate) if total_rate else math.inf
        doubling = rates.doublings.get(host)
        if doubling and start_age > doubling.age >= node.age and rng.random() < doubling.retention:
            node.age = doubling.age
            _add_copy(node)
        elif node.age <= host.age:
            # The host's branch ends before the next event, so the lineage splits or ends together with its host.
            node.age = host.age
            node.hosts_passed = [host]
            node.children = [SimulatedNode(host.age, host=child) for child in host.children]
            if not host.children:
                living_leaves += 1
        else:
            event_draw = rng.random() * total_rate
            if event_draw < rates.birth:
                _add_copy(node)
            elif event_draw < rates.birth + rates.transfer:
                _add_transfer(node, rates.recipients, rng)
            else:
                node.host = None  # The lineage dies.
        nodes += node.children
        if living_leaves > most_leaves or len(nodes) > _MOST_NODES_PER_LEAF * most_leaves:
            return None
    return pruned(root, lambda leaf: leaf.host is not None)


def _coalesce_on_branch(
    lineages: list[SimulatedNode], age: float, top_age: float, is_new_locus: bool, mean_time: float, rng: random.Random
) -> list[SimulatedNode]:
    """Follow lineages back in time from `age` to `top_age`, and return those that reach the top of the branch.

    A new locus starts as one copy, so the lineages that have not coalesced by `top_age` all do so there.
    """
    while len(lineages) > 1:
        age += rng.expovariate(math.comb(len(lineages), 2) / mean_time)
        if age > top_age and not is_new_locus:
            break
        first = lineages.pop(rng.randrange(len(lineages)))
        second = lineages.pop(rng.randrange(len(lineages)))
        lineages.append(SimulatedNode(min(age, top_age), children=[first, second]))
    return lineages


def coalescent_tree(locus_tree: SimulatedNode, mean_time: float, rng: random.Random) -> SimulatedNode:
    """Return the genealogy of one copy of each gene, under the coalescent in the branches of the locus tree.

    Two lineages coalesce after `mean_time` million years on average. The two trees share their leaves.
    """
    lineages_at: dict[SimulatedNode, list[SimulatedNode]] = {}
    for node in reversed(locus_tree.walk()):
        lineages_at[node] = [] if node.children else [node]
        for side, child in enumerate(node.children):
            # At a duplication or a transfer, the second child is the new locus.
            is_new_locus = side == 1 and (node.is_birth or node.is_transfer)
            lineages_at[node] += _coalesce_on_branch(
                lineages_at.pop(child), child.age, node.age, is_new_locus, mean_time, rng
            )
    [root] = _coalesce_on_branch(
        lineages_at[locus_tree], locus_tree.age, top_age=math.inf, is_new_locus=True, mean_time=mean_time, rng=rng
    )
    return root


def draw_branch_lengths(root: SimulatedNode, rate: float, rng: random.Random) -> None:
    """Set the lengths under an uncorrelated lognormal clock. `rate` is in substitutions per site and million years."""
    for node in root.walk():
        for child in node.children:
            child.length = (node.age - child.age) * rate * rng.lognormvariate(0, _BRANCH_RATE_SPREAD)
