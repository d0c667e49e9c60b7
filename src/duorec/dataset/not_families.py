"""Files of sequences that are no gene families: whole proteomes, and the concatenation of many families."""

import logging
import re
from collections.abc import Iterable, Iterator

from ..errors import DuorecError, listing
from ..io.record import FamilyRecord
from .gene_table import FamilyGenes
from .species_names import UNKNOWN, SpeciesNames

log = logging.getLogger("duorec")
_CONCATENATION_NAME = re.compile(r"species.?tree|concat|super.?(?:matrix|gene|alignment)", re.IGNORECASE)
# Files that are not named after their species are taken for proteomes only if there are at least this many.
_LEAST_UNNAMED_PROTEOMES = 3
# A lone alignment of species is suspected of being a concatenation if it is this many times as long as the mean.
_LEAST_RELATIVE_LENGTH = 1.5


def _has_only_species_names(record: FamilyRecord, species: SpeciesNames) -> bool:
    return record.alignment is not None and all(name in species for name in record.alignment.names)


def without_concatenations(records: Iterable[FamilyRecord], species: SpeciesNames) -> Iterator[FamilyRecord]:
    """Leave out each alignment that has a name such as "supermatrix" and whose rows are named after species.

    If the input holds nothing else, the user means them.
    """
    concatenations = []
    has_family = False
    for record in records:
        if _CONCATENATION_NAME.search(record.name) and _has_only_species_names(record, species):
            concatenations.append(record)
        else:
            has_family = True
            yield record
    if not has_family:
        yield from concatenations
    elif concatenations:
        origins = listing([record.origin for record in concatenations])
        log.warning("Left out %s, which is a concatenation of families and no family itself.", origins)


class SequenceFileCheck:
    """Looks at the families that come as sequences alone, and judges them once all have been seen."""

    def __init__(self, path: str, species: SpeciesNames) -> None:
        self._path = path
        self._species = species
        self._families = 0
        self._total_length = 0
        self._of_one_species: list[tuple[str, int]] = []
        self._named_after_species = 0
        self._has_several_species = False
        self._with_species_as_names: list[tuple[str, int]] = []

    def note(self, genes: FamilyGenes) -> None:
        record = genes.record
        assert record.alignment is not None
        length = max(map(len, record.alignment.rows))
        self._families += 1
        self._total_length += length
        if _has_only_species_names(record, self._species):
            self._with_species_as_names.append((record.origin, length))
        in_file_name = self._species.split_label(record.name).ends.start
        species = {*genes.species.tolist(), in_file_name} - {UNKNOWN}
        self._has_several_species |= len(species) > 1
        if len(species) == 1:
            self._of_one_species.append((record.name, species.pop()))
            self._named_after_species += in_file_name != UNKNOWN

    def judge(self) -> None:
        """Stop the run if each file is one species' proteome, and warn of a file that looks like a concatenation."""
        species_count = len({species for _, species in self._of_one_species})
        are_named = 2 * self._named_after_species > self._families and species_count > 1
        are_all_different = species_count == len(self._of_one_species) >= _LEAST_UNNAMED_PROTEOMES
        if not self._has_several_species and (are_named or are_all_different):
            raise DuorecError(
                f"{self._path}: the files are species, and not families, since each holds the sequences of one species:"
                f" {listing([name for name, _ in self._of_one_species])}. Group the sequences into families first,"
                " as OrthoFinder does, and give a file for each family."
            )
        if len(self._with_species_as_names) == 1 and self._families > 1:
            origin, length = self._with_species_as_names[0]
            if length >= _LEAST_RELATIVE_LENGTH * (self._total_length - length) / (self._families - 1):
                log.warning(
                    "%s looks like a concatenation of families, since it is long and its rows alone are named after"
                    " species. If it is one, move it away, because it counts as a family.",
                    origin,
                )
