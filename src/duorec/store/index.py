"""index.npz: where each usable family lies in the files of a run, and which names its genes have.

Its arrays are:

places       For each family: its first entry in `keys`, its offset in moves.tsv, and a position in each file of trees.
gene_places  For each family: its position in the table of genes, and the length of its rows. Format 2 lacks this.
posteriors   For each family: its position in the file of posteriors, if the run has that file.
keys         The hashes of the names of each family's genes, family after family.
sizes        The sizes of the indexed files, by which an index that no longer fits them is recognised.

A position in a compressed file is the two numbers of `GzipWriter.position`.
"""

import itertools
from array import array
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO
from zipfile import BadZipFile

import numpy as np
from isal import isal_zlib

from ..kernels.compiler import Array
from ..kernels.stored import name_keys
from ..values.spelling import as_bytes, tag_value
from . import layout

TREE_FILES = (layout.CORRECTED, layout.STARTING, layout.PROTEINS)
# The index records the sizes of these files. An older index has fewer sizes, so a new file must be added at the end.
_SIZED_FILES = (layout.CORRECTED, layout.STARTING, layout.MOVES, layout.GENES, layout.POSTERIORS, layout.PROTEINS)
_KEY_BYTES = 4
_FIRST_KEY, _MOVES_OFFSET, _FIRST_TREE = range(3)
_BLOCK, _START, _LENGTH = range(3)


def _file_sizes(folder: Path) -> list[int]:
    paths = (folder / name for name in _SIZED_FILES)
    return [path.stat().st_size if path.exists() else 0 for path in paths]


def _unpack_block(stream: BinaryIO, block: int, blocks: Array) -> bytes:
    """Unpack the file from the offset `block` up to the next larger offset in `blocks`, or else to the file's end."""
    following = np.searchsorted(blocks, block, side="right")
    stream.seek(block)
    compressed = stream.read(blocks[following] - block if following < len(blocks) else -1)
    return isal_zlib.decompressobj(-isal_zlib.MAX_WBITS).decompress(compressed)


class IndexWriter:
    def __init__(self) -> None:
        self._places = array("q")
        self._gene_places = array("q")
        self._posterior_places = array("q")
        self._keys = bytearray()

    def add(
        self, trees: Sequence[tuple[int, int]], moves_offset: int, genes: tuple[int, int, int], keys: bytes
    ) -> None:
        self._places.extend((len(self._keys) // _KEY_BYTES, moves_offset))
        for position in trees:
            self._places.extend(position)
        self._gene_places.extend(genes)
        self._keys += keys

    def add_posterior(self, position: tuple[int, int]) -> None:
        self._posterior_places.extend(position)

    def save(self, folder: Path, tree_files: int) -> None:
        np.savez(
            folder / layout.INDEX,
            places=np.frombuffer(self._places, np.int64).reshape(-1, _FIRST_TREE + 2 * tree_files),
            gene_places=np.frombuffer(self._gene_places, np.int64).reshape(-1, 3),
            posteriors=np.frombuffer(self._posterior_places, np.int64).reshape(-1, 2),
            keys=np.frombuffer(self._keys, np.uint32),
            sizes=_file_sizes(folder),
        )


class Index:
    """Families are numbered among the usable ones."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        with np.load(folder / layout.INDEX) as arrays:
            self._places = arrays["places"]
            self._gene_places = arrays.get("gene_places")
            self._posterior_places = arrays.get("posteriors")
            self._sizes = arrays["sizes"].tolist()

    @classmethod
    def of(cls, folder: Path, families: int) -> "Index | None":
        """Load the folder's index. `families` is the number of usable families that families.tsv lists.

        Return None if the index is missing, or if the result files have changed since the index was made. The caller
        must then read the result files from start to end.
        """
        try:
            index = cls(folder)
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None
        has_same_sizes = index._sizes == _file_sizes(folder)[: len(index._sizes)]
        return index if has_same_sizes and len(index._places) == families else None

    def candidates(self, names: Sequence[str]) -> set[int]:
        """The families that may hold one of these names. Format 2 hashed a gene's id as its tag G= spells it."""
        wanted = [
            name_keys(as_bytes(spelling.encode()))[0] for name in names if name for spelling in (name, tag_value(name))
        ]
        if not wanted:
            return set()
        with np.load(self._folder / layout.INDEX) as arrays:
            hits = np.flatnonzero(np.isin(arrays["keys"], np.array(wanted, np.uint32)))
        return set((np.searchsorted(self._places[:, _FIRST_KEY], hits, side="right") - 1).tolist())

    def moves_start(self, family: int) -> int:
        return int(self._places[family, _MOVES_OFFSET])

    @property
    def has_gene_rows(self) -> bool:
        return self._gene_places is not None

    def texts(self, file_name: str, families: Iterable[int]) -> Iterator[bytes]:
        """Yield the text that the named file holds for each of the `families`.

        The text is one line for a tree or a posterior, and several lines for the table of genes. A family's text lies
        within one compressed block, and neighbours in `families` that share a block have it unpacked only once.
        """
        places = self._places_in(file_name)
        blocks = np.ascontiguousarray(places[:, _BLOCK])
        with (self._folder / file_name).open("rb") as stream:
            for block, families_in_block in itertools.groupby(families, lambda family: blocks[family]):
                text = _unpack_block(stream, block, blocks)
                for family in families_in_block:
                    start = places[family, _START]
                    end = start + places[family, _LENGTH] if file_name == layout.GENES else text.find(b"\n", start) + 1
                    if not start < end <= len(text):
                        raise EOFError(f"{file_name} lacks a family")
                    yield text[start:end]

    def _places_in(self, file_name: str) -> Array:
        """Return where each family's text lies in the named file, as a table with one row for each family.

        The columns are the offset of the compressed block, and the start of the text within the unpacked block. For
        the table of genes, a third column has the length of the text in bytes.
        """
        places: Array
        if file_name == layout.GENES:
            places = self._gene_places
        elif file_name == layout.POSTERIORS:
            places = self._posterior_places
        else:
            column = _FIRST_TREE + 2 * TREE_FILES.index(file_name)
            places = self._places[:, column : column + 2]
        return places
