"""The formats of alignments and sequences. Each module declares `FORMAT`.

Biopython reads Clustal, Stockholm, PHYLIP and NEXUS. The module of each format first tidies the lines into the one
dialect that Biopython accepts. The package `shared` holds what these modules have in common.
"""

import itertools
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from ...errors import FamilyError
from ...registry import discover
from ...values.alignment import Sequences
from ..containers import InputFile
from ..text import UnpackingLimits, whole_lines

# How files start in the formats that are not read. PIR would otherwise pass for FASTA, with its titles as residues.
_UNREAD_FORMATS = {
    "PIR": re.compile(rb">(?:P1|F1|D1|DL|DC|RL|RC|N1|N3|XX);[^\n]*\n[^\n>]*\n[^>]*\*"),
    "MSF": re.compile(rb"!![AN]A_MULTIPLE_ALIGNMENT|PileUp|[^>\n]*\bMSF: *\d"),
    "MEGA": re.compile(rb"#mega\b", re.IGNORECASE),
    "MAF": re.compile(rb"##maf\b"),
    "GenBank": re.compile(rb"LOCUS  "),
    "EMBL or Swiss-Prot": re.compile(rb"ID   \S"),
    "FASTQ": re.compile(rb"@[^\n]+\n[^\n]+\n\+"),
}


class Entry(NamedTuple):
    """One sequence of a file."""

    name: str
    description: str
    """The words that follow the name in a FASTA header. The other formats have none."""
    letters: str
    """The letters as the file has them, in either case. Only FASTA leaves blanks among them."""


class SequenceFormat(NamedTuple):
    name: str
    sniff: Callable[[bytes], object]
    """Takes the start of a file, without leading blanks, and returns a true value if the file is in this format."""
    read: Callable[[Iterator[str]], Iterator[list[Entry]]]
    """Takes the stripped lines of a file, and yields the entries of each family. It may raise FamilyError."""


@cache
def formats() -> list[SequenceFormat]:
    return list(discover(__name__, "FORMAT").values())


def _format_of(head: bytes) -> SequenceFormat | None:
    for candidate in formats():
        if candidate.sniff(head.lstrip()):
            return candidate
    return None


def _refuse_unread_formats(head: bytes) -> None:
    for name, start in _UNREAD_FORMATS.items():
        if start.match(head.lstrip()):
            raise FamilyError(f"the file is in {name} format, which duorec does not read; convert it to FASTA")


def _as_sequences(entries: list[Entry], origin: str) -> Sequences:
    return Sequences(
        origin=origin,
        names=[entry.name for entry in entries],
        rows=[b"".join(entry.letters.encode().upper().split()) for entry in entries],
        descriptions=[entry.description for entry in entries],
    )


def sniffed(member: InputFile) -> tuple[InputFile, bool]:
    """Return the file, still unread, and whether the file holds sequences."""
    head = next(member.chunks, b"")
    unread = member._replace(chunks=itertools.chain([head], member.chunks))
    file_format = _format_of(head)
    if file_format is None:
        return unread, False
    if file_format.name == "NEXUS":  # A NEXUS file may hold only trees.
        return unread, b"matrix" in head.lower()
    return unread, True


def sequences_of(member: InputFile, limits: UnpackingLimits) -> Iterator[Sequences]:
    """Yield the families of one file, whose content tells its format. Raise FamilyError if the file has none."""
    head = next(member.chunks, b"")
    if not head.strip():
        raise FamilyError("the file is empty")
    _refuse_unread_formats(head)
    file_format = _format_of(head)
    count = 0
    if file_format is not None:
        runs = whole_lines(itertools.chain([head], member.chunks), member.name, limits)
        lines = (line.strip() for run in runs for line in run.split("\n"))
        for entries in filter(None, file_format.read(lines)):
            count += 1
            origin = member.name if count == 1 else f"{member.name}, block {count}"
            yield _as_sequences(entries, origin)
    if not count:
        known = ", ".join(candidate.name for candidate in formats())
        raise FamilyError(f"the file holds no sequences in any of {known}")
