"""Put the unaligned DNA sequences of a family on one strand."""

import numpy as np

from ..kernels.compiler import Array

_WORD_LENGTH = 8
# A word that no sequence has yet counts as if it had been seen this often.
_PSEUDOCOUNT = 0.5
# A sequence is turned only if its words favour the other strand by this many standard errors. Overlapping words are
# not independent, so the limit is higher than usual.
_LEAST_Z_SCORE = 4.5
# The search ends after this many groups of sequences that resemble each other, and leaves the rest as they are.
_MOST_GROUPS = 5
_COMPLEMENT = bytes.maketrans(b"ACGTURYKMBDHV", b"TGCAAYRMKVHDB")
_CODE_OF_BASE = np.full(256, -1)
_CODE_OF_BASE[list(b"ACGTU")] = (0, 1, 2, 3, 3)


def reverse_complement(row: bytes) -> bytes:
    return row.translate(_COMPLEMENT)[::-1]


def _words(row: bytes) -> Array:
    """The number of each of the row's words that has no ambiguous base."""
    if len(row) < _WORD_LENGTH:
        return np.empty(0, np.int64)
    windows = np.lib.stride_tricks.sliding_window_view(_CODE_OF_BASE[np.frombuffer(row, np.uint8)], _WORD_LENGTH)
    words: Array = windows[(windows >= 0).all(axis=1)] @ 4 ** np.arange(_WORD_LENGTH)
    return words


class _Group:
    """Sequences that resemble each other, with the counts of their words once all are on the strand of the first."""

    def __init__(self, first: int, words: list[Array]) -> None:
        """`words` holds, for each row, its different words and below them their reverse complements."""
        self.is_opposite = {first: False}
        self._words = words
        self._counts = np.full(4**_WORD_LENGTH, _PSEUDOCOUNT)
        self._counts[words[first][0]] += 1

    def offer(self, row: int) -> bool:
        """Take in the row if one of its strands clearly shares more words with the group. Return whether it does."""
        forward, backward = self._words[row]
        log_odds = np.log(self._counts[backward] / self._counts[forward])
        if abs(log_odds.sum()) <= _LEAST_Z_SCORE * np.sqrt(log_odds @ log_odds):
            return False
        self.is_opposite[row] = bool(log_odds.sum() > 0)
        self._counts[backward if self.is_opposite[row] else forward] += 1
        return True

    def grow(self, rows: list[int]) -> list[int]:
        """Offer the rows again and again, since each new member helps to recognise others. Return those left over."""
        while len(left_over := [row for row in rows if not self.offer(row)]) < len(rows):
            rows = left_over
        return rows

    def minority(self) -> list[int]:
        opposite = [row for row, is_opposite in self.is_opposite.items() if is_opposite]
        alike = [row for row, is_opposite in self.is_opposite.items() if not is_opposite]
        return min(opposite, alike, key=len)


def _words_of_both_strands(row: bytes) -> Array:
    forward, first_places = np.unique(_words(row), return_index=True)
    return np.array([forward, _words(reverse_complement(row))[::-1][first_places]])


def rows_to_turn(rows: list[bytes]) -> list[int]:
    """The rows, which have no gaps, that lie on the other strand than most of the rows that they resemble."""
    words = list(map(_words_of_both_strands, rows))
    waiting = sorted(range(len(rows)), key=lambda row: (-len(rows[row]), rows[row]))
    groups: list[_Group] = []
    while waiting and len(groups) < _MOST_GROUPS:
        groups.append(_Group(waiting[0], words))
        waiting = groups[-1].grow(waiting[1:])
    # A row that came too early to be recognised by any group may be recognised by the largest now.
    largest, *others = sorted(groups, key=lambda group: -len(group.is_opposite))
    largest.grow([row for group in others for row in group.is_opposite])
    of_others = (row for group in others for row in group.minority() if row not in largest.is_opposite)
    return sorted([*largest.minority(), *of_others])
