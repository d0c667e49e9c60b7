"""`duorec validate`: build and correct trees from half of the columns, and let the other half judge the correction."""

import heapq
import logging
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..dataset.gene_maps import GeneMaps
from ..dataset.gene_table import FamilyGenes
from ..dataset.reader import FamilyReader
from ..dataset.tree_building import TreeBuilder
from ..errors import DuorecError, FamilyError
from ..io.record import FamilyRecord
from ..kernels.compiler import Array
from ..runtime.messages import silenced
from ..runtime.parallel import Workers
from ..sequences.building import build_tree
from ..sequences.fitting import fit_tree
from ..sequences.patterns import Patterns
from ..settings import Settings
from ..values.alignment import Alignment
from ..values.spelling import quoted
from . import pipeline
from .inputs import RunInputs

log = logging.getLogger("duorec")
START = "starting trees"
_FAMILY_SIZES = range(4, 301)
_LEAST_COLUMNS = 30
_LEAST_FAMILIES = 3
# A family counts as better or worse only if its log likelihood changes by more than this.
_LEAST_CHANGE = 0.1


class Verdict(NamedTuple):
    """A comparison of two sets of trees. Gains are in the log likelihood of the held-out half, for each family."""

    method: str
    against: str
    families: int
    mean_gain: float
    low: float
    high: float
    """With `low`, the 95% confidence interval of the mean gain."""
    better: int
    worse: int
    verdict: str


class _HalvedFamily(NamedTuple):
    record: FamilyRecord
    """It has one half of the columns, and the tree that was built from that half."""
    held_out: Alignment
    species_of: dict[str, str]


def validate(inputs: RunInputs, methods: Sequence[str], size: int, workers: Workers) -> Iterator[Verdict]:
    """Compare each method with the starting trees, and then the best method with each other one."""
    sample = _halved_sample(inputs, size, workers)
    log.info("Built trees from half of the columns of %d families.", len(sample))
    gains = {}
    for method in methods:
        before, after = _held_out_likelihoods(inputs, sample, method, workers).T
        gains[method] = after - before
        yield _verdict(method, START, gains[method])
    best = max(gains, key=lambda method: np.nanmean(gains[method]))
    yield from (_verdict(best, other, gains[best] - gains[other]) for other in gains if other != best)


def _for_halves(settings: Settings) -> Settings:
    """The halves have one row for each gene, and come without trees."""
    return settings.changed(
        trees=None,
        subtrees=None,
        gene_map=None,
        genes_in_headers=None,
        families=(),
        family_list=None,
        join_split_genes=False,
        positions=None,
        gene_names=None,
    )


def random_rank(record: FamilyRecord, seed: int) -> bytes:
    """The families that come first in this order are a random sample."""
    return blake2b(repr((seed, record.name)).encode()).digest()


def _halved_sample(inputs: RunInputs, size: int, workers: Workers) -> list[_HalvedFamily]:
    seed = inputs.settings.correction.seed
    drawn: list[FamilyRecord] = []

    def draw(records: Iterator[FamilyRecord]) -> None:
        usable = (record for record in records if record.alignment and not record.fault)
        of_right_size = (record for record in usable if len(record.labels()) in _FAMILY_SIZES)
        drawn.extend(heapq.nsmallest(size, of_right_size, key=lambda record: random_rank(record, seed)))

    survey = pipeline.survey(inputs, inputs.data_set.records(), draw).survey
    inputs.build_species_tree(survey)  # A fault in the species tree is better found before any tree is built.
    reader = FamilyReader(inputs.data_set, survey)

    def halve(record: FamilyRecord) -> _HalvedFamily | None:
        try:
            return _halved(reader.genes(record), reader, inputs.settings)
        except FamilyError:
            return None

    sample = list(filter(None, workers(halve, drawn)))
    if len(sample) < _LEAST_FAMILIES:
        raise DuorecError(
            f"Only {len(sample)} families have a usable alignment of {_FAMILY_SIZES[0]} to {_FAMILY_SIZES[-1]} genes of"
            f" known species and {_LEAST_COLUMNS} columns. At least {_LEAST_FAMILIES} are needed."
        )
    return sample


