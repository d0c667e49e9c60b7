"""Rows of the public API that gain columns, while programs that unpack them keep working.

For example, `Node` was released with fewer columns than its table now has. A program that unpacks a node into that many
variables still can, and the later columns are attributes. As with `os.stat_result`, only the first fields count as the
tuple, so `_asdict` and `_replace` know only those.
"""

from collections import namedtuple
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, TypeVar, cast

Row = TypeVar("Row", bound=tuple[Any, ...])


def _rebuilt(row_type: type, last_field: str, values: tuple[Any, ...], further: dict[str, Any]) -> Any:
    row = _shorter_type(row_type, last_field)._make(values)
    vars(row).update(further)
    return row


@cache
def _shorter_type(row_type: Any, last_field: str) -> Any:
    fields = row_type._fields[: row_type._fields.index(last_field) + 1]

    def for_pickle(row: Any) -> tuple[Any, ...]:
        return _rebuilt, (row_type, last_field, tuple(row), vars(row))

    # Unlike a named tuple itself, a subclass of one can have further attributes.
    return type(row_type.__name__, (namedtuple(row_type.__name__, fields),), {"__reduce__": for_pickle})


def unpacking_to(last_field: str, rows: Iterable[Row]) -> Iterator[Row]:
    """Yield named tuples that end with `last_field`, and that have the later fields of `rows` as attributes."""
    for row in cast(Iterable[Any], rows):
        length = row._fields.index(last_field) + 1
        yield _rebuilt(type(row), last_field, row[:length], dict(zip(row._fields[length:], row[length:], strict=True)))
