"""The data that the page loads on demand, in compressed parts. `scripts/page/data.js` reads them.

Consecutive families form a chunk, and each chunk has a part `trees-N`. Several chunks share a part `names-N`, with the
names of their genes. Each species branch has a part `branch-N`, with the counts of the families that touch it.
"""

import base64
import itertools
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

from ..genomes.kernels.copies import GENES
from ..genomes.lineages import Lineages
from ..genomes.peaks import PeakTotals
from ..kernels.codes import DUPLICATION, TRANSFER
from ..kernels.compiler import Array
from ..runtime.parallel import Mapper
from ..store import layout
from ..store.gene_names import GeneNames
from ..store.reader import Results, StoredFamily
from ..values.reconciliation import LOSS
from .family_data import as_json, family_data, isoform_groups_by_family

# A chunk ends once it has this many leaves. A browser unpacks it in a few hundredths of a second.
_LEAVES_PER_CHUNK = 6000
# Names lie in larger parts than trees do, since a search loads them all.
CHUNKS_PER_NAME_PART = 16
# This level of ISA-L packs the parts to within 5% of the size that level 3 of zlib gives, in about a sixth of the time.
_COMPRESSION_LEVEL = 2
# A row of a branch's part holds a family's number, and then its genes, duplications, losses, transfers sent
# and transfers received there.
_BRANCH_COLUMNS = 6
# In a part of names, each name has a line, and an empty line ends a family.
_FAMILY_SEPARATOR = "\n\n"


class Part(NamedTuple):
    name: str
    text: str
    """The content, compressed and in base64."""


def _as_part(name: str, content: bytes) -> Part:
    return Part(name, base64.b64encode(isal_zlib.compress(content, _COMPRESSION_LEVEL)).decode())


def json_part(name: str, value: Any) -> Part:
    """Return the value as a part that holds JSON."""
    return _as_part(name, as_json(value))


class _ChunkPlan(NamedTuple):
    """The description of one chunk for a worker process. The worker reads the trees and genes from the results."""

    number: int
    families: range
    moves: list[list[list[str]]]
    """For each family of the chunk, the rows of moves.tsv that describe its correction."""
    isoform_groups: list[dict[str, str]]


class _Chunk(NamedTuple):
    """What a worker process returns."""

    first_family: int
    trees: Part
    names: str
    branches: Array
    """The species branch of each of the `branch_rows`."""
    branch_rows: Array
    """A row for each family and each branch on which any of its counts is above 0."""
    totals: PeakTotals


def _families_by_chunk(results: Results) -> Iterator[range]:
    first = 0
    leaves = 0
    for end, summary in enumerate(results.usable, 1):
        leaves += summary.leaves or 0
        if leaves >= _LEAVES_PER_CHUNK or end == len(results.usable):
            yield range(first, end)
            first = end
            leaves = 0


def _chunk_plans(results: Results) -> Iterator[_ChunkPlan]:
    move_rows = results.fields(layout.MOVES)
    isoform_groups = isoform_groups_by_family(results)
    for number, families in enumerate(_families_by_chunk(results)):
        summaries = results.usable[families.start : families.stop]
        moves = [list(itertools.islice(move_rows, summary.moves or 0)) for summary in summaries]
        yield _ChunkPlan(number, families, moves, [isoform_groups.get(summary.family, {}) for summary in summaries])


def _other_names(genes: GeneNames, known: set[str], reference: Collection[str]) -> list[str]:
    """Return the names of a family's genes that are not `known`, each with a tab and the label that it stands for.

    Many genes share a symbol, and the label is then that of a reference gene if one has it.
    """
    label_of: dict[str, str] = {}
    for column in (genes.genes, genes.transcripts, genes.proteins, genes.symbols):
        label_of.update(zip(column, genes.labels, strict=True))
    if any(genes.symbols):
        label_of.update((row.symbol, row.label) for row in genes.rows() if row.species in reference)
    return [f"{name}\t{label_of[name]}" for name in sorted(label_of.keys() - known - {""})]


def _searchable_names(data: dict[str, Any], family: StoredFamily) -> str:
    """Return all names of a family's genes, one a line. The page takes the leaves' names from the start."""
    gene_ids = data["after"].get("gene", ())
    proteins = data["proteins"]["names"] if "proteins" in data else ()
    names = [*data["names"], *gene_ids, *proteins]
    if family.results.has_gene_table:
        names += _other_names(family.gene_names, set(names), family.results.reference_species)
    return "\n".join(filter(None, names))


def skipped_names_part(results: Results) -> Part:
    """Return the names of the genes of each skipped family, one a line, by the name of the family."""
    has_skipped = results.has_gene_table and len(results.usable) < len(results.summaries)
    texts = results.gene_texts() if has_skipped else ()
    skipped = {summary.family: GeneNames.from_text(text) for summary, text in texts if summary.status == "skipped"}
    by_family = [
        (family, "\n".join([*genes.labels, *_other_names(genes, set(genes.labels), ())]))
        for family, genes in skipped.items()
    ]
    return json_part("skipped-names", by_family)


