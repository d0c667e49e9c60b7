"""The corrected trees as one NHX file for each family."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.files import safe_file_name
from ..store import layout
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results


def _write(results: "Results", families: Collection[str], folder: Path) -> None:
    used_file_names: set[str] = set()
    for family in results.select(families):
        corrected_nhx = family.lines[layout.CORRECTED]
        (folder / f"{safe_file_name(family.name, used_file_names)}.nhx").write_bytes(corrected_nhx)


EXPORT = Export("families", "families", _write, is_folder=True)
