"""Add fragments to an alignment of whole sequences.

A progressive aligner lays the short sequences of a family over each other first, even if they are different parts of
the gene. So the sequences that may be fragments of one gene are left out, and each is then laid on a whole sequence.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ..kernels.compiler import Array
from .patterns import DNA, PROTEIN

# A sequence is short if it has less than this share of the length that a quarter of the sequences reach.
_SHORT = 0.7
# Laying one sequence on another takes memory that grows with the product of their lengths.
_MOST_LETTERS = 10_000
# The whole sequence that is nearest to a fragment shares the most words of this length with it.
_DNA_WORD_LENGTH = 9
_PROTEIN_WORD_LENGTH = 4


def likely_fragments(rows: list[bytes], species: Sequence[int]) -> list[int]:
    """The short rows of the species that have several short rows."""
    lengths = sorted(map(len, rows))
    if lengths[-1] > _MOST_LETTERS:
        return []
    short = [row for row, letters in enumerate(rows) if len(letters) < _SHORT * lengths[3 * len(lengths) // 4]]
    short_in_species = Counter(species[row] for row in short)
    return [row for row in short if short_in_species[species[row]] > 1]


@cache
def _pair_aligner(is_dna: bool) -> Any:
    """BLAST's usual scores, with gaps at the ends free of charge."""
    from Bio.Align import PairwiseAligner, substitution_matrices

    matrix = substitution_matrices.load("NUC.4.4" if is_dna else "BLOSUM62")
    scores = (
        {"open_gap_score": -16, "extend_gap_score": -4} if is_dna else {"open_gap_score": -11, "extend_gap_score": -1}
    )
    aligner = PairwiseAligner(substitution_matrix=matrix, **scores)
    aligner.end_gap_score = 0
    return aligner


def _plain(row: bytes, is_dna: bool) -> str:
    residues, unknown = (DNA, "N") if is_dna else (PROTEIN, "X")
    text = row.decode().replace("U", "T") if is_dna else row.decode()
    return "".join(letter if letter in residues else unknown for letter in text)


def with_fragments(wholes: list[bytes], columns: list[Array], fragments: list[bytes], is_dna: bool) -> list[Array]:
    """Return the column of each letter of the whole rows, whose present `columns` are given, and then of the fragments.

    The letters of a fragment that match no letter of its nearest whole row get new columns.
    """
    length = _DNA_WORD_LENGTH if is_dna else _PROTEIN_WORD_LENGTH

    def words_of(row: bytes) -> set[bytes]:
        return {row[start : start + length] for start in range(len(row) - length + 1)}

    words_of_wholes = list(map(words_of, wholes))
    # A place is an old column, or a number between two old columns that stands for a new one.
    places = [own.astype(np.float64) for own in columns]
    for number, fragment in enumerate(fragments):
        words = words_of(fragment)
        nearest = int(np.argmax([len(words & others) for others in words_of_wholes]))
        pair = _pair_aligner(is_dna).align(_plain(wholes[nearest], is_dna), _plain(fragment, is_dna))[0]
        matched = np.full(len(fragment), -1)
        for (start, end), (own_start, own_end) in zip(*pair.aligned, strict=True):
            matched[own_start:own_end] = columns[nearest][start:end]
        first_column = matched[matched >= 0].min(initial=columns[nearest][-1] + 1)
        column_before = np.maximum.accumulate(matched).clip(first_column - 1)
        fraction = (number + np.arange(1, len(fragment) + 1) / (len(fragment) + 1)) / len(fragments)
        places.append(np.where(matched >= 0, matched, column_before + fraction))
    all_places = np.unique(np.concatenate(places))
    return [np.searchsorted(all_places, own) for own in places]
