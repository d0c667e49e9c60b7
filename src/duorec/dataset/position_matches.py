"""How well the setting `positions` fits the families. Names of another kind must not pass for missing positions."""

import logging
from collections import Counter

from ..errors import DuorecError, counted, listing
from .position_table import ListedGene, PositionTable
from .species_names import UNKNOWN, SpeciesNames

log = logging.getLogger("duorec")
# The positions are refused unless they have this share of the genes of at least one species.
_LEAST_SHARE_OF_BEST_SPECIES = 0.2
# The file of one species is refused if less than this share of its names, and of the species' genes, are matched.
_LEAST_SHARE_OF_FILE = 0.05
# No file is refused for a species that has fewer genes than this in the families.
_LEAST_GENES_JUDGED = 20


class PositionMatches:
    def __init__(self, table: PositionTable, species_names: SpeciesNames) -> None:
        self._table = table
        self._species_names = species_names
        self._gene_counts = Counter[int]()
        self._found_counts = Counter[int]()
        self._example_labels: dict[int, str] = {}
        self._placed_species: set[int] = set()
        self._used_files: set[str] = set()
        self._species_of_entry: dict[ListedGene, int] = {}

    def note(self, label: str, species: int, entry: ListedGene | None) -> None:
        """Count a label with the entry that it has, if any. Stop if that entry has served another species too."""
        self._gene_counts[species] += 1
        self._example_labels.setdefault(species, label)
        if entry is None or species == UNKNOWN:
            return
        self._found_counts[species] += 1
        self._used_files.add(entry.file)
        if entry.position:
            self._placed_species.add(species)
        if (earlier := self._species_of_entry.setdefault(entry, species)) != species:
            both = [self._species_names.names[number] for number in (earlier, species)]
            raise DuorecError(
                f"{entry.file}: the name {listing([entry.name])} is that of a gene in both of {listing(both)}, and the"
                " file does not say which it means. Give the species, as the species tree spells it, in a seventh"
                " column of BED or at the start of the file's name."
            )

    def _refusal(self, file: str, of_file: tuple[str, str], species: int, genes: str, found: int) -> DuorecError:
        return DuorecError(
            f"{file}: has positions for only {found:,} of {genes}. It has names like"
            f" {listing([self._table.examples[of_file]])}, and the families have names like"
            f" {listing([self._example_labels[species]])}. Use the same names, or give a 'gene_map'."
        )

    def judge(self) -> None:
        """Refuse positions that fit few genes. Otherwise say how many they fit, and which files were of no use."""
        table = self._table
        if not self._gene_counts:
            return
        shares = [self._found_counts[species] / count for species, count in self._gene_counts.items()]
        if max(shares) < _LEAST_SHARE_OF_BEST_SPECIES:
            genes = f"the families' {self._gene_counts.total():,} genes"
            examples = next(iter(table.examples)), next(iter(self._example_labels))
            raise self._refusal(table.path, *examples, genes, self._found_counts.total())
        for (file, name), name_count in table.name_counts.items():
            species = self._species_names.find(name) if name else UNKNOWN
            most_matches = 0 if species == UNKNOWN else min(self._gene_counts[species], name_count)
            if (
                most_matches >= _LEAST_GENES_JUDGED
                and self._found_counts[species] < _LEAST_SHARE_OF_FILE * most_matches
            ):
                genes = f"the {self._gene_counts[species]:,} genes of {listing([name])}"
                raise self._refusal(file, (file, name), species, genes, self._found_counts[species])

        names = self._species_names.names
        unplaced = [
            names[species] for species in sorted(self._gene_counts.keys() - self._found_counts.keys() - {UNKNOWN})
        ]
        log.info(
            "The positions have %s of the families' %s%s.",
            f"{self._found_counts.total():,}",
            counted(self._gene_counts.total(), "gene"),
            f", and none of {listing(unplaced)}" if unplaced else "",
        )
        if self._placed_species and (with_placeholders := sorted(self._found_counts.keys() - self._placed_species)):
            of_species = listing([names[species] for species in with_placeholders])
            log.warning("The coordinates of %s are placeholders, and are not used.", of_species)
        unused = list(dict.fromkeys(file for file, _ in table.name_counts if file not in self._used_files))
        if unused and unplaced:
            log.warning("No gene of the families has a name that is in %s.", listing(unused))
        if table.other_files:
            log.warning("These files are not BED, GFF3 or GTF, and were passed over: %s.", listing(table.other_files))
