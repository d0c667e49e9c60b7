"""The tables as one workbook, in which a name such as =A1 or 007 is a cell of text."""

import datetime
import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import DuorecError
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results

_TEXT_COLUMN = re.compile(
    "family|reason|leaf|branch|parent|donor|recipient|gene|species|subgenome|first|second|sister|.*_(?:first|last|species)"
)
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_MOST_ROWS = 1_048_575


def _write(results: "Results", families: Collection[str], path: Path) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    names = {family.name for family in results.find(families)} if families else None
    book = Workbook(str(path), {"constant_memory": True, "use_zip64": True})
    book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # So that equal runs give equal files.
    for table in (file for file in results.files() if file.suffix == ".tsv" and file.exists()):
        rows = (row for row in results.rows(table.name) if names is None or row.get("family", min(names)) in names)
        for count, row in enumerate(rows):
            part, line = divmod(count, _MOST_ROWS)
            if line == 0:
                sheet = book.add_worksheet(table.stem + (f" {part + 1}" if part else ""))
                sheet.write_row(0, 0, list(row))
                sheet.freeze_panes(1, 0)
            for column, (heading, text) in enumerate(row.items()):
                if _NUMBER.fullmatch(text) and not _TEXT_COLUMN.fullmatch(heading):
                    sheet.write_number(line + 1, column, float(text))
                elif text:
                    sheet.write_string(line + 1, column, text)
    try:
        book.close()
    except FileCreateError as error:
        raise DuorecError(f"Cannot write {path.name}: {error}.") from None


EXPORT = Export("spreadsheet", "tables.xlsx", _write)
