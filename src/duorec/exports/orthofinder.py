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

# Rows are held back and appended, since a large species tree has more levels than a process has open files.
_ROWS_HELD = 20_000


def _write(results: "Results", families: Collection[str], folder: Path) -> None:
    from ..genomes.orthogroups import levels_at, orthofinder_header, orthofinder_rows

    species, taken = results.species, set[str]()
    paths = {level: folder / f"{safe_file_name(species.ids[level], taken)}.tsv" for level in levels_at(species, None)}
    held = defaultdict(list, {level: [orthofinder_header(species)] for level in paths})

    def flush() -> None:
        while held:
            level, rows = held.popitem()
            with paths[level].open("a", encoding="utf-8") as out:
                out.write(as_tsv(rows))

    for count, (level, row) in enumerate(orthofinder_rows(results, families, paths), 1):
        held[level].append(row)
        if count % _ROWS_HELD == 0:
            flush()
    flush()


EXPORT = Export("orthofinder", "hierarchical_orthogroups", _write, is_folder=True)
