"""The tables as one workbook, in which a name such as =A1 or 007 is a cell of text."""

import datetime
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import DuorecError
from ..io.scratch import writing_temporary_files
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results

# These columns hold names, which stay text even if they look like numbers.
_TEXT_COLUMN = re.compile(
    "family|reason|detail|leaf|branch|parent|donor|recipient|gene|species|subgenome|first|second|sister|.*_(?:first|last|species)"
)
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
# A worksheet holds 2^20 rows, and one of them is the header. A longer table goes on in another sheet.
_ROWS_PER_SHEET = 1_048_575
# A fixed date of creation makes equal runs give equal files.
_CREATED = datetime.datetime(2000, 1, 1)


def _write_row(sheet: Any, row_number: int, row: dict[str, str]) -> None:
    for column, (heading, text) in enumerate(row.items()):
        if _NUMBER.fullmatch(text) and not _TEXT_COLUMN.fullmatch(heading):
            sheet.write_number(row_number, column, float(text))
        elif text:
            sheet.write_string(row_number, column, text)


def _add_sheets(workbook: Any, title: str, rows: Iterable[dict[str, str]]) -> None:
    """Write one table into as many sheets as it needs. A table without rows gets no sheet."""
    for count, row in enumerate(rows):
        full_sheets, rows_in_sheet = divmod(count, _ROWS_PER_SHEET)
        if rows_in_sheet == 0:
            sheet = workbook.add_worksheet(f"{title} {full_sheets + 1}" if full_sheets else title)
            sheet.write_row(0, 0, list(row))
            sheet.freeze_panes(1, 0)
        _write_row(sheet, rows_in_sheet + 1, row)


def _write(results: "Results", families: Collection[str], path: Path) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    selected_names = {family.name for family in results.find(families)} if families else None

    def is_selected(row: dict[str, str]) -> bool:
        """Tables that are not by family are written whole."""
        return selected_names is None or "family" not in row or row["family"] in selected_names

    workbook = Workbook(str(path), {"constant_memory": True, "use_zip64": True})
    workbook.set_properties({"created": _CREATED})
    with writing_temporary_files():  # Each sheet is held in a temporary file until the workbook is closed.
        for file in results.files():
            if file.suffix == ".tsv" and file.exists():
                _add_sheets(workbook, file.stem, filter(is_selected, results.rows(file.name)))
    try:
        workbook.close()
    except FileCreateError as error:
        raise DuorecError(f"Cannot write {path.name}: {error}.") from None


EXPORT = Export("spreadsheet", "tables.xlsx", _write)
