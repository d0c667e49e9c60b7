"""Clustal, as MAFFT, MUSCLE and others write it too."""

import re
from collections.abc import Iterator

from . import Entry, SequenceFormat, interleaved


def _read(lines: Iterator[str]) -> Iterator[list[Entry]]:
    # The marks of conservation have a line of their own, and a count may follow the letters.
    rows = (line.split() for line in lines if line.strip("*:. "))
    next(rows)
    yield interleaved((row[0], "".join(word for word in row[1:] if not word.isdigit())) for row in rows)


FORMAT = SequenceFormat("Clustal", re.compile(rb"CLUSTAL|(?:MUSCLE|PROBCONS|MSAPROBS|Kalign) .*align").match, _read)
