"""A run, in four steps: survey all families, fit on a sample, correct each family, and reduce the results to files.

`run.local` takes the steps in this process or in several, and `workflow.steps` takes them as jobs. Whatever passes
between two steps can be pickled or held as JSON.
"""

import logging
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..dataset.reader import FamilyReader
from ..dataset.survey import Survey, Surveyor
from ..gene_order.order import GeneOrder
from ..io.record import FamilyRecord
from ..methods.interface import FittedParameters, RunContext
from ..methods.support.conflict import FAMILIES_TESTED, MOST_GENES_TESTED, warn_of_conflict
from ..placement.outgroup import outgroup_species
from ..runtime.journal import Keeper, keep_nothing
from ..runtime.messages import collected_warnings
from ..runtime.parallel import Failure, Workers
from ..runtime.progress import counted, report_delay
from ..settings import Settings
from ..species_inference.given_tree import tested_species
from ..store.encoding import EncodedFamily, encode
from ..store.gene_order_tables import CheckTables, append_to_table1
from ..store.gene_rows import GeneEncoder
from ..store.species_tables import write_findings
from ..store.writer import write_families, write_record
from ..values.species import SpeciesTree
from ..values.species_findings import SpeciesFindings
from .announcements import OddFamilies, announce_outcome, announce_survey, warn_of_inputs
from .gene_order_findings import report_doublings, write_check
from .gene_trees import ReadTree, read_gene_trees
from .highways import TransferHighways
from .inputs import RunInputs
from .learning_sample import learning_sample
from .pace import seconds_per_leaf
from .record import Checksums, run_record
from .saved_model import SavedModel, read_saved_model
from .species_tree import as_given_tree, check_evidence, check_given_tree, describe_tree, evidence_of
from .worker import Worker, skipped

log = logging.getLogger("duorec")

# A batch is what one worker takes at a time. Shorter batches cost more to hand over, and longer ones end unevenly.
_SECONDS_PER_BATCH = 0.05
# The families of a batch of this much work still fit in the CPU's cache.
_MOST_WORK_PER_BATCH = 1500
# Even with one core, a batch that is expected to take longer than this is done in a worker process.
_MOST_SECONDS_WITHOUT_WORKER = 0.5


@dataclass
class Surveyed:
    survey: Survey
    sample: list[FamilyRecord]
    warnings: list[str]
    gene_order: GeneOrder | None = None


