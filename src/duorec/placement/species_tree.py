"""The species tree: checked, pruned, and with a stable name on every node."""

import logging
import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..dataset.species_names import SpeciesNames
from ..errors import DuorecError, listing
from ..kernels.parse import ROOTED, UNROOTED
from ..values.input_tree import InputTree
from ..values.species import SpeciesTree
from .outgroup import outgroup_species, rooted_on_outgroup
from .species_labels import species_of_leaves, with_subgenomes

Polytomies = Literal["refuse", "resolve", "keep"]
log = logging.getLogger("duorec")
# A tree counts as dated if the distances from its top to its tips differ by less than this share.
_DATED_TOLERANCE = 1e-3


class GivenSpeciesTree(NamedTuple):
    """A species tree as the user gave it."""

    tree: InputTree
    origin: str
    """How messages name the tree."""

    def names(self) -> SpeciesNames:
        species, aliases = species_of_leaves(self.tree)
        return SpeciesNames(sorted(set(species)), aliases)

    def check(self, takes_polyploids: bool, keep: Collection[str] | None = None) -> None:
        """Stop if the tree has no root, or repeats a species. With `keep`, only those species count."""
        uses = Counter(name for name in species_of_leaves(self.tree)[0] if keep is None or name in keep)
        repeated = [name for name, count in uses.items() if count > 1]
        if repeated and not takes_polyploids:
            raise DuorecError(
                f"{self.origin}: the species tree has {listing(repeated)} more than once."
                " If these are the subgenomes of a polyploid, use method 'joint'."
            )
        if not self.has_root():
            degree = self.tree.children_at_top()
            sign = "is marked as unrooted" if degree <= 2 else f"has {degree} children at the top"
            raise DuorecError(
                f"{self.origin}: the species tree needs a root, but it {sign}. Set 'outgroup', or let"
                " 'duorec species-tree' rank its roots. If the top is its root already, write [&R] before the tree."
            )

    def has_root(self) -> bool:
        has_unmarked_polytomy = self.tree.children_at_top() > 2 and self.tree.rooting != ROOTED
        return not has_unmarked_polytomy and (self.tree.rooting != UNROOTED or _is_dated(self.tree))

    def rooted_on(self, outgroup: Sequence[str]) -> tuple["GivenSpeciesTree", str]:
        """The tree with its new root, and a warning if other species lie among those of the outgroup."""
        species = outgroup_species(outgroup, self.names())
        tree, warning = rooted_on_outgroup(self.tree, species_of_leaves(self.tree)[0], species)
        return self._replace(tree=tree), warning

    def build(self, keep: Collection[str] | None, polytomies: Polytomies) -> SpeciesTree:
        """The tree on the species in `keep`, or on all species if that is None."""
        species, aliases = species_of_leaves(self.tree)
        builder = _Builder(self.tree, with_subgenomes(self.tree, species), species, keep)
        if builder.polytomies and polytomies != "keep":
            shown = listing(builder.polytomies, 10)
            finding = f"{self.origin}: the species tree has polytomies, shown by one species of each child: {shown}."
            if polytomies == "refuse":
                raise DuorecError(
                    f"{finding} Use method 'joint', or set 'resolve_species_tree' to join children in order of name."
                )
            log.warning("%s Their children were joined in order of name, which can add false events.", finding)
        return builder.species_tree(aliases, keep_polytomies=polytomies == "keep")


def stored_species_tree(tree: InputTree) -> SpeciesTree:
    """A species tree that duorec wrote, whose names are final."""
    species = [tree.tags(node).get("S", tree.label(node)) for node in tree.leaf_nodes()]
    return _Builder(tree, tree.labels, species, keep=None).species_tree({}, keep_polytomies=True)


def _is_dated(tree: InputTree) -> bool:
    """MCMCtree marks its trees as unrooted, although dates need a root. It writes 95% intervals on the nodes."""
    depth = np.zeros(len(tree.spans))
    for node, above in enumerate(tree.parent[1:].tolist(), 1):
        depth[node] = depth[above] + tree.lengths[node]
    tip_depths = depth[tree.leaf >= 0]
    return b"95%" in tree.text or bool(np.ptp(tip_depths) < _DATED_TOLERANCE * tip_depths.max())


