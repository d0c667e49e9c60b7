"""Find the genes of a finished run by any of their names."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ..values.genes import GeneRow
from .gene_names import GeneNames, NameQuery

# A suggestion for a misspelt name is sought among this many names, since the comparison is slow.
_MOST_NAMES_COMPARED = 20_000
_LONGEST_NAME_COMPARED = 200
_LEAST_LIKENESS = 0.75
# With more names than this, it is faster to look at every gene than to search the text for each name.
_MOST_TEXT_SEARCHES = 30


class FoundGene(NamedTuple):
    family: str
    row: GeneRow


def matches(query: NameQuery, families: Iterable[tuple[str, GeneNames]]) -> dict[str, list[FoundGene]]:
    """Return the genes that each name fits most closely. A name that fits no gene is left out."""
    by_fit: dict[str, dict[int, list[FoundGene]]] = {}
    for family, names in families:
        for row in names.rows():
            for name, fit in query.fits(row).items():
                by_fit.setdefault(name, {}).setdefault(fit, []).append(FoundGene(family, row))
    return {name: found[min(found)] for name, found in by_fit.items()}


class TextFilter:
    """Tells which families may hold a name, from their text alone. That spares parsing nearly all of them."""

    def __init__(self, query: NameQuery) -> None:
        # Stored text may have a name's punctuation escaped, and bytes can be put in lower case only if they are ASCII.
        # So the search is for the longest piece of each name that has neither punctuation nor other letters.
        pieces = (max(re.split(r"[][():;,=%#'\"]|[^\x00-\x7f]", stem), key=len) for stem in query.stems())
        self._pieces = [piece.encode() for piece in pieces]

    def passes(self, text: bytes) -> bool:
        return len(self._pieces) > _MOST_TEXT_SEARCHES or any(map(text.lower().__contains__, self._pieces))


def _alike(wanted: str, names: Iterable[Collection[str]]) -> Iterator[str]:
    """Yield the names that one slip of the hand could turn into the wanted one. That leaves one half as it was."""
    middle = len(wanted) // 2
    head, tail = wanted[:middle], wanted[middle + 1 :]
    for batch in names:
        for name in batch:
            if abs(len(name) - len(wanted)) <= 2 and (
                (folded := name.casefold()).startswith(head) or folded.endswith(tail)
            ):
                yield name


def suggestion(name: str, names: Iterable[Collection[str]]) -> str:
    """Return a sentence that offers the closest of some names, or nothing if none is close."""
    wanted = name[:_LONGEST_NAME_COMPARED].casefold()
    by_folded = {alike.casefold(): alike for alike in sorted(set(_alike(wanted, names)), reverse=True)}

    def letters_in_place(folded: str) -> int:
        return sum(map(str.__eq__, folded, wanted))

    candidates = sorted(by_folded, key=letters_in_place, reverse=True)[:_MOST_NAMES_COMPARED]
    close = difflib.get_close_matches(wanted, candidates, n=1, cutoff=_LEAST_LIKENESS)
    return f" Did you mean '{by_folded[close[0]]}'?" if close else ""
