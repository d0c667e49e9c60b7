"""Stockholm, with one alignment or many."""

import itertools
from collections.abc import Iterator

from . import Entry, SequenceFormat, interleaved


def _read(lines: Iterator[str]) -> Iterator[list[Entry]]:
    for is_end, block in itertools.groupby(lines, "//".__eq__):
        rows = (line.split() for line in block if line and not is_end and not line.startswith("#"))
        yield interleaved((row[0], "".join(row[1:])) for row in rows)


FORMAT = SequenceFormat("Stockholm", lambda head: head.upper().startswith(b"# STOCKHOLM"), _read)