class _Builder:
    """Makes a binary tree on the species that are kept, with children in order of their first species by name.

    Leaves are numbered in order of name. Inner nodes are numbered as they are made, and put in postorder at the end.
    """

    def __init__(
        self, tree: InputTree, leaf_names: list[str], species: list[str], keep: Collection[str] | None
    ) -> None:
        pairs = zip(leaf_names, species, strict=True)
        self._species_of = {name: own for name, own in pairs if keep is None or own in keep}
        self._leaf_names = sorted(self._species_of)
        self._children = [[-1, -1] for _ in self._leaf_names]
        self._first_leaf = list(range(len(self._leaf_names)))
        self._lengths: dict[int, float] = {}
        self._has_lengths = not np.isnan(tree.lengths[1:]).all()
        self._given_names: dict[int, str] = {}
        self._polytomy_of: dict[int, int] = {}
        """For each node that only serves to make a polytomy binary, the node of that polytomy."""
        self.polytomies: list[str] = []
        """A description of each polytomy, for messages."""

        leaf_number = {name: leaf for leaf, name in enumerate(self._leaf_names)}
        label_uses = Counter([*leaf_names, *(tree.label(node) for node in np.flatnonzero(tree.leaf < 0).tolist())])
        made_for: dict[int, int] = {}
        for node, children in reversed(list(enumerate(tree.child_lists()))):
            if parts := [made_for[child] for child in children if child in made_for]:
                label = tree.label(node)
                made_for[node] = self._join(parts, label if label_uses[label] == 1 and _is_name(label) else "")
            elif not children and leaf_names[tree.leaf[node]] in leaf_number:
                made_for[node] = leaf_number[leaf_names[tree.leaf[node]]]
            else:
                continue
            # A branch whose sister was pruned goes on into its parent's branch.
            self._lengths[made_for[node]] = self._lengths.get(made_for[node], 0) + float(tree.lengths[node])

    def _join(self, parts: list[int], name: str) -> int:
        """Join the parts one by one, and return the top node."""
        parts.sort(key=self._first_leaf.__getitem__)
        top = parts[0]
        first_new = len(self._children)
        for part in parts[1:]:
            self._children.append([top, part])
            self._first_leaf.append(self._first_leaf[parts[0]])
            top = len(self._children) - 1
        if len(parts) > 1 and name:
            self._given_names[top] = name
        if len(parts) > 2:
            self._polytomy_of |= dict.fromkeys(range(first_new, top), top)
            self.polytomies.append(f"{name}({', '.join(map(self._first_species, parts))})")
        return top

    def _first_species(self, node: int) -> str:
        return self._leaf_names[self._first_leaf[node]]

    def species_tree(self, aliases: dict[str, str], keep_polytomies: bool) -> SpeciesTree:
        order = self._final_order()
        number = {node: position for position, node in enumerate(order)} | {-1: -1}
        names = self._names(order)
        unresolved = {number[node]: number[top] for node, top in self._polytomy_of.items()} if keep_polytomies else {}
        inside_polytomy = 0.0 if self._has_lengths else math.nan
        lengths = (self._lengths.get(node, inside_polytomy) for node in order[:-1])
        return SpeciesTree(
            children=np.array([[number[child] for child in self._children[node]] for node in order], np.int32),
            names=[names[unresolved.get(node, node)] for node in range(len(order))],
            lengths=[*(None if math.isnan(length) else length for length in lengths), None],
            aliases=aliases,
            unresolved=sorted(unresolved),
            subgenomes={name: self._species_of[name] for name in self._leaf_names if self._species_of[name] != name},
        )

    def _final_order(self) -> list[int]:
        """The leaves, and then the inner nodes in postorder."""
        leaves = len(self._leaf_names)
        inner_nodes = []
        pending = [len(self._children) - 1]
        while pending:
            node = pending.pop()
            if node >= leaves:
                inner_nodes.append(node)
                pending += self._children[node]
        return [*range(leaves), *reversed(inner_nodes)]

    def _names(self, order: list[int]) -> list[str]:
        """An inner node keeps a name that the input gives to it alone. Any other is called "A+B", after the first
        species of each of its children.
        """
        names = list(self._leaf_names)
        taken = {*names, *self._given_names.values()}
        for node in order[len(names) :]:
            name = self._given_names.get(node)
            if name is None:
                name = "+".join(map(self._first_species, self._children[node]))
                while name in taken:
                    name += "+"
            names.append(name)
            taken.add(name)
        return names


def _is_name(label: str) -> bool:
    """The label of an inner node may be a support instead, such as "95" or "0.9/100"."""
    if not label:
        return False
    return not (label[0] in "0123456789." and all(letter in "0123456789./eE+-" for letter in label))
