"""The positions that the setting `positions` gives, by any name of a gene."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

from ..errors import DuorecError
from ..io.containers import InputFile
from ..io.options import SizeLimits
from ..io.positions import read_positions
from ..io.table_rows import NameTest
from ..values.genes import Position, loosest_spelling


class _Entry(NamedTuple):
    file: str
    species: str
    """It is empty if the file does not state it."""
    position: Position | None


class PositionTable:
    def __init__(self, path: str, files: Iterable[InputFile], sizes: SizeLimits, is_species: NameTest | None) -> None:
        self.path = path
        self._entries: dict[str, tuple[_Entry, ...]] = {}
        self.name_counts = Counter[tuple[str, str]]()
        """The number of names, by file and species."""
        self.examples: dict[str, str] = {}
        """The first name in each file."""
        for file in files:
            for row in read_positions(file, sizes, is_species):
                self._entries[row.label] = (
                    *self._entries.get(row.label, ()),
                    _Entry(file.name, row.species, row.position),
                )
                self.name_counts[file.name, row.species] += 1
                self.examples.setdefault(file.name, row.label)
        if not self._entries:
            raise DuorecError(f"{path}: has no position of a gene. Give BED, GFF3 or GTF.")

    @cached_property
    def _by_loose_spelling(self) -> dict[str, tuple[_Entry, ...]]:
        entries: dict[str, tuple[_Entry, ...]] = {}
        for name, of_name in self._entries.items():
            spelling = loosest_spelling(name)
            entries[spelling] = entries.get(spelling, ()) + of_name
        return entries

    def _entry(self, names: list[str], fits_species: Callable[[str], bool]) -> _Entry | None:
        for is_loose in (False, True):
            for name in names:
                entries = self._by_loose_spelling.get(loosest_spelling(name)) if is_loose else self._entries.get(name)
                fitting = [entry for entry in entries or () if fits_species(entry.species)]
                # A name in several genomes could be that of any of them. Within one genome, the first place is taken.
                if len({(entry.file, entry.species) for entry in fitting}) == 1:
                    return min(fitting, key=lambda entry: (entry.position is None, entry.position))
        return None

    def find(self, names: list[str], fits_species: Callable[[str], bool]) -> tuple[bool, Position | None]:
        """Return whether the table has a gene under one of these names, and the gene's position.

        `fits_species` tells whether the gene may be of the species that a file states.
        """
        entry = self._entry(names, fits_species)
        return entry is not None, entry.position if entry else None