def _branch_rows(family: StoredFamily, genes_by_branch: Array) -> tuple[Array, Array]:
    """Return the species branches on which the family has a gene or an event, and its row for each."""
    events = family.corrected.history.tally(family.results.species)
    rows = np.empty((len(genes_by_branch), _BRANCH_COLUMNS), np.int32)
    rows[:, 0] = family.number
    rows[:, 1] = genes_by_branch
    rows[:, 2] = events[DUPLICATION]
    rows[:, 3] = events[LOSS]
    rows[:, 4] = events[TRANSFER]
    recipient = family.corrected.history.recipient
    rows[:, 5] = 0 if recipient is None else np.bincount(recipient[recipient >= 0], minlength=len(rows))
    [branches] = (genes_by_branch + events[DUPLICATION] + events[LOSS] + events[TRANSFER] + rows[:, 5]).nonzero()
    return branches, rows.take(branches, axis=0)


def _build_chunk(results: Results, plan: _ChunkPlan, families: Iterable[StoredFamily]) -> _Chunk:
    trees = []
    names = []
    branches = []
    branch_rows = []
    totals = PeakTotals(results.species)
    for family, moves, isoform_groups in zip(families, plan.moves, plan.isoform_groups, strict=True):
        lineages = Lineages(family.name, family.corrected, results.species)
        data = family_data(family, moves, isoform_groups, lineages)
        names.append(_searchable_names(data, family))
        del data["names"]
        trees.append(data)

        counts = lineages.counts_by_branch()
        totals.add(counts, family.corrected)
        genes_by_branch = counts[GENES]
        if results.has_posteriors:  # As in species_events.tsv, the copies of a dubious duplication count as two genes.
            lineages = Lineages(family.name, family.corrected, results.species, keep_dubious=True)
            genes_by_branch = lineages.genes_by_branch()
        family_branches, family_rows = _branch_rows(family, genes_by_branch)
        branches.append(family_branches)
        branch_rows.append(family_rows)
    return _Chunk(
        first_family=plan.families.start,
        trees=json_part(f"trees-{plan.number}", trees),
        names=_FAMILY_SEPARATOR.join(names),
        branches=np.concatenate(branches, dtype=np.int32),
        branch_rows=np.concatenate(branch_rows),
        totals=totals,
    )


class _RowsByBranch:
    """The rows of all chunks, sorted by species branch. Uncompressed, they would take most of the memory."""

    def __init__(self, branch_count: int) -> None:
        self._compressed_blocks: list[list[bytes]] = [[] for _ in range(branch_count)]

    def add(self, chunks: list[_Chunk]) -> None:
        branches = np.concatenate([chunk.branches for chunk in chunks])
        rows = np.concatenate([chunk.branch_rows for chunk in chunks])
        sorted_rows = rows.take(np.argsort(branches, kind="stable"), axis=0)
        ends = np.bincount(branches, minlength=len(self._compressed_blocks)).cumsum()
        for blocks, block in zip(self._compressed_blocks, np.split(sorted_rows, ends[:-1]), strict=True):
            blocks.append(isal_zlib.compress(block.tobytes(), _COMPRESSION_LEVEL))

    def part(self, branch: int) -> Part:
        """Return the branch's rows by column. A family's number is given as the step from the family before it."""
        row_bytes = b"".join(map(isal_zlib.decompress, self._compressed_blocks[branch]))
        columns = np.frombuffer(row_bytes, np.int32).reshape(-1, _BRANCH_COLUMNS).T.copy()
        columns[0] = np.diff(columns[0], prepend=0)
        return json_part(f"branch-{branch}", columns)


class FamilyParts:
    """The parts of a run, made in one pass over its families. The attributes are complete once that pass has ended."""

    def __init__(self, results: Results, mapper: Mapper) -> None:
        self._results = results
        self._mapper = mapper
        self.chunk_starts: list[int] = []
        """The number of the first family of each chunk."""
        self.totals = PeakTotals(results.species)

    def _chunks(self) -> Iterator[_Chunk]:
        results = self._results
        plans = _chunk_plans(results)
        if not results.has_index:  # Without an index, one process must read the result files from start to end.
            families = results.stored(with_genes=True)
            for plan in plans:
                yield _build_chunk(results, plan, itertools.islice(families, len(plan.families)))
            return

        def build(plan: _ChunkPlan) -> _Chunk:
            return _build_chunk(results, plan, results.by_index(plan.families))

        # This process builds the first chunk. Workers then inherit the kernels, and need not each load or compile them.
        yield from map(build, itertools.islice(plans, 1))
        yield from self._mapper(build, plans)

    def __iter__(self) -> Iterator[Part]:
        species = self._results.species
        rows_by_branch = _RowsByBranch(len(species.names))
        all_chunks = self._chunks()
        while chunks := list(itertools.islice(all_chunks, CHUNKS_PER_NAME_PART)):
            name_part_number = len(self.chunk_starts) // CHUNKS_PER_NAME_PART
            for chunk in chunks:
                yield chunk.trees
                self.chunk_starts.append(chunk.first_family)
                self.totals.merge(chunk.totals)
            names = _FAMILY_SEPARATOR.join(chunk.names for chunk in chunks)
            yield _as_part(f"names-{name_part_number}", names.encode())
            rows_by_branch.add(chunks)
        for branch in species.branches:
            yield rows_by_branch.part(branch)
