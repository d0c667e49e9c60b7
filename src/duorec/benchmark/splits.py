"""The clades and splits of trees as sets of names, so that trees from different files can be compared."""

from collections.abc import Sequence

from ..evidence.splits import inner_splits
from ..kernels.tree import parents
from ..values.input_tree import InputTree
from ..values.tree import Tree

Split = frozenset[str]
"""The leaves on the side of a branch that lacks the first leaf by name."""


def clades_of(tree: Tree) -> list[frozenset[str]]:
    """The leaves below each node."""
    labels = [*tree.names, *[None] * (len(tree.names) - 1)]
    return _clades(parents(tree.children).tolist(), labels, postorder=range(len(labels)))


def splits_of_input(tree: InputTree) -> set[Split]:
    labels = [tree.labels[leaf] if leaf >= 0 else None for leaf in tree.leaf.tolist()]
    clades = _clades(tree.parent.tolist(), labels, postorder=range(len(labels))[::-1])
    return {_as_split(clade, all_leaves=clades[0]) for clade in clades}


def split_probabilities(tree: Tree) -> dict[Split, float]:
    """The tag P= of each inner split of a corrected tree. A tree without such tags gives nothing."""
    if tree.confidence is None:
        return {}
    clades = clades_of(tree)
    nodes, _ = inner_splits(tree.children)
    return {_as_split(clades[node], all_leaves=clades[-1]): float(tree.confidence[node]) for node in nodes}


def _clades(parent: Sequence[int], labels: Sequence[str | None], postorder: Sequence[int]) -> list[frozenset[str]]:
    """Inner nodes have None as their label."""
    clades = [frozenset([label] if label else []) for label in labels]
    for node in postorder[:-1]:
        clades[parent[node]] |= clades[node]
    return clades


def _as_split(clade: frozenset[str], all_leaves: frozenset[str]) -> Split:
    return all_leaves - clade if min(all_leaves) in clade else clade
