"""All settings of a run, gathered from the layers and the methods that declare them.

The schema, the options of the commands and the manual's table of settings are all made from these declarations. Only
the layers that set up a run see `Settings`. They hand each layer below them the group that it declares.
"""

import dataclasses
import difflib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from .dataset.options import CHECK, EVIDENCE, DataSetOptions, GeneOptions, ReadingOptions
from .double_cost.options import COSTS, SearchOptions
from .errors import DuorecError
from .exports import exports
from .io.fetch.ensembl import EnsemblRelease
from .io.headers import has_isoforms
from .io.layouts import recognise
from .io.options import FamilySources, SizeLimits
from .methods import Method, methods
from .options import MethodOptions, checked, setting
from .placement.options import PlacementOptions
from .store.layout import RunContents

Options = TypeVar("Options", bound=MethodOptions)
Declaration = dataclasses.Field[Any]


@dataclass(frozen=True)
class CorrectionOptions:
    method: str = setting("paper", "string", "correct", "How to correct", enum=list(methods()))
    cost: str = setting("MM", "string", "correct", "The double cost", enum=list(COSTS))
    seed: int = setting(0, "integer", "correct", "The seed of every random choice", minimum=0, maximum=2**63 - 1)


@dataclass(frozen=True)
class OutputOptions:
    exports: tuple[str, ...] = setting((), "array", "report", "Optional outputs", items={"enum": list(exports())})
    homology_species: tuple[str, ...] = setting(
        (), "array", "report", "Limit the exports homology, relation_changes and single_copy to these species"
    )
    root_age: float | None = setting(
        None,
        "number",
        "report",
        "The age of the root in the export cafe; unset, that of a dated species tree, or else 100",
        exclusiveMinimum=0,
    )
    simulated: bool = setting(False, "boolean", "report", "Label the results as coming from simulated data")
    force: bool = setting(False, "boolean", "none", "Overwrite files that duorec did not write, or that were changed")


@dataclass(frozen=True)
class WorkflowOptions:
    shards: int = setting(8, "integer", "split", "Number of parallel jobs", minimum=1, maximum=1000)
    inputs_from_rules: bool = setting(
        False, "boolean", "split", "The input files are made by other rules of a workflow that imports this one"
    )


