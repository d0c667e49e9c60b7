"""The species tree: checked, pruned, and with a stable name on every node."""

import logging
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from ..errors import DuorecError, listing
from ..kernels import parse as grammar
from ..kernels.compiler import Array
from ..kernels.reconcile import uniform_prices
from ..kernels.tree import lca_index, parents
from ..newick_text import child_lists, quoted, tag_value, to_newick
from ..read.newick import ParsedTree

log = logging.getLogger("duorec")
# One duplication outweighs one loss by a hair, so that equal sums go to the fewer duplications.
LOSS_PRICE = 1 << 24
DUPLICATION_PRICE = LOSS_PRICE + 1


def packed(names: Sequence[str]) -> tuple[Array, Array]:
    """Names end to end, and where each starts, as the compiled writer takes them."""
    encoded = [name.encode() for name in names]
    return np.frombuffer(b"".join(encoded), np.uint8), np.cumsum([0, *map(len, encoded)], dtype=np.int64)


class SpeciesTree:
    def __init__(self, kids: Array, names: list[str]) -> None:
        self.kids, self.names = kids, names
        self.leaf_names = names[: (len(kids) + 1) // 2]
        self.index, self.parent = lca_index(kids), parents(kids)
        self.tag_text, self.tag_start = packed([tag_value(name) for name in names])

    @cached_property
    def parsimony_prices(self) -> Array:
        return uniform_prices(self.index, DUPLICATION_PRICE, LOSS_PRICE)

    def newick(self) -> str:
        return to_newick(child_lists(self.kids), [quoted(name) for name in self.names])


def check_species_tree(tree: ParsedTree, origin: str) -> None:
    """Faults that no pruning can mend."""
    if repeated := [name for name, count in Counter(tree.labels).items() if count > 1]:
        raise DuorecError(f"{origin}: the species tree has {listing(repeated)} more than once.")
    forks = [degree for degree in tree.nodes[:, grammar.DEGREE].tolist() if degree > 1]
    if tree.rooting == grammar.UNROOTED or (forks and forks[0] > 2 and tree.rooting != grammar.ROOTED):
        sign = "is marked as unrooted" if forks and forks[0] == 2 else f"has {sum(forks[:1])} children at the top"
        raise DuorecError(
            f"{origin}: the species tree needs a root, but it {sign}. Root it on an outgroup."
            " If the top is its root already, write [&R] before the tree."
        )


def build_species_tree(
    tree: ParsedTree, origin: str, keep: Collection[str] | None = None, resolve: bool = False
) -> SpeciesTree:
    """The tree on the species in `keep`, or on all. Children are in order of their first species by name.

    An inner node keeps a name that is its own in the input. Otherwise it is called "A+B", after the first species
    of each of its children.
    """
    check_species_tree(tree, origin)
    names = sorted(name for name in tree.labels if keep is None or name in keep)
    number = {name: leaf for leaf, name in enumerate(names)}
    uses = Counter(tree.label(node) for node in range(len(tree.nodes)))
    # Nodes are provisionally numbered in order of creation, which is enough to find their first species.
    kids, first, given = [[-1, -1] for _ in names], list(range(len(names))), dict[int, str]()
    built: dict[int, int] = {}
    polytomies = []
    for node, children in reversed(list(enumerate(tree.children()))):
        label = tree.label(node)
        below = sorted((built[child] for child in children if child in built), key=first.__getitem__)
        if not children and label in number:
            built[node] = number[label]
        elif below:
            built[node] = below[0]
        for other in below[1:]:
            kids.append([built[node], other])
            first.append(first[below[0]])
            built[node] = len(kids) - 1
        if len(below) > 1 and label and uses[label] == 1 and not _is_number(label):
            given[built[node]] = label
        if len(below) > 2:
            polytomies.append(f"{given.get(built[node], '')}({', '.join(names[first[child]] for child in below)})")
    if polytomies:
        where = (
            f"{origin}: the species tree has polytomies, shown by one species of each child: {listing(polytomies, 10)}."
        )
        if not resolve:
            raise DuorecError(f"{where} Resolve them, or set 'resolve_species_tree' to join children in order of name.")
        log.warning("%s Their children were joined in order of name, which can add false events.", where)
    return _numbered(kids, names, first, given)


def _is_number(label: str) -> bool:
    return all(letter in "0123456789./eE+-" for letter in label) and label[0] in "0123456789."


def _numbered(kids: list[list[int]], leaves: list[str], first: list[int], given: dict[int, str]) -> SpeciesTree:
    order, pending = [], [len(kids) - 1]
    while pending:
        node = pending.pop()
        if node >= len(leaves):
            order.append(node)
            pending += kids[node]
    order = [*range(len(leaves)), *reversed(order)]
    number = {node: index for index, node in enumerate(order)} | {-1: -1}
    names, taken = list(leaves), {*leaves, *given.values()}
    for node in order[len(leaves) :]:
        name = given.get(node) or "+".join(leaves[first[child]] for child in kids[node])
        while node not in given and name in taken:
            name += "+"
        names.append(name)
        taken.add(name)
    return SpeciesTree(np.array([[number[child] for child in kids[node]] for node in order], np.int32), names)
