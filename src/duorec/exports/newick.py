"""The corrected trees without tags, as most programs expect them."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.files import write_text
from ..kernels.codes import NEW
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results
    from ..values.tree import Tree


def _inner_label(tree: "Tree", node: int, support: str) -> str:
    """Return the probability of the branch if the method gives one, or else the clade's name or support."""
    if tree.confidence is not None:
        return "" if node == tree.root else f"{tree.confidence[node]:g}"
    label = tree.clade_name(node) or support
    if not label and tree.flags[node] & NEW:
        return "0"  # Other programs take a branch without a number as fully supported.
    return label


def plain_newick(tree: "Tree") -> str:
    """Return the tree as Newick without comments. Lengths and supports are spelt as in the stored tree."""
    from ..kernels.node_table import LENGTH, SUPPORT
    from ..store.split_genes import written_label
    from ..values.spelling import quoted, to_newick

    node_texts = []
    for node in range(len(tree.children)):
        is_leaf = node < len(tree.names)
        label = quoted(tree.label(node) if is_leaf else _inner_label(tree, node, tree.spelling(node, SUPPORT)))
        length = tree.spelling(node, LENGTH)
        if is_leaf and (fragments := (tree.fragments or {}).get(tree.names[node])):
            label, *others = map(written_label, fragments)
            zero = ":0" if length else ""
            for other in others:
                label = f"({label}{zero},{other}{zero})"
        node_texts.append(f"{label}:{length}" if length else label)
    return to_newick(tree.child_lists(), node_texts)


def _write(results: "Results", families: Collection[str], path: Path) -> None:
    lines = (plain_newick(family.corrected.tree) + "\n" for family in results.select(families))
    write_text(lines, path)


EXPORT = Export("newick", "corrected.nwk", _write)