@dataclass(frozen=True)
class Settings:
    sources: FamilySources = field(default_factory=FamilySources, metadata={"title": "Families"})
    placement: PlacementOptions = field(default_factory=PlacementOptions, metadata={"title": "Species tree and roots"})
    genes: GeneOptions = field(default_factory=GeneOptions, metadata={"title": "Species and genes of the leaves"})
    reading: ReadingOptions = field(default_factory=ReadingOptions, metadata={"title": "Reading the families"})
    correction: CorrectionOptions = field(default_factory=CorrectionOptions, metadata={"title": "Correction"})
    output: OutputOptions = field(default_factory=OutputOptions, metadata={"title": "Results"})
    limits: SizeLimits = field(default_factory=SizeLimits, metadata={"title": "Limits"})
    ensembl: EnsemblRelease = field(default_factory=EnsemblRelease, metadata={"title": "Ensembl"})
    workflow: WorkflowOptions = field(default_factory=WorkflowOptions, metadata={"title": "Workflow"})
    of_methods: Mapping[str, Any] = field(default_factory=dict)
    """The settings that methods declare, as far as the user gave them."""

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "Settings":
        """Check and convert what a user wrote. A value may be text, as on a command line, and None means unset."""
        declarations = _declarations()
        for key in given:
            if key not in declarations:
                close = difflib.get_close_matches(str(key).lower().replace("-", "_"), declarations, n=1)
                hint = f"Did you mean '{close[0]}'?" if close else f"The settings are: {', '.join(declarations)}."
                raise DuorecError(f"Unknown setting '{key}'. {hint}")
        values = {
            key: checked(key, value, declarations[key].metadata["schema"])
            for key, value in given.items()
            if value is not None
        }
        groups = {}
        for name, _, kind in _groups():
            groups[name] = kind(**{key: values.pop(key) for key in _keys_of(kind) if key in values})
        settings = cls(**groups, of_methods=values)
        if settings.sources.trees and settings.sources.subtrees:
            raise DuorecError("Set either 'trees' or 'subtrees', not both.")
        if settings.sources.alignments and settings.sources.sequences:
            raise DuorecError("Set either 'alignments' or 'sequences', not both.")
        return settings

    def changed(self, **changes: Any) -> "Settings":
        return Settings.from_mapping(self.as_mapping() | changes)

    def as_mapping(self, *stages: str) -> dict[str, Any]:
        """The settings of some stages of the workflow, or all settings, as JSON holds them."""
        values = dict(self.of_methods)
        for name, _, _ in _groups():
            values |= vars(getattr(self, name))
        return {
            key: _as_json(values.get(key, declared.default))
            for key, declared in _declarations().items()
            if not stages or declared.metadata["stage"] in stages
        }

    def with_defaults_from_inputs(self) -> "Settings":
        """The settings with what the inputs themselves say, for those that the user left unset."""
        found: dict[str, Any] = {}
        layout = recognise(self.sources.trees)
        if layout and self.placement.species_tree is None:
            found["species_tree"] = layout.species_tree
        if layout and layout.has_alignments and not self.sources.sequence_path:
            found["alignments"] = self.sources.trees
        may_have_isoforms = (
            self.sources.builds_trees and not self.genes.gene_map and self.genes.genes_in_headers is None
        )
        if may_have_isoforms and has_isoforms(Path(self.sources.family_path or "")):
            found["genes_in_headers"] = True
        return self.changed(**found) if found else self

    @property
    def data_set(self) -> DataSetOptions:
        return DataSetOptions(self.sources, self.genes, self.reading, self.limits)

    @property
    def method(self) -> Method:
        return methods()[self.correction.method]

    @property
    def order_is_evidence(self) -> bool:
        """Whether the method takes gene order as evidence. If so, gene order cannot check its trees."""
        return self.method.uses_gene_order and self.genes.order_is_evidence

    @property
    def role_of_gene_order(self) -> str:
        return EVIDENCE if self.order_is_evidence else CHECK

    def options_of(self, kind: type[Options]) -> Options:
        """Some settings of methods, as the dataclass that declares them."""
        return kind(**{key: self.of_methods[key] for key in _keys_of(kind) if key in self.of_methods})

    @property
    def contents(self) -> RunContents:
        return RunContents(
            proteins=self.data_set.has_proteins,
            dropped_leaves=self.reading.unknown_species == "drop",
            made_alignments=bool(self.sources.sequences),
            mended_subtrees=self.reading.mend_subtrees,
            posteriors=self.method.gives_probabilities,
            inferred_species_tree=self.placement.infers_species_tree,
        )

    def unused_keys(self) -> list[str]:
        """The settings that differ from their defaults, although only other methods take them."""
        in_effect = set(_keys_of(self.method.options))
        if self.data_set.has_proteins:
            in_effect.update(_keys_of(SearchOptions))  # With any method, a search makes the starting tree of isoforms.
        declarations = _declarations()
        return [
            key for key, value in self.of_methods.items() if key not in in_effect and value != declarations[key].default
        ]

    def check_exports(self) -> None:
        """Stop before any work if an export is asked for that the method cannot give."""
        for name in self.output.exports:
            if exports()[name].needs_posterior and not self.method.gives_probabilities:
                raise DuorecError(f"The export '{name}' needs a posterior. Set method=joint, or leave the export out.")

    def export_files(self) -> list[str]:
        return [exports()[name].file for name in self.output.exports]

    def input_paths(self) -> dict[str, str]:
        """The files and folders that the settings name, by key."""
        values = self.as_mapping()
        if self.placement.infers_species_tree:
            values["species_tree"] = None
        return {
            key: values[key]
            for key, declared in _declarations().items()
            if declared.metadata["is_path"] and values[key]
        }

    def paths_that_are_not_families(self, *outputs: Path) -> frozenset[Path]:
        """The other inputs, and the folders that are written to, may lie within the folder of trees."""
        others = [Path(path) for path in self.input_paths().values() if path != self.sources.family_path]
        return frozenset(path.resolve() for path in (*others, *outputs))


def default_values() -> dict[str, Any]:
    """The default of every setting, as JSON holds it."""
    return Settings().as_mapping()


def keys_in_effect(method: str, downloads: bool) -> set[str]:
    """The settings that bear on a run: not those of other methods, nor those of downloads that did not happen."""
    general = {key for _, _, kind in _groups() if downloads or kind is not EnsemblRelease for key in _keys_of(kind)}
    return general | set(_keys_of(methods()[method].options))


def methods_taking(key: str) -> list[str]:
    """The names of the methods that declare a setting. The list is empty for a setting that all runs take."""
    return [name for name, method in methods().items() if key in _keys_of(method.options)]


def keys_by_title() -> dict[str, list[str]]:
    """All settings in their groups, for help screens and the manual."""
    by_title = {title: _keys_of(kind) for _, title, kind in _groups()}
    general = {key for keys in by_title.values() for key in keys}
    by_title["Correction"] += [key for key in _declarations() if key not in general]
    return by_title


@cache
def schema() -> dict[str, Any]:
    """The settings as a JSON schema."""
    properties = {}
    for key, declared in _declarations().items():
        rule = dict(declared.metadata["schema"])
        if declared.default is not None:
            rule["default"] = _as_json(declared.default)
        if users := methods_taking(key):
            rule["description"] = f"{', '.join(users)}: {rule['description']}"
        properties[key] = rule
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "description": "Settings of the duorec workflow",
        "type": "object",
        "additionalProperties": False,
        "properties": properties,
    }


def _groups() -> Iterator[tuple[str, str, Any]]:
    """The name, the title and the dataclass of each group of settings."""
    for group in dataclasses.fields(Settings):
        if group.metadata:
            yield group.name, group.metadata["title"], group.default_factory


def _keys_of(kind: Any) -> list[str]:
    return list(kind.__dataclass_fields__)


@cache
def _declarations() -> dict[str, Declaration]:
    kinds = [*(kind for _, _, kind in _groups()), *(method.options for method in methods().values())]
    return {declared.name: declared for kind in kinds for declared in dataclasses.fields(kind)}


def _as_json(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
