"""Names for families and orthogroups, from the symbols of their reference genes."""

import re
from collections.abc import Collection, Iterable

LIKE = "like:"
"""This stands before the name of a group that has no reference gene, and is named after its nearest relatives."""
# A name lists at most this many symbols, and then counts the others.
_MOST_SYMBOLS = 4
_HUMAN = ("homo_sapiens", "human")


def _natural_order(symbol: str) -> list[str]:
    """With this key, HOXA2 comes before HOXA10."""
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", symbol)]


def name_of(symbols: Iterable[str]) -> str:
    """Return a name such as HOXA1/HOXB1/HOXD1, which is empty if there is no symbol."""
    distinct = sorted(set(symbols) - {""}, key=_natural_order)
    further = f"+{len(distinct) - _MOST_SYMBOLS}" if len(distinct) > _MOST_SYMBOLS else ""
    return "/".join(distinct[:_MOST_SYMBOLS]) + further


def default_reference(species: Collection[str], has_own_names: bool) -> list[str]:
    """Return human if the run has it, unless the user gave names. With no reference species, every symbol counts."""
    return [] if has_own_names else [name for name in species if re.sub(r"\W", "_", name.lower()) in _HUMAN][:1]
