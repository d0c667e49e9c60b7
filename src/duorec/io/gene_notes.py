"""The symbols, descriptions and other notes on genes in a table, or in a file of GFF3, GTF or FASTA."""

import itertools
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from ..errors import DuorecError, listing
from ..values.genes import differ_only_in_version, without_version
from .annotations import read_annotation, read_descriptions, starts_annotation
from .containers import members
from .maps import lines_and_first_lines
from .options import SizeLimits
from .table_rows import Row, read_table
from .text import UnpackingLimits

log = logging.getLogger("duorec")
SYMBOL = "symbol"
_DESCRIPTION = "description"
_ID_HEADING = re.compile(
    r"(?:(?:\w+ )?(?:gene|protein|transcript|peptide|locus|sequence) )?(?:stable )?(?:id|tag)(?: version)?"
    r"|gene|protein|transcript|label|query|query name|locus"
)
# The symbols are in the first column that the earliest of these fits. "GO term name" and the like fit none.
_SYMBOL_HEADINGS = (re.compile(r"(?:\w+ )*symbol"), re.compile(r"(?:(?:\w+ )?gene |preferred )?name"))
# A title may stand above the header, which is therefore sought in this many rows.
_HEADER_ROWS = 10
_OPEN_CELL = re.compile(r'[\t,;]"(?:[^"]|"")*$')
# R, pandas, Excel and eggNOG-mapper write one of these in a cell that has no value.
_NO_VALUE = ("", "NA", "N/A", "#N/A", "NaN", "NULL", "-")
# A gene that has several rows gets their different values joined by this.
_BETWEEN_VALUES = "; "


class GeneNotes:
    def __init__(self, columns: list[str], by_id: dict[str, dict[str, str]]) -> None:
        self.columns = columns
        """The headings of the notes. The first is always SYMBOL."""
        self._by_id = by_id
        self._ids_by_stem: dict[str, list[str]] = {}
        for name in by_id:
            self._ids_by_stem.setdefault(without_version(name), []).append(name)

    def of(self, names: list[str]) -> dict[str, str]:
        """Return the notes, by heading, under the first of a gene's names that has any.

        An id of another version is taken only if no name fits exactly, and only if the notes have just one such id.
        """
        for name in names:
            if name in self._by_id:
                return self._by_id[name]
        for name in names:
            ids = self._ids_by_stem.get(without_version(name), [])
            if len(ids) == 1 and differ_only_in_version(name, ids[0]):
                return self._by_id[ids[0]]
        return {}


def read_gene_notes(path: str | Path, sizes: SizeLimits) -> GeneNotes:
    """Read one file, or all files of a folder or an archive."""
    values: dict[str, dict[str, dict[str, None]]] = {}
    columns = {SYMBOL: None}
    for file in members(str(path), UnpackingLimits(sizes)):
        lines, first_lines = lines_and_first_lines(file, sizes)
        is_annotation = first_lines and starts_annotation(first_lines[0])
        for name, heading, text in _of_annotation(lines) if is_annotation else _of_table(file.name, lines):
            if name not in _NO_VALUE and text not in _NO_VALUE:
                columns[heading] = None
                values.setdefault(name, {}).setdefault(heading, {})[text] = None
    if not values:
        raise DuorecError(f"{path}: names no gene. Give a table of ids and their symbols, or GFF3, GTF or FASTA.")
    by_id = {
        name: {
            heading: min(texts) if heading == SYMBOL else _BETWEEN_VALUES.join(texts)
            for heading, texts in notes.items()
        }
        for name, notes in values.items()
    }
    return GeneNotes(list(columns), by_id)


def _of_annotation(lines: Iterator[str]) -> Iterator[tuple[str, str, str]]:
    for_rows, for_descriptions = itertools.tee(lines)
    descriptions = read_descriptions(for_descriptions)
    for name, row in read_annotation(for_rows).rows.items():
        yield name, SYMBOL, row.symbol
        yield name, _DESCRIPTION, descriptions.get(name) or descriptions.get(row.gene, "")


def _columns_headed(row: Row, heading: re.Pattern[str]) -> list[int]:
    plain = (re.sub(r"[_.]", " ", field.lower()) for field in row)
    return [column for column, field in enumerate(plain) if heading.fullmatch(field)]


def _is_header(row: Row) -> bool:
    has_known_heading = any(_columns_headed(row, heading) for heading in (_ID_HEADING, *_SYMBOL_HEADINGS))
    return sum(map(bool, row)) > 1 and (has_known_heading or _DESCRIPTION in map(str.lower, row))


def _whole_lines(lines: Iterator[str]) -> Iterator[str]:
    """Join the lines of a quoted cell, and take the comment mark from a header, as in eggNOG-mapper's "#query"."""
    for line in lines:
        if line.startswith("#") and _is_header(re.split(r"[\t,;]", line.lstrip("# "))):
            line = line.lstrip("# ")
        while line.count('"') % 2 and _OPEN_CELL.search(line) and (rest := next(lines, None)) is not None:
            line = f"{line} {rest}"
        yield line


def _of_table(path: str, lines: Iterator[str]) -> Iterator[tuple[str, str, str]]:
    """Without a header, the columns are the id, the symbol and the description."""
    rows = (row for _, row in read_table(path, _whole_lines(lines)).rows)
    first_rows = list(itertools.islice(rows, _HEADER_ROWS))
    header = next(filter(_is_header, first_rows), None)
    if header:
        first_rows = first_rows[first_rows.index(header) + 1 :]
        id_columns = _columns_headed(header, _ID_HEADING) or [0]
        symbol_columns = [column for heading in _SYMBOL_HEADINGS for column in _columns_headed(header, heading)][:1]
        headings = [SYMBOL if column in symbol_columns else heading for column, heading in enumerate(header)]
        ids, symbols = (listing([header[column] for column in columns]) for columns in (id_columns, symbol_columns))
        log.info("%s: the ids are taken from %s, and the symbols from %s.", path, ids, symbols or "no column")
    else:
        id_columns = [0]
        width = max(map(len, first_rows), default=0)
        headings = ["", SYMBOL, _DESCRIPTION, *(f"column_{column + 1}" for column in range(3, width))]
    for row in itertools.chain(first_rows, rows):
        if not header and len(row) == 2:  # Where blanks separate, the description follows the symbol's first blank.
            row = [row[0], *row[1].split(None, 1)]
        for name in (row[column] for column in id_columns if column < len(row)):
            notes = enumerate(zip(headings, row, strict=False))
            yield from ((name, heading, text) for column, (heading, text) in notes if column not in id_columns)
