"""The files that hold what the families say of the species tree."""

from collections.abc import Iterable
from pathlib import Path

from ..io.files import write_text
from ..io.tsv import as_tsv
from ..values.species_findings import BranchTest, RootCandidate, SpeciesFindings
from . import layout


def write_findings(findings: SpeciesFindings, folder: Path) -> None:
    _write_table(BranchTest._fields, findings.branches, folder / layout.SPECIES_TEST)
    _write_table(RootCandidate._fields, findings.roots, folder / layout.SPECIES_ROOTS)
    trees = {layout.INFERRED_SPECIES: findings.inferred, layout.SUGGESTED_SPECIES: findings.suggested}
    for name, newick in trees.items():
        if newick:
            write_text([newick, "\n"], folder / name)


def _write_table(header: Iterable[str], rows: Iterable[Iterable[object]], path: Path) -> None:
    write_text([as_tsv([header, *(map(_as_text, row) for row in rows)])], path)


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.4g}"
    return "" if value is None else str(value)
