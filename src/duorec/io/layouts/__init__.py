"""Inputs that another program has laid out, and that name their own trees, alignments, species tree or maps.

Each module declares `LAYOUT`, and must load with the standard library alone, since the Snakefile reads it.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...registry import discover
from ..files import member_files


class FamilyFiles(NamedTuple):
    family: str
    """Empty for a file of many families that names its own trees."""
    tree: Path | None
    """The file may hold a sample of the family's trees."""
    species_map: Path | None = None
    alignment: Path | None = None


class LayoutContents(NamedTuple):
    families: list[FamilyFiles]
    species_tree: str | None = None
    """The program's own species tree, which is used unless the user gives another."""
    orthogroups: Path | None = None
    """OrthoFinder's table of all groups and their genes. It lists the groups that have no tree too."""

    @property
    def has_alignments(self) -> bool:
        return any(entry.alignment and entry.alignment.is_file() for entry in self.families)


class Layout(NamedTuple):
    name: str
    inspect: Callable[[Path], LayoutContents | None]
    """What the file or folder holds, or None if it is not in this layout."""


def recognise(path: str | None) -> LayoutContents | None:
    if not path:
        return None
    for layout in discover(__name__, "LAYOUT").values():
        if contents := layout.inspect(Path(path)):
            return contents
    return None


def input_files(path: str, leave_out: frozenset[Path] = frozenset()) -> list[Path]:
    """Every file that is read because a setting names this path."""
    contents = recognise(path)
    if contents is None:
        return member_files(Path(path), leave_out)
    named = (file for entry in contents.families for file in (entry.tree, entry.species_map, entry.alignment))
    return [file for file in dict.fromkeys([Path(path), *named, contents.orthogroups]) if file and file.is_file()]
