"""The symbols, descriptions and other notes on genes in a table, or in a file of GFF3, GTF or FASTA."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import DuorecError
from ..values.genes import without_version
from .annotations import read_annotation, read_descriptions, starts_annotation
from .containers import members
from .maps import lines_and_first_lines
from .options import SizeLimits
from .table_rows import Row, column_named, read_table
from .text import UnpackingLimits

SYMBOL = "symbol"
_DESCRIPTION = "description"
# A first row is a header if it has one of these headings, or one that ends with a space and one of them.
_ID_HEADINGS = ("id", "gene", "protein", "transcript", "label", "query", "locus")
_SYMBOL_HEADINGS = (SYMBOL, "name")
# A gene that has several rows gets their different values joined by this.
_BETWEEN_VALUES = "; "


class GeneNotes(NamedTuple):
    columns: list[str]
    """The headings of the notes. The first is always SYMBOL."""
    by_name: dict[str, dict[str, str]]
    """The notes by heading, under each id without its version."""

    def of(self, names: list[str]) -> dict[str, str]:
        """Return the notes under the first of a gene's names that has any."""
        return next(filter(None, (self.by_name.get(without_version(name)) for name in names)), {})


def read_gene_notes(path: str | Path, sizes: SizeLimits) -> GeneNotes:
    """Read one file, or all files of a folder or an archive."""
    values: dict[str, dict[str, dict[str, None]]] = {}
    columns = {SYMBOL: None}
    for file in members(str(path), UnpackingLimits(sizes)):
        lines, first_lines = lines_and_first_lines(file, sizes)
        is_annotation = first_lines and starts_annotation(first_lines[0])
        for name, heading, text in _of_annotation(lines) if is_annotation else _of_table(file.name, lines):
            if name and text:
                columns[heading] = None
                values.setdefault(without_version(name), {}).setdefault(heading, {})[text] = None
    if not values:
        raise DuorecError(f"{path}: names no gene. Give a table of ids and their symbols, or GFF3, GTF or FASTA.")
    by_name = {
        name: {
            heading: min(texts) if heading == SYMBOL else _BETWEEN_VALUES.join(texts)
            for heading, texts in notes.items()
        }
        for name, notes in values.items()
    }
    return GeneNotes(list(columns), by_name)


def _of_annotation(lines: Iterator[str]) -> Iterator[tuple[str, str, str]]:
    for_rows, for_descriptions = itertools.tee(lines)
    descriptions = read_descriptions(for_descriptions)
    for name, row in read_annotation(for_rows).rows.items():
        yield name, SYMBOL, row.symbol
        yield name, _DESCRIPTION, descriptions.get(name) or descriptions.get(row.gene, "")


def _headed(header: Row, words: tuple[str, ...]) -> list[int]:
    """Return the columns whose headings end with one of these words, as "Gene stable ID" ends with "id"."""
    last_words = [
        heading.lower().replace("_", " ").replace(".", " ").removesuffix(" version").split()[-1:] for heading in header
    ]
    return [column for column, last in enumerate(last_words) if last and last[0] in words]


def _of_table(path: str, lines: Iterator[str]) -> Iterator[tuple[str, str, str]]:
    """Without a header, the columns are the id, the symbol and the description."""
    rows: Iterator[Row] = (row for _, row in read_table(path, lines).rows)
    first = next(rows, [])
    symbol_columns = _headed(first, _SYMBOL_HEADINGS)[:1]
    id_columns = _headed(first, _ID_HEADINGS)
    if symbol_columns or id_columns or column_named(first, _DESCRIPTION) is not None:
        headings = [SYMBOL if column in symbol_columns else heading for column, heading in enumerate(first)]
        # A column such as "GO term ID" ends like that of an id, but is a note.
        id_columns = [
            column for column in id_columns if column == id_columns[0] or first[column].lower().startswith(_ID_HEADINGS)
        ]
    else:
        headings = ["", SYMBOL, _DESCRIPTION, *(f"column_{column + 1}" for column in range(3, len(first)))]
        rows = itertools.chain([first], rows)
    id_columns = id_columns or [0]
    for row in rows:
        for name in (row[column] for column in id_columns if column < len(row)):
            notes = enumerate(zip(headings, row, strict=False))
            yield from ((name, heading, text) for column, (heading, text) in notes if column not in id_columns)
