"""Lay the isoforms of one gene over each other. They are identical wherever they overlap.

An aligner would put unlike exons side by side as substitutions, and so hide what tells the isoforms apart.
"""

from collections.abc import Iterator

import numpy as np

from ..kernels.compiler import Array

# The shortest match that counts, for DNA and for proteins; and how many places of one word are tried.
_WORD, _MOST_REPEATS = {True: 14, False: 6}, 40


def _matches(
    row: bytes, words: dict[bytes, list[tuple[int, int]]], others: list[Array], word: int
) -> Iterator[tuple[int, int, int, int]]:
    """The maximal exact matches: length, start in the row, the other row, and the start there."""
    letters, reached = np.frombuffer(row, np.uint8), dict[tuple[int, int], int]()
    for start in range(len(row) - word + 1):
        for other, there in words.get(row[start : start + word], ())[:_MOST_REPEATS]:
            if reached.get((other, there - start), 0) <= start:
                room = min(len(row) - start, len(others[other]) - there)
                length = int(
                    np.append(letters[start : start + room] == others[other][there : there + room], False).argmin()
                )
                reached[other, there - start] = start + length
                yield length, start, other, there


def _placed(length: int, matches: list[tuple[int, int, int, int]], places: list[Array]) -> Array:
    """The column of each letter, or -1. Longer matches go first, and the columns must keep their order."""
    place = np.full(length, -1)
    for size, start, other, there in sorted(matches, reverse=True):
        span, offered = slice(start, start + size), places[other][there : there + size]
        if (is_free := place[span] < 0).any():
            lowest = np.maximum.accumulate(place)[span]
            highest = np.minimum.accumulate(np.where(place < 0, np.iinfo(place.dtype).max, place)[::-1])[::-1][span]
            place[span] = np.where(is_free & (lowest < offered) & (offered < highest), offered, place[span])
    return place


def shared_columns(rows: list[bytes], is_dna: bool) -> tuple[bytes, list[Array]]:
    """One sequence with all the parts of the isoforms, and where each letter of each lies in it."""
    word, order = _WORD[is_dna], sorted(range(len(rows)), key=lambda row: (-len(rows[row]), rows[row]))
    whole, places, letters = np.empty(0, np.uint8), list[Array](), list[Array]()
    words: dict[bytes, list[tuple[int, int]]] = {}
    for row in (rows[number] for number in order):
        place = _placed(len(row), list(_matches(row, words, letters, word)) if words else [], places)
        letters.append(np.frombuffer(row, np.uint8))
        # A new part follows the letter before it. At the start, it comes just before the first shared letter.
        is_new, before = place < 0, np.maximum.accumulate(place)
        at = np.where(before >= 0, before + 1, place[~is_new].min(initial=len(whole)))[is_new]
        shifted = np.arange(len(whole)) + np.searchsorted(at, np.arange(len(whole)), "right")
        place[~is_new], place[is_new] = shifted[place[~is_new]], at + np.arange(len(at))
        whole, places = np.insert(whole, at, letters[-1][is_new]), [*(shifted[own] for own in places), place]
        # Only words with a new letter, or across a gap, are not listed yet.
        is_novel = np.append(is_new[:1], is_new[1:] | (np.diff(place) > 1))
        near_novel = np.convolve(is_novel, np.ones(word))[word - 1 : len(row)] > 0
        for start in np.flatnonzero(near_novel).tolist() if len(places) < len(rows) else ():
            words.setdefault(row[start : start + word], []).append((len(places) - 1, start))
    return whole.tobytes(), [places[order.index(row)] for row in range(len(rows))]
