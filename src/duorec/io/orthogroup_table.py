"""A table with a row for each group of genes and a column for each species, such as OrthoFinder's Orthogroups.tsv."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .table_rows import NameTest, Row, read_table

# The usual headings of the column that names the groups.
_GROUP_HEADING = re.compile(r"(?:orthogroups?|H?OG|group|group_id|family|cluster|gene)?", re.IGNORECASE)
_ORTHOFINDER_HEADINGS = ("Orthogroup", "HOG")
# OrthoFinder's tables of hierarchical groups have these columns between the group and the species.
_NOT_SPECIES = ("OG", "Gene Tree Parent Clade")
# A column may be headed by the name of the species' FASTA file.
_FASTA_ENDING = re.compile(r"\.(?:fa|faa|fas|fasta|pep|fna)$")
_COMMA = re.compile(r"\s*,\s*")
_ANY_SEPARATOR = re.compile(r"[,;\s]+")
_NO_GENE = ("", "*", "-", "NA")


class GeneGroup(NamedTuple):
    name: str
    genes: list[tuple[str, str]]
    """The id and the species of each gene, in the order of the table."""


class GroupColumns(NamedTuple):
    name: int
    """The column that names the groups."""
    species: dict[int, str]
    """The species that heads each further column."""
    between_genes: re.Pattern[str]


def group_columns(header: Row, is_species: NameTest | None) -> GroupColumns | None:
    """What the columns hold, or None unless this is the header of a table of groups."""
    headings = {column: _FASTA_ENDING.sub("", heading) for column, heading in enumerate(header)}
    named = {column: name for column, name in headings.items() if is_species and is_species(name)}
    if header[:1] and header[0] in _ORTHOFINDER_HEADINGS and (named or is_species is None):
        species = {column: name for column, name in headings.items() if column and name and name not in _NOT_SPECIES}
        return GroupColumns(0, species, _COMMA)  # OrthoFinder's ids may hold blanks.
    others = [column for column in headings if column not in named]
    with_usual_heading = [column for column in others if _GROUP_HEADING.fullmatch(headings[column])]
    # In a map of genes to species, a row has the name of one species, and seldom two.
    if others and len(set(named.values())) >= (2 if with_usual_heading else 3):
        return GroupColumns((with_usual_heading or others)[0], named, _ANY_SEPARATOR)
    return None


def gene_groups(rows: Iterable[Row], columns: GroupColumns) -> Iterator[GeneGroup]:
    """The groups in the rows below the header."""
    for row in rows:
        cells = ((row[column], species) for column, species in columns.species.items() if column < len(row))
        genes = [
            (gene, species)
            for cell, species in cells
            for gene in columns.between_genes.split(cell)
            if gene not in _NO_GENE
        ]
        if genes:
            yield GeneGroup(row[columns.name] if columns.name < len(row) else "", genes)


def read_orthofinder_groups(path: str, lines: Iterator[str]) -> Iterator[GeneGroup]:
    """The groups of a table that OrthoFinder wrote, whose columns after the first are all species."""
    rows = (row for _, row in read_table(path, lines).rows)
    columns = group_columns([_ORTHOFINDER_HEADINGS[0], *next(rows, [])[1:]], None)
    assert columns is not None
    return gene_groups(rows, columns)
