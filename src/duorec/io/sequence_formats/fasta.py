"""FASTA. As in Ensembl's dumps, a line "//" ends a family."""

import itertools
import re
from collections.abc import Iterable, Iterator

from . import Entry, SequenceFormat


def entries(lines: Iterable[str]) -> Iterator[Entry | None]:
    """With None for the end of a family."""
    header, parts = "", list[str]()
    for line in itertools.chain(lines, ["//"]):
        if line.startswith(">") or line == "//":
            if header:
                name, description, *_ = *header[1:].split(None, 1), "", ""
                yield name, description, "".join(parts)
            header, parts = "" if line == "//" else line, []
            yield from [] if header else [None]
        elif not line.startswith((";", "#")):
            parts.append(line)


def _read(lines: Iterator[str]) -> Iterator[list[Entry]]:
    return (list(filter(None, family)) for _, family in itertools.groupby(entries(lines), bool))


FORMAT = SequenceFormat("FASTA", re.compile(rb"(?:(?:[#;]|//)[^\n]*\n\s*)*>").match, _read)
