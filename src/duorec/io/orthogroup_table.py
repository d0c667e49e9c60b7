"""A table with a row for each group of genes and a column for each species, such as OrthoFinder's Orthogroups.tsv."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .table_rows import NameTest, Row, read_table

# The usual headings of the column that names the groups.
_FIRST_HEADING = re.compile(r"(?:orthogroups?|H?OG|group|group_id|family|cluster|gene)?", re.IGNORECASE)
_ORTHOFINDER_HEADINGS = ("Orthogroup", "HOG")
# OrthoFinder's tables of hierarchical groups have these columns between the group and the species.
_NOT_SPECIES = ("OG", "Gene Tree Parent Clade")
# A column may be headed by the name of the species' FASTA file.
_FASTA_ENDING = re.compile(r"\.(?:fa|faa|fas|fasta|pep|fna)$")
_BETWEEN_GENES = re.compile(r"[,;\s]+")
_NO_GENE = ("", "*", "-", "NA")
_LEAST_SPECIES = 2


class GeneGroup(NamedTuple):
    name: str
    genes: list[tuple[str, str]]
    """The id and the species of each gene, in the order of the table."""


def species_columns(header: Row, is_species: NameTest | None) -> dict[int, str]:
    """The species that heads each column. The result is empty unless this is the header of a table of groups."""
    headings = {column: _FASTA_ENDING.sub("", heading) for column, heading in enumerate(header) if column and heading}
    named = {column: name for column, name in headings.items() if is_species and is_species(name)}
    is_orthofinders = bool(header) and header[0] in _ORTHOFINDER_HEADINGS
    if is_orthofinders and (named or is_species is None):
        return {column: name for column, name in headings.items() if name not in _NOT_SPECIES}
    # In a map of genes to species, a row has the name of one species, and seldom two.
    has_several_species = len(set(named.values())) >= _LEAST_SPECIES
    return named if has_several_species and (_FIRST_HEADING.fullmatch(header[0]) or len(named) > 2) else {}


def gene_groups(rows: Iterable[Row], species_of_column: dict[int, str]) -> Iterator[GeneGroup]:
    """The groups in the rows below the header."""
    for row in rows:
        cells = ((row[column], species) for column, species in species_of_column.items() if column < len(row))
        genes = [
            (gene, species) for cell, species in cells for gene in _BETWEEN_GENES.split(cell) if gene not in _NO_GENE
        ]
        if genes:
            yield GeneGroup(row[0], genes)


def read_orthofinder_groups(path: str, lines: Iterator[str]) -> Iterator[GeneGroup]:
    """The groups of a table that OrthoFinder wrote, whose columns after the first are all species."""
    rows = (row for _, row in read_table(path, lines).rows)
    header = next(rows, [""])
    return gene_groups(rows, species_columns([_ORTHOFINDER_HEADINGS[0], *header[1:]], None))
