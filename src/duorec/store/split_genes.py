"""A split gene is one leaf of a `Tree`, but in a file of trees it is a clade with a leaf for each fragment.

The nodes of that clade have the tag Ev=Split, and its branches have length 0.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..kernels.node_table import LABEL, TAGS
from ..kernels.write import REPLACED_TAGS
from ..values.input_tree import InputTree, with_new_text
from ..values.spelling import nhx_tags, quoted
from ..values.tree import Fragment, Fragments, Tree

SPLIT_TAG = ":Ev=Split"
# The writer copies a label in quotes as it is. No real label holds a null character, so these marks are found again.
_CLADE_START = "'\0"
_CLADE_END = "\0'"


def written_label(fragment: Fragment) -> str:
    """The fragment's label in Newick. Namesakes are told apart by their tag Copy=, and not by their labels."""
    copy = fragment.tags.get("Copy")
    return quoted(fragment.name.removesuffix(f"#{copy}") if copy else fragment.name)


def with_clades_of_fragments(tree: Tree, species_tags: Sequence[str]) -> tuple[Tree, list[int]]:
    """A tree to be written, in which the label of each split gene is the text of its clade, and these genes' leaves.

    `species_tags` holds the text that follows "S=" for each leaf.
    """
    clades = {}
    for leaf, name in enumerate(tree.names):
        if fragments := (tree.fragments or {}).get(name):
            length = "" if np.isnan(tree.lengths[leaf]) else ":0"
            clades[leaf] = _clade(fragments, f"{length}[&&NHX:D=N:S={species_tags[leaf]}")
    text, spans = with_new_text(tree.text, tree.spans, LABEL, clades)
    spans[list(clades), TAGS : TAGS + 2] = 0
    return replace(tree, text=text, spans=spans), list(clades)


def _clade(fragments: Sequence[Fragment], start_of_comment: str) -> str:
    first, second, *others = (
        written_label(fragment) + start_of_comment + nhx_tags(_own_tags(fragment)) + "]" for fragment in fragments
    )
    clade = f"({first},{second})"
    for leaf in others:
        clade = f"({clade}{start_of_comment}{SPLIT_TAG}],{leaf})"
    return _CLADE_START + clade + _CLADE_END


def with_clades_unquoted(line: bytes) -> bytes:
    """The finished line of a tree that `with_clades_of_fragments` has made."""
    return line.replace(_CLADE_START.encode(), b"").replace(_CLADE_END.encode(), b"")


def _own_tags(fragment: Fragment) -> dict[str, str]:
    return {key: value for key, value in fragment.tags.items() if key not in REPLACED_TAGS}


def without_clades_of_fragments(written: InputTree) -> tuple[bytes, Fragments]:
    """The text of a stored tree with the leaf of its first fragment in place of each split gene, and the fragments."""
    children = written.child_lists()
    is_split = [written.raw_tags(node).get("Ev") == "Split" for node in range(len(children))]
    pieces = []
    fragments = {}
    copied_to = 0
    for node, parent in enumerate(written.parent.tolist()):
        if not is_split[node] or (parent >= 0 and is_split[parent]):
            continue
        leaves: list[int] = []
        first_leaf = node
        while children[first_leaf]:
            first_leaf, later_leaf = children[first_leaf]
            leaves.insert(0, later_leaf)
        of_gene = [_fragment(written, leaf) for leaf in (first_leaf, *leaves)]
        fragments[of_gene[0].name] = of_gene
        # Each later fragment has opened one bracket before the first label.
        clade_start = written.spans[first_leaf, LABEL] - len(leaves)
        clade_end = written.text.index(b"])", written.spans[leaves[-1], TAGS]) + len(b"])")
        pieces += [written.text[copied_to:clade_start], quoted(of_gene[0].name).encode()]
        copied_to = clade_end
    return b"".join([*pieces, written.text[copied_to:]]), fragments


def _fragment(written: InputTree, leaf: int) -> Fragment:
    tags = written.tags(leaf)
    label = written.label(leaf)
    return Fragment(f"{label}#{tags['Copy']}" if "Copy" in tags else label, tags)
