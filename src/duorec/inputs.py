"""The inputs of a run that all families share, read once."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from .errors import DuorecError
from .prepare.assign import Assigner, Maps
from .prepare.species import SpeciesTree, build_species_tree, check_species_tree
from .prepare.survey import Survey
from .read.families import read_families, read_tree, selected
from .read.maps import read_names
from .read.record import Record
from .settings import Settings


class Inputs:
    def __init__(self, settings: Settings, out: Path | None = None) -> None:
        """`settings` must point at local files. Nothing in `out` is taken for a family."""
        if not settings.source or not settings.species_tree:
            raise DuorecError("Give a species tree, and either trees or subtrees.")
        self.settings, self.source = settings, settings.source
        record = read_tree(settings.species_tree, settings)
        self._species_tree, self._origin = record.trees()[0], settings.species_tree
        check_species_tree(self._species_tree, self._origin)
        self.all_species = sorted(self._species_tree.labels)
        self.maps = Maps.read(settings, self.all_species)
        self.leave_out = settings.paths_that_are_not_families(out)

    def assigner(self) -> Assigner:
        return Assigner(self.all_species, self.maps)

    def families(self) -> Iterator[Record]:
        return read_families(self.source, self.settings, self.leave_out)

    def chosen(self, records: Iterable[Record]) -> Iterator[Record]:
        listed = read_names(self.settings.family_list, self.settings) if self.settings.family_list else []
        return selected(records, [*self.settings.families, *listed], self.maps.gene_of)

    def species(self, survey: Survey | None = None) -> SpeciesTree:
        """With no gene in any known species there is nothing to prune to, and the families' reasons say more."""
        keep = set(survey.species) if survey and survey.species and self.settings.prunes_species else None
        return build_species_tree(self._species_tree, self._origin, keep, self.settings.resolve_species_tree)
