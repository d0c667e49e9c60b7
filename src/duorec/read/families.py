"""The families of an input, in order, each parsed and under a name of its own."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ..errors import DuorecError, listing
from ..settings import Settings
from .containers import Member, members
from .formats import file_stem, records_of
from .maps import read_tree_ids
from .record import Record
from .text import Limits


def read_families(path: str, settings: Settings, leave_out: frozenset[Path] = frozenset()) -> Iterator[Record]:
    limits, grouped = Limits(settings), settings.subtrees is not None
    tree_ids = read_tree_ids(settings.tree_ids, settings) if settings.tree_ids else {}
    repeats: dict[str, int] = {}
    for member in members(path, limits, leave_out):
        for record in [_subtree_set(member, limits)] if grouped else records_of(member, limits):
            record.position = len(repeats)
            record.parse(settings.max_leaves, one_a_line=grouped)
            if tree_ids:
                record.name = next(
                    (tree_ids[leaf] for leaf in sorted(record.labels()) if leaf in tree_ids), record.name
                )
            stem = name = record.name or min(record.labels(), default=f"tree_{record.position + 1}")
            while name in repeats:
                repeats[stem] += 1
                name = f"{stem}_{repeats[stem]}"
            record.name, repeats[name] = name, 1
            yield record
    if not repeats:
        raise DuorecError(f"{path}: holds no tree.")


def read_tree(path: str, settings: Settings) -> Record:
    """The tree of a file that must hold exactly one."""
    limits = Limits(settings)
    records = (record for member in members(path, limits) for record in records_of(member, limits))
    first = next(records, None)
    if first is None or next(records, None) is not None:
        raise DuorecError(f"{path}: must hold exactly one tree, but has {'none' if first is None else 'more'}.")
    first.parse(settings.max_leaves, one_a_line=False)
    if first.fault:
        raise DuorecError(f"{first.origin}: {first.fault}.")
    return first


def _subtree_set(member: Member, limits: Limits) -> Record:
    trees = list(records_of(member, limits))
    text = b"\n".join(tree.text.replace(b"\n", b" ") for tree in trees)
    limits.check_length(len(text), member.name, 1)
    fault = next((tree.fault for tree in trees if tree.fault), "")
    return Record(member.name, text, file_stem(member.file_name), fault=fault)


def selected(records: Iterable[Record], wanted: Iterable[str], gene_of: Mapping[str, str] | None) -> Iterator[Record]:
    """The families that `wanted` names, or that hold a protein or gene it names. All if it is empty."""
    names = set(wanted)
    missing = set(names)
    for record in records:
        if not names:
            yield record
        elif found := names & _identifiers(record, gene_of or {}):
            missing -= found
            yield record
    if missing:
        raise DuorecError(f"Setting 'families': no family has the name or a gene {listing(sorted(missing))}.")


def _identifiers(record: Record, gene_of: Mapping[str, str]) -> set[str]:
    labels = record.labels()
    found = {record.name, *labels, *(gene_of.get(label) or label.rpartition("__")[0] for label in labels)}
    if record.sequences:
        found.update(field.strip() for fields in record.sequence_fields() for field in fields[7:])
    elif record.parsed and b"G=" in record.text:
        found.update(tree.tags(node).get("G", "") for tree in record.parsed for node in tree.leaf_nodes())
    return found - {"NULL", ""}
