"""One NHX file per family."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.files import safe_file_name
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results


def _write(results: "Results", families: Collection[str], folder: Path) -> None:
    taken: set[str] = set()
    for family in results.select(families):
        (folder / f"{safe_file_name(family.name, taken)}.nhx").write_bytes(family.lines[0])


EXPORT = Export("families", "families", _write, is_folder=True)
