"""Give each tree the alignment of its family. The names of the files decide first, and then the names in them."""

import logging
import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..errors import DuorecError, counted, listing
from ..io.families import expected_work
from ..io.record import NO_TREE, FamilyRecord
from ..io.scratch import ScratchFile
from ..kernels.compiler import Array
from ..values.alignment import Sequences
from ..values.genes import spellings
from .species_names import SpeciesNames

log = logging.getLogger("duorec")
# A file's name may go on after the family's name, from one of these marks.
_MARK = re.compile(r"[._ -]")
_SERIAL_NUMBER = re.compile(r"[\W_]*\d+$|^\d+[\W_]*")


class _Tree(NamedTuple):
    """What the matching needs to know of a tree, whose record waits in the temporary file."""

    place: int
    name: str
    set_of_labels: int
    """The hash of the set of labels as they are written."""
    hashes: Array
    """The hashes of all names that the leaves' sequences may have."""
    has_generic_labels: bool
    """Whether the labels only name species and count copies, and so could be those of any family."""
    is_only_listed: bool


class _Claim(NamedTuple):
    tree: int
    has_same_labels: bool


def with_alignments(
    trees: Iterable[FamilyRecord],
    alignments: Iterable[FamilyRecord],
    path: str,
    species: SpeciesNames,
    parse: Callable[[FamilyRecord], None],
) -> Iterator[FamilyRecord]:
    """The records of the trees, each with its alignment if it has one. `path` names the alignments in messages.

    All trees are read before any is given, since an alignment that suits one tree may belong to a later one.
    """
    with ScratchFile() as file:
        store = _AlignmentStore(alignments, file, species)
        if unreadable := list(store.unreadable.values()):
            files = counted(len(unreadable), "file")
            log.warning(
                "Cannot read %s of sequences, such as %s: %s.", files, unreadable[0].origin, unreadable[0].fault
            )
        example_labels: list[str] = []
        summaries = []
        for record in trees:
            summaries.append(_summary_of(record, file.put(record), species))
            example_labels = example_labels or (record.labels() if record.parsed else [])
        matching = _Matching(summaries, store)
        if example_labels and not matching.has_any_candidate:
            raise DuorecError(
                f"{path}: no sequence has the name of a leaf of the trees, such as {listing(example_labels, 2)}."
            )
        if matching.tied:
            log.warning(
                "Several trees have the names of one alignment, so none of them gets it: %s."
                " Name the files of the trees and alignments after their families.",
                listing([summaries[number].name for number in sorted(matching.tied)]),
            )
        for number, tree in enumerate(summaries):
            record = file.get(tree.place)
            if number in matching.alignment_of:
                record.alignment = store.load(matching.alignment_of[number])
                record.fault = "" if tree.is_only_listed else record.fault
            record.fault = record.fault or matching.faults.get(number, "")
            parse(record)
            record.work = expected_work(record)
            yield record


def _name_hashes(names: Iterable[str], species: SpeciesNames, are_labels: bool) -> set[int]:
    """Hashes that labels and the names of sequences share if they are equal, or if one is the other with a species.

    A whole name is also hashed with the mark of its own side, and the id within a name with the mark of the other side.
    So an id meets only whole names, and "human_1" does not meet "mouse_1".
    """
    hashes: set[int] = set()
    for name in names:
        for spelling in spellings(name):
            hashes.update((hash(spelling), hash((spelling, are_labels))))
        for gene in species.ids_in(name)[1:]:
            hashes.update(hash((spelling, not are_labels)) for spelling in spellings(gene))
    return hashes


def _summary_of(record: FamilyRecord, place: int, species: SpeciesNames) -> _Tree:
    labels = record.labels() if record.parsed and not record.fault else []
    return _Tree(
        place,
        record.name,
        set_of_labels=hash(frozenset(labels)),
        hashes=np.fromiter(_name_hashes(labels, species, are_labels=True), np.int64),
        has_generic_labels=all(label in species or _SERIAL_NUMBER.sub("", label) in species for label in labels),
        is_only_listed=record.fault == NO_TREE,
    )


def _starts_of(name: str) -> list[str]:
    """The starts of a name that end at a mark, with the longest first."""
    return [name[: mark.start()] for mark in _MARK.finditer(name)][::-1]


class _AlignmentStore:
    """Holds all alignments in a temporary file. Only their names and the hashes of their rows' names are in memory."""

    def __init__(self, records: Iterable[FamilyRecord], file: ScratchFile, species: SpeciesNames) -> None:
        self.unreadable: dict[str, FamilyRecord] = {}
        """The files that could not be read, by the family that they are named after."""
        self.named: dict[str, list[int]] = {}
        self.with_name_starting: dict[str, list[int]] = {}
        self.with_set_of_names: dict[int, list[int]] = {}
        self._file = file
        self._places = array("q")
        hashes = array("q")
        alignment_of_hash = array("i")
        for record in records:
            sequences = record.alignment
            if sequences is None:
                self.unreadable[record.name or record.origin] = record
                continue
            number = len(self._places)
            own_hashes = _name_hashes((name for name, _ in sequences.names_by_row()), species, are_labels=False)
            hashes.extend(own_hashes)
            alignment_of_hash.extend([number] * len(own_hashes))
            self.with_set_of_names.setdefault(hash(frozenset(sequences.names)), []).append(number)
            self.named.setdefault(record.name, []).append(number)
            for start in _starts_of(record.name):
                self.with_name_starting.setdefault(start, []).append(number)
            self._places.append(file.put(sequences))
        order = np.argsort(hashes)
        self._hashes = np.array(hashes)[order]
        self._alignment_of_hash = np.array(alignment_of_hash)[order]

    def shared_names(self, tree: _Tree) -> Array:
        """For each alignment, how many of the tree's names it has."""
        starts = np.searchsorted(self._hashes, tree.hashes, "left").tolist()
        ends = np.searchsorted(self._hashes, tree.hashes, "right").tolist()
        hits = [self._alignment_of_hash[start:end] for start, end in zip(starts, ends, strict=True)]
        return np.bincount(np.concatenate([np.empty(0, np.int32), *hits]), minlength=len(self._places))

    def load(self, number: int) -> Sequences:
        sequences: Sequences = self._file.get(self._places[number])
        return sequences


