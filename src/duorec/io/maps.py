"""The files that map names to names: genes to species, proteins to genes, and species to taxon ids."""

import itertools
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ..errors import DuorecError
from ..values.genes import AnyVersion, GeneRow, unversioned
from .annotations import read_annotation, starts_annotation
from .containers import InputFile, lines_of
from .options import SizeLimits
from .orthogroup_table import GeneGroup, gene_groups, group_columns
from .table_rows import NameTest, Row, column_named, read_pairs, read_table

# A genome browser's file starts with lines of "track" or "browser".
PRELUDE = ("#", "track ", "browser ")
# A table of groups is told by its header, which may stand below a title.
_LINES_INSPECTED = 10


class MapFile(NamedTuple):
    """What one species map or gene map says."""

    pairs: Mapping[str, str]
    annotated: Mapping[str, GeneRow] = {}
    """If the file is an annotation: all that it says of each transcript and protein."""
    species: str = ""
    """The species that the file is named after, if it is."""
    pairs_by_family: Mapping[str, Mapping[str, str]] = {}
    """By family, the species of the ids that several species use."""
    likely_genes: Mapping[str, str] = {}
    """The genes that a FASTA file only suggests. They hold where no other map knows the sequence."""


def read_species_map(file: InputFile, sizes: SizeLimits, is_species: NameTest | None) -> MapFile:
    """A map from gene to species. An annotation gives all of its genes the species that its file name starts with.

    `is_species` recognises the names of species. It is None if those are not known yet.
    """

    def columns(header: Row | None, rows: list[Row]) -> tuple[int, int]:
        species = _species_column(header, rows, is_species)
        gene = column_named(header, "gene", "leaf", "tip", "protein", "transcript", "seq")
        if gene is None or gene == species:
            gene = 1 if species == 0 else 0
        return gene, species

    lines, first_lines = lines_and_first_lines(file, sizes)
    if first_lines and starts_annotation(first_lines[0]):
        return _annotation_as_species_map(file, read_annotation(lines).rows, is_species)
    table = read_table(file.name, iter(first_lines), is_species)
    for _, header in () if table.is_by_group else table.rows:
        if layout := group_columns(header, is_species):
            rows = (row for _, row in read_table(file.name, lines).rows)
            below_header = itertools.islice(itertools.dropwhile(header.__ne__, rows), 1, None)
            return _groups_as_species_map(list(gene_groups(below_header, layout)))
    return MapFile(read_pairs(file.name, lines, "species", columns, is_species))


def _annotation_as_species_map(file: InputFile, rows: dict[str, GeneRow], is_species: NameTest | None) -> MapFile:
    """If the file is not named after a species, its FASTA headers must name one."""
    species = species_in_file_name(file, is_species)
    if not species and not any(row.species for row in rows.values()):
        raise DuorecError(f"{file.name}: to serve as a species map, its name must start with a species.")
    pairs = {}
    for row in rows.values():
        for name in filter(None, (row.label, row.gene if species else "")):
            pairs[name] = pairs[unversioned(name)] = species or row.species
    return MapFile(pairs, {name: row for name, row in rows.items() if row != GeneRow(name)}, species)


def _groups_as_species_map(groups: list[GeneGroup]) -> MapFile:
    pairs, shared_ids = agreed_pairs(pair for group in groups for pair in group.genes)
    pairs_by_family = {}
    for group in groups:
        if with_shared_id := [(gene, species) for gene, species in group.genes if gene in shared_ids]:
            pairs_by_family[group.name], _ = agreed_pairs(with_shared_id)
    return MapFile(pairs, pairs_by_family=pairs_by_family)


def agreed_pairs(pairs: Iterable[tuple[str, str]]) -> tuple[dict[str, str], set[str]]:
    """The keys that have one value, each with that value, and the keys that have several."""
    merged: dict[str, str] = {}
    disputed = {key for key, value in pairs if merged.setdefault(key, value) != value}
    for key in disputed:
        del merged[key]
    return merged, disputed


