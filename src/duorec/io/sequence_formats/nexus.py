"""The matrix of a NEXUS data or characters block."""

import re
from collections.abc import Iterator

from ...errors import FamilyError
from . import Entry, SequenceFormat, interleaved
from .phylip import best_reading, sequential

_COMMENT = re.compile(r"('[^'\n]*')|\[[^\]]*\]")
_BLOCK = re.compile(
    r"\bbegin\s+(?:data|characters)\s*;(.*?)\bmatrix\b((?:'[^'\n]*'|[^;])*+)", re.IGNORECASE | re.DOTALL
)
_ROW = re.compile(r"'((?:[^']|'')*)'(.*)|(\S+)(.*)")
_SET_OF_STATES = re.compile(r"[({][^)}]*[)}]")


def _split(line: str) -> tuple[str, str]:
    quoted, after_quoted, plain, after_plain = _ROW.fullmatch(line).groups("")  # type: ignore[union-attr]
    return plain or quoted.replace("''", "'"), _SET_OF_STATES.sub("?", "".join((after_quoted + after_plain).split()))


def _read(lines: Iterator[str]) -> Iterator[list[Entry]]:
    for header, matrix in _BLOCK.findall(_COMMENT.sub(lambda match: match[1] or "", "\n".join(lines))):
        options = {key.lower(): value for key, value in re.findall(r"(\w+)\s*=\s*([^\s;]+)", header)}
        if not options.get("nchar", "").isdigit():
            raise FamilyError("the NEXUS block does not give NCHAR")
        rows, columns = [line.strip() for line in matrix.split("\n") if line.strip()], int(options["nchar"])
        entries = best_reading([interleaved(map(_split, rows)), sequential(rows, columns, _split)], len(rows), columns)
        first, same = entries[0][2], options.get("matchchar")
        yield [
            (
                name,
                "",
                "".join(first[at : at + 1] if own == same else own for at, own in enumerate(text)) if same else text,
            )
            for name, _, text in entries
        ]


FORMAT = SequenceFormat("NEXUS", re.compile(rb"(?:\s|\[[^\]]*\])*+#NEXUS", re.IGNORECASE).match, _read)
