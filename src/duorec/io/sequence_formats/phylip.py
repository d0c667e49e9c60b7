"""PHYLIP: interleaved or sequential, with names of ten characters or up to the first blank."""

import itertools
import re
from collections.abc import Callable, Iterator

from ...errors import FamilyError
from . import Entry, SequenceFormat

_SIZES = re.compile(r"(\d+)\s+(\d+)(?:\s+[A-Za-z])*")
Splitter = Callable[[str], tuple[str, str]]


def _relaxed(line: str) -> tuple[str, str]:
    name, *letters = line.split()
    return name, "".join(letters)


def _strict(line: str) -> tuple[str, str]:
    return line[:10].strip(), "".join(line[10:].split())


def _interleaved(lines: list[str], count: int, split: Splitter) -> list[Entry]:
    return [
        (name, "", letters + "".join("".join(lines[row + count :: count]).split()))
        for row, (name, letters) in enumerate(map(split, lines[:count]))
    ]


def sequential(lines: list[str], columns: int, split: Splitter) -> list[Entry]:
    """Each row goes on over as many lines as it needs."""
    entries: list[Entry] = []
    for line in lines:
        name, _, letters = entries.pop() if entries and len(entries[-1][2]) < columns else ("", "", "")
        name, more = (name, "".join(line.split())) if name else split(line)
        entries.append((name, "", letters + more))
    return entries


def best_reading(readings: list[list[Entry]], count: int, columns: int) -> list[Entry]:
    """The one with the most rows of the stated length. A ragged row is reported with its family."""
    best = max(readings, key=lambda entries: sum(len(entry[2]) == columns for entry in entries))
    if len(best) > count or not any(len(entry[2]) == columns for entry in best):
        raise FamilyError(f"the alignment does not have the {count} rows of {columns} columns that it announces")
    return best


def _read(lines: Iterator[str]) -> Iterator[list[Entry]]:
    count = columns = 0
    for sizes, group in itertools.groupby(filter(None, lines), _SIZES.fullmatch):
        if sizes:
            count, columns = int(sizes[1]), int(sizes[2])
            continue
        block = list(group)
        readings = [
            reading
            for split in (_relaxed, _strict)
            for reading in (_interleaved(block, count, split), sequential(block, columns, split))
        ]
        yield best_reading(readings, count, columns)


FORMAT = SequenceFormat("PHYLIP", re.compile(rb"\d+[ \t]+\d+(?:[ \t]+[A-Za-z])*[ \t]*\n").match, _read)
