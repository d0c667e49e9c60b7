"""Join the fragments of each split gene, so that the methods see one gene where the input has several leaves."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..sequences.fragments import split_genes
from ..values.alignment import Alignment
from ..values.family import GeneFamily, NumberedTree
from ..values.genes import Position
from ..values.input_tree import InputTree
from ..values.oddities import SPLIT_GENE, Oddity
from ..values.tree import Fragment
from .gene_table import FamilyGenes

# On one chromosome, the fragments of a gene lie on one strand and at most this many bases apart.
_MOST_BASES_BETWEEN = 1_000_000


class SplitGenes(NamedTuple):
    names: list[str]
    """The genes of the family before any are joined."""
    fragments: list[list[int]]
    """For each split gene, its fragments as positions in `names`. The longest comes first, and stands for the gene."""

    @classmethod
    def find(cls, genes: FamilyGenes, names: list[str], species: Array, alignment: Alignment) -> "SplitGenes":
        """The alignment has a row for each of `names`."""
        positions: dict[str, Position | None] = {}

        def may_join(first: int, second: int) -> bool:
            if not positions:
                positions.update((name, row.position) for row in genes.rows() for name in (row.gene, row.label))
            return _may_be_one_gene(positions.get(names[first]), positions.get(names[second]))

        return cls(names, split_genes(alignment, species, may_join))

    def oddities(self) -> list[Oddity]:
        return [
            Oddity(SPLIT_GENE, self.names[row], f"it is one gene with '{self.names[longest]}'")
            for longest, *others in self.fragments
            for row in others
        ]

    def gene_of_row(self) -> Array:
        """The number that each of `names` has among the joined genes."""
        longest_of = np.arange(len(self.names))
        for rows in self.fragments:
            longest_of[rows] = rows[0]
        return np.unique(longest_of, return_inverse=True)[1].astype(np.int32)

    def kept_rows(self) -> list[int]:
        joined_away = {row for rows in self.fragments for row in rows[1:]}
        return [row for row in range(len(self.names)) if row not in joined_away]

    def fragments_by_gene(self, tags_of: dict[str, dict[str, str]]) -> dict[str, list[Fragment]]:
        """`tags_of` holds the NHX tags of the leaves that have any."""
        named = ([self.names[row] for row in rows] for rows in self.fragments)
        return {names[0]: [Fragment(name, tags_of.get(name, {})) for name in names] for names in named}

    def joined(self, family: GeneFamily) -> GeneFamily:
        """The family with one leaf and one row for each split gene. The leaf is that of its longest fragment."""
        assert family.alignment is not None
        kept = self.kept_rows()
        new_number = np.full(len(self.names) + 1, -1, np.int32)  # The last entry serves for leaves that are left out.
        new_number[kept] = np.arange(len(kept))
        tree, leaf_numbers = family.source
        return replace(
            family,
            genes=[self.names[row] for row in kept],
            gene_species=family.gene_species[kept],
            source=NumberedTree(tree, new_number[leaf_numbers]),
            alignment=family.alignment.merged(self.gene_of_row()),
            fragments=self.fragments_by_gene(_tags_by_label(tree)),
        )


def _tags_by_label(tree: InputTree) -> dict[str, dict[str, str]]:
    return dict(zip(tree.labels, map(tree.tags, tree.leaf_nodes()), strict=True))


def _may_be_one_gene(first: Position | None, second: Position | None) -> bool:
    """Fragments on two scaffolds are usual in a draft genome, so only positions in one region can speak against."""
    if first is None or second is None or first.region != second.region:
        return True
    bases_between = max(first.start, second.start) - min(first.end, second.end)
    return bases_between <= _MOST_BASES_BETWEEN and {first.strand, second.strand} != {"+", "-"}
