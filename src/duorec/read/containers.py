"""The files of an input: itself, or those in a folder or archive, in order of name. Nothing is extracted."""

import io
import os
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from ..errors import DuorecError
from ..files import is_hidden, member_files
from .text import CHUNK, Limits, chunks, decompressed, first_bytes, reading

_SPOOL_IN_MEMORY = 128 << 20


class Member(NamedTuple):
    name: str
    """How messages name the file."""
    file_name: str
    chunks: Iterator[bytes]
    alone: bool
    """Whether the file is the whole input."""


def members(path: str, limits: Limits, leave_out: frozenset[Path] = frozenset()) -> Iterator[Member]:
    is_folder = Path(path).is_dir()
    for file in member_files(Path(path), leave_out):
        name = printable(str(file))
        with reading(name):
            stream = file.open("rb")
        with stream:
            with reading(name):
                unpacked = decompressed(stream)
                head = first_bytes(unpacked, 512)
            if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from _zip_members(stream, name, limits)
            elif head[257:262] == b"ustar" and b"\0" in head:
                yield from _tar_members(unpacked, name, limits)
            else:
                yield Member(name, printable(file.name), chunks(unpacked, name, limits), not is_folder)


def only_member(path: str, limits: Limits) -> Iterator[bytes]:
    """The text of an input that must be one file."""
    for count, member in enumerate(members(path, limits)):
        if count:
            raise DuorecError(f"{path}: holds several files, where one is expected.")
        yield from member.chunks


def printable(name: str) -> str:
    """A file name that is not UTF-8, made fit for tables."""
    return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")


def _member(archive: str, name: str, stream: IO[bytes], limits: Limits) -> Member:
    full_name = f"{archive}, member {printable(name)}"
    file_name = printable(name).replace("\\", "/").rpartition("/")[2]
    return Member(full_name, file_name, chunks(stream, full_name, limits), alone=False)


def _parts(name: str) -> list[str]:
    return [part for part in name.replace("\\", "/").split("/") if part not in ("", ".", "..")]


def _is_listed(name: str) -> bool:
    return not any(map(is_hidden, _parts(name)))


def _zip_members(stream: IO[bytes], name: str, limits: Limits) -> Iterator[Member]:
    with reading(name):
        archive = zipfile.ZipFile(stream)
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/") and _is_listed(entry.filename)]
    Limits(limits.settings).spend(sum(entry.file_size for entry in entries), name)
    for entry in sorted(entries, key=lambda entry: _parts(entry.filename)):
        try:
            with reading(name):
                content = archive.open(entry)
        except (RuntimeError, ValueError) as error:
            raise DuorecError(f"{name}, member {entry.filename}: cannot be unpacked ({error}).") from None
        with content:
            yield _member(name, entry.filename, content, limits)


def _tar_members(stream: IO[bytes], name: str, limits: Limits) -> Iterator[Member]:
    """A compressed archive can only be read in its own order, so it is first unpacked into one nameless file."""
    with tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY) as spool:
        spooled = Limits(limits.settings)
        with reading(name):
            while chunk := stream.read(CHUNK):
                spooled.spend(len(chunk), name)
                spool.write(chunk)
            spool.seek(0)
            archive = tarfile.TarFile(fileobj=spool)
            entries = archive.getmembers()
            # tarfile takes a cut between members, or a damaged header, for the end.
            spool.seek(archive.offset)
            if spool.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise EOFError("the archive lacks its end marker")
        by_name = {tuple(_parts(entry.name)): entry for entry in entries}
        for entry in sorted(entries, key=lambda entry: _parts(entry.name)):
            if entry.isdir() or not _is_listed(entry.name):
                continue
            # A link to outside the archive reads as an empty file, and is reported as one.
            folder = os.path.dirname(entry.name) if entry.issym() else ""  # noqa: PTH120
            linked = by_name.get(tuple(_parts(os.path.normpath(f"{folder}/{entry.linkname}"))), entry)
            data = entry if entry.isfile() else linked
            content = archive.extractfile(data) if data.isfile() else None
            yield _member(name, entry.name, content or io.BytesIO(), limits)