@dataclass
class FittedRun:
    """All that is fixed before any family is corrected."""

    survey: Survey
    species: SpeciesTree
    parameters: FittedParameters | None
    warnings: list[str]
    built_trees: dict[str, str] = field(default_factory=dict)
    """The trees that were built so far, by family, so that none is built twice."""
    completeness: dict[str, float] = field(default_factory=dict)
    findings: SpeciesFindings = field(default_factory=SpeciesFindings)
    reference_species: list[str] = field(default_factory=list)
    has_gene_order: bool = False
    gene_order: GeneOrder | None = None
    """Only the step `correct` needs this."""

    def as_json(self) -> dict[str, Any]:
        """The order of the genes is left out, since it is large."""
        return vars(self) | {
            "gene_order": None,
            "survey": asdict(self.survey),
            "species": self.species.as_json(),
            "findings": vars(self.findings),
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "FittedRun":
        typed: dict[str, Any] = {
            "survey": Survey.from_json(fields["survey"]),
            "species": SpeciesTree.from_json(fields["species"]),
            "findings": SpeciesFindings.from_json(fields["findings"]),
        }
        return cls(**fields | typed)

    def worker(self, inputs: RunInputs) -> Worker:
        method = inputs.settings.method
        return Worker(
            FamilyReader(inputs.data_set, self.survey, self.gene_order),
            inputs.placer(self.species),
            method.corrector()(context_of(inputs, self.survey, self.species), self.parameters),
            keeps_root=method.keeps_root,
            built_trees=self.built_trees,
            order_is_evidence=inputs.settings.order_is_evidence,
        )


def survey(
    inputs: RunInputs,
    records: Iterable[FamilyRecord],
    consume_selected: Callable[[Iterator[FamilyRecord]], object],
    orders_genes: bool = False,
) -> Surveyed:
    """Read every family once. The survey goes on as `consume_selected` takes in the selected families.

    With `orders_genes`, the records must be all those of the data set, in their order.
    """
    surveyor = Surveyor(inputs.data_set, orders_genes)
    with collected_warnings() as warnings:
        consume_selected(inputs.data_set.selected(surveyor.watch(records)))
        gene_order = surveyor.gene_order()
    return Surveyed(surveyor.survey(), surveyor.sample(), warnings, gene_order)


def read_trees(
    inputs: RunInputs, survey: Survey, records: Iterable[FamilyRecord], workers: Workers, keep: Keeper = keep_nothing
) -> list[ReadTree]:
    """Read or build the gene trees from which a species tree is to be inferred."""
    reader = FamilyReader(inputs.data_set, survey)
    return list(counted(read_gene_trees(records, reader, survey.species, workers, keep), "Prepared"))


def _infer_species_tree(inputs: RunInputs, survey: Survey, gene_trees: Sequence[ReadTree]) -> SpeciesFindings:
    evidence = evidence_of(gene_trees, survey.species)
    check_evidence(evidence, gene_trees, inputs.settings.sources.family_path or "")
    outgroup = outgroup_species(inputs.settings.placement.outgroup, inputs.data_set.genes.species_names)
    return describe_tree(evidence, evidence.best_tree(), outgroup, has_root=False)


def _test_species_tree(
    species: SpeciesTree, surveyed: Surveyed, reader: FamilyReader, built_trees: dict[str, str], workers: Workers
) -> SpeciesFindings:
    """The test takes the whole sample, but builds no tree for its own sake."""
    tested = tested_species(species, surveyed.survey.species)
    records = [record for record in surveyed.sample if not record.lacks_tree or record.name in built_trees]
    gene_trees = list(read_gene_trees(records, reader, tested, workers, known_trees=built_trees))
    return check_given_tree(species, evidence_of(gene_trees, tested))


def fit(
    inputs: RunInputs,
    surveyed: Surveyed,
    workers: Workers,
    announce: bool = True,
    keep: Keeper = keep_nothing,
    gene_trees: Sequence[ReadTree] = (),
) -> FittedRun:
    """Build or infer the species tree, place the sample in it, and let the method learn from the sample.

    A species tree is inferred from the `gene_trees` of the selected families, and from the rest of the sample.
    """
    method = inputs.settings.method
    survey = surveyed.survey
    model_path = inputs.settings.as_mapping()["model"] if method.gives_probabilities else None
    parameters: FittedParameters | None
    with collected_warnings() as warnings:
        if announce:
            warn_of_inputs(inputs)
        findings = SpeciesFindings()
        if inputs.species_tree is None:
            positions = {read.position for read in gene_trees}
            unselected = (record for record in surveyed.sample if record.position not in positions)
            gene_trees = [*gene_trees, *read_trees(inputs, survey, unselected, workers, keep)]
            findings = _infer_species_tree(inputs, survey, gene_trees)
            inputs = replace(inputs, species_tree=as_given_tree(findings.inferred))
        built_trees = {read.family: read.built_tree for read in gene_trees if read.built_tree}
        species = inputs.build_species_tree(survey)
        if model_path:
            records, most_genes = [], None  # Nothing is learnt, so no family of the sample need be read.
        elif method.fits:
            records, most_genes = surveyed.sample, method.most_genes_fitted
        else:
            records, most_genes = surveyed.sample[:FAMILIES_TESTED], MOST_GENES_TESTED
        gene_order = surveyed.gene_order
        reader = FamilyReader(inputs.data_set, survey)
        with_evidence = FamilyReader(inputs.data_set, survey, gene_order if inputs.settings.order_is_evidence else None)
        _, sample, built_trees = learning_sample(
            records, most_genes, with_evidence, inputs.placer(species), workers, keep, built_trees
        )
        context = replace(context_of(inputs, survey, species), keep=keep)
        if announce:
            announce_survey(survey, inputs.settings, inputs.data_set.genes.species_names.names)
            if not method.models_conflict:
                warn_of_conflict(sample, species, context.support_scale, method.name)
            if method.gives_probabilities and not findings.inferred:
                findings = _test_species_tree(species, surveyed, reader, built_trees, workers)
        if model_path:
            saved = read_saved_model(model_path, species, inputs.settings, inputs.completeness)
            parameters = saved.parameters
            survey = replace(survey, usual_length=saved.usual_length)
            log.info("The rates are those of %s.", model_path)
        else:
            parameters = method.corrector().fit(context, sample, workers)
    return FittedRun(
        survey,
        species,
        parameters,
        surveyed.warnings + warnings,
        built_trees,
        dict(inputs.completeness),
        findings,
        reference_species=inputs.reference_species(survey),
        has_gene_order=gene_order is not None,
        gene_order=gene_order,
    )


def correct(
    inputs: RunInputs, fitted: FittedRun, records: Iterable[FamilyRecord], workers: Workers, keep: Keeper = keep_nothing
) -> Generator[EncodedFamily, None, None]:
    """Correct the families, and give their results in the same order.

    A family that runs out of memory or kills its worker is skipped. To find it, its batch is done again one by one.
    """
    worker = fitted.worker(inputs)
    gene_encoder = GeneEncoder(inputs.data_set.genes.species_names.names, fitted.reference_species)
    most_work_without_worker = min(
        _MOST_SECONDS_WITHOUT_WORKER / seconds_per_leaf(inputs.settings), 2 * _MOST_WORK_PER_BATCH
    )

    def correct_batch(batch: list[FamilyRecord]) -> list[EncodedFamily]:
        genes, results = worker.correct(batch)
        gene_rows = [gene_encoder.encode(family) for family in genes]
        return [encode(*family, fitted.species) for family in zip(batch, gene_rows, results, strict=True)]

    def correct_once(batch: list[FamilyRecord]) -> list[EncodedFamily]:
        return keep(f"{len(batch)} families from {batch[0].position}", lambda: correct_batch(batch))

    def is_small(batch: list[FamilyRecord]) -> bool:
        return sum(record.work for record in batch) <= most_work_without_worker

    def on_delay(batch: list[FamilyRecord], seconds: float) -> None:
        largest = max(batch, key=lambda record: record.work)
        report_delay(largest.name, largest.leaf_count(), seconds)

    def corrected(batches: Iterable[list[FamilyRecord]]) -> Generator[EncodedFamily, None, None]:
        for batch, outcome in workers.attempt(correct_once, batches, is_small, on_delay):
            if not isinstance(outcome, Failure):
                yield from outcome
            elif len(batch) > 1:
                yield from corrected([record] for record in batch)
            else:
                gene_rows = gene_encoder.encode(worker.reader.genes(batch[0]))
                result = skipped(batch[0], _reason_for(outcome, inputs.settings))
                yield encode(batch[0], gene_rows, result, fitted.species)

    return corrected(_batches(records, inputs.settings))


def _reason_for(failure: Failure, settings: Settings) -> str:
    cause = "it ran out of memory" if failure.is_out_of_memory else "its worker died twice, perhaps for want of memory"
    limit = settings.limits.max_family_gb
    return cause if limit is None else f"{cause}, of which 'max_family_gb' allows it {limit:g} GB"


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
        odd_families = OddFamilies()
        highways = TransferHighways(fitted.species)
        watched = highways.watch(odd_families.watch(families))
        check = CheckTables(fitted.species) if fitted.has_gene_order else None
        summaries = write_families(watched, settings.contents, fitted.species, folder, check)
        announce_outcome(summaries, odd_families, settings)
        highways.warn()
        check_totals = write_check(check, settings.role_of_gene_order, folder) if check else None
        report_doublings(fitted.parameters, check, fitted.species, folder)
    if settings.contents.tests_species_tree:
        write_findings(fitted.findings, folder)
    if settings.contents.posteriors and fitted.parameters:
        SavedModel.of(
            fitted.parameters, fitted.species, settings, fitted.completeness, fitted.survey.usual_length
        ).write(folder)
    record = run_record(
        as_given or settings,
        fitted.survey,
        checksums,
        has_proteins=settings.contents.proteins,
        parameters=fitted.parameters,
        warnings=fitted.warnings + warnings,
    )
    record["reference_species"] = fitted.reference_species
    write_record(summaries, record, folder)
    if check_totals:
        append_to_table1(check_totals, settings.role_of_gene_order, folder)
    return len(summaries)


def context_of(inputs: RunInputs, survey: Survey, species: SpeciesTree) -> RunContext[Any]:
    settings = inputs.settings
    return RunContext(
        species,
        settings.options_of(settings.method.options),
        settings.correction.cost,
        settings.correction.seed,
        survey.supports.scale(settings.data_set),
        inputs.completeness,
    )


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
