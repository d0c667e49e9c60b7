"""Simulated species, gene and protein trees, as linked nodes with ages."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ..values.spelling import to_newick


class Transfer(NamedTuple):
    donor: "SimulatedNode"
    recipient: "SimulatedNode"


@dataclass(eq=False, slots=True)
class SimulatedNode:
    """A node, and the branch above it. Two nodes are equal only if they are the same object."""

    age: float
    """In million years before the present."""
    children: list["SimulatedNode"] = field(default_factory=list)
    name: str = ""
    host: "SimulatedNode | None" = None
    """The species branch in which a gene lies, or the gene branch in which a protein lies."""
    is_birth: bool = False
    """True for the duplication of a gene, and for the creation of a protein."""
    kind: str = ""
    """The kind of a duplication, once the genes have been placed on chromosomes."""
    is_transfer: bool = False
    length: float = 0.0
    """In expected substitutions per site."""
    support: int | None = None
    """A made-up support value between 0 and 100."""
    hosts_passed: list["SimulatedNode"] = field(default_factory=list)
    """The host branches whose lower end the lineage reached, on the branch above this node or at the node itself."""
    transfers: list[Transfer] = field(default_factory=list)
    """The transfers that took the lineage to another host on the branch above this node, the earliest first."""

    def walk(self) -> list["SimulatedNode"]:
        """Return the nodes of the subtree breadth first, so that parents come before their children."""
        nodes = [self]
        for node in nodes:
            nodes += node.children
        return nodes

    def leaves(self) -> list["SimulatedNode"]:
        return [node for node in self.walk() if not node.children]


def newick(root: SimulatedNode, label: Callable[[SimulatedNode], str]) -> str:
    """Return the tree as Newick. `label` gives all the text of a node: its name, length and comment."""
    nodes = root.walk()
    children = []
    first_child = 1
    for node in nodes:
        children.append(range(first_child, first_child + len(node.children)))
        first_child += len(node.children)
    return to_newick(children, [label(node) for node in nodes], root=0)


def pruned(root: SimulatedNode, survives: Callable[[SimulatedNode], bool]) -> SimulatedNode | None:
    """Remove, in place, the leaves that do not survive and the nodes that are then left with one child.

    Return the new root, or None if no leaf survives.
    """
    replacement: dict[SimulatedNode, SimulatedNode | None] = {}
    for node in reversed(root.walk()):
        if not node.children:
            replacement[node] = node if survives(node) else None
            continue
        replaced_children = [replacement[child] for child in node.children]
        node.children = [child for child in replaced_children if child is not None]
        if not node.children:
            replacement[node] = None
        elif len(node.children) == 1:
            only_child = node.children[0]
            only_child.hosts_passed += node.hosts_passed
            only_child.transfers = node.transfers + only_child.transfers
            replacement[node] = only_child
        else:
            replacement[node] = node
    return replacement[root]
