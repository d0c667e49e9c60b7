"""Summaries as the rows of families.tsv and back, and moves as the rows of moves.tsv."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, get_args

from ..values.result import Clade, FamilySummary, Move

MOVE_COLUMNS = (
    "family",
    "move",
    "kind",
    *(f"{clade}_{part}" for clade in ("moved", "from", "to") for part in Clade._fields),
    "saved",
    "overruled_support",
    "probability",
)
SUMMARY_TYPES: dict[str, type] = {
    column: (get_args(annotation) or [annotation])[0] for column, annotation in FamilySummary.__annotations__.items()
}
"""The type of each column of families.tsv, in the cells that are not empty."""
# The table families.tsv is parsed column by column, which is fastest. The text of the whole table would take much
# memory, so the table is parsed in batches of this many rows.
_ROWS_PER_BATCH = 500
_NO_CLADE = (None,) * len(Clade._fields)
_PARSERS: dict[type, Callable[[str], Any]] = {str: str, int: int, float: float, bool: "true".__eq__}
_BOOLEAN_COLUMNS = [column for column, kind in enumerate(SUMMARY_TYPES.values()) if kind is bool]
_DECIMAL_COLUMNS = [column for column, kind in enumerate(SUMMARY_TYPES.values()) if kind is float]


def summary_row(summary: FamilySummary) -> list[object]:
    row: list[Any] = list(summary)
    for column in _BOOLEAN_COLUMNS:
        if row[column] is not None:
            row[column] = "true" if row[column] else "false"
    for column in _DECIMAL_COLUMNS:
        if row[column] is not None:
            row[column] = f"{row[column]:.3f}"
    return row


def read_summaries(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[FamilySummary]:
    """A column that an earlier format lacks stays empty. It raises KeyError or ValueError for a damaged table."""
    remaining = iter(rows)
    summaries = []
    while batch := list(itertools.islice(remaining, _ROWS_PER_BATCH)):
        summaries += _parsed_by_column(header, batch)
    return summaries


def _parsed_by_column(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[FamilySummary]:
    padded = [[*row, *[""] * (len(header) - len(row))] for row in rows]
    cells = dict(zip(header, zip(*padded, strict=False), strict=False))
    columns: list[Iterable[Any]] = []
    for name, kind in SUMMARY_TYPES.items():
        if name not in FamilySummary._field_defaults:
            columns.append(cells[name])
            continue
        parse = _PARSERS[kind]
        default = FamilySummary._field_defaults[name]
        columns.append([parse(cell) if cell else default for cell in cells.get(name, [""] * len(padded))])
    return list(map(FamilySummary._make, zip(*columns, strict=True)))


def move_values(family: str, move: Move) -> tuple[object, ...]:
    """A value for each of MOVE_COLUMNS."""
    number, kind, moved, left, joined, saved, support, probability = move
    clades = (*(moved or _NO_CLADE), *(left or _NO_CLADE), *(joined or _NO_CLADE))
    return family, number, kind, *clades, saved, support, probability


def move_row(family: str, move: Move) -> list[str]:
    """The same values as text, which is empty where a value is missing."""
    row = [family, str(move.number), move.kind]
    for clade in (move.moved, move.left, move.joined):
        if clade:
            row += (str(clade.genes), clade.first, clade.last, clade.species)
        else:
            row += [""] * len(Clade._fields)
    row.append("" if move.saved is None else str(move.saved))
    row.append("" if move.overruled_support is None else f"{move.overruled_support:.12g}")
    row.append("" if move.probability is None else f"{move.probability:.3f}")
    return row
