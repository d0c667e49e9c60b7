"""Listing inputs, and naming and compressing outputs. The Snakefile loads this with Snakemake alone."""

import bz2
import hashlib
import lzma
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import IO
from urllib.parse import quote

from ..errors import DuorecError

_GZIP_HEADER = 10
_GZIP_BLOCK = 1 << 16  # Small enough to stay in the CPU cache.


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def is_results_folder(names: Collection[str]) -> bool:
    """Told by the names in it: a finished run, an unfinished workflow, or what `duorec reconcile` wrote."""
    signs = (("run.json", "families.tsv"), ("work", "logs"), ("reconciliation.tsv", "genes.nhx"))
    return any(all(name in names for name in both) for both in signs)


def member_files(path: Path, leave_out: frozenset[Path] = frozenset()) -> list[Path]:
    """The file itself, or a folder's files at any depth by name, but for hidden ones, results and `leave_out`."""
    if path.is_file():
        return [path]
    if not path.exists():
        raise DuorecError(f"{path}: no such file or folder (looked from {Path.cwd()}).")
    if not path.is_dir():
        raise DuorecError(f"{path}: is a pipe or device. Inputs are read twice, so save it to a file first.")
    files, pending, visited = [], [path], set(leave_out)
    names_left_out = {other.name for other in leave_out}
    while pending:
        folder = pending.pop()
        visited.add(folder.resolve())
        try:
            entries = [entry for entry in folder.iterdir() if not is_hidden(entry.name)]
        except OSError as error:
            raise DuorecError(f"{folder}: cannot be read: {error.strerror}.") from None
        if folder != path and is_results_folder({entry.name for entry in entries}):
            continue
        for entry in entries:
            if entry.is_dir():
                pending += [] if entry.resolve() in visited else [entry]
            elif entry.exists() and not entry.is_file():
                continue
            elif entry.name not in names_left_out or entry.resolve() not in leave_out:
                files.append(entry)
    return sorted(files, key=lambda file: file.parts)


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def listing_checksum(files: Iterable[Path], top: Path) -> str:
    """The SHA-256 of these files' listing, as sha256sum prints it in the folder `top`."""
    lines = (f"{checksum(file)}  {os.path.relpath(file, top)}\n" for file in files if file.is_file())
    return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()


def safe_file_name(name: str, taken: set[str]) -> str:
    """One path component for any text, unlike those `taken` even on a file system that ignores case."""
    safe = quote(name, safe="+@")
    if safe[:1] in ".-":
        safe = f"%{ord(safe[0]):02X}{safe[1:]}" if safe else "_"
    if len(safe) > 180 or safe.lower() in taken:
        safe = f"{safe[:160]}~{hashlib.sha256(name.encode()).hexdigest()[:12]}"
    taken.add(safe.lower())
    return safe


class GzipWriter:
    """Gzip with no name or time stamp, so that equal content gives equal bytes.

    Each block can be unpacked without those before it, from the place that `position` gives.
    """

    def __init__(self, path: Path) -> None:
        from isal import isal_zlib  # The Snakefile loads this module, and may have only Snakemake installed.

        self._file = path.open("wb")
        self._compressor = isal_zlib.compressobj(level=1, wbits=31)
        self._pending: list[bytes] = []
        self._size = 0
        self._restart = isal_zlib.Z_FULL_FLUSH
        self._block = _GZIP_HEADER

    def position(self) -> tuple[int, int]:
        """Where the present block starts in the file, and how many bytes it holds so far."""
        return self._block, self._size

    def write(self, data: bytes) -> None:
        self._pending.append(data)
        self._size += len(data)
        if self._size >= _GZIP_BLOCK:
            self._file.write(self._compressed() + self._compressor.flush(self._restart))
            self._block = self._file.tell()

    def _compressed(self) -> bytes:
        data, self._pending, self._size = b"".join(self._pending), [], 0
        return self._compressor.compress(data)

    def __enter__(self) -> "GzipWriter":
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._file:
            if error_type is None:
                self._file.write(self._compressed() + self._compressor.flush())


def open_output(path: Path) -> "GzipWriter | IO[bytes]":
    """Compressed as its name says."""
    suffix = path.suffix.lower()
    if suffix == ".gz":
        return GzipWriter(path)
    return bz2.open(path, "wb") if suffix == ".bz2" else lzma.open(path, "wb") if suffix == ".xz" else path.open("wb")


def write_text(pieces: Iterable[str], path: Path) -> None:
    with open_output(path) as out:
        for piece in pieces:
            out.write(piece.encode())
