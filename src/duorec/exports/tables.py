"""The exports that are one table each."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.files import write_text
from ..io.tsv import tsv_pieces
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results


def _write_ancestral_counts(results: "Results", families: Collection[str], path: Path) -> None:
    from ..genomes.ancestors import count_rows

    rows = count_rows(results, families)
    header = next(rows)
    write_text(tsv_pieces(header, rows), path)


def _write_gene_changes(results: "Results", families: Collection[str], path: Path) -> None:
    from ..genomes.ancestors import Change, changes

    write_text(tsv_pieces(Change._fields, changes(results, families)), path)


def _write_expected_counts(results: "Results", families: Collection[str], path: Path) -> None:
    from ..genomes.expected_counts import COLUMNS, expected_rows

    write_text(tsv_pieces(COLUMNS, expected_rows(results, families)), path)


def _write_nodes(results: "Results", families: Collection[str], path: Path) -> None:
    from ..genomes.nodes import Node, nodes

    write_text(tsv_pieces(Node._fields, nodes(results, families)), path)


def _write_relation_changes(results: "Results", families: Collection[str], path: Path) -> None:
    from ..genomes.changes import RelationChange, relation_changes

    changes = relation_changes(results, families, species=results.settings["homology_species"])
    write_text(tsv_pieces(RelationChange._fields, changes), path)


def _write_changes_by_species(results: "Results", families: Collection[str], path: Path) -> None:
    from ..genomes.changes import SpeciesPairChanges, changes_by_species

    write_text(tsv_pieces(SpeciesPairChanges._fields, changes_by_species(results, families)), path)


def _write_peaks(results: "Results", families: Collection[str], path: Path) -> None:
    from ..genomes.peaks import Peak, peaks

    write_text(tsv_pieces(Peak._fields, peaks(results, families)), path)


EXPORT = [
    Export("ancestral_counts", "ancestral_counts.tsv", _write_ancestral_counts),
    Export("gene_changes", "gene_changes.tsv.gz", _write_gene_changes),
    Export("expected_counts", "expected_counts.tsv.gz", _write_expected_counts, needs_posterior=True),
    Export("relation_changes", "relation_changes.tsv.gz", _write_relation_changes),
    Export("changes_by_species", "changes_by_species.tsv", _write_changes_by_species),
    Export("nodes", "nodes.tsv.gz", _write_nodes),
    Export("peaks", "duplication_peaks.tsv", _write_peaks),
]
