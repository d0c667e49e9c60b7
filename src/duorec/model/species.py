"""The species tree."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels.compiler import Array
from ..kernels.reconcile import uniform_prices
from ..kernels.seq_lines import name_table
from ..kernels.tree import lca_index, parents
from ..kernels.write import Packed
from .spelling import child_lists, packed, quoted, tag_value, to_newick

# One duplication outweighs one loss by a hair, so that equal sums go to the fewer duplications.
LOSS_PRICE = 1 << 24
DUPLICATION_PRICE = LOSS_PRICE + 1


@dataclass
class SpeciesTree:
    """Rooted and binary, with a name of its own on every node. Leaves are in order of name."""

    kids: Array
    names: list[str]
    lengths: list[float | None]
    aliases: dict[str, str]
    """Other names that the input gives to species."""

    def __post_init__(self) -> None:
        self.leaf_names = self.names[: (len(self.kids) + 1) // 2]
        self.index, self.parent = lca_index(self.kids), parents(self.kids)

    @cached_property
    def parsimony_prices(self) -> Array:
        return uniform_prices(self.index, DUPLICATION_PRICE, LOSS_PRICE)

    @cached_property
    def tags(self) -> Packed:
        """The names, as NHX spells them."""
        return packed([tag_value(name) for name in self.names])

    @cached_property
    def by_tag(self) -> Array:
        lines = np.frombuffer("\n".join(map(tag_value, self.names)).encode(), np.uint8)
        return name_table(lines, np.arange(len(self.names), dtype=np.int32))

    def newick(self) -> str:
        lengths = ("" if length is None else f":{length:.13g}" for length in self.lengths)
        return to_newick(child_lists(self.kids), list(map(str.__add__, map(quoted, self.names), lengths)))

    def as_json(self) -> dict[str, Any]:
        return {"kids": self.kids.tolist(), "names": self.names, "lengths": self.lengths, "aliases": self.aliases}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "SpeciesTree":
        return cls(np.array(fields["kids"], np.int32), **{key: fields[key] for key in fields if key != "kids"})
