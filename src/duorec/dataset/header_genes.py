"""The gene of each sequence of a family, as far as the FASTA headers tell it."""

from collections.abc import Sequence

from ..io.headers import likely_gene
from ..values.alignment import GAPS, Sequences
from ..values.genes import GeneRow

# Isoforms are identical where they overlap, so they share long words. Paralogs hardly do, unless they are very young.
_DNA_WORD_LENGTH = 60
_PROTEIN_WORD_LENGTH = 20
_LEAST_SHARED_WORDS = 0.2


def genes_in_headers(sequences: Sequences, headers: Sequence[GeneRow], species: Sequence[int]) -> list[str]:
    """The gene of each sequence, or nothing for a sequence that is a gene of its own.

    The id of a gene is believed. But paralogs may share a symbol or a title, so those join only sequences that overlap.
    """
    genes = [header.gene for header in headers]
    namesakes: dict[tuple[str, int], list[int]] = {}
    for row, header in enumerate(headers):
        if not header.gene and (name := likely_gene(sequences.names[row], sequences.descriptions[row])):
            namesakes.setdefault((name, species[row]), []).append(row)
    for (name, _), rows in namesakes.items():
        joined = [group for group in _overlapping(sequences, rows) if len(group) > 1] if len(rows) > 1 else []
        for number, group in enumerate(joined, 1):
            for row in group:
                genes[row] = name if len(joined) == 1 else f"{name}.{number}"
    return genes


def _overlapping(sequences: Sequences, rows: list[int]) -> list[list[int]]:
    """Put each row, from the longest down, with the longer row that it overlaps most."""
    length = _DNA_WORD_LENGTH if sequences.is_dna else _PROTEIN_WORD_LENGTH
    letters = {row: sequences.rows[row].translate(None, GAPS) for row in rows}
    words = {
        row: {own[start : start + length] for start in range(len(own) - length + 1)} for row, own in letters.items()
    }
    groups: dict[int, list[int]] = {}
    for row in sorted(rows, key=lambda row: (-len(letters[row]), sequences.names[row])):
        # Two sequences of one length are far more often copies of a gene than its isoforms.
        shared = {first: len(words[row] & words[first]) for first in groups if len(letters[first]) > len(letters[row])}
        nearest = max(shared, key=shared.__getitem__, default=row)
        if nearest != row and shared[nearest] >= _LEAST_SHARED_WORDS * len(words[row]):
            groups[nearest].append(row)
        else:
            groups[row] = [row]
    return list(groups.values())
