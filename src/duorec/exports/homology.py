"""Orthologs and paralogs, pair by pair."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.files import write_text
from ..io.tsv import tsv_pieces
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results


def _write(results: "Results", families: Collection[str], path: Path) -> None:
    from ..genomes.homology import homolog_table

    header, rows = homolog_table(results, families, species=results.settings["homology_species"])
    write_text(tsv_pieces(header, rows), path)


EXPORT = Export("homology", "homology.tsv.gz", _write)
