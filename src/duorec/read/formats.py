"""Tell a file's format by its content, and read its trees."""

import itertools
import re
from collections.abc import Iterable, Iterator

from ..errors import DuorecError
from .containers import Member
from .emf import emf_records
from .newick import statements
from .record import Record
from .text import Limits

_EMF = re.compile(rb"(?:\s|#[^\n]*)*+(?:SEQ[ \t]|DATA[ \t]*\n)")
_NEXUS = re.compile(rb"(?:\s|\[[^\]]*\])*+#NEXUS", re.IGNORECASE)
_XML = re.compile(rb"\s*<")
# "OG0000001: (a,b);" as OrthoFinder writes it, or a name and a tree in two columns or after a FASTA-like ">".
_NAMED_TREE = re.compile(rb">?([^\s(),;:\[\]']++)(?::[ \t]*|[ \t]+|\n)(?=\(|\[&[RUru]\])")
_TREE_COUNT = re.compile(rb"\d+(?:[ \t]+\d+)?[ \t]*\n\s*(?=\()")
_ONE_LEAF = re.compile(rb"(?:\[&[RUru]\]\s*)?(?:'[^\n]*'|[^\s(),;]+)(?::[^\s(),;]*)?\s*;\s*\Z")
_TREE_START = re.compile(rb"(?:\[&[RUru]\](?:\s|\[[^\]]*\])*+)?\(")
_USUAL_WIDTHS = (60, 70, 72, 76, 79, 80, 100, 120)
_SUFFIXES = re.compile(
    r"(?:\.(?:gz|bz2|xz|txt|nwk|newick|nw|nh|nhx|tre|tree|trees|treefile|contree|nex|nexus|nxs|xml|phyloxml|emf|raxml"
    r"|support|bestTree|fasttree|ph|phb|dnd|con))+$",
    re.IGNORECASE,
)


def file_stem(file_name: str) -> str:
    """The name without the endings of tree files. Other dots may be part of a family's name."""
    return _SUFFIXES.sub("", file_name) or file_name


def records_of(member: Member, limits: Limits) -> Iterator[Record]:
    """The trees of one file. The only tree of a file among others is named after it."""
    head = next(member.chunks, b"")
    pieces = itertools.chain([head], member.chunks)
    if _EMF.match(head):
        yield from emf_records(pieces, member.name, limits)
        return
    # These two load their libraries only when such a file turns up.
    if _NEXUS.match(head):
        from .nexus import nexus_records

        records = nexus_records(pieces, member.name, limits)
    elif _XML.match(head) and b"<phyloxml" in head:
        from .phyloxml import phyloxml_records

        records = phyloxml_records(pieces, member.name, limits)
    elif _XML.match(head) or b"\0" in head[:200]:
        records = iter([])
    else:
        records = _newick_records(pieces, member, limits)
    first_two = list(itertools.islice(records, 2))
    if not first_two:
        fault = "the file holds no tree in Newick, NHX, NEXUS, phyloXML or EMF" if head.strip() else "the file is empty"
        if member.alone:
            raise DuorecError(f"{member.name}: {fault}.")
        first_two = [Record(member.name, b"", fault=fault)]
    if len(first_two) == 1 and not member.alone:
        first_two[0].name = file_stem(member.file_name)
    yield from first_two
    yield from records


def _unwrapped(text: bytes) -> bytes:
    """Join lines that were cut at a fixed width, even inside a name. Any other break there is a fault."""
    if b"\n" not in text:
        return text
    *full, last = (len(line) for line in text.decode().split("\n"))
    width = full[-1]
    regular = (len(full) > 2 and width >= 10 and full[0] == width) or width in _USUAL_WIDTHS
    return text.replace(b"\n", b"") if regular and set(full[1:]) <= {width} and max(full[0], last) <= width else text


def _newick_records(pieces: Iterable[bytes], member: Member, limits: Limits) -> Iterator[Record]:
    held_back: list[Record] = []  # Until something looks like a tree, this may be another kind of file.
    trees_seen = False
    for text, line, cut_off in statements(pieces, member.name, limits):
        name = ""
        if text[0] != ord("("):
            if not trees_seen and (count := _TREE_COUNT.match(text)):
                text = text[count.end() :]
            elif (named := _NAMED_TREE.match(text)) and (trees_seen or b"," in text):
                name, text = named[1].decode(), text[named.end() :]
        record = Record(f"{member.name}, line {line}", _unwrapped(text), name)
        if not (trees_seen or _TREE_START.match(text) or _ONE_LEAF.match(text)):
            if len(held_back) == 100:
                return
            held_back.append(record)
            continue
        if cut_off:
            raise DuorecError(f"{record.origin}: the file is cut off inside a tree. Fetch or copy it again.")
        trees_seen = True
        yield from held_back
        held_back.clear()
        yield record
