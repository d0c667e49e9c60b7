"""The data that the page loads on demand, in compressed parts: trees, names, and each branch's families."""

import base64
import itertools
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..genomes.lineages import Lineages
from ..genomes.peaks import PeakTotals
from ..kernels.codes import DUPLICATION, TRANSFER
from ..kernels.compiler import Array
from ..model.reconciliation import LOSS
from ..store import layout
from ..store.reader import Results
from .family_data import as_json, family_data

# A part of this many leaves is unpacked in a few hundredths of a second. Names lie in larger parts, since a search
# loads them all.
_LEAVES_PER_PART, TREE_PARTS_PER_NAME_PART = 6000, 16


def packed(value: Any) -> str:
    """Text as it is, and anything else as JSON."""
    return base64.b64encode(zlib.compress(value.encode() if isinstance(value, str) else as_json(value), 3)).decode()


class Parts:
    """One pass over the families. The totals are complete once `made` is exhausted."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self.chunk_starts, self.totals = list[int](), PeakTotals(results.species)

    def made(self) -> Iterator[tuple[str, str]]:
        """Each part's name and packed text."""
        results, species = self._results, self._results.species
        moves, chunk, leaves, names, cells = results.fields(layout.MOVES), [], 0, [], []
        for family in results.stored():
            chunk.append(data := family_data(family, itertools.islice(moves, family.summary.moves or 0)))
            # The leaves come first, so the page takes their names from here.
            members = data.pop("names"), data["after"].get("gene", ()), data.get("proteins", {}).get("names", ())
            names.append("\n".join(filter(None, itertools.chain(*members))))
            self.totals.add(lineages := Lineages(family.name, family.corrected, species))
            events = family.corrected.history.tally(species)[[DUPLICATION, LOSS, TRANSFER]]
            cells.append(_cells(family.number, np.vstack([lineages.kinds_by_branch.sum(axis=0), events])))
            leaves += family.summary.leaves or 0
            if (is_last := family.number == len(results.usable) - 1) or leaves >= _LEAVES_PER_PART:
                number = len(self.chunk_starts)
                self.chunk_starts.append(family.number + 1 - len(chunk))
                yield f"trees-{number}", packed(chunk)
                chunk, leaves = [], 0
                if is_last or len(self.chunk_starts) % TREE_PARTS_PER_NAME_PART == 0:
                    yield f"names-{number // TREE_PARTS_PER_NAME_PART}", packed("\n\n".join(names))
                    names = []
        table = np.hstack(cells)
        table = table[:, np.argsort(table[0], kind="stable")]
        for branch in species.branches:
            start, end = np.searchsorted(table[0], [branch, branch + 1])
            yield (
                f"branch-{branch}",
                packed([np.diff(table[1, start:end], prepend=0).tolist(), *table[2:, start:end].tolist()]),
            )


def _cells(family: int, counts: Array) -> Array:
    """Rows of branch, family and the counts, for the branches where any is above 0."""
    branches = np.flatnonzero(counts.any(axis=0))
    cells = np.empty((2 + len(counts), len(branches)), np.int32)
    cells[0], cells[1], cells[2:] = branches, family, counts[:, branches]
    return cells
