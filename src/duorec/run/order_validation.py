"""`duorec validate` by gene order: correct the families with each method, and let their loci judge the trees."""

import heapq
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..dataset.options import CHECK
from ..dataset.reader import FamilyReader
from ..errors import DuorecError, FamilyError
from ..gene_order.check import claims_of
from ..gene_order.order import GeneOrder
from ..io.record import FamilyRecord
from ..runtime.messages import silenced
from ..runtime.parallel import Workers
from ..runtime.progress import counted
from ..settings import Settings
from ..store.gene_order_tables import CheckTotals
from ..values.loci import CLAIM_KINDS, Claims, Loci
from . import pipeline
from .inputs import RunInputs
from .validation import START, random_rank

log = logging.getLogger("duorec")
CONTROL = "control"
CONTROL_SETTINGS = {"method": "support", "trust": 0.01}
"""The control gives next to no weight to the input trees, so it follows the species tree wherever it can."""
# A worker process takes this many families at a time.
_FAMILIES_PER_BATCH = 20


class OrderVerdict(NamedTuple):
    """How the trees of one method fare. All methods are judged on the same families and the same claims."""

    method: str
    rank: int
    score: float
    """The mean of the three percentages that follow, as far as there are claims of their kinds."""
    orthologs: float | None
    paralogs: float | None
    splits: float | None
    families: int
    contradicted: int
    better: int
    worse: int
    p: float
    """The last three compare the method with the starting trees, as in `CheckTotals`."""


def _runs(settings: Settings, methods: Sequence[str]) -> dict[str, Settings]:
    """Return the settings of each row. A method that would take gene order as evidence is also run without."""
    runs = {}
    for method in methods:
        runs[method] = settings.changed(method=method, gene_order=CHECK)
        if (as_given := settings.changed(method=method)).order_is_evidence:
            runs[f"{method} with positions"] = as_given
    return runs | {CONTROL: settings.changed(**CONTROL_SETTINGS)}


def validate_by_order(inputs: RunInputs, methods: Sequence[str], size: int, workers: Workers) -> list[OrderVerdict]:
    """Return a row for the starting trees, for each method and for the control, the best first."""
    seed = inputs.settings.correction.seed
    drawn: list[FamilyRecord] = []

    def draw(records: Iterator[FamilyRecord]) -> None:
        usable = (record for record in records if not record.fault)
        drawn.extend(heapq.nsmallest(size, usable, key=lambda record: random_rank(record, seed)))

    surveyed = pipeline.survey(inputs, counted(inputs.data_set.records(), "Read"), draw, orders_genes=True)
    if surveyed.gene_order is None:
        raise DuorecError("The genes have no usable positions. Give --positions, or --alignments to validate by those.")
    runs = _runs(inputs.settings, methods)
    for_evidence = for_check = surveyed.gene_order
    if any(run.order_is_evidence for run in runs.values()):
        for_evidence, for_check = surveyed.gene_order.halves(seed)
        log.info("One half of the families serves as neighbours for the evidence, and the other half for the check.")
    loci = _loci_with_claims(drawn, FamilyReader(inputs.data_set, surveyed.survey), for_check)
    records = [record for record in drawn if record.position in loci]

    claims = {}
    for name, run in runs.items():
        log.info("Correcting %s families: %s.", f"{len(records):,}", name)
        given = replace(surveyed, gene_order=for_evidence if run.order_is_evidence else None)
        claims[name] = _claims_of_run(replace(inputs, settings=run), given, records, loci, workers)
    return _verdicts(claims)


def _loci_with_claims(records: Iterable[FamilyRecord], reader: FamilyReader, order: GeneOrder) -> dict[int, Loci]:
    """Return the loci of each family that has any, by the family's place in the input."""
    reader.gene_order = order
    loci = {}
    for record in records:
        try:
            of_family = reader.read(reader.genes(record)).loci
        except FamilyError:
            continue
        if of_family and len(of_family.single_genes):
            loci[record.position] = of_family
    return loci


def _claims_of_run(
    inputs: RunInputs,
    surveyed: pipeline.Surveyed,
    records: list[FamilyRecord],
    loci: dict[int, Loci],
    workers: Workers,
) -> list[Claims | None]:
    """Return the claims of each record, or None for a family that the method skips."""
    with silenced():
        worker = pipeline.fit(inputs, surveyed, workers, announce=False).worker(inputs)

    def of_batch(first: int) -> list[Claims | None]:
        batch = records[first : first + _FAMILIES_PER_BATCH]
        _, results = worker.correct(batch)
        return [
            claims_of(loci[record.position], result.start, result.corrected)
            if result.start and result.corrected
            else None
            for record, result in zip(batch, results, strict=True)
        ]

    return [claims for batch in workers(of_batch, range(0, len(records), _FAMILIES_PER_BATCH)) for claims in batch]


def _verdicts(claims: dict[str, list[Claims | None]]) -> list[OrderVerdict]:
    """The starting trees are taken as the control reconciles them, which is by the last common ancestor."""
    by_family = [list(filter(None, of_runs)) for of_runs in zip(*claims.values(), strict=True) if all(of_runs)]
    of_starts = [of_runs[-1]._replace(after=of_runs[-1].before) for of_runs in by_family]
    totals = {START: CheckTotals.of(of_starts)}
    if not totals[START].families:
        raise DuorecError("Gene order claims nothing of these families, since too few genes share their neighbours.")
    for column, name in enumerate(claims):
        pairs = zip(of_starts, by_family, strict=True)
        totals[name] = CheckTotals.of([start._replace(after=of_runs[column].after) for start, of_runs in pairs])
    start = totals[START]
    log.info(
        "Gene order implies %s pairs of orthologs, %s pairs of paralogs and %s splits.",
        *(f"{getattr(start, kind):,}" for kind in CLAIM_KINDS),
    )

    rows = []
    for name, of_run in totals.items():
        percents = [of_run.percent(kind, "after") for kind in CLAIM_KINDS]
        score = float(np.mean([percent for percent in percents if percent is not None]))
        rounded = (None if percent is None else round(percent, 2) for percent in percents)
        counts = (of_run.families, of_run.contradicted_after, of_run.better, of_run.worse, of_run.p)
        rows.append(OrderVerdict._make([name, 0, round(score, 2), *rounded, *counts]))
    rows.sort(key=lambda row: -row.score)
    return [row._replace(rank=1 + sum(other.score > row.score for other in rows)) for row in rows]
