"""The files of an input: the input itself, or the files in a folder or archive in order of name.

No archive is extracted to the disk under the names that it holds, so no name in it can reach outside.
"""

import io
import os
import tarfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from ..errors import DuorecError
from .files import is_hidden, is_results_folder, member_files
from .naming import Parts, file_stem, folder_names
from .options import SizeLimits
from .scratch import ScratchFile
from .text import CHUNK, UnpackingLimits, decompressed, reading, text_pieces, whole_lines
from .tree_builders import Wanted, side_files

_MOST_TAR_BYTES_IN_MEMORY = 128 << 20
# Ensembl's phyloXML dump is an archive of archives.
_MOST_NESTED_ARCHIVES = 2
_NO_BREAK_SPACE = "\xa0"
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")


class InputFile(NamedTuple):
    name: str
    """How messages name the file."""
    file_name: str
    chunks: Iterator[bytes]
    """The file's text in pieces, as UTF-8."""
    alone: bool
    """Whether the file is the whole input."""
    folder: str = ""
    """The name of the file's folder, if that folder is named after the family."""

    @property
    def family(self) -> str:
        return self.folder or file_stem(self.file_name)


class _ArchiveEntry(NamedTuple):
    path: str
    family_folder: str
    content: IO[bytes]


def members(
    path: str, limits: UnpackingLimits, leave_out: frozenset[Path] = frozenset(), wanted: Wanted | None = None
) -> Iterator[InputFile]:
    """Each file of an input. A file's text must be read before the next file is asked for.

    With `wanted`, only that file is taken from those that one run of a tree builder has left.
    """
    top = Path(path)
    files = {file.relative_to(top).parts: file for file in member_files(top, leave_out)}
    if wanted and top.is_dir():
        for parts in side_files(list(files), wanted):
            del files[parts]
    family_folders = folder_names(list(files))
    for parts, file in files.items():
        name = printable(str(file))
        with reading(name):
            stream = file.open("rb")
        folder = printable(family_folders.get(parts, ""))
        with stream:
            unread = InputFile(name, printable(file.name), iter(()), alone=not parts, folder=folder)
            yield from _unpacked(unread, stream, limits, wanted, depth=0)


def only_member(path: str, limits: UnpackingLimits) -> Iterator[bytes]:
    """The text of an input that must be one file."""
    for count, file in enumerate(members(path, limits)):
        if count:
            raise DuorecError(f"{path}: holds several files, where one is expected.")
        yield from file.chunks


def lines_of(path: str, sizes: SizeLimits, pieces: Iterator[bytes] | None = None) -> Iterator[str]:
    """The lines of a table or a list. `pieces` is the text of the file, if it has been opened already."""
    limits = UnpackingLimits(sizes)
    for run in whole_lines(pieces or only_member(path, limits), path, limits):
        yield from run.replace(_NO_BREAK_SPACE, " ").split("\n")


def printable(name: str) -> str:
    """A file name as text that tables can hold, even if the name is not valid UTF-8."""
    return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")


def _unpacked(
    file: InputFile, stream: IO[bytes], limits: UnpackingLimits, wanted: Wanted | None, depth: int
) -> Iterator[InputFile]:
    """The file with its text or, if it is an archive, the files in it."""
    with reading(file.name):
        content = decompressed(stream)
        head = content.peek(tarfile.BLOCKSIZE)[: tarfile.BLOCKSIZE]
    may_be_archive = depth < _MOST_NESTED_ARCHIVES
    if may_be_archive and head.startswith(_ZIP_SIGNATURES):
        entries = _zip_entries(stream, file.name, limits, wanted)
    elif may_be_archive and head[257:262] == b"ustar" and b"\0" in head:
        entries = _tar_entries(content, file.name, limits, wanted)
    else:
        yield file._replace(chunks=text_pieces(content, file.name, limits))
        return
    for entry in entries:
        name = f"{file.name}, member {printable(entry.path)}"
        file_name = printable(_path_parts(entry.path)[-1])
        unread = InputFile(name, file_name, iter(()), alone=False, folder=printable(entry.family_folder))
        yield from _unpacked(unread, entry.content, limits, wanted, depth + 1)


