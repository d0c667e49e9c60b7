"""A data set: the records of its families, and the table of their genes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import DuorecError, listing
from ..io.alignments import sequence_records
from ..io.families import numbered, read_families
from ..io.maps import read_names
from ..io.record import FamilyRecord
from ..runtime.messages import silenced
from ..values.genes import unversioned, without_version
from .alignment_matching import with_alignments
from .found_species import find_species
from .gene_maps import GeneMaps
from .gene_table import FamilyGenes, GeneTable
from .not_families import without_concatenations
from .options import DataSetOptions
from .species_names import SpeciesNames


@dataclass
class DataSet:
    options: DataSetOptions
    genes: GeneTable
    leave_out: frozenset[Path] = frozenset()
    """Files and folders that may lie among the families without being families, such as a map or the results."""

    @classmethod
    def open(
        cls, options: DataSetOptions, species: SpeciesNames | None = None, leave_out: frozenset[Path] = frozenset()
    ) -> "DataSet":
        """Read the maps. If the names of the `species` are not given, a first pass over the families finds them."""
        if species is None:
            nameless = cls(options, GeneTable(SpeciesNames([]), GeneMaps.read(options, is_species=None)), leave_out)
            with silenced():  # The survey will give the same warnings.
                families = map(nameless.genes.of_family, nameless.records())
                species = SpeciesNames(find_species(families, options.genes.species_in_label))
            if not species.names:
                raise DuorecError(
                    f"{options.sources.family_path}: the labels do not tell which species the genes are from."
                    " Only a name that recurs in several families is taken for a species."
                    " Give a 'species_map', or write each label as gene__species."
                )
        maps = GeneMaps.read(options, species.__contains__)
        return cls(options, GeneTable(species, maps, options.headers_give_genes), leave_out)

    def records(self) -> Iterator[FamilyRecord]:
        """Read every family from its files, in input order, with its sequences if it has any."""
        sources, limits = self.options.sources, self.options.limits
        species = self.genes.species_names
        if sources.builds_trees:
            families = without_concatenations(sequence_records(sources, limits, self.leave_out), species)
            return numbered(families, sources, limits)
        trees = read_families(sources, limits, self.leave_out, species=list(species.known))
        if not sources.sequence_path:
            return trees
        tree_path = Path(sources.family_path or "").resolve()
        alignments = sequence_records(sources, limits, self.leave_out | {tree_path})
        return with_alignments(trees, alignments, sources.sequence_path, species, self.options.parse)

    def selected(self, families: Iterable[FamilyGenes]) -> Iterator[FamilyRecord]:
        """The families that the settings name, by their own name or by any name of a gene. By default that is all."""
        reading = self.options.reading
        wanted = set(reading.families)
        if reading.family_list:
            wanted.update(read_names(reading.family_list, self.options.limits))
        if not wanted:
            yield from (genes.record for genes in families)
            return
        missing = set(wanted)
        # An id of Ensembl's is found with any version. Another name may only leave its version out.
        forms: dict[str, list[str]] = {}
        for name in wanted:
            forms.setdefault(unversioned(name), []).append(name)
        for genes in families:
            names = {genes.record.name, *(form for name in genes.names() for form in (name, without_version(name)))}
            names.add(unversioned(genes.record.name))
            if matched := {name for known in names & forms.keys() for name in forms[known]}:
                missing -= matched
                yield genes.record
        if missing:
            raise DuorecError(f"Setting 'families': no family has the name or a gene {listing(sorted(missing))}.")
