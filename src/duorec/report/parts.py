"""The data that the page loads on demand, in compressed parts: trees, names, and each branch's families."""

import base64
import itertools
import json
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..genomes.ancestors import kinds_by_branch
from ..genomes.lineages import Lineages
from ..genomes.peaks import PeakTotals
from ..kernels.codes import DUPLICATION, TRANSFER
from ..kernels.compiler import Array
from ..model.reconciliation import LOSS
from ..store import layout
from ..store.reader import Results
from ..store.tables import read_move
from .family_data import family_data

# A part of this many leaves is unpacked in a few hundredths of a second.
_LEAVES_PER_PART = 6000


def packed(value: Any) -> str:
    return base64.b64encode(
        zlib.compress(json.dumps(value, separators=(",", ":"), check_circular=False).encode(), 4)
    ).decode()


class Parts:
    """One pass over the families. The totals are complete once `made` is exhausted."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self.chunk_starts, self.totals = list[int](), PeakTotals(results.species)

    def made(self) -> Iterator[tuple[str, str]]:
        """Each part's name and packed text."""
        results, species = self._results, self._results.species
        moves, chunk, leaves, names, cells = map(read_move, results.rows(layout.MOVES)), [], 0, [], []
        for family in results.stored():
            chunk.append(data := family_data(family, list(itertools.islice(moves, family.summary.moves or 0))))
            members = data["names"], data["after"].get("gene", ()), data.get("proteins", {}).get("names", ())
            names.append("\n".join(dict.fromkeys(itertools.chain(*members))))
            self.totals.add(lineages := Lineages(family.name, family.corrected, species))
            events = family.corrected.history.tally(species)[[DUPLICATION, LOSS, TRANSFER]]
            cells.append(_cells(family.number, np.vstack([kinds_by_branch(lineages).sum(axis=0), events])))
            leaves += family.summary.leaves or 0
            if leaves >= _LEAVES_PER_PART or family.number == len(results.usable) - 1:
                yield f"trees-{len(self.chunk_starts)}", packed(chunk)
                self.chunk_starts.append(family.number + 1 - len(chunk))
                chunk, leaves = [], 0
        yield "names", packed(names)
        table = np.hstack(cells)
        table = table[:, np.argsort(table[0], kind="stable")]
        for branch in species.branches:
            start, end = np.searchsorted(table[0], [branch, branch + 1])
            yield f"branch-{branch}", packed(table[1:, start:end].tolist())


def _cells(family: int, counts: Array) -> Array:
    """Rows of branch, family and the counts, for the branches where any is above 0."""
    branches = np.flatnonzero(counts.any(axis=0))
    return np.vstack([branches, np.full(len(branches), family), counts[:, branches]]).astype(np.int32)
