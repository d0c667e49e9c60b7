"""The exports that are one table each."""

from collections.abc import Collection, Iterable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.files import write_text
from ..io.tsv import tsv_pieces
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results


def _table(name: str, file: str, module: str, rows: str, row_type: str = "") -> Export:
    """`rows` and `row_type` are in that module of `genomes`, which loads numba. With no type, a header comes first."""

    def write(results: "Results", families: Collection[str], path: Path) -> None:
        source = import_module(f"..genomes.{module}", __package__)
        found = iter(getattr(source, rows)(results, families))
        header: Iterable[str] = getattr(source, row_type)._fields if row_type else next(found)
        write_text(tsv_pieces(header, found), path)

    return Export(name, file, write)


EXPORT = [
    _table("ancestral_counts", "ancestral_counts.tsv", "ancestors", "count_rows"),
    _table("gene_changes", "gene_changes.tsv.gz", "ancestors", "changes", "Change"),
    _table("cafe", "cafe.tsv", "ancestors", "cafe_rows"),
    _table("nodes", "nodes.tsv.gz", "nodes", "nodes", "Node"),
    _table("peaks", "duplication_peaks.tsv", "peaks", "peaks", "Peak"),
]
