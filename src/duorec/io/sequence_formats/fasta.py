"""FASTA. As in Ensembl's dumps, a line "//" ends a family."""

import re
from collections.abc import Iterator

from . import Entry, SequenceFormat


def _entry(lines: list[str]) -> Entry:
    name, description, *_ = *lines[0][1:].split(None, 1), "", ""
    return name, description, "".join(lines[1:])


def _read(lines: Iterator[str]) -> Iterator[list[Entry]]:
    entries: list[list[str]] = []
    for line in lines:
        if line.startswith(">"):
            entries.append([line])
        elif line == "//":
            yield list(map(_entry, entries))
            entries = []
        elif entries and not line.startswith((";", "#")):
            entries[-1].append(line)
    yield list(map(_entry, entries))


FORMAT = SequenceFormat("FASTA", re.compile(rb"(?:(?:[#;]|//)[^\n]*\n\s*)*>").match, _read)
