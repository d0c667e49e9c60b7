"""One family as it stands in the input files."""

from dataclasses import dataclass
from typing import NamedTuple

from ..errors import FamilyError
from ..kernels.compiler import Array
from ..values.alignment import Sequences
from ..values.input_tree import InputTree
from .newick import parse_tree
from .seq_lines import rows_of_seq_lines

NO_TREE = "it has no starting tree; give its sequences to have one built"
"""The fault of a family that is only listed. It is lifted if sequences are found under the family's name."""


class SeqLineMatch(NamedTuple):
    """The SEQ line of each leaf of a tree."""

    species_names: list[str]
    species: Array
    """The species that the line names, as a position in `species_names`."""
    species_starts: Array
    """Where that species stands in the text of the SEQ lines."""


@dataclass(slots=True)
class FamilyRecord:
    origin: str
    """The file and the line, as messages name them."""
    text: bytes
    """One Newick or NHX tree, or a line for each creation-free subtree. It is empty if the tree is to be built."""
    name: str = ""
    seq_lines: bytes = b""
    """The SEQ lines, if the family is a block of an Ensembl dump."""
    fault: str = ""
    """Why the family cannot be read."""
    position: int = 0
    """The number of families that come before this one in the input."""
    work: int = 0
    """What correcting the family is expected to cost, counted in leaves of a small family."""
    alignment: Sequences | None = None
    sampled_trees: tuple[bytes, ...] = ()
    """If the family came as a sample of trees, their texts. `text` is then their consensus."""
    parsed: list[InputTree] | None = None
    seq_match: SeqLineMatch | None = None
    """The survey leaves this here, so that the SEQ lines are not searched again for the correction."""

    @property
    def lacks_tree(self) -> bool:
        """Whether the family has sequences from which its tree is still to be built."""
        return self.alignment is not None and not self.text

    @property
    def size(self) -> int:
        """Roughly how many bytes the family takes in its files."""
        of_trees = len(self.text) + sum(map(len, self.sampled_trees))
        return of_trees + len(self.seq_lines) + (self.alignment.size if self.alignment else 0)

    def parse(self, most_leaves: int, one_a_line: bool) -> None:
        """Parse the text, unless that has been done. A tree that cannot be parsed becomes the record's fault."""
        if self.parsed is not None or self.fault or self.lacks_tree:
            return
        texts = self.text.split(b"\n") if one_a_line else [self.text]
        try:
            self.parsed = [parse_tree(text, most_leaves) for text in texts]
        except FamilyError as error:
            self.fault = str(error)

    def trees(self) -> list[InputTree]:
        """The parsed trees. It raises FamilyError if the record has a fault."""
        if self.fault:
            raise FamilyError(self.fault)
        return self.parsed or []

    @property
    def only_tree(self) -> InputTree | None:
        """The family's parsed tree. It is None if the family has no usable tree, or has several subtrees instead."""
        return self.parsed[0] if self.parsed and len(self.parsed) == 1 else None

    def leaf_count(self) -> int:
        """The number of `labels`."""
        if tree := self.only_tree:
            return tree.leaf_count
        return len(self.labels())

    def first_label(self) -> str | None:
        """The first of the `labels` in alphabetical order, or None if there are none."""
        if tree := self.only_tree:
            return tree.sorted_leaves.first_label()
        return min(self.labels(), default=None)

    def labels(self) -> list[str]:
        """The names of the leaves, or of the sequences. For a tree that cannot be read, its SEQ lines give them."""
        if tree := self.only_tree:
            return tree.labels
        if self.parsed:
            return list(dict.fromkeys(label for tree in self.parsed for label in tree.labels))
        if self.alignment and not self.text:
            return self.alignment.names
        return [row.label for row in rows_of_seq_lines(self.seq_lines)]

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """The parsed trees are not pickled, since they take several times the room of their text."""
        return FamilyRecord, (
            self.origin,
            self.text,
            self.name,
            self.seq_lines,
            self.fault,
            self.position,
            self.work,
            self.alignment,
            self.sampled_trees,
        )
