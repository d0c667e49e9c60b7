"""A family's result as the bytes that go into the results folder. This runs where the work is parallel."""

from typing import NamedTuple

import numpy as np

from ..io.record import Record
from ..io.tsv import as_tsv
from ..kernels.compiler import Array
from ..kernels.parse import SPANS
from ..kernels.stored import member_keys
from ..model.result import FamilyResult, Summary
from ..model.species import SpeciesTree
from ..model.tree import Tree
from .event_tables import FamilyEvents, family_events
from .nhx import as_nhx
from .tables import move_row


class Encoded(NamedTuple):
    position: int
    work: int
    summary: Summary
    trees: tuple[bytes, ...] = ()
    """The corrected, the starting and perhaps the protein tree."""
    moves: bytes = b""
    dropped: bytes = b""
    keys: bytes = b""
    """For the index: hashes of the names of its members."""
    tallies: tuple[Array, Array] | None = None
    """Events by species branch, before and after."""
    events: FamilyEvents | None = None
    aligned: bytes = b""


def name_keys(names: list[str], tagged: Tree | None = None) -> Array:
    text, spans = (tagged.text, tagged.spans[: len(tagged.names)]) if tagged else (b"", np.empty((0, SPANS), np.int32))
    return member_keys(np.frombuffer("\n".join(names).encode(), np.uint8), np.frombuffer(text, np.uint8), spans)


def encode(record: Record, result: FamilyResult, species: SpeciesTree) -> Encoded:
    start, corrected, proteins, name = result.start, result.corrected, result.proteins, result.summary.family
    if start is None or corrected is None:
        return Encoded(record.position, record.work, result.summary)
    line, after = as_nhx(corrected, species), corrected.history.tally(species)
    trees: tuple[bytes, ...] = (line, line if start is corrected else as_nhx(start, species))
    names = corrected.tree.names
    if proteins:
        trees, names = (*trees, as_nhx(proteins, species, of_proteins=True)), names + proteins.tree.names
    return Encoded(
        record.position,
        record.work,
        result.summary,
        trees,
        as_tsv([move_row(name, move) for move in result.moves]).encode() if result.moves else b"",
        as_tsv((name, leaf) for leaf in result.dropped).encode() if result.dropped else b"",
        name_keys(names, corrected.tree).tobytes(),
        (after if start is corrected else start.history.tally(species), after),
        family_events(name, start, corrected, species),
        result.aligned,
    )