def _halved(genes: FamilyGenes, reader: FamilyReader, settings: Settings) -> _HalvedFamily | None:
    """Merge the isoforms of each gene, divide the columns, and build a tree from one half."""
    record = genes.record
    whole = TreeBuilder(genes, reader.options, builds=False).of_genes if record.lacks_tree else reader.read(genes)
    alignment = whole.alignment_of_genes()
    assert alignment is not None
    if len(whole.genes) not in _FAMILY_SIZES:
        return None
    species_names = genes.table.species_names.names
    species_of = {gene: species_names[number] for gene, number in zip(whole.genes, whole.gene_species, strict=True)}
    used, held_out = _divide_columns(alignment, settings.correction.seed)
    if Patterns.of(held_out).columns < _LEAST_COLUMNS / 2:
        return None

    sequences = used.named(whole.genes, record.origin)
    half = FamilyRecord(record.origin, b"", record.name, work=record.work, alignment=sequences)
    newick = build_tree(used, list(map(quoted, whole.genes)), settings.reading.substitution_model)
    return _HalvedFamily(replace(half, text=newick.encode()), held_out, species_of)


def _divide_columns(alignment: Alignment, seed: int) -> tuple[Alignment, Alignment]:
    """Two random halves. Columns go by threes, so that a codon stays whole."""
    columns = alignment.letters.shape[1]
    triplets = columns // 3 + 1
    held_triplets = random.Random(seed).sample(range(triplets), triplets // 2)
    is_held = np.isin(np.arange(columns) // 3, held_triplets)
    used = Alignment(alignment.letters[:, ~is_held], alignment.is_dna)
    return used, Alignment(alignment.letters[:, is_held], alignment.is_dna)


def _held_out_likelihoods(inputs: RunInputs, sample: list[_HalvedFamily], method: str, workers: Workers) -> Array:
    """For each family, the held-out log likelihood of its starting and its corrected tree, each at its best lengths."""
    settings = _for_halves(inputs.settings).changed(method=method)
    maps = GeneMaps(species_by_family={family.record.name: family.species_of for family in sample})
    of_halves = replace(
        RunInputs.in_memory(settings, inputs.given_species_tree(), maps), completeness=inputs.completeness
    )
    records = [replace(family.record, position=position) for position, family in enumerate(sample)]
    for record in records:
        record.parse(settings.limits.max_leaves, one_a_line=False)
    with silenced():
        worker = pipeline.fit(of_halves, pipeline.survey(of_halves, records, list), workers).worker(of_halves)

    def likelihoods(number: int) -> tuple[float, float]:
        _, (result,) = worker.correct([records[number]])
        if result.start is None or result.corrected is None:
            return np.nan, np.nan
        start = result.start.tree
        patterns = Patterns.of(sample[number].held_out)
        before = fit_tree(patterns, start.children, start.lengths, settings.reading.substitution_model)
        after = before.of_topology(result.corrected.tree.children) if result.summary.modified else before
        return before.log_likelihood, after.log_likelihood

    return np.array(list(workers(likelihoods, range(len(sample)))))


def _verdict(method: str, against: str, gains: Array) -> Verdict:
    gains = gains[~np.isnan(gains)]
    if len(gains) < _LEAST_FAMILIES:
        raise DuorecError(f"Method '{method}' skipped nearly all of the sample. 'duorec correct' gives the reasons.")
    mean = float(gains.mean())
    margin = float(stats.t.ppf(0.975, len(gains) - 1) * stats.sem(gains))
    verdict = "no clear difference"
    if abs(mean) > margin:
        verdict = "better" if mean > 0 else "worse"
    return Verdict(
        method,
        against,
        families=len(gains),
        mean_gain=round(mean, 2),
        low=round(mean - margin, 2),
        high=round(mean + margin, 2),
        better=int((gains > _LEAST_CHANGE).sum()),
        worse=int((gains < -_LEAST_CHANGE).sum()),
        verdict=verdict,
    )
