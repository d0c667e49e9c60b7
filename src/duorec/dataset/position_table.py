"""The positions that the setting `positions` gives, by any name of a gene."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from ..errors import DuorecError
from ..io.containers import InputFile
from ..io.options import SizeLimits
from ..io.positions import OtherFormatError, read_positions
from ..io.table_rows import NameTest
from ..values.genes import Position, loosest_spelling
from .species_names import UNKNOWN


class ListedGene(NamedTuple):
    """What one file says under one name."""

    name: str
    file: str
    species: str
    """It is empty if the file does not state it."""
    position: Position | None
    """It is None if the coordinates are placeholders."""


def _are_one_gene(entries: Sequence[ListedGene]) -> bool:
    """Several lines of one file are taken for the parts of a gene. Several files must agree on where it lies."""
    if len({(entry.file, entry.species) for entry in entries}) == 1:
        return True
    positions = [entry.position for entry in entries if entry.position]
    regions = {position.region for position in positions}
    return len(regions) == 1 and max(place.start for place in positions) <= min(place.end for place in positions)


class PositionTable:
    def __init__(self, path: str, files: Iterable[InputFile], sizes: SizeLimits, is_species: NameTest | None) -> None:
        self.path = path
        self._entries: dict[str, tuple[ListedGene, ...]] = {}
        self.name_counts = Counter[tuple[str, str]]()
        """The number of names, by file and species."""
        self.examples: dict[tuple[str, str], str] = {}
        """The first name, by file and species."""
        self.other_files: list[str] = []
        """The files of a folder that are in no format of positions."""
        first_error = DuorecError(f"{path}: has no position of a gene. Give BED, GFF3 or GTF.")
        for file in files:
            try:
                for row in read_positions(file, sizes, is_species):
                    entry = ListedGene(row.label, file.name, row.species, row.position)
                    self._entries[row.label] = (*self._entries.get(row.label, ()), entry)
                    self.name_counts[file.name, row.species] += 1
                    self.examples.setdefault((file.name, row.species), row.label)
            except OtherFormatError as error:
                first_error = first_error if self.other_files else error
                self.other_files.append(file.name)
        if not self._entries:
            raise first_error

    @cached_property
    def _by_loose_spelling(self) -> dict[str, tuple[ListedGene, ...]]:
        entries: dict[str, tuple[ListedGene, ...]] = {}
        for name, of_name in self._entries.items():
            spelling = loosest_spelling(name)
            entries[spelling] = entries.get(spelling, ()) + of_name
        return entries

    def find(self, names: list[str], species: int, number_of: Callable[[str], int]) -> ListedGene | None:
        """Return the entry of a gene that has these names. `number_of` gives the number of a species, or UNKNOWN.

        An entry of the gene's own species comes first. Otherwise one serves that states no species of the run.
        """
        for is_loose in (False, True):
            for name in names:
                entries = self._by_loose_spelling.get(loosest_spelling(name)) if is_loose else self._entries.get(name)
                numbers = [(number_of(entry.species) if entry.species else UNKNOWN, entry) for entry in entries or ()]
                own = [entry for number, entry in numbers if number == species != UNKNOWN]
                unstated = [entry for number, entry in numbers if number == UNKNOWN]
                if own or (unstated and _are_one_gene(unstated)):
                    return min(own or unstated, key=lambda entry: (entry.position is None, entry.position))
        return None