class _Matching:
    """Which tree gets which alignment. Trees are numbered in input order, which decides nothing."""

    def __init__(self, trees: list[_Tree], store: _AlignmentStore) -> None:
        self.alignment_of: dict[int, int] = {}
        self.faults: dict[int, str] = {}
        self.tied: set[int] = set()
        """The trees that get no alignment because another tree has as good a claim to it."""
        self._trees = trees
        self._store = store
        self._has_shared_name = False
        self._match_by_family_name(lambda name: store.named.get(name, []))
        self._match_by_family_name(self._named_alike)
        self._match_by_labels()

    @property
    def has_any_candidate(self) -> bool:
        return bool(self.alignment_of or self.faults or self._has_shared_name)

    def _unmatched(self) -> list[tuple[int, _Tree]]:
        settled = self.alignment_of.keys() | self.faults.keys()
        return [(number, tree) for number, tree in enumerate(self._trees) if number not in settled]

    def _named_alike(self, name: str) -> list[int]:
        """The one alignment whose name goes on from the tree's, as "OG1_trimmed" from "OG1", or the reverse."""
        shorter = (self._store.named.get(start) for start in _starts_of(name))
        alike = self._store.with_name_starting.get(name) or next(filter(None, shorter), [])
        return alike if len(alike) == 1 else []

    def _match_by_family_name(self, named_after: Callable[[str], list[int]]) -> None:
        """A file with the family's name wins, if it has any of the family's sequences and no other family's name."""
        taken = set(self.alignment_of.values())
        trees_with: dict[tuple[int, ...], list[int]] = {}
        for number, tree in self._unmatched():
            candidates = [alignment for alignment in named_after(tree.name) if alignment not in taken]
            if candidates and not tree.is_only_listed:
                shared = self._store.shared_names(tree)[candidates]
                candidates = [candidates[place] for place in np.flatnonzero((shared == shared.max()) & (shared > 0))]
            if candidates:
                trees_with.setdefault(tuple(candidates), []).append(number)
            elif len(tree.hashes) and (unreadable := self._store.unreadable.get(tree.name)):
                self.faults[number] = f"{unreadable.origin}: {unreadable.fault}"
        for alignments, numbers in trees_with.items():
            if len(numbers) == 1 and (alignment := self._only_one(list(alignments), numbers[0])) is not None:
                self.alignment_of[numbers[0]] = alignment

    def _match_by_labels(self) -> None:
        """Each other tree claims the free alignment with exactly its labels, or else the one with most of them."""
        taken = set(self.alignment_of.values())
        taken_in_order = np.array(sorted(taken), np.int64)
        claims: dict[int, list[_Claim]] = {}
        for number, tree in self._unmatched():
            if taken and tree.has_generic_labels:
                continue  # The files are named after their families, so one of another name is another family's.
            with_same_labels = [
                alignment
                for alignment in self._store.with_set_of_names.get(tree.set_of_labels, [])
                if alignment not in taken
            ]
            candidates = with_same_labels
            if not candidates:
                shared = self._store.shared_names(tree)
                shared[taken_in_order] = 0
                candidates = np.flatnonzero((shared == shared.max(initial=0)) & (shared > 0)).tolist()
            if candidates and (alignment := self._only_one(candidates, number)) is not None:
                claims.setdefault(alignment, []).append(_Claim(number, bool(with_same_labels)))
        self._has_shared_name = bool(claims)
        for alignment, rivals in claims.items():
            self._settle(alignment, rivals)

    def _settle(self, alignment: int, claims: list[_Claim]) -> None:
        """One file may hold the sequences of many families, but only if their labels tell whose each sequence is."""
        best = [claim.tree for claim in claims if claim.has_same_labels] or [claim.tree for claim in claims]
        for number in best:
            if len(best) > 1 and self._trees[number].has_generic_labels:
                self.tied.add(number)
            else:
                self.alignment_of[number] = alignment

    def _only_one(self, alignments: list[int], tree: int) -> int | None:
        """The alignment, if there is only one or two copies of one. Otherwise the tree gets a fault."""
        if len(alignments) > 1:
            first, second = map(self._store.load, alignments[:2])
            if len(alignments) > 2 or (first.names, first.rows) != (second.names, second.rows):
                self.faults[tree] = (
                    f"{len(alignments)} alignments match its leaves equally well, such as {first.origin} and"
                    f" {second.origin}; name its file after the family"
                )
                return None
        return alignments[0]
