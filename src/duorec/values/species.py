"""The species tree."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels.compiler import Array
from ..kernels.reconcile import reconcile, uniform_prices
from ..kernels.rooting import cheapest_rooting
from ..kernels.seq_lines import name_table
from ..kernels.tree import lca_index, parents
from ..kernels.write import Packed
from .spelling import as_bytes, child_lists, nhx_comment, nhx_tags, packed, quoted, tag_value, to_newick

# A duplication costs a hair more than a loss, so that of two equal sums the one with fewer duplications wins.
LOSS_PRICE = 1 << 24
DUPLICATION_PRICE = LOSS_PRICE + 1


@dataclass
class SpeciesTree:
    """A rooted tree in which every branch has a name of its own. A branch has the number of the node below it.

    The tree is held as a binary tree, even if it has polytomies. Its leaves are in order of name.
    """

    children: Array
    names: list[str]
    lengths: list[float | None]
    aliases: dict[str, str]
    """The species for which each further name in the input stands."""
    unresolved: list[int]
    """The nodes that only serve to make a polytomy binary. They bear its name, and no event is placed on them."""
    subgenomes: dict[str, str]
    """The species of each leaf that is a subgenome of a polyploid. Such a leaf has a name like "wheat#1"."""

    def __post_init__(self) -> None:
        self.leaf_names = self.names[: (len(self.children) + 1) // 2]
        self.species_of_leaves = [self.subgenomes.get(name, name) for name in self.leaf_names]
        self.is_plain = not (self.unresolved or self.subgenomes)
        """Whether the tree is binary and names each species once, as the LCA reconciliation requires."""
        self.parent = parents(self.children)
        self.index = lca_index(self.children)
        """The table from which kernels find the last common ancestor of two nodes."""

    @cached_property
    def branches(self) -> list[int]:
        """All nodes but the unresolved ones."""
        return sorted(set(range(len(self.children))).difference(self.unresolved))

    @cached_property
    def child_lists(self) -> list[list[int]]:
        """The children of each node, with polytomies as they were given. An unresolved node has no children."""
        unresolved = set(self.unresolved)
        below = child_lists(self.children)
        for node, pair in enumerate(below):
            below[node] = [part for child in pair for part in (below[child] if child in unresolved else [child])]
        return [[] if node in unresolved else children for node, children in enumerate(below)]

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The number of each branch, by its name."""
        return {self.names[branch]: branch for branch in self.branches}

    @cached_property
    def branch_parent(self) -> Array:
        """For each branch, the branch above it. The root and the unresolved nodes have -1."""
        above = np.full(len(self.children), -1, np.int32)
        for node, children in enumerate(self.child_lists):
            above[children] = node
        return above

    @cached_property
    def preorder(self) -> list[int]:
        """The branches, with each before those below it."""
        order = []
        pending = [len(self.children) - 1]
        while pending:
            order.append(pending.pop())
            pending += self.child_lists[order[-1]][::-1]
        return order

    @cached_property
    def ids(self) -> list[str]:
        """Short names: N0 for the root, and so on in preorder. Species, and nodes with such names, keep theirs."""
        ids = list(self.names)
        taken = set(self.names)
        free_ids = (f"N{number}" for number in itertools.count() if f"N{number}" not in taken)
        for node in self.preorder:
            if self.child_lists[node] and not re.fullmatch(r"N\d+", ids[node]):
                ids[node] = next(free_ids)
        return ids

    @cached_property
    def is_within(self) -> Array:
        """For each two nodes, whether the row's branch is the column's branch or lies below it."""
        is_within = np.zeros((len(self.children), len(self.children)), bool)
        for branch in self.branches:
            is_within[branch, self.path_to_root(branch)] = True
        return is_within

    def path_to_root(self, branch: int) -> list[int]:
        path = [branch]
        while (above := int(self.branch_parent[path[-1]])) >= 0:
            path.append(above)
        return path

    def common_ancestor(self, branches: Iterable[int]) -> int:
        """The last one. It has the lowest number among the common ancestors, since inner nodes are in postorder."""
        return min(set.intersection(*(set(self.path_to_root(branch)) for branch in branches)))

    @cached_property
    def leaf_species(self) -> Array:
        """For each leaf, the last leaf of the same species. That is the leaf itself, except in a polyploid."""
        last_leaf = {name: leaf for leaf, name in enumerate(self.species_of_leaves)}
        return np.array([last_leaf[name] for name in self.species_of_leaves], np.int32)

    @cached_property
    def parsimony_prices(self) -> Array:
        """The prices of events under which the cheapest tree is the one with the fewest duplications and losses."""
        return uniform_prices(self.index, DUPLICATION_PRICE, LOSS_PRICE)

    def fewest_events(self, children: Array, gene_species: Array) -> int:
        """The number of duplications and losses that a gene tree needs under its best root."""
        rooted = cheapest_rooting(children, gene_species, self.index, self.parsimony_prices)
        _, duplications, losses = reconcile(rooted, gene_species, self.index)
        return duplications + losses

    @cached_property
    def tags(self) -> Packed:
        """For each branch, the text that follows "S=" in a gene tree. A subgenome also gets the tag Subgenome=."""
        return packed([self.tag_of(branch) for branch in range(len(self.names))])

    def tag_of(self, branch: int) -> str:
        name = self.names[branch]
        if name in self.subgenomes:
            return tag_value(self.subgenomes[name]) + nhx_tags({"Subgenome": name})
        return tag_value(name)

    @cached_property
    def by_tag(self) -> Array:
        """A table for kernels, from a name as a tag spells it to the number of its branch."""
        lines = as_bytes("\n".join(map(tag_value, self.names)).encode())
        return name_table(lines, np.arange(len(self.names), dtype=np.int32))

    def newick(self) -> str:
        suffixes = [
            quoted(name) + ("" if length is None else f":{length:.13g}") + nhx_comment({"S": self.subgenomes.get(name)})
            for name, length in zip(self.names, self.lengths, strict=True)
        ]
        text = to_newick(self.child_lists, suffixes)
        # Without the mark, a polytomy at the root would be read as an unrooted tree.
        return f"[&R]{text}" if len(self.child_lists[-1]) > 2 else text

    def as_json(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)} | {"children": self.children.tolist()}

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "SpeciesTree":
        typed: dict[str, Any] = {"children": np.array(values["children"], np.int32)}
        return cls(**values | typed)
