"""The difference between two rooted trees of species, told as the moves of a few clades. Clades are bit masks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .clades import split_of


class CladeMove(NamedTuple):
    clade: int
    old_sister: int
    new_sister: int


def _splits(clades: Sequence[int], species: int) -> set[int]:
    return {split_of(clade, species) for clade in clades}


def _sister(clade: int, clades: Sequence[int], species: int) -> int:
    """The nearest relatives that the clade has among these species."""
    ancestors = (other for other in clades if other & clade == clade and other & species & ~clade)
    return min(ancestors, key=int.bit_count) & species & ~clade


def clade_moves(old: Sequence[int], new: Sequence[int]) -> Iterator[CladeMove]:
    """Take out the clade whose absence makes the unrooted trees most alike, and so on until they are equal."""
    remaining = max(old)
    while _splits(old, remaining) != _splits(new, remaining):
        shared = {clade & remaining for clade in old} & {clade & remaining for clade in new} - {0, remaining}
        _, _, moved = min(
            (len(_splits(old, remaining ^ clade) - _splits(new, remaining ^ clade)), clade.bit_count(), clade)
            for clade in shared
            if 2 * clade.bit_count() <= remaining.bit_count()
        )
        yield CladeMove(moved, _sister(moved, old, remaining), _sister(moved, new, remaining))
        remaining ^= moved
