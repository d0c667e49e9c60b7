"""Listing inputs, and writing outputs so that a failure leaves nothing that looks complete."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from .errors import DuorecError
from .layout import FOLDER_MARK, RUN_RECORD

_GZIP_BLOCK = 1 << 16  # Small enough to stay in the CPU cache.


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def member_files(path: Path, leave_out: frozenset[Path] = frozenset()) -> list[Path]:
    """The file itself, or a folder's files at any depth by name, without hidden ones and those in `leave_out`."""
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
        for entry in entries:
            if entry.is_dir():
                pending += [] if entry.resolve() in visited else [entry]
            elif entry.exists() and not entry.is_file():
                continue
            elif entry.name not in names_left_out or entry.resolve() not in leave_out:
                files.append(entry)
    return sorted(files, key=lambda file: file.parts)


def checksum(path: Path, leave_out: frozenset[Path] = frozenset()) -> str:
    """The SHA-256 of a file, or of a folder's listing as sha256sum prints it."""
    if path.is_file():
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    lines = (f"{checksum(file)}  {file.relative_to(path)}\n" for file in member_files(path, leave_out))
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


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder whose entries replace those of `folder` once all of them are on the disk."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    except OSError as error:
        raise DuorecError(f"Cannot write to {folder}: {error.strerror}.") from None
    try:
        yield stage
        # The record of the run comes last, so that it vouches for the rest.
        entries = sorted(stage.iterdir(), key=lambda entry: entry.name == RUN_RECORD)
        for entry in entries:
            if entry.is_file():
                with entry.open("rb") as stream:
                    os.fsync(stream.fileno())
            target = folder / entry.name
            if target.is_dir() and not (target / FOLDER_MARK).exists() and (entry.is_file() or any(target.iterdir())):
                raise DuorecError(f"Cannot write {target}: a folder that duorec did not make has that name.")
        if (stage / RUN_RECORD).exists():
            (folder / RUN_RECORD).unlink(missing_ok=True)
        for entry in entries:
            if entry.is_dir() and (folder / entry.name).exists():
                (folder / entry.name).rename(stage / f".old-{entry.name}")
            entry.replace(folder / entry.name)
    except OSError as error:
        raise DuorecError(f"Cannot write to {folder}: {error.strerror or error}. Earlier results are kept.") from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def make_own_folder(folder: Path) -> None:
    """With the mark that lets a later run replace or remove it."""
    folder.mkdir(exist_ok=True)
    (folder / FOLDER_MARK).touch()


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    with staged(path.parent) as stage:
        yield stage / path.name


class GzipWriter:
    """Gzip with no name or time stamp, so that equal content gives equal bytes."""

    def __init__(self, path: Path) -> None:
        from isal import isal_zlib  # The Snakefile loads this module, and may have only Snakemake installed.

        self._file = path.open("wb")
        self._compressor = isal_zlib.compressobj(level=1, wbits=31)
        self._pending: list[bytes] = []
        self._size = 0

    def write(self, data: bytes) -> None:
        self._pending.append(data)
        self._size += len(data)
        if self._size >= _GZIP_BLOCK:
            self._file.write(self._compressed())

    def _compressed(self) -> bytes:
        data, self._pending, self._size = b"".join(self._pending), [], 0
        return self._compressor.compress(data)

    def __enter__(self) -> "GzipWriter":
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._file:
            if error_type is None:
                self._file.write(self._compressed() + self._compressor.flush())
