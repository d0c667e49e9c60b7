"""The families of an input of trees, in order, each parsed and under a name of its own."""

import dataclasses
import logging
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ..errors import DuorecError, listing
from .containers import InputFile, members
from .formats import records_of
from .layout_records import records_of_layout
from .layouts import recognise
from .maps import read_tree_ids
from .newick import MOST_LEAVES
from .options import FamilySources, SizeLimits
from .record import FamilyRecord
from .samples import consensus_record
from .sequence_formats import sniffed
from .text import UnpackingLimits
from .tree_builders import Wanted

log = logging.getLogger("duorec")
# The endings that IQ-TREE, RAxML and MrBayes give to a sample of trees.
_SAMPLE_FILE = re.compile(r"\.(?:ufboot|treelist|boottrees|bootstraps|t|trprobs)(?:\.(?:gz|bz2|xz))?$")
_LEAST_TREES_IN_SAMPLE = 3
_NAMED_TOP = re.compile(rb"\)\s*[A-Za-z]\w*\s*;\s*$")
_COMMA_BEFORE_BRACKET = re.compile(rb",\s*\)")
# Sequences of this length double the work of a family.
_COLUMNS_AT_TWICE_THE_WORK = 400


def read_trees(path: str, sizes: SizeLimits | None = None) -> Iterator[FamilyRecord]:
    """The trees of a file, folder or archive, each as a family."""
    return read_families(FamilySources(trees=path), sizes or SizeLimits())


def read_families(
    sources: FamilySources,
    sizes: SizeLimits,
    leave_out: frozenset[Path] = frozenset(),
    species: Collection[str] = (),
) -> Iterator[FamilyRecord]:
    """The families of `trees` or `subtrees`, without their sequences.

    Given the names of the `species`, it also warns of files that look like samples of one family's trees.
    """
    return numbered(_records(sources, sizes, leave_out, species), sources, sizes)


def numbered(records: Iterable[FamilyRecord], sources: FamilySources, sizes: SizeLimits) -> Iterator[FamilyRecord]:
    """Parse each record, and give it its position, its expected work and a name that no other family has."""
    tree_ids = read_tree_ids(sources.tree_ids, sizes) if sources.tree_ids else {}
    uses_of_name: dict[str, int] = {}
    for position, record in enumerate(records):
        record.parse(sizes.max_leaves, one_a_line=sources.subtrees is not None)
        record.position = position
        record.work = expected_work(record)
        if tree_ids:
            ids = (tree_ids[label] for label in sorted(record.labels()) if label in tree_ids)
            record.name = next(ids, record.name)
        name = record.name or record.first_label()
        record.name = _unused_name(f"tree_{position + 1}" if name is None else name, uses_of_name)
        yield record
    if not uses_of_name:
        raise DuorecError(f"{sources.family_path}: holds no tree.")


def expected_work(record: FamilyRecord) -> int:
    """Every family has a fixed cost. In a large family each leaf costs more, since paths are longer."""
    leaves = record.leaf_count()
    work = 10 + round(leaves * (1 + leaves / 100) ** 0.25)
    if record.alignment is None:
        return work
    mean_length = record.alignment.size / len(record.alignment.rows)
    return round(work * (1 + mean_length / _COLUMNS_AT_TWICE_THE_WORK))


def read_species_tree(path: str, sizes: SizeLimits) -> FamilyRecord:
    """The only tree of a file. The limit on the leaves of a family does not apply to it."""
    limits = UnpackingLimits(dataclasses.replace(sizes, max_leaves=MOST_LEAVES))
    records = (record for file in members(path, limits) for record in records_of(file, limits))
    first = next(records, None)
    if first is None or next(records, None) is not None:
        raise DuorecError(f"{path}: must hold exactly one tree, but has {'none' if first is None else 'more'}.")
    first.parse(MOST_LEAVES, one_a_line=False)
    if first.fault and _COMMA_BEFORE_BRACKET.search(first.text):
        # Compara writes its taxonomies by hand, with a comma after every child. A named taxon at the top is the root.
        rooting = b"[&R]" if _NAMED_TOP.search(first.text) else b""
        first = FamilyRecord(first.origin, rooting + _COMMA_BEFORE_BRACKET.sub(b")", first.text))
        first.parse(MOST_LEAVES, one_a_line=False)
    if first.fault:
        raise DuorecError(f"{first.origin}: {first.fault}.")
    return first


def _unused_name(wanted: str, uses_of_name: dict[str, int]) -> str:
    """The name itself if it is free, and otherwise the name with _2, _3 and so on."""
    name = wanted
    while name in uses_of_name:
        uses_of_name[wanted] += 1
        name = f"{wanted}_{uses_of_name[wanted]}"
    uses_of_name[name] = 1
    return name


def _tree_files(sources: FamilySources, limits: UnpackingLimits, leave_out: frozenset[Path]) -> Iterator[InputFile]:
    wanted: Wanted = "sample" if sources.tree_samples else "tree"
    share_a_folder = sources.share_a_folder
    for file in members(sources.family_path or "", limits, leave_out, wanted):
        is_sequences = False
        if share_a_folder and not file.alone:
            file, is_sequences = sniffed(file)
        if not is_sequences:
            yield file


def _records(
    sources: FamilySources, sizes: SizeLimits, leave_out: frozenset[Path], species: Collection[str]
) -> Iterator[FamilyRecord]:
    limits = UnpackingLimits(sizes)
    if layout := recognise(sources.family_path):
        yield from records_of_layout(layout, sources, limits)
        return
    likely_samples: list[str] = []
    for file in _tree_files(sources, limits, leave_out):
        if sources.subtrees is not None:
            yield _subtree_set(file, limits)
        elif sources.tree_samples:
            yield consensus_record(list(records_of(file, limits)), file.name, file.family, sources.burn_in, sizes)
        else:
            yield from _separate_families(file, limits, species, likely_samples)
    if likely_samples and species:
        log.warning(
            "All trees in %s have the same leaves, and each is taken as a family. If they are a sample of trees of"
            " one family, set 'tree_samples'.",
            listing(likely_samples),
        )


def _separate_families(
    file: InputFile, limits: UnpackingLimits, species: Collection[str], likely_samples: list[str]
) -> Iterator[FamilyRecord]:
    """Each tree of a file as a family. If all have the same leaves, the file is added to `likely_samples`."""
    shared_leaves: set[str] = set()
    count = 0
    for record in records_of(file, limits):
        record.parse(limits.sizes.max_leaves, one_a_line=False)
        count += 1
        if count == 1:
            shared_leaves = set(record.labels())
        elif shared_leaves and shared_leaves != set(record.labels()):
            shared_leaves = set()
        yield record
    if shared_leaves and count >= _LEAST_TREES_IN_SAMPLE:
        # Single-copy families whose leaves are named after their species have the same leaves too.
        are_species = shared_leaves <= set(species)
        if _SAMPLE_FILE.search(file.file_name) or not are_species:
            likely_samples.append(file.file_name)


def _subtree_set(file: InputFile, limits: UnpackingLimits) -> FamilyRecord:
    subtrees = list(records_of(file, limits))
    text = b"\n".join(subtree.text.replace(b"\n", b" ") for subtree in subtrees)
    limits.check_length(len(text), file.name, 1)
    fault = next((subtree.fault for subtree in subtrees if subtree.fault), "")
    return FamilyRecord(file.name, text, file.family, fault=fault)
