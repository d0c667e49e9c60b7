"""Lay the isoforms of one gene over each other, using the fact that they are identical wherever they overlap.

An aligner would put unlike exons side by side as substitutions, and so hide what tells the isoforms apart. Here the
isoforms are added one by one, the longest first, to a merged sequence that has every part of every isoform once.
"""

import numpy as np

from ..kernels.compiler import Array
from .kernels.exact_matches import UNPLACED, match_lengths, place_matches

# The shortest exact match that counts as a shared part, in nucleotides and in amino acids.
_DNA_WORD_LENGTH = 14
_PROTEIN_WORD_LENGTH = 6
# At most this many occurrences of a word are tried, which bounds the work on repeats.
_MOST_OCCURRENCES = 40
# The hash of a word takes its letters as the digits of a number in this base.
_HASH_BASE = 257


class _MergedGene:
    """The isoforms that have been laid over each other so far.

    Their letters lie end to end in one array, and a place is a position in that array.
    """

    def __init__(self, word_length: int, total_letters: int) -> None:
        self.sequence = np.empty(0, np.uint8)
        self.columns = np.empty(total_letters, np.int32)
        """For each place, the position of its letter in the merged sequence."""
        self.ends = [0]
        """The place after each isoform, behind a first entry of 0."""
        self._word_length = word_length
        self._letters = np.empty(total_letters, np.uint8)
        self._words = np.empty(0, np.int64)
        """The hashes of the indexed words in sorted order, each once for every occurrence."""
        self._word_places = np.empty(0, np.int64)

    def add(self, isoform: bytes) -> None:
        letters = np.frombuffer(isoform, np.uint8).copy()
        words = _words_of(letters, self._word_length)
        columns = self._matched_columns(letters, words)
        is_new = columns == UNPLACED
        if is_new.any():
            self._insert_new_letters(letters, columns, is_new)
        start = self.ends[-1]
        self._letters[start : start + len(letters)] = letters
        self.columns[start : start + len(letters)] = columns
        self.ends.append(start + len(letters))
        self._index_new_words(words, start, columns, is_new)

    def _matched_columns(self, letters: Array, words: Array) -> Array:
        """Return the column of each letter, or UNPLACED. Longer matches go first, and columns keep their order."""
        first_occurrences = np.searchsorted(self._words, words, "left")
        counts = np.minimum(np.searchsorted(self._words, words, "right") - first_occurrences, _MOST_OCCURRENCES)
        starts = np.repeat(np.arange(len(words)), counts)
        occurrences = np.repeat(first_occurrences - counts.cumsum() + counts, counts) + np.arange(len(starts))
        places = self._word_places[occurrences]
        ends = np.take(self.ends, np.searchsorted(self.ends, places, "right"))

        by_diagonal = np.lexsort((places - starts, ends))
        starts = starts[by_diagonal]
        places = places[by_diagonal]
        lengths = match_lengths(letters, self._letters, starts, places, ends[by_diagonal])
        matches = np.flatnonzero(lengths >= self._word_length)
        longest_first = matches[np.lexsort((places[matches], starts[matches], lengths[matches]))[::-1]]
        return place_matches(
            len(letters), self.columns, starts[longest_first], places[longest_first], lengths[longest_first]
        )

    def _insert_new_letters(self, letters: Array, columns: Array, is_new: Array) -> None:
        """Insert the unplaced letters into the merged sequence, and update `columns` and the earlier isoforms' columns.

        A new part follows the shared letter before it. A new part at the isoform's start comes just before the first
        shared letter, or at the end of the merged sequence if the isoform shares nothing.
        """
        previous_column = np.maximum.accumulate(columns)
        first_shared_column = columns[~is_new].min(initial=len(self.sequence))
        insert_before = np.where(previous_column >= 0, previous_column + 1, first_shared_column)[is_new]
        old_columns = np.arange(len(self.sequence))
        shifted = old_columns + np.searchsorted(insert_before, old_columns, "right")
        columns[~is_new] = shifted[columns[~is_new]]
        columns[is_new] = insert_before + np.arange(len(insert_before))
        self.sequence = np.insert(self.sequence, insert_before, letters[is_new])
        self.columns[: self.ends[-1]] = shifted[self.columns[: self.ends[-1]]]

    def _index_new_words(self, words: Array, first_place: int, columns: Array, is_new: Array) -> None:
        """Index the last isoform's words that have a new letter or follow a gap. The others are indexed already."""
        word_length = self._word_length
        follows_gap = np.diff(columns) > 1
        is_novel = np.append(is_new[:1], is_new[1:] | follows_gap)
        novel_letters_in_word = np.convolve(is_novel, np.ones(word_length))[word_length - 1 : len(columns)]
        starts = np.flatnonzero(novel_letters_in_word > 0)
        starts = starts[np.argsort(words[starts], kind="stable")]
        after_equal_words = np.searchsorted(self._words, words[starts], "right")
        self._words = np.insert(self._words, after_equal_words, words[starts])
        self._word_places = np.insert(self._word_places, after_equal_words, first_place + starts)


def _words_of(letters: Array, length: int) -> Array:
    """Return the hash of the word that starts at each letter, as far as a whole word fits."""
    if len(letters) < length:
        return np.empty(0, np.int64)
    hashes: Array = np.lib.stride_tricks.sliding_window_view(letters, length) @ _HASH_BASE ** np.arange(length)
    return hashes


def shared_columns(rows: list[bytes], is_dna: bool) -> tuple[bytes, list[Array]]:
    """Return one sequence with all parts of the isoforms, and for each isoform the position of its letters there."""
    if len(rows) == 1:
        return rows[0], [np.arange(len(rows[0]))]
    longest_first = sorted(range(len(rows)), key=lambda row: (-len(rows[row]), rows[row]))
    gene = _MergedGene(_DNA_WORD_LENGTH if is_dna else _PROTEIN_WORD_LENGTH, sum(map(len, rows)))
    for row in longest_first:
        gene.add(rows[row])
    columns_of_row = dict(zip(longest_first, np.split(gene.columns, gene.ends[1:-1]), strict=True))
    return gene.sequence.tobytes(), [columns_of_row[row] for row in range(len(rows))]
