"""Ensembl's tree dumps: blocks of SEQ lines, DATA, a tree and //."""

import re
from collections.abc import Iterable, Iterator

from ..errors import DuorecError
from .record import Record
from .text import Limits, as_utf8

_BLOCK_END = re.compile(rb"\n//[ \t]*\n")
_DATA = re.compile(rb"\nDATA[ \t]*\n")
_NOTHING = re.compile(rb"(?:\s|#[^\n]*)*+")


def emf_records(pieces: Iterable[bytes], name: str, limits: Limits) -> Iterator[Record]:
    # Each block keeps the line end before it, so that every line of it follows one.
    pending, line = b"\n", 0
    for piece in _then_line_end(pieces):
        pending += piece
        start = 0
        for end in _BLOCK_END.finditer(pending):
            first = _NOTHING.match(pending, start, end.start()).end()  # type: ignore[union-attr]
            line += pending.count(b"\n", start, first)
            limits.check_length(end.start() - first, name, line)
            yield _record(pending[first - 1 : end.start()], f"{name}, line {line}")
            start = end.end() - 1
            line += pending.count(b"\n", first, start)
        pending = pending[start:]
        limits.check_length(len(pending), name, line + 1)
    if not _NOTHING.fullmatch(pending):
        raise DuorecError(
            f"{name}: the file is cut off: the block after line {line} has no closing '//'. Fetch or copy it again."
        )


def _then_line_end(pieces: Iterable[bytes]) -> Iterator[bytes]:
    yield from pieces
    yield b"\n"


def _record(block: bytes, origin: str) -> Record:
    parts = _DATA.split(as_utf8(block) + b"\n")
    if len(parts) > 2 or (b"\nSEQ " in parts[-1] and len(parts) == 2):
        raise DuorecError(f"{origin}: the file is corrupt: a block begins before the last one's '//'.")
    if len(parts) == 1:
        return Record(origin, b"", sequences=parts[0], fault="the block has no DATA line")
    return Record(origin, parts[1], sequences=parts[0])
