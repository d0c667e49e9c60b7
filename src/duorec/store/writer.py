"""Write encoded families, in input order, to the tables and tree files of a run."""

import json
import math
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..analysis.isoform_groups import Isoform
from ..io.files import GzipWriter, write_text
from ..io.tsv import as_tsv
from ..values.family import Mending
from ..values.oddities import Oddity
from ..values.reconciliation import TALLIED
from ..values.result import FamilySummary
from ..values.species import SpeciesTree
from . import layout
from .encoding import EncodedFamily
from .event_tables import SUBGENOME_COLUMNS, EventTotals
from .gene_order_tables import CheckTables
from .gene_rows import GENE_COLUMNS
from .index import TREE_FILES, IndexWriter
from .provenance import caption
from .table1 import write_table1
from .tables import MOVE_COLUMNS, summary_row

_COLUMNS: dict[str, tuple[str, ...]] = {
    layout.MOVES: MOVE_COLUMNS,
    layout.SUBGENOMES: SUBGENOME_COLUMNS,
    layout.ODDITIES: ("family", *Oddity._fields),
    layout.DROPPED: ("family", "leaf"),
    layout.MENDED: ("family", *Mending._fields),
    layout.ISOFORM_GROUPS: Isoform._fields,
}


def write_families(
    families: Iterable[EncodedFamily],
    contents: layout.RunContents,
    species: SpeciesTree,
    folder: Path,
    check: CheckTables | None = None,
) -> list[FamilySummary]:
    """Write all files that are made from the families. Only the summaries, the totals and the index stay in memory.

    If the run has positions, `check` gathers what gene order says of each family.
    """
    summaries = []
    totals = _BranchTotals(species)
    event_totals = EventTotals(species)
    with ExitStack() as open_files:
        streams = _FamilyStreams(folder, contents, open_files)
        for family in families:
            summaries.append(family.summary)
            streams.write(family)
            totals.add(family)
            if family.events:
                event_totals.add(family.events)
            if check:
                check.add(family)
    streams.save_index()
    further_columns = {}
    if contents.posteriors:
        event_totals.write(folder)
        further_columns = totals.columns_before() | event_totals.branch_columns()
    if check:
        further_columns |= check.branch_columns()
    write_text([as_tsv([FamilySummary._fields, *map(summary_row, summaries)])], folder / layout.FAMILIES)
    write_text([as_tsv(totals.table(contents.proteins, further_columns))], folder / layout.SPECIES_EVENTS)
    write_text([species.newick(), "\n"], folder / layout.SPECIES_TREE)
    return summaries


def write_record(summaries: list[FamilySummary], record: dict[str, Any], folder: Path) -> None:
    """Write Table 1 and run.json, which make the results complete."""
    write_table1(summaries, caption(record), folder)
    (folder / layout.RUN_RECORD).write_text(json.dumps(_finite(record), indent=2, allow_nan=False) + "\n")


def _finite(value: Any) -> Any:
    """The value with None in place of every infinity and NaN, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


class _FamilyStreams:
    """The open files to which each family adds its part."""

    def __init__(self, folder: Path, contents: layout.RunContents, open_files: ExitStack) -> None:
        self._folder = folder
        self._open_files = open_files
        self._index = IndexWriter()
        self._trees = [self._compressed(name) for name in (TREE_FILES if contents.proteins else TREE_FILES[:2])]
        self._genes = self._compressed(layout.GENES)
        self._genes.write(as_tsv([GENE_COLUMNS]).encode())
        self._moves = self._table(layout.MOVES)
        self._oddities = self._table(layout.ODDITIES)
        self._subgenomes = self._table(layout.SUBGENOMES) if contents.posteriors else None
        self._posteriors = self._compressed(layout.POSTERIORS) if contents.posteriors else None
        self._optional = {
            name: self._table(name) if name in _COLUMNS else self._compressed(name)
            for name in contents.optional_parts()
        }

    def _compressed(self, name: str) -> GzipWriter:
        return self._open_files.enter_context(GzipWriter(self._folder / name))

    def _table(self, name: str) -> BinaryIO:
        stream = self._open_files.enter_context((self._folder / name).open("wb"))
        stream.write(as_tsv([_COLUMNS[name]]).encode())
        return stream

    def write(self, family: EncodedFamily) -> None:
        gene_place = (*self._genes.position(), len(family.genes))
        self._genes.write(family.genes)
        if not family.trees:
            return
        self._index.add([stream.position() for stream in self._trees], self._moves.tell(), gene_place, family.keys)
        for stream, line in zip(self._trees, family.trees, strict=True):
            stream.write(line)
        self._moves.write(family.moves)
        if family.oddities:
            self._oddities.write(as_tsv((family.summary.family, *oddity) for oddity in family.oddities).encode())
        for name, part in family.optional_parts.items():
            self._optional[name].write(part)
        if family.events and self._subgenomes and self._posteriors:
            self._index.add_posterior(self._posteriors.position())
            self._posteriors.write(family.events.posterior)
            self._subgenomes.write(family.events.subgenomes)

    def save_index(self) -> None:
        """The files must have been closed, since the index notes their sizes."""
        self._index.save(self._folder, len(self._trees))


class _BranchTotals:
    """The events of all families on each species branch."""

    def __init__(self, species: SpeciesTree) -> None:
        self._species = species
        self._before = np.zeros((len(TALLIED), len(species.children)), np.int64)
        self._after = np.zeros_like(self._before)
        self._of_proteins = np.zeros((2, len(species.children)), np.int64)

    def add(self, family: EncodedFamily) -> None:
        if family.tallies:
            self._before += family.tallies[0]
            self._after += family.tallies[1]
        if family.protein_tally is not None:
            self._of_proteins += family.protein_tally

    def columns_before(self) -> dict[str, list[Any]]:
        return {f"{kind}_before": self._before[row].tolist() for kind, row in TALLIED.items()}

    def table(self, has_proteins: bool, further_columns: dict[str, list[Any]]) -> list[list[Any]]:
        """The rows of species_events.tsv, with the header first."""
        species = self._species
        columns: dict[str, list[Any]] = {
            "branch": species.names,
            "parent": [species.names[parent] if parent >= 0 else "" for parent in species.parent],
            **{f"{kind}_before": self._before[TALLIED[kind]].tolist() for kind in ("duplications", "losses")},
            **{f"{kind}_after": self._after[row].tolist() for kind, row in TALLIED.items()},
        }
        if has_proteins:
            columns["creations_after"], columns["protein_losses_after"] = self._of_proteins.tolist()
        columns["branch_id"] = species.ids
        columns |= further_columns
        return [list(columns), *([column[branch] for column in columns.values()] for branch in species.branches)]
