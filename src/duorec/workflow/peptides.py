"""Fetch the peptides of each species of a release, and gather all isoforms into the families of their genes."""

import logging
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from ..errors import DuorecError, counted, listing
from ..io.containers import members
from ..io.families import read_trees
from ..io.fetch.peptides import PeptideSource
from ..io.files import GzipWriter
from ..io.headers import row_of_header
from ..io.options import SizeLimits
from ..io.seq_lines import rows_of_seq_lines
from ..io.sequence_formats.fasta import entries
from ..io.staging import staged_file
from ..io.text import UnpackingLimits, whole_lines
from ..values.genes import GeneRow, unversioned

log = logging.getLogger("duorec")
# Peptides are sorted into their families through this many temporary files, so that few are in memory at once.
_BUCKETS = 64
# In every species the headers give a gene with its version, as in WBGene00000001.1, and the trees give it without.
_VERSION = re.compile(r"\.\d+$")
_WARNINGS = "warnings.txt"


def gather_isoforms(trees: str, source: PeptideSource, sizes: SizeLimits, target: Path) -> None:
    """Write a block of FASTA for each family of the dump, in the dump's order. The warnings are kept beside it."""
    family_of_gene, families = _families_by_species_and_gene(trees, sizes)
    absent_species = []
    without_peptide: list[str] = []
    target.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as open_files:
        buckets = [
            open_files.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8", dir=target.parent))
            for _ in range(_BUCKETS)
        ]
        for species, family_of in sorted(family_of_gene.items()):
            peptides = source.fetch(species)
            if peptides is None:
                absent_species.append(species)
                continue
            with_peptide = set()
            for row, letters in _peptides(peptides, sizes):
                gene = row.gene if row.gene in family_of else _VERSION.sub("", row.gene)
                if gene in family_of:
                    with_peptide.add(gene)
                    family = family_of[gene]
                    header = _header(row._replace(gene=gene, species=species))
                    buckets[family * _BUCKETS // families].write(f"{family}\t{header}\t{letters}\n")
            without_peptide += sorted(family_of.keys() - with_peptide)
        if len(absent_species) == len(family_of_gene):
            raise DuorecError(
                f"{source.release_url}/fasta: has no peptides of any species, such as {listing(absent_species)}."
            )
        _save_warnings(absent_species, without_peptide, target)
        out = open_files.enter_context(GzipWriter(open_files.enter_context(staged_file(target))))
        for bucket in buckets:
            out.write(_fasta_blocks(bucket).encode())


def _save_warnings(absent_species: list[str], genes_without_peptide: list[str], target: Path) -> None:
    """The peptides are gathered once, and every later run that uses them must repeat these warnings."""
    warnings = []
    if absent_species:
        warnings.append(
            f"The server has no peptides of {listing(absent_species, 20)}, whose genes are left out."
            f" To ask for them again, delete {target}."
        )
    if genes_without_peptide:
        genes = counted(len(genes_without_peptide), "gene")
        warnings.append(
            f"No peptide was found for {genes} of the trees, which are left out: {listing(genes_without_peptide)}."
        )
    for warning in warnings:
        log.warning("%s", warning)
    (target.parent / _WARNINGS).write_text("".join(f"{warning}\n" for warning in warnings), encoding="utf-8")


def read_warnings(gathered: Path) -> list[str]:
    """The warnings of the job that made this file. An earlier version of duorec kept none."""
    path = gathered.parent / _WARNINGS
    return path.read_text(encoding="utf-8").splitlines() if path.exists() else []


def _families_by_species_and_gene(trees: str, sizes: SizeLimits) -> tuple[dict[str, dict[str, int]], int]:
    """The position of each gene's family in the dump, and the number of families."""
    family_of_gene: dict[str, dict[str, int]] = defaultdict(dict)
    families = 0
    for record in read_trees(trees, sizes):
        families += 1
        for row in rows_of_seq_lines(record.seq_lines):
            if row.gene:
                family_of_gene[row.species][row.gene] = record.position
    if not family_of_gene:
        raise DuorecError(f"{trees}: has no SEQ lines with genes, so no isoforms can be fetched for it.")
    return family_of_gene, families


def _header(row: GeneRow) -> str:
    """A header in Ensembl's form, with the species added, from which the table of genes can be filled again."""
    words = [unversioned(row.label), "pep", f"gene:{row.gene}", f"species:{row.species}"]
    if row.transcript:
        words.append(f"transcript:{unversioned(row.transcript)}")
    if row.symbol:
        words.append(f"gene_symbol:{row.symbol}")
    if row.position:
        region, start, end, strand = row.position
        words.append(f"region::{region}:{start}:{end}:{-1 if strand == '-' else 1}")
    return " ".join(words)


def _fasta_blocks(bucket: IO[str]) -> str:
    bucket.seek(0)
    entries_of: dict[int, list[str]] = defaultdict(list)
    for line in bucket:
        family, header, letters = line.split("\t")
        entries_of[int(family)].append(f">{header}\n{letters}")
    return "".join("".join(entries_of[family]) + "\n//\n\n" for family in sorted(entries_of))


def _peptides(path: Path, sizes: SizeLimits) -> Iterator[tuple[GeneRow, str]]:
    """What each header says, with the letters of its peptide."""
    limits = UnpackingLimits(sizes)
    for file in members(str(path), limits):
        lines = (line for run in whole_lines(file.chunks, file.name, limits) for line in run.split("\n"))
        for name, description, letters in filter(None, entries(lines)):
            yield row_of_header(name, description), letters
