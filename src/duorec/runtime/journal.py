"""A file in which a run keeps each piece of work as it is finished, so that a stopped run can go on from there.

An entry is a header, a key and a compressed pickle. Worker processes append their own entries, each by one write.
"""

import os
import pickle
import struct
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, TypeVar

from isal import isal_zlib

Value = TypeVar("Value")
# The lengths of the key and of the value, and the checksum of both.
_HEADER = struct.Struct("<HQI")
# Work that took less than this many seconds is done again, since keeping it would slow the fastest method.
_LEAST_SECONDS_KEPT = 0.01


class Keeper(Protocol):
    """Gives the value that `compute` gives, perhaps from an earlier run. Equal keys must stand for equal values."""

    def __call__(self, key: str, compute: Callable[[], Value], /) -> Value: ...


def keep_nothing(key: str, compute: Callable[[], Value]) -> Value:
    return compute()


class Journal:
    def __init__(self, path: Path) -> None:
        """The file is made when the first entry is written."""
        self.path = path
        self._places: dict[bytes, tuple[int, int]] = {}
        if path.exists():
            self._find_entries()

    def __len__(self) -> int:
        """The number of entries that earlier runs have left."""
        return len(self._places)

    def _find_entries(self) -> None:
        """A run that was killed may have left half an entry. The file is cut there."""
        size = self.path.stat().st_size
        whole_size = 0
        with self.path.open("r+b") as stream:
            while len(header := stream.read(_HEADER.size)) == _HEADER.size:
                key_size, value_size, checksum = _HEADER.unpack(header)
                entry = stream.read(min(key_size + value_size, size))
                if not key_size or isal_zlib.crc32(entry) != checksum:
                    break
                whole_size = stream.tell()
                self._places[entry[:key_size]] = whole_size - value_size, value_size
            stream.truncate(whole_size)

    def keep(self, key: str, compute: Callable[[], Value]) -> Value:
        """The `Keeper` that reads and writes this file."""
        encoded_key = key.encode()
        if encoded_key in self._places:
            start, size = self._places[encoded_key]
            with self.path.open("rb") as stream:
                kept: Value = pickle.loads(isal_zlib.decompress(os.pread(stream.fileno(), size, start)))
            return kept
        started = time.perf_counter()
        value = compute()
        if time.perf_counter() - started >= _LEAST_SECONDS_KEPT:
            self._append(encoded_key, isal_zlib.compress(pickle.dumps(value), level=1))
        return value

    def _append(self, key: bytes, value: bytes) -> None:
        entry = _HEADER.pack(len(key), len(value), isal_zlib.crc32(key + value)) + key + value
        with self.path.open("ab") as stream:
            stream.write(entry)
