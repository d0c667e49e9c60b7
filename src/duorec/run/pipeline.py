"""A run, in four steps: survey all families, fit on a sample, correct each family, and reduce the results to files.

`run.local` takes the steps in this process or in several, and `workflow.steps` takes them as jobs. Whatever passes
between two steps can be pickled or held as JSON.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..dataset.reader import FamilyReader
from ..dataset.survey import Survey, Surveyor
from ..errors import FamilyError
from ..io.record import FamilyRecord
from ..methods.interface import FittedParameters, RunContext
from ..methods.support.conflict import FAMILIES_TESTED, warn_of_conflict
from ..placement.placer import Placer
from ..runtime.messages import collected_warnings
from ..runtime.parallel import Mapper
from ..settings import Settings
from ..store.encoding import EncodedFamily, encode
from ..store.gene_rows import GeneEncoder
from ..store.writer import write_families, write_record
from ..values.family import PlacedFamily, ReadFamily
from ..values.species import SpeciesTree
from .announcements import announce_outcome, announce_survey, warn_of_unused_settings
from .inputs import RunInputs
from .pace import seconds_per_leaf
from .record import Checksums, run_record
from .saved_model import SavedModel, saved_parameters
from .worker import Worker

log = logging.getLogger("duorec")

# A batch is what one worker takes at a time. Shorter batches cost more to hand over, and longer ones end unevenly.
_SECONDS_PER_BATCH = 0.05
# The families of a batch of this much work still fit in the CPU's cache.
_MOST_WORK_PER_BATCH = 1500


@dataclass
class Surveyed:
    survey: Survey
    sample: list[FamilyRecord]
    warnings: list[str]


@dataclass
class FittedRun:
    """All that is fixed before any family is corrected."""

    survey: Survey
    species: SpeciesTree
    parameters: FittedParameters | None
    warnings: list[str]
    built_trees: dict[str, str] = field(default_factory=dict)
    """The trees that were built for the sample, by family, so that none is built twice."""
    completeness: dict[str, float] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"survey": asdict(self.survey), "species": self.species.as_json()}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "FittedRun":
        typed: dict[str, Any] = {
            "survey": Survey.from_json(fields["survey"]),
            "species": SpeciesTree.from_json(fields["species"]),
        }
        return cls(**fields | typed)

    def worker(self, inputs: RunInputs) -> Worker:
        method = inputs.settings.method
        return Worker(
            FamilyReader(inputs.data_set, self.survey),
            inputs.placer(self.species),
            method.corrector()(_context(inputs, self.survey, self.species), self.parameters),
            keeps_root=method.keeps_root,
            built_trees=self.built_trees,
        )


def survey(
    inputs: RunInputs, records: Iterable[FamilyRecord], consume_selected: Callable[[Iterator[FamilyRecord]], object]
) -> Surveyed:
    """Read every family once. The survey goes on as `consume_selected` takes in the selected families."""
    surveyor = Surveyor(inputs.data_set)
    with collected_warnings() as warnings:
        consume_selected(inputs.data_set.selected(surveyor.watch(records)))
    return Surveyed(surveyor.survey(), surveyor.sample(), warnings)


def fit(inputs: RunInputs, surveyed: Surveyed, mapper: Mapper, announce: bool = True) -> FittedRun:
    """Build the species tree, place the sample in it, and let the method learn from the sample."""
    method = inputs.settings.method
    saved_model = inputs.settings.as_mapping()["model"] if method.gives_probabilities else None
    parameters: FittedParameters | None
    with collected_warnings() as warnings:
        if announce:
            warn_of_unused_settings(inputs.settings)
        species = inputs.build_species_tree(surveyed.survey)
        records = surveyed.sample if method.fits else surveyed.sample[:FAMILIES_TESTED]
        if saved_model:
            records = []  # Nothing is learnt, so no family of the sample need be read.
        reader = FamilyReader(inputs.data_set, surveyed.survey)
        sample, built_trees = _placed_sample(records, reader, inputs.placer(species), mapper)
        context = _context(inputs, surveyed.survey, species)
        if announce:
            announce_survey(surveyed.survey, inputs.settings, inputs.data_set.genes.species_names.names)
            if not method.models_conflict:
                warn_of_conflict(sample, species, context.support_scale, method.name)
        if saved_model:
            parameters = saved_parameters(saved_model, species, inputs.settings, inputs.completeness)
            log.info("The rates are those of %s.", saved_model)
        else:
            parameters = method.corrector().fit(context, sample, mapper)
    all_warnings = surveyed.warnings + warnings
    return FittedRun(surveyed.survey, species, parameters, all_warnings, built_trees, dict(inputs.completeness))


def correct(
    inputs: RunInputs, fitted: FittedRun, records: Iterable[FamilyRecord], mapper: Mapper
) -> Iterator[EncodedFamily]:
    """Correct the families, and give their results in the same order."""
    worker = fitted.worker(inputs)
    gene_encoder = GeneEncoder(inputs.data_set.genes.species_names.names)

    def correct_batch(batch: list[FamilyRecord]) -> list[EncodedFamily]:
        genes, results = worker.correct(batch)
        gene_rows = [gene_encoder.encode(family) for family in genes]
        return [encode(*family, fitted.species) for family in zip(batch, gene_rows, results, strict=True)]

    for encoded in mapper(correct_batch, _batches(records, inputs.settings)):
        yield from encoded


def reduce(
    settings: Settings,
    fitted: FittedRun,
    families: Iterable[EncodedFamily],
    checksums: Checksums,
    folder: Path,
    as_given: Settings | None = None,
) -> int:
    """Write the results, and return the number of families. `as_given` are the settings before any download."""
    with collected_warnings() as warnings:
        summaries = write_families(families, settings.contents, fitted.species, folder)
        announce_outcome(summaries, settings)
    if settings.contents.posteriors and fitted.parameters:
        SavedModel.of(fitted.parameters, fitted.species, settings, fitted.completeness).write(folder)
    record = run_record(
        as_given or settings,
        fitted.survey,
        checksums,
        has_proteins=settings.contents.proteins,
        parameters=fitted.parameters,
        warnings=fitted.warnings + warnings,
    )
    write_record(summaries, record, folder)
    return len(summaries)


def _context(inputs: RunInputs, survey: Survey, species: SpeciesTree) -> RunContext[Any]:
    settings = inputs.settings
    return RunContext(
        species,
        settings.options_of(settings.method.options),
        settings.correction.cost,
        settings.correction.seed,
        survey.supports.scale(settings.data_set),
        inputs.completeness,
    )


def _placed_sample(
    records: list[FamilyRecord], reader: FamilyReader, placer: Placer, mapper: Mapper
) -> tuple[list[PlacedFamily], dict[str, str]]:
    """The usable families of the sample, and the trees that had to be built for them."""

    def read(record: FamilyRecord) -> tuple[ReadFamily | None, str]:
        try:
            genes = reader.genes(record)
            if record.lacks_tree:
                built = reader.build_tree(genes)
                return built.family, built.newick
            return reader.read(genes), ""
        except FamilyError:
            return None, ""  # The fault is reported when the family's turn comes to be corrected.

    # Only the building of trees is slow enough to be worth the other processes.
    outcomes = list((mapper if any(record.lacks_tree for record in records) else map)(read, records))
    built_trees = {record.name: newick for record, (_, newick) in zip(records, outcomes, strict=True) if newick}
    return [placer.place(family) for family, _ in outcomes if family and placer.can_place(family)], built_trees


def _batches(records: Iterable[FamilyRecord], settings: Settings) -> Iterator[list[FamilyRecord]]:
    most_work = min(_SECONDS_PER_BATCH / seconds_per_leaf(settings), _MOST_WORK_PER_BATCH)
    batch: list[FamilyRecord] = []
    work = 0
    for record in records:
        batch.append(record)
        work += record.work
        if work >= most_work:
            yield batch
            batch = []
            work = 0
    if batch:
        yield batch
