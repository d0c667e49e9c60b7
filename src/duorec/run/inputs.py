"""The inputs of a run: a data set, and the species tree that its families are to be placed in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..dataset.data_set import DataSet
from ..dataset.gene_maps import GeneMaps
from ..dataset.gene_table import GeneTable
from ..dataset.species_names import SpeciesNames
from ..dataset.survey import Survey
from ..double_cost.options import SearchOptions
from ..double_cost.search import SearchSetup
from ..errors import DuorecError
from ..io.completeness import Completeness, read_completeness
from ..io.families import read_species_tree
from ..placement.placer import Placer
from ..placement.species_tree import GivenSpeciesTree, Polytomies
from ..sequences.aligning import require_aligner
from ..settings import Settings, keys_in_effect
from ..values.species import SpeciesTree


@dataclass
class RunInputs:
    settings: Settings
    data_set: DataSet
    species_tree: GivenSpeciesTree
    completeness: Mapping[str, float] = field(default_factory=dict)
    """The share of each species' genes that is known, for the species where the user gave it."""
    warnings: Sequence[str] = ()
    """What the user should know of these inputs. Every job reads them, but only the fit announces this."""

    @classmethod
    def read(cls, settings: Settings, *outputs: Path) -> "RunInputs":
        """Read all but the families. The settings must name local files. `outputs` are the folders written to."""
        path = settings.placement.species_tree
        if not settings.sources.family_path or not path:
            raise DuorecError("Give a species tree, and trees, subtrees, alignments or sequences.")
        if settings.data_set.aligns:
            require_aligner()
        species_tree = GivenSpeciesTree(read_species_tree(path, settings.limits).trees()[0], path)
        species_tree.check(settings.method.takes_polyploids or settings.placement.prunes_species)
        names = species_tree.names()
        _check_chosen_species(settings, names)
        data_set = DataSet.open(settings.data_set, names, settings.paths_that_are_not_families(*outputs))
        return cls(settings, data_set, species_tree, *_completeness(settings, names))

    @classmethod
    def in_memory(cls, settings: Settings, species_tree: GivenSpeciesTree, maps: GeneMaps) -> "RunInputs":
        """For families whose records the caller makes, and does not read from the files that the settings name."""
        species_tree.check(settings.method.takes_polyploids)
        return cls(settings, DataSet(settings.data_set, GeneTable(species_tree.names(), maps)), species_tree)

    def build_species_tree(self, survey: Survey) -> SpeciesTree:
        placement = self.settings.placement
        # If no gene is in a known species, nothing is pruned. The families' own reasons then tell the user more.
        keep = set(survey.species) if survey.species and placement.prunes_species else None
        polytomies: Polytomies = "keep" if self.settings.method.takes_polytomies else "refuse"
        self.species_tree.check(self.settings.method.takes_polyploids, keep)
        species = self.species_tree.build(keep, "resolve" if placement.resolve_species_tree else polytomies)
        _check_chosen_species(self.settings, SpeciesNames(sorted(set(species.species_of_leaves))))
        return species

    def placer(self, species: SpeciesTree) -> Placer:
        settings = self.settings
        setup = SearchSetup(
            species, settings.correction.cost, settings.options_of(SearchOptions), settings.correction.seed
        )
        return Placer(self.data_set.genes.species_names.names, setup, settings.placement.reroot)


def _check_chosen_species(settings: Settings, names: SpeciesNames) -> None:
    """The exports that take these names are written last, which would be late to find a misspelt one."""
    for name in settings.output.homology_species:
        if name not in names:
            raise DuorecError(
                f"Setting 'homology_species': species '{name}' is not in the run's species tree{names.hint(name)}."
            )


def _completeness(settings: Settings, names: SpeciesNames) -> Completeness:
    path = settings.of_methods.get("completeness")
    if not path:
        return Completeness({}, [])
    if "completeness" not in keys_in_effect(settings.method.name, downloads=False):
        raise DuorecError(f"Setting 'completeness' is not used by method '{settings.method.name}'. Use method 'joint'.")
    shares, warnings = read_completeness(path, settings.limits, names.__contains__)
    for name in shares:
        if name not in names:
            raise DuorecError(f"{path}: species '{name}' is not in the species tree{names.hint(name)}.")
    return Completeness({names.names[names.find(name)]: share for name, share in shares.items()}, warnings)
