"""The alignments of single-copy orthogroups side by side, with the partitions that IQ-TREE and RAxML read."""

import re
from collections.abc import Iterator, Mapping

from ..errors import DuorecError, listing
from ..values.alignment import Sequences

RowsBySpecies = Mapping[str, bytes]


def check_aligned(alignments: Mapping[str, RowsBySpecies], origin: str) -> None:
    if not alignments:
        raise DuorecError(
            "There is no single-copy orthogroup to concatenate. Lower --occupancy, or name fewer species."
        )
    if unaligned := [name for name, rows in alignments.items() if len(set(map(len, rows.values()))) > 1]:
        raise DuorecError(
            f"{origin}: the sequences of {listing(unaligned)} are not aligned, and so cannot be concatenated."
            " Give their alignments as --sequences."
        )


def _width(rows: RowsBySpecies) -> int:
    return max(map(len, rows.values()))


def matrix_text(alignments: Mapping[str, RowsBySpecies]) -> Iterator[str]:
    """FASTA, with gaps where a species lacks an orthogroup."""
    gaps = [b"-" * _width(rows) for rows in alignments.values()]
    for species in sorted({species for rows in alignments.values() for species in rows}):
        row = b"".join(rows.get(species, missing) for rows, missing in zip(alignments.values(), gaps, strict=True))
        yield f">{species}\n{row.decode()}\n"


def partition_text(alignments: Mapping[str, RowsBySpecies]) -> Iterator[str]:
    """A line such as "LG, name = 1-300" for each orthogroup. Its number keeps names apart that differ in marks only."""
    end = 0
    for number, (name, rows) in enumerate(alignments.items(), 1):
        start, end = end + 1, end + _width(rows)
        is_dna = Sequences("", list(rows), list(rows.values()), [""] * len(rows)).is_dna
        plain_name = re.sub(r"\W", "_", name, flags=re.ASCII)
        yield f"{'DNA' if is_dna else 'LG'}, p{number}_{plain_name} = {start}-{end}\n"
