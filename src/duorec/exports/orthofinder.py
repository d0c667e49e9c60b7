"""Orthogroups as OrthoFinder lays them out: N0.tsv and so on, a file for each level."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.files import safe_file_name
from ..io.tsv import as_tsv
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results

# This many rows are collected and then appended to their files. The files cannot all stay open, since a large species
# tree has more levels than a process may have open files.
_ROWS_PER_BATCH = 20_000


def _append_rows(rows_by_level: dict[int, list[list[str]]], paths: dict[int, Path]) -> None:
    for level, rows in rows_by_level.items():
        with paths[level].open("a", encoding="utf-8") as stream:
            stream.write(as_tsv(rows))


def write_levels(results: "Results", families: Collection[str], folder: Path, keep_labels: bool = False) -> None:
    from ..genomes.orthofinder_tables import orthofinder_header, orthofinder_rows
    from ..genomes.orthogroups import levels_at

    species = results.species
    levels = levels_at(species, None)
    used_file_names: set[str] = set()
    paths = {level: folder / f"{safe_file_name(species.ids[level], used_file_names)}.tsv" for level in levels}
    batch = defaultdict(list, {level: [orthofinder_header(species)] for level in levels})
    for count, (level, row) in enumerate(orthofinder_rows(results, families, levels, keep_labels=keep_labels), 1):
        batch[level].append(row)
        if count % _ROWS_PER_BATCH == 0:
            _append_rows(batch, paths)
            batch.clear()
    _append_rows(batch, paths)


EXPORT = Export("orthofinder", "hierarchical_orthogroups", write_levels, is_folder=True)
