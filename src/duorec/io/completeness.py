"""The table of how complete each species' set of genes is."""

import re
import statistics
from itertools import zip_longest
from typing import NamedTuple

from ..errors import DuorecError, listing
from .containers import lines_of
from .options import SizeLimits
from .table_rows import NameTest, Row, read_table

_COMPLETE_HEADING = re.compile(r"(?<!in)complet|^C\W*$|^busco", re.IGNORECASE)
_MISSING_HEADING = re.compile(r"missing|incomplet|absent|^M\W*$", re.IGNORECASE)
# BUSCO sums up its result as "C:98.5%[S:97.0%,D:1.5%],F:0.5%,M:1.0%".
_NUMBER = re.compile(r"(?:C:)?([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?) ?(?:%.*)?")
_NOT_KNOWN = re.compile(r"|#?N/?A|NaN|None|null|unknown|[-?.]", re.IGNORECASE)
# A table of several genomes hardly ever gives half of them less than this share of their genes.
_LEAST_MEDIAN_COMPLETENESS = 0.2


class Completeness(NamedTuple):
    shares: dict[str, float]
    """The share of each species' genes that is known."""
    warnings: list[str]


class _Entry(NamedTuple):
    line: int
    species: str
    values: Row


def read_completeness(path: str, sizes: SizeLimits, is_species: NameTest) -> Completeness:
    """If any value is above 1 or has the sign %, all values are percentages."""
    headings, entries = _headings_and_entries(path, sizes, is_species)
    column, heading = _column_to_read(headings, entries)
    values, without_value = _values_in(column, entries, path)
    has_percent_sign = "%" in heading or any("%" in "".join(entry.values[column : column + 1]) for entry in entries)
    full = 100 if has_percent_sign or max(values.values()) > 1 else 1
    shares = {species: value / full for species, value in values.items()}

    warnings = []
    if without_value:
        warnings.append(f"{path}: has no value for {listing(without_value)}, whose genes are taken to be all known.")
    if not heading and any(_NUMBER.fullmatch(value) for value in entries[0].values[1:]):
        warnings.append(f"{path}: the first column of numbers is read, since no heading says 'completeness'.")
    are_low = len(shares) > 1 and statistics.median(shares.values()) < _LEAST_MEDIAN_COMPLETENESS
    if _MISSING_HEADING.search(heading) or (are_low and not heading):
        shares = {species: 1 - share for species, share in shares.items()}
        warnings.append(
            f"{path}: the values look like the shares of genes that are missing, and are read so."
            " If they are the shares that are known, head their column 'completeness'."
        )
    elif are_low:
        warnings.append(f"{path}: the values are so low that they look like missing shares. They are read as written.")
    for entry in entries:
        if not 0 < shares.get(entry.species, 1) <= 1:
            raise _needs_one_value(path, entry)
    return Completeness(shares, warnings)


def _headings_and_entries(path: str, sizes: SizeLimits, is_species: NameTest) -> tuple[Row, list[_Entry]]:
    """The lines before the first species or number are the header. The species' column is left out of it."""
    header: Row = []
    entries: list[_Entry] = []
    for number, row in read_table(path, lines_of(path, sizes)).rows:
        if len(row) == 2 and "  " in row[1]:  # The columns are lined up with blanks.
            row = [row[0], *re.split(" {2,}", row[1])]
        elif len(row) == 2 and not is_species(row[1]) and not _NUMBER.fullmatch(row[1]):
            row = [row[0], *row[1].split()]
        if len(with_colon := row[0].split(":")) == 2 and is_species(with_colon[0]):
            row = [*with_colon, *row[1:]]
        filled = [column for column, field in enumerate(row) if field]
        named = [column for column in filled if is_species(row[column])]
        if not (entries or named or any(map(_NUMBER.fullmatch, row))):
            # A title has one field, and a line of units stands below the headings.
            header = [
                " ".join(pair).strip()
                for pair in zip_longest(header if sum(map(bool, header)) > 1 else [], row, fillvalue="")
            ]
            continue
        species_column = (named or filled)[0]
        if not entries:
            header = header[:species_column] + header[species_column + 1 :]
        entries.append(_Entry(number, row[species_column], row[:species_column] + row[species_column + 1 :]))
    if not entries:
        raise DuorecError(f"{path}: no line has a species and its completeness.")
    return header, entries


def _column_to_read(headings: Row, entries: list[_Entry]) -> tuple[int, str]:
    """The column, and its heading if that says what the column holds."""
    with_numbers = sorted(
        {column for entry in entries for column, value in enumerate(entry.values) if _NUMBER.fullmatch(value)}
    )
    for pattern in (_COMPLETE_HEADING, _MISSING_HEADING):
        for column in with_numbers:
            if column < len(headings) and pattern.search(headings[column]):
                return column, headings[column]
    return min(with_numbers, default=0), ""


def _values_in(column: int, entries: list[_Entry], path: str) -> tuple[dict[str, float], list[str]]:
    """The value of each species that has one, and the species that have none."""
    values: dict[str, float] = {}
    without_value = []
    for entry in entries:
        written = entry.values[column] if column < len(entry.values) else ""
        if number := _NUMBER.fullmatch(written):
            value = float(number[1].replace(",", "."))
            if values.setdefault(entry.species, value) != value:
                raise _needs_one_value(path, entry)
        elif _NOT_KNOWN.fullmatch(written):
            without_value.append(entry.species)
        else:
            raise DuorecError(f"{path}, line {entry.line}: the completeness of '{entry.species}' is not a number.")
    if not values:
        raise DuorecError(f"{path}: no line has a species and its completeness.")
    return values, without_value


def _needs_one_value(path: str, entry: _Entry) -> DuorecError:
    return DuorecError(
        f"{path}, line {entry.line}: '{entry.species}' needs one completeness, above 0 and at most 1 (or 100%)."
    )
