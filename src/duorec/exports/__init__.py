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
    """One kind of optional output."""

    name: str
    """The word by which users ask for the export."""
    file: str
    """The usual name of the file or folder, inside the results folder."""
    write: Callable[["Results", Collection[str], Path], None]
    """Writes the named families, or all if none is named, to a file or into an existing folder."""
    is_folder: bool = False
    needs_posterior: bool = False
    """Whether only a method that gives probabilities can have this export."""
    companions: tuple[str, ...] = ()
    """The usual names of further files that are written beside the first."""


@cache
def exports() -> dict[str, Export]:
    """Return all exports by name."""
    return discover(__name__, "EXPORT")


def export_folders() -> list[str]:
    """Return the usual names of the exports that are folders."""
    return [export.file for export in exports().values() if export.is_folder]


def write_export(
    results: "Results", kind: str, path: Path, families: Collection[str] = (), force: bool = False
) -> None:
    """Write the export named `kind` to `path`, where it appears only once it is complete."""
    from ..store.destination import Destination, output_file

    export = exports()[kind]
    if export.is_folder:
        staging = Destination(path, results.files(), force).staged()
    else:
        staging = output_file(path, results.files(), force)
    with staging as temporary_path:
        export.write(results, families, temporary_path)
