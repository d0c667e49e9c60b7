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
from ..placement.outgroup import outgroup_species
from ..placement.placer import Placer
from ..placement.species_tree import GivenSpeciesTree, Polytomies
from ..sequences.aligning import require_aligner
from ..settings import Settings, keys_in_effect
from ..values.naming import default_reference
from ..values.species import SpeciesTree


@dataclass
class RunInputs:
    settings: Settings
    data_set: DataSet
    species_tree: GivenSpeciesTree | None
    """None as long as it is still to be inferred."""
    completeness: Mapping[str, float] = field(default_factory=dict)
    """The share of each species' genes that is known, for the species where the user gave it."""
    warnings: Sequence[str] = ()
    """Warnings about the inputs. Every job reads the inputs, so only the step `fit` logs these, to give each once."""

    @classmethod
    def read(cls, settings: Settings, *outputs: Path, survey: Survey | None = None) -> "RunInputs":
        """Read all but the families. The settings must name local files. `outputs` are the folders written to.

        Without a species tree, the species are those of an earlier `survey`, or else are sought in the families.
        """
        placement = settings.placement
        if not settings.sources.family_path or not placement.species_tree:
            raise DuorecError("Give a species tree, and trees, subtrees, alignments or sequences.")
        if settings.data_set.aligns:
            require_aligner()
        species_tree, root_warning = None, ""
        names = SpeciesNames(survey.species) if survey else None
        if not placement.infers_species_tree:
            species_tree = read_given_tree(placement.species_tree, settings)
            if placement.outgroup:
                species_tree, root_warning = species_tree.rooted_on(placement.outgroup)
            species_tree.check(settings.method.takes_polyploids or placement.prunes_species)
            names = species_tree.names()
        data_set = DataSet.open(settings.data_set, names, settings.paths_that_are_not_families(*outputs))
        names = data_set.genes.species_names
        outgroup_species(placement.outgroup, names)  # A misspelt name is better found before any tree is built.
        _check_chosen_species(settings, names)
        completeness, warnings = _completeness(settings, names)
        return cls(settings, data_set, species_tree, completeness, list(filter(None, [root_warning, *warnings])))

    @classmethod
    def in_memory(cls, settings: Settings, species_tree: GivenSpeciesTree, maps: GeneMaps) -> "RunInputs":
        """For families whose records the caller makes, and does not read from the files that the settings name."""
        species_tree.check(settings.method.takes_polyploids)
        return cls(settings, DataSet(settings.data_set, GeneTable(species_tree.names(), maps)), species_tree)

    def given_species_tree(self) -> GivenSpeciesTree:
        if self.species_tree is None:
            raise DuorecError("This command cannot infer the species tree. Make one first, with 'duorec species-tree'.")
        return self.species_tree

    def build_species_tree(self, survey: Survey) -> SpeciesTree:
        placement = self.settings.placement
        given = self.given_species_tree()
        # If no gene is in a known species, nothing is pruned. The families' own reasons then tell the user more.
        keep = set(survey.species) if survey.species and placement.prunes_species else None
        polytomies: Polytomies = "keep" if self.settings.method.takes_polytomies else "refuse"
        given.check(self.settings.method.takes_polyploids, keep)
        species = given.build(keep, "resolve" if placement.resolve_species_tree else polytomies)
        _check_chosen_species(self.settings, SpeciesNames(sorted(set(species.species_of_leaves))))
        return species

    def reference_species(self, survey: Survey) -> list[str]:
        """The species whose symbols name the families. If there is none, every symbol counts."""
        options = self.settings.genes
        names = self.data_set.genes.species_names
        chosen = [names.names[names.find(name)] for name in options.reference_species]
        return chosen or default_reference(survey.species, has_own_names=bool(options.gene_names))

    def placer(self, species: SpeciesTree) -> Placer:
        settings = self.settings
        setup = SearchSetup(
            species, settings.correction.cost, settings.options_of(SearchOptions), settings.correction.seed
        )
        return Placer(self.data_set.genes.species_names.names, setup, settings.placement.reroot)


def read_given_tree(path: str, settings: Settings) -> GivenSpeciesTree:
    return GivenSpeciesTree(read_species_tree(path, settings.limits).trees()[0], path)


def _check_chosen_species(settings: Settings, names: SpeciesNames) -> None:
    """Some of these names are needed only at the end of a run, which would be late to find a misspelt one."""
    chosen = {
        "homology_species": settings.output.homology_species,
        "reference_species": settings.genes.reference_species,
    }
    for key, wanted in chosen.items():
        for name in wanted:
            if name not in names:
                raise DuorecError(
                    f"Setting '{key}': species '{name}' is not in the run's species tree{names.hint(name)}."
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
