"""The positions of genes in a file of BED, GFF3 or GTF, or in the SEQ lines of an Ensembl dump."""

import re
import sys
from collections.abc import Iterator

from ..errors import DuorecError, listing
from ..values.genes import GeneRow, Position
from .annotations import read_annotation, starts_annotation
from .containers import InputFile
from .maps import PRELUDE, lines_and_first_lines, species_in_file_name
from .options import SizeLimits
from .seq_lines import rows_of_seq_lines
from .table_rows import NameTest, read_table

_BED_COLUMNS = 4
_STRAND_COLUMN = 5
_SPECIES_COLUMN = 6
_ROUND_NUMBER = re.compile(r"\d(\.\d+)?e\+\d\d")


class OtherFormatError(DuorecError):
    """A file does not even start as a file of positions."""


def read_positions(file: InputFile, sizes: SizeLimits, is_species: NameTest | None) -> Iterator[GeneRow]:
    """Yield a row for each name in the file. Its species is empty unless the file or the file's name states it."""
    lines, first_lines = lines_and_first_lines(file, sizes)
    species = species_in_file_name(file, is_species) if is_species else ""
    if first_lines and starts_annotation(first_lines[0]):
        rows = read_annotation(lines).rows
        yield from (GeneRow(name, species, position=row.position) for name, row in rows.items() if row.position)
    elif any(line.startswith("SEQ ") for line in first_lines):
        for line in lines:
            for row in rows_of_seq_lines(line.encode()):
                yield from (GeneRow(name, row.species, position=row.position) for name in (row.label, row.gene) if name)
    else:
        yield from _bed_rows(file.name, (("" if line.startswith(PRELUDE) else line) for line in lines), species)


def _coordinate(text: str) -> int | None:
    """R writes a round number as in 1e+05."""
    if text.isdecimal():
        return int(text)
    return int(float(text)) if _ROUND_NUMBER.fullmatch(text) else None


def _bed_row(fields: list[str], species_of_file: str) -> GeneRow | None:
    """BED counts from 0 and leaves out the end. Return None for a line without a name and two coordinates."""
    if len(fields) == 2:  # A row whose fields are parted by blanks has been split only at the first blank.
        fields = [fields[0], *fields[1].split(None, _SPECIES_COLUMN - 1)]
    if len(fields) < _BED_COLUMNS:
        return None
    region, first, last, name = fields[:_BED_COLUMNS]
    if _coordinate(first) is None and len(fields) == _BED_COLUMNS:  # MCScanX has the name before the coordinates.
        name, first, last = first, last, name
    start, end = _coordinate(first), _coordinate(last)
    if start is None or end is None:
        return None
    strand, species = [*fields[_STRAND_COLUMN:], "", ""][:2]
    if species.partition(" ")[0].isdecimal() or species == ".":  # In standard BED, this column is a coordinate.
        species = ""
    position = Position(sys.intern(region), start + 1, max(end, start + 1), strand if strand in ("+", "-") else "")
    return GeneRow(name, sys.intern(species or species_of_file), position=position if end else None)


def _bed_rows(path: str, lines: Iterator[str], species_of_file: str) -> Iterator[GeneRow]:
    """A first row without coordinates is a header."""
    is_bed = False
    for count, (number, fields) in enumerate(read_table(path, lines).rows):
        if row := _bed_row(fields, species_of_file):
            is_bed = True
            yield row
        elif count:
            raise (DuorecError if is_bed else OtherFormatError)(
                f"{path}, line {number}: expected BED, GFF3 or GTF, but the line starts with"
                f" {listing(fields[:_BED_COLUMNS])}. BED has a chromosome, a start, an end and a gene, in that order."
            )
