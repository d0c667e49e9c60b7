"""The optional outputs, each made from a finished run.

Each module declares `EXPORT`, and must load with the standard library alone, since the Snakefile reads it.
"""

from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..registry import discover

if TYPE_CHECKING:
    from ..store.reader import Results


class Export(NamedTuple):
    name: str
    file: str
    """Its usual name in the results folder."""
    write: Callable[["Results", Collection[str], Path], None]
    """Takes the families to select, or none for all, and the file or existing folder to write to."""
    is_folder: bool = False


@cache
def exports() -> dict[str, Export]:
    return discover(__name__, "EXPORT")


def export_folders() -> list[str]:
    return [export.file for export in exports().values() if export.is_folder]


def write_export(
    results: "Results", kind: str, path: Path, families: Collection[str] = (), force: bool = False
) -> None:
    from ..store.destination import Destination, output_file

    export = exports()[kind]
    if export.is_folder:
        target = Destination(path, results.files(), force).staged()
    else:
        target = output_file(path, results.files(), force)
    with target as temporary:
        export.write(results, families, temporary)
