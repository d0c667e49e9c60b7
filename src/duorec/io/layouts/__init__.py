"""Inputs that another program laid out, and that name their own trees, species tree or maps.

Each module declares `LAYOUT`, and must load with the standard library alone, since the Snakefile reads it.
"""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ...registry import discover
from ...settings import Settings
from ..files import member_files
from ..headers import has_isoforms


class TreeFile(NamedTuple):
    family: str
    """Empty if the file names its own trees."""
    path: Path | None
    species_map: Path | None = None


class Contents(NamedTuple):
    trees: list[TreeFile]
    defaults: dict[str, Any]
    """Values for the settings that the user left alone."""


class Layout(NamedTuple):
    name: str
    inspect: Callable[[Path], Contents | None]


def recognise(path: str | None) -> Contents | None:
    found = (layout.inspect(Path(path)) for layout in discover(__name__, "LAYOUT").values()) if path else ()
    return next(filter(None, found), None)


def with_layout_defaults(settings: Settings) -> Settings:
    contents, unset = recognise(settings.trees), Settings()
    defaults = contents.defaults if contents else {}
    if settings.builds_trees and not settings.gene_map and has_isoforms(Path(settings.source or "")):
        defaults = {"genes_in_headers": True}
    return dataclasses.replace(
        settings, **{key: value for key, value in defaults.items() if getattr(settings, key) == getattr(unset, key)}
    )


def input_files(path: str, leave_out: frozenset[Path] = frozenset()) -> list[Path]:
    """All that is read on account of one setting."""
    contents = recognise(path)
    if contents is None:
        return member_files(Path(path), leave_out)
    named = (file for entry in contents.trees for file in (entry.path, entry.species_map))
    return [file for file in dict.fromkeys([Path(path), *named]) if file and file.is_file()]
