"""GeneRax's families file: "[FAMILIES]", then for each family "- name" and lines of "key = value"."""

import codecs
import re
from pathlib import Path

from ...errors import DuorecError
from . import Contents, Layout, TreeFile

_HEADER = re.compile(r"^[ \t]*\[FAMILIES\][ \t]*(?:#.*)?$", re.MULTILINE)
_KEYS = ("starting_gene_tree", "mapping", "alignment", "subst_model", "likelihoods", "ccp", "gene_tree")


def _decoded(data: bytes) -> str:
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return "\n".join(data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace").splitlines())


def _located(value: str | None, listing: Path) -> Path | None:
    """GeneRax reads paths from where it is run, which is most often beside or above its families file."""
    if not value or value == "__random__":
        return None
    places = (Path(value), listing.parent / value, listing.absolute().parent.parent / value)
    return next((place for place in places if place.is_file()), places[0])


def _inspect(path: Path) -> Contents | None:
    if not path.is_file():
        return None
    try:
        with path.open("rb") as stream:
            if not _HEADER.search(_decoded(stream.read(4096))):
                return None
        text = _decoded(path.read_bytes())
    except OSError:
        return None
    families: list[tuple[str, dict[str, str]]] = []
    before, body = _HEADER.split(text, 1)
    for number, written in enumerate(body.split("\n"), before.count("\n") + 1):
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
    trees = [
        TreeFile(
            name,
            _located(keys.get("starting_gene_tree") or keys.get("gene_tree"), path),
            _located(keys.get("mapping"), path),
        )
        for name, keys in families
    ]
    return Contents(trees, {})


LAYOUT = Layout("generax", _inspect)