def _path_parts(name: str) -> Parts:
    return tuple(part for part in name.replace("\\", "/").split("/") if part not in ("", ".", ".."))


def _entries_to_read(names: list[str], wanted: Wanted | None) -> list[tuple[int, str]]:
    """The positions of the entries to read, in order of name, each with the folder that names its family."""
    paths = [_path_parts(name) for name in names]
    names_in_folder: dict[Parts, set[str]] = defaultdict(set)
    for parts in paths:
        names_in_folder[parts[:-1]].update(parts[-1:])
    results_folders = {folder for folder, files in names_in_folder.items() if folder and is_results_folder(files)}

    def is_left_out(parts: Parts) -> bool:
        return not parts or any(is_hidden(part) or parts[:depth] in results_folders for depth, part in enumerate(parts))

    chosen = [position for position, parts in enumerate(paths) if not is_left_out(parts)]
    if wanted:
        unwanted = side_files([paths[position] for position in chosen], wanted)
        chosen = [position for position in chosen if paths[position] not in unwanted]
    family_folders = folder_names([paths[position] for position in chosen])
    chosen.sort(key=paths.__getitem__)
    return [(position, family_folders.get(paths[position], "")) for position in chosen]


def _zip_entries(
    stream: IO[bytes], name: str, limits: UnpackingLimits, wanted: Wanted | None
) -> Iterator[_ArchiveEntry]:
    with reading(name):
        archive = zipfile.ZipFile(stream)
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    limits.count_archive(sum(entry.file_size for entry in entries), name)
    for position, folder in _entries_to_read([entry.filename for entry in entries], wanted):
        entry = entries[position]
        try:
            with reading(name):
                content = archive.open(entry)
        except (RuntimeError, ValueError) as error:
            raise DuorecError(f"{name}, member {entry.filename}: cannot be unpacked ({error}).") from None
        with content:
            yield _ArchiveEntry(entry.filename, folder, content)


def _tar_entries(
    stream: IO[bytes], name: str, limits: UnpackingLimits, wanted: Wanted | None
) -> Iterator[_ArchiveEntry]:
    """A compressed archive can be read only in its own order, so it is first unpacked into one temporary file."""
    with ScratchFile(_MOST_TAR_BYTES_IN_MEMORY) as scratch:
        unpacked = scratch.stream
        with reading(name):
            while chunk := stream.read(CHUNK):
                limits.count_archive(len(chunk), name)
                scratch.write(chunk)
            unpacked.seek(0)
            archive = tarfile.TarFile(fileobj=unpacked)
            entries = [entry for entry in archive.getmembers() if not entry.isdir()]
            # The module tarfile takes a cut between two entries, or a damaged header, for the end of the archive.
            unpacked.seek(archive.offset)
            if unpacked.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise EOFError("the archive lacks its end marker")
        entry_at = {_path_parts(entry.name): entry for entry in entries}
        for position, folder in _entries_to_read([entry.name for entry in entries], wanted):
            entry = entries[position]
            target = entry if entry.isfile() else entry_at.get(_link_target(entry), entry)
            # A link to a place outside the archive reads as an empty file, and is reported as one.
            content = archive.extractfile(target) if target.isfile() else None
            yield _ArchiveEntry(entry.name, folder, content or io.BytesIO())


def _link_target(link: tarfile.TarInfo) -> Parts:
    """A symbolic link is relative to its own folder, and a hard link to the top of the archive."""
    folder = os.path.dirname(link.name) if link.issym() else ""  # noqa: PTH120
    return _path_parts(os.path.normpath(f"{folder}/{link.linkname}"))