def _species_column(header: Row | None, rows: list[Row], is_species: NameTest | None) -> int:
    """The column that names the most species or, if those are not known, that has the fewest distinct values."""
    columns = list(zip(*rows, strict=True))
    if is_species:
        scores = [sum(map(is_species, column)) for column in columns]
    elif (named := column_named(header, "species", "organism", "genome", "taxon")) is not None:
        return named
    else:
        scores = [-len(set(column)) for column in columns]
    return max(range(len(columns)), key=lambda column: (scores[column], column == 1))


def species_in_file_name(file: InputFile, is_species: NameTest | None) -> str:
    """The longest start of the file's name that is a species, or else the folder that names the file, or nothing."""
    if is_species is None:
        return file.folder or file.file_name.partition(".")[0]
    ends = [mark.start() for mark in re.finditer(r"[._ -]|$", file.file_name)]
    return next(filter(is_species, [*(file.file_name[:end] for end in reversed(ends)), file.folder]), "")


def read_gene_map(file: InputFile, sizes: SizeLimits, is_species: NameTest | None) -> MapFile:
    """A map from protein to gene. A table has the two in that order, unless its header says otherwise."""

    def columns(header: Row | None, rows: list[Row]) -> tuple[int, int]:
        protein = column_named(header, "protein", "transcript", "isoform", "leaf", "tip")
        gene = column_named(header, "gene")
        return (0, 1) if protein is None or gene is None else (protein, gene)

    lines, first_lines = lines_and_first_lines(file, sizes)
    species = species_in_file_name(file, is_species)
    if not (first_lines and starts_annotation(first_lines[0])):
        return MapFile(read_pairs(file.name, lines, "genes", columns), species=species)
    rows, likely_genes = read_annotation(lines)
    with_gene = {name: row for name, row in rows.items() if row.gene}
    pairs = AnyVersion((name, row.gene) for name, row in with_gene.items())
    return MapFile(pairs, with_gene, species, likely_genes=likely_genes)


def read_taxon_map(path: str, sizes: SizeLimits) -> dict[str, list[str]]:
    """The species that have each taxon id. There may be several, since strains share an id."""

    def columns(header: Row | None, rows: list[Row]) -> tuple[int, int]:
        ids_come_first = rows[-1][0].isdigit()
        return (1, 0) if ids_come_first else (0, 1)

    species_of_taxon: dict[str, list[str]] = {}
    for species, taxon in read_pairs(path, lines_of(path, sizes), "taxon ids", columns).items():
        species_of_taxon.setdefault(taxon, []).append(species)
    return species_of_taxon


def read_tree_ids(path: str, sizes: SizeLimits) -> dict[str, str]:
    """The Ensembl tree id of each protein and gene, from rows of tree id, protein, gene and "Y" for canonical."""
    tree_of: dict[str, str] = {}
    for number, row in read_table(path, lines_of(path, sizes)).rows:
        if len(row) < 2:
            raise DuorecError(f"{path}, line {number}: expected a tree id and a protein id.")
        if row[3:4] != ["N"]:  # Only canonical proteins are leaves, so the others need not be held.
            tree_of.update(dict.fromkeys(row[1:3], sys.intern(row[0])))
    return tree_of


def read_names(path: str, sizes: SizeLimits) -> list[str]:
    """A list with one name on each line."""
    names = [line.strip() for line in lines_of(path, sizes) if line.strip()]
    if not names:
        raise DuorecError(f"{path}: the list is empty.")
    return names


def lines_and_first_lines(file: InputFile, sizes: SizeLimits) -> tuple[Iterator[str], list[str]]:
    """All lines of a file, and the first few that are neither empty nor comments."""
    lines, inspected = itertools.tee(lines_of(file.name, sizes, file.chunks))
    with_content = (line for line in inspected if line.strip() and not line.lstrip().startswith(PRELUDE))
    return lines, list(itertools.islice(with_content, _LINES_INSPECTED))
