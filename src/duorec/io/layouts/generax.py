"""The families file of GeneRax and AleRax: "[FAMILIES]", and for each family "- name" and "key = value" lines."""

import re
from pathlib import Path

from ...errors import DuorecError
from ..decoding import as_text
from . import FamilyFiles, Layout, LayoutContents

_HEADER = re.compile(r"^[ \t]*\[FAMILIES\][ \t]*(?:#.*)?$", re.MULTILINE)
_HEADER_IS_WITHIN = 4096
_KEYS = ("starting_gene_tree", "mapping", "alignment", "subst_model", "likelihoods", "ccp", "gene_tree")


def _inspect(path: Path) -> LayoutContents | None:
    if not path.is_file():
        return None
    try:
        with as_text(path.open("rb")) as stream:
            text = stream.read(_HEADER_IS_WITHIN)
            if not _HEADER.search(text):
                return None
            text += stream.read()
    except OSError:
        return None  # The reader of trees reports a file that cannot be read.
    families = []
    for name, values in _families(text, path):
        tree = _located(values.get("starting_gene_tree") or values.get("gene_tree"), path)
        species_map = _located(values.get("mapping"), path)
        families.append(FamilyFiles(name, tree, species_map, alignment=_located(values.get("alignment"), path)))
    return LayoutContents(families)


def _families(text: str, path: Path) -> list[tuple[str, dict[str, str]]]:
    """Each family's name, and its values by key."""
    families: list[tuple[str, dict[str, str]]] = []
    before_header, body = _HEADER.split(text, 1)
    for number, written in enumerate(body.split("\n"), before_header.count("\n") + 1):
        line = written.partition("#")[0].strip()
        key, equals, value = (part.strip() for part in line.partition("="))
        if line.startswith("-"):
            families.append((line[1:].strip(), {}))
        elif equals and families and key in _KEYS:
            families[-1][1][key] = value
        elif line and line != "[FAMILIES]":
            raise DuorecError(
                f"{path}, line {number}: expected '- family' or one of {', '.join(_KEYS[:4])}, not '{line}'."
            )
    return families


def _located(value: str | None, families_file: Path) -> Path | None:
    """GeneRax reads paths from the folder where it is run, which is most often that of its file or the one above."""
    if not value or value == "__random__":
        return None
    places = (Path(value), families_file.parent / value, families_file.absolute().parent.parent / value)
    return next((place for place in places if place.is_file()), places[0])


LAYOUT = Layout("generax", _inspect)
