"""A rooted binary tree with its branch data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..kernels.branches import inherit
from ..kernels.codes import ESTIMATED, NEW
from ..kernels.compiler import Array
from ..kernels.node_table import LABEL, LENGTH, SUPPORT, TAGS
from .input_tree import InputTree, NodeText, with_new_text
from .spelling import child_lists, quoted


class Fragment(NamedTuple):
    """One of the leaves of the input that together are a split gene."""

    name: str
    tags: Mapping[str, str]
    """The NHX tags that the leaf had in the input."""


Fragments = Mapping[str, Sequence[Fragment]]
"""The fragments of each split gene. The gene has the name of its longest fragment, which comes first."""


@dataclass(slots=True)
class Tree(NodeText):
    """Arrays are by node, numbered as the package `kernels` describes. A branch's data is at the node below it."""

    children: Array
    names: list[str]
    """The names of the leaves. They are the labels, except that a label which occurs twice is followed by #1 or #2."""
    lengths: Array
    """The branch lengths, with NaN for a branch that has none."""
    supports: Array
    """The supports on the scale of the input, with NaN for a branch that has none."""
    flags: Array
    """A branch has the bit NEW if the input lacks its split, and the bit ESTIMATED if its length is an estimate."""
    spans: Array
    """Where in `text` each node's label and tags are, and the spelling of a length or support that is the input's."""
    text: bytes
    confidence: Array | None = None
    """The probability of each inner branch's split, if the method gives one."""
    fragments: Fragments | None = None
    """A split gene is one leaf here. Files of trees have a leaf for each of its fragments."""

    @classmethod
    def from_input(
        cls, source: InputTree, leaf_numbers: Array, children: Array, names: list[str], by_clade: bool
    ) -> "Tree":
        """The topology `children`, with the data of the branches that `source` has too, and estimates for the rest.

        With `by_clade` the root of `source` stands. Otherwise the two branches beside a root are taken as one.
        """
        written = source.spans, source.lengths, source.supports
        return cls(children, names, *inherit(written, leaf_numbers, children, by_clade), source.text)

    def relabelled(self) -> "Tree":
        """A copy with `names` as the labels of the leaves, and without the tags of the input."""
        text, spans = with_new_text(self.text, self.spans, LABEL, dict(enumerate(map(quoted, self.names))))
        spans[:, TAGS : TAGS + 2] = 0
        return replace(self, text=text, spans=spans)

    def with_lengths(self, lengths: Array) -> "Tree":
        """A copy with fitted lengths in place of those of the input and the estimates. The root gets no length."""
        rounded = np.array([float(f"{length:.5g}") for length in lengths[:-1]] + [np.nan])
        spans = self.spans.copy()
        spans[:, LENGTH : LENGTH + 2] = 0
        return replace(self, lengths=rounded, flags=self.flags & ~ESTIMATED, spans=spans)

    @property
    def root(self) -> int:
        return len(self.children) - 1

    @property
    def is_new(self) -> Array:
        return self.flags & NEW > 0

    @property
    def given_lengths(self) -> Array:
        """The lengths that come from the input, with NaN in place of the estimates."""
        return np.where(self.flags & ESTIMATED, np.nan, self.lengths)

    def mean_confidence(self) -> float | None:
        """The mean probability of the inner branches, or None if there is none to take."""
        inner = () if self.confidence is None else self.confidence[len(self.names) : -1]
        return float(np.mean(inner)) if len(inner) else None

    def names_of(self, leaf: int) -> list[str]:
        """The name of a leaf or, for a split gene, the names of all its fragments."""
        name = self.names[leaf]
        if self.fragments and name in self.fragments:
            return [fragment.name for fragment in self.fragments[name]]
        return [name]

    def child_lists(self) -> list[list[int]]:
        return child_lists(self.children)

    def preorder(self) -> list[int]:
        children = self.child_lists()
        order = []
        pending = [self.root]
        while pending:
            order.append(pending.pop())
            pending += children[order[-1]][::-1]
        return order

    def leaf_spans(self) -> tuple[list[int], list[tuple[int, int]]]:
        """Return the leaves from left to right, and for each node the start and end of its leaves in that list."""
        leaves = [node for node in self.preorder() if node < len(self.names)]
        spans = [(0, 0)] * len(leaves)
        for position, leaf in enumerate(leaves):
            spans[leaf] = position, position + 1
        for left, right in self.children[len(leaves) :].tolist():
            spans.append((spans[left][0], spans[right][1]))
        return leaves, spans

    def clade_name(self, node: int) -> str:
        """The label of an inner node, unless that label is only the support of its branch."""
        label = self.label(node)
        support = self.spelling(node, SUPPORT)
        return "" if support and support in label.split("/") else label
