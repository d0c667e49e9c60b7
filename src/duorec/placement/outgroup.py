"""Root a species tree on the common ancestor of the species that the user names as its outgroup."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..dataset.species_names import SpeciesNames
from ..errors import DuorecError, listing
from ..kernels.node_table import TAGS
from ..kernels.parse import ROOTED
from ..values.input_tree import InputTree


class OutgroupBranch(NamedTuple):
    node: int
    """The root belongs on the branch above this node."""
    warning: str
    """What to tell the user if other species lie among those of the outgroup."""


def outgroup_species(outgroup: Sequence[str], names: SpeciesNames) -> set[str]:
    for name in outgroup:
        if name not in names:
            raise DuorecError(f"Setting 'outgroup': '{name}' is not one of the species{names.hint(name)}.")
    return {names.names[names.find(name)] for name in outgroup}


def outgroup_branch(clades: Sequence[int], species_of_leaves: Sequence[str], outgroup: set[str]) -> OutgroupBranch:
    """The branch with the smallest side that holds the outgroup. `clades` has each node's leaves as a bit mask."""
    everything = max(clades)
    wanted = sum(1 << leaf for leaf, species in enumerate(species_of_leaves) if species in outgroup)
    sides = [
        (side.bit_count(), side, node)
        for node, clade in enumerate(clades)
        for side in (clade, everything ^ clade)
        if side & wanted == wanted and side != everything
    ]
    if not sides:
        raise DuorecError("Setting 'outgroup' names every species. Name only those on one side of the root.")
    _, side, node = min(sides)
    others = sorted({species for leaf, species in enumerate(species_of_leaves) if (side ^ wanted) >> leaf & 1})
    warning = (
        f"The smallest group in the species tree that holds the outgroup also holds {listing(others)}."
        " The root was put beside that whole group."
    )
    return OutgroupBranch(node, warning if others else "")


def rooted_on_outgroup(tree: InputTree, species_of_leaves: Sequence[str], outgroup: set[str]) -> tuple[InputTree, str]:
    """The tree with its new root, and the warning of `outgroup_branch`."""
    parent = tree.parent.tolist()
    clades = [1 << leaf if leaf >= 0 else 0 for leaf in tree.leaf.tolist()]
    for node in range(len(parent) - 1, 0, -1):
        clades[parent[node]] |= clades[node]
    target, warning = outgroup_branch(clades, species_of_leaves, outgroup)
    children = tree.child_lists()
    top = max(node for node, clade in enumerate(clades) if clade == clades[0])
    if len(children[top]) == 2 and clades[target] in (clades[child] for child in children[top]):
        return replace(tree, rooting=ROOTED), warning

    labels = [tree.label(node) for node in range(len(parent))]
    lengths = tree.lengths.tolist()
    lengths[target] /= 2
    # Each node on the path to the old root gives up its child on that path, and adopts its parent. Its name is lost,
    # since its clade is gone. An old root that keeps only one child is passed over when the species tree is built.
    below, node, length = target, parent[target], lengths[target]
    while below != top:
        children[node] = [child for child in children[node] if child != below] + [parent[node]] * (node != top)
        labels[node] = ""
        lengths[node], length = length, lengths[node]
        below, node = node, parent[node]
    # The new root takes the number 0, so all other nodes move up by one.
    children = [[node + 1 for node in nodes] for nodes in ([target, parent[target]], *children)]
    tags = [tree.spelling(node, TAGS) for node in range(len(parent))]
    return InputTree.build(children, ["", *labels], [float("nan"), *lengths], ["", *tags]), warning
