"""Which files duorec wrote, and whether they have changed since.

Each folder that it writes to has a hidden ledger, with a line for each file: its SHA-256 and its name.
"""

import gzip
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote

from ..io.files import checksum
from ..io.staging import staged_file
from . import layout

LEDGER = ".made-by-duorec"


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / LEDGER
        self._entries: dict[str, list[str]] = {}
        """The digests that each file has had, the latest last."""
        with suppress(OSError):
            for line in self._path.read_text(errors="replace").splitlines():
                digest, _, name = line.partition("  ")
                self.note(unquote(name, errors="surrogateescape"), digest)

    def lists(self, name: str) -> bool:
        return name in self._entries

    def owns(self, name: str) -> bool:
        path = self.folder / name
        return self.lists(name) and path.is_file() and not path.is_symlink() and checksum(path) in self._entries[name]

    def note(self, name: str, digest: str) -> None:
        self._entries.setdefault(name, []).append(digest)

    def _lines(self, names: Iterable[str]) -> str:
        return "".join(f"{self._entries[name][-1]}  {quote(name, errors='surrogateescape')}\n" for name in names)

    def save(self, names: Iterable[str]) -> None:
        """Lines are appended, so that parallel jobs lose none, and a file can be listed before it is in place."""
        self.folder.mkdir(exist_ok=True)
        with self._path.open("a") as out:
            out.write(self._lines(names))

    def tidy(self) -> None:
        """Drop the lines of earlier versions and of files that are gone, and with the last line the ledger."""
        if lines := self._lines(name for name in sorted(self._entries) if (self.folder / name).is_file()):
            with staged_file(self._path) as temporary:
                temporary.write_text(lines)
        else:
            self._path.unlink(missing_ok=True)


def format_1_files(folder: Path) -> list[Path]:
    """Results of format 1 have no ledger. Their tables are known by name, and their optional files by content."""
    try:
        record = json.loads((folder / layout.RUN_RECORD).read_text())
        if record["format_version"] != 1 or Ledger(folder).lists(layout.RUN_RECORD):
            return []
        settings = record["settings"]
        names = [layout.RUN_RECORD, layout.FAMILIES, layout.CORRECTED, layout.STARTING, layout.MOVES, *layout.TABLE1]
        names += [layout.SPECIES_EVENTS, layout.SPECIES_TREE]
        names += [layout.PROTEINS] * bool(settings["gene_map"] or settings["subtrees"])
        names += [layout.DROPPED] * (settings["unknown_species"] == "drop")
    except (OSError, ValueError, LookupError, TypeError):
        return []
    files = [folder / name for name in names]
    with suppress(OSError, EOFError):
        files.extend(_format_1_extras(folder))
    return [path for path in files if path.is_file()]


def _head(path: Path) -> bytes:
    with suppress(OSError, EOFError), (gzip.open if path.suffix == ".gz" else open)(path, "rb") as stream:
        return bytes(stream.read(1000))
    return b""


def _topology(text: bytes) -> bytes:
    return re.sub(rb"(?<=\))(?:'[^']*'|[^,:;)])+", b"", re.sub(rb"\[&&NHX[^\]]*\]", b"", text))


def _format_1_extras(folder: Path) -> Iterator[Path]:
    signatures = {
        layout.REPORT: b"<title>duorec: ",
        "corrected.phyloxml": b'?>\n<phyloxml xmlns="http://www.phyloxml.org">\n<phylogeny rooted="true"><name>',
        "corrected.recphyloxml": b'?>\n<recPhylo xmlns="http://www.recg.org">\n<spTree><phylogeny rooted="true">\n',
        "homology.tsv.gz": b"family\tlevel\tfirst\tsecond\trelation\t",
    }
    yield from (folder / name for name, signature in signatures.items() if signature in _head(folder / name))
    if (folder / layout.PLOT_FOLDER / LEDGER).exists():
        yield from (folder / name for name in layout.REPORT_FILES[1:])
    newick, families = folder / "corrected.nwk", folder / "families"
    if newick.is_file() or (families / LEDGER).exists():
        trees = gzip.decompress((folder / layout.CORRECTED).read_bytes())
        if newick.is_file() and _topology(newick.read_bytes()) == _topology(trees):
            yield newick
        lines = set(trees.splitlines(keepends=True))
        yield from (path for path in families.glob("*.nhx") if path.read_bytes() in lines)
