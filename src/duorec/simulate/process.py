"""One birth-and-death process, which grows genes inside species and proteins inside genes; and errors."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

from ..model.spelling import to_newick


@dataclass(eq=False, slots=True)
class Node:
    age: float
    children: list["Node"] = field(default_factory=list)
    name: str = ""
    host: "Node | None" = None
    is_birth: bool = False
    """A duplication of a gene, or a creation of a protein."""
    length: float = 0.0
    support: int | None = None

    def walk(self) -> list["Node"]:
        """Parents before their children."""
        nodes = [self]
        for node in nodes:
            nodes += node.children
        return nodes

    def leaves(self) -> list["Node"]:
        return [node for node in self.walk() if not node.children]


def newick(root: Node, suffix: Callable[[Node], str]) -> str:
    nodes, children, first = root.walk(), [], 1
    for node in nodes:
        children.append(range(first, first + len(node.children)))
        first += len(node.children)
    return to_newick(children, [suffix(node) for node in nodes], root=0)


def evolve(origin: Node, stem: float, birth: float, death: float, most: int, rng: random.Random) -> Node | None:
    """The surviving tree of a lineage that starts `stem` before `origin`. None if it dies out or passes `most`."""
    root = Node(origin.age + stem, host=origin)
    nodes, survivors = [root], 0
    for node in nodes:
        host = node.host
        assert host is not None
        node.age -= rng.expovariate(birth + death) if birth + death else node.age + 1
        if node.age <= host.age:
            node.age = host.age
            node.children = [Node(host.age, host=child) for child in host.children]
            survivors += not host.children
        elif rng.random() * (birth + death) < birth:
            node.is_birth, node.children = True, [Node(node.age, host=host), Node(node.age, host=host)]
        else:
            node.host = None
        nodes += node.children
        if survivors > most or len(nodes) > 40 * most:
            return None
    return surviving(root, lambda leaf: leaf.host is not None)


def surviving(root: Node, lives: Callable[[Node], bool]) -> Node | None:
    """Cut the leaves that do not live, and the nodes then left with one child."""
    stand_in: dict[Node, Node | None] = {}
    for node in reversed(root.walk()):
        if node.children:
            node.children = [kept for child in node.children if (kept := stand_in[child])]
            stand_in[node] = node if len(node.children) == 2 else next(iter(node.children), None)
        else:
            stand_in[node] = node if lives(node) else None
    return stand_in[root]


def measure(root: Node, rate: float, rng: random.Random) -> None:
    """Branch lengths under a relaxed clock."""
    for node in root.walk():
        for child in node.children:
            child.length = (node.age - child.age) * rate * rng.lognormvariate(0, 0.4)


def misplace(root: Node, error_rate: float, rng: random.Random) -> None:
    """Lift some subtrees towards the root, over short branches above all, and give every inner branch a support."""
    nodes = root.walk()
    parent = {child: node for node in nodes for child in node.children}
    doubt = {node: 1 / (1 + node.length / 0.01) for node in nodes[1:] if node.children}
    for node, weakness in doubt.items():
        node.support = round(100 * (1 - rng.random() ** 2 * (0.1 + 0.6 * weakness)))
    for node, weakness in doubt.items():
        if rng.random() >= error_rate * (0.3 + weakness):
            continue
        lifted = rng.choice(node.children)
        while (joint := parent[lifted]) is not root:
            above = parent[joint]
            side = 1 - above.children.index(joint)
            aunt = joint.children[joint.children.index(lifted)] = above.children[side]
            above.children[side], parent[lifted], parent[aunt] = lifted, above, joint
            joint.support, joint.length = round(100 * rng.betavariate(2, 3)), joint.length * rng.random()
            if rng.random() < 0.6:
                break
