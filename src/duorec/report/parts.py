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
        moves, chunk, leaves, names = results.fields(layout.MOVES), [], 0, []
        by_branch = _CountsByBranch(len(species.names))
        for family in results.stored():
            chunk.append(data := family_data(family, itertools.islice(moves, family.summary.moves or 0)))
            # The leaves come first, so the page takes their names from here.
            members = data.pop("names"), data["after"].get("gene", ()), data.get("proteins", {}).get("names", ())
            names.append("\n".join(filter(None, itertools.chain(*members))))
            self.totals.add(lineages := Lineages(family.name, family.corrected, species))
            events = family.corrected.history.tally(species)[[DUPLICATION, LOSS, TRANSFER]]
            by_branch.add(family.number, np.vstack([lineages.kinds_by_branch.sum(axis=0), events]))
            leaves += family.summary.leaves or 0
            if (is_last := family.number == len(results.usable) - 1) or leaves >= _LEAVES_PER_PART:
                number = len(self.chunk_starts)
                self.chunk_starts.append(family.number + 1 - len(chunk))
                yield f"trees-{number}", packed(chunk)
                chunk, leaves = [], 0
                if is_last or len(self.chunk_starts) % TREE_PARTS_PER_NAME_PART == 0:
                    yield f"names-{number // TREE_PARTS_PER_NAME_PART}", packed("\n\n".join(names))
                    names = []
                    by_branch.compress()
        for branch in species.branches:
            families, *counts = by_branch.columns(branch)
            yield f"branch-{branch}", packed([np.diff(families, prepend=0).tolist(), *map(np.ndarray.tolist, counts)])


class _CountsByBranch:
    """Each family's counts on the branches where any is above 0. Uncompressed, they would take most of the memory."""

    def __init__(self, branches: int) -> None:
        self._compressed, self._pending, self._width = [list[bytes]() for _ in range(branches)], list[Array](), 0

    def add(self, family: int, counts: Array) -> None:
        branches, self._width = np.flatnonzero(counts.any(axis=0)), 1 + len(counts)
        rows = np.empty((len(branches), 1 + self._width), np.int32)
        rows[:, 0], rows[:, 1], rows[:, 2:] = branches, family, counts[:, branches].T
        self._pending.append(rows)

    def compress(self) -> None:
        rows, self._pending = np.vstack(self._pending), []
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        starts = np.searchsorted(rows[:, 0], np.arange(1, len(self._compressed)))
        for blocks, own in zip(self._compressed, np.split(rows[:, 1:], starts), strict=True):
            blocks.append(zlib.compress(own.tobytes(), 1))

    def columns(self, branch: int) -> Array:
        """The families' numbers and then each count, as far as they have been compressed."""
        rows = np.frombuffer(b"".join(map(zlib.decompress, self._compressed[branch])), np.int32)
        return rows.reshape(-1, self._width).T
