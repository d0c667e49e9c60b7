"""The files of alignments or sequences, each block of them as a record."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ..errors import DuorecError, FamilyError
from ..values.alignment import Sequences
from .containers import InputFile, lines_of, members
from .layouts import LayoutContents, recognise
from .layouts.orthofinder import orthogroups_beside
from .options import FamilySources, SizeLimits
from .orthogroup_table import GeneGroup, read_orthofinder_groups
from .record import FamilyRecord
from .sequence_formats import sequences_of, sniffed
from .text import UnpackingLimits


def read_alignments(path: str) -> Iterator[FamilyRecord]:
    """The alignments of a file, folder or archive, under the default limits."""
    return sequence_records(FamilySources(alignments=path), SizeLimits())


def sequence_records(
    sources: FamilySources, sizes: SizeLimits, leave_out: frozenset[Path] = frozenset()
) -> Iterator[FamilyRecord]:
    """A record for each family of `alignments` or `sequences`. One that cannot be read has only its fault."""
    limits = UnpackingLimits(sizes)
    path = sources.sequence_path or ""
    is_aligned = not sources.sequences
    layout = recognise(path) if Path(path).is_file() else None
    files = _files_of_layout(layout, limits) if layout else _sequence_files(sources, limits, leave_out)
    groups = {}
    if table := orthogroups_beside(path):
        groups = {group.name: group for group in read_orthofinder_groups(str(table), lines_of(str(table), sizes))}
    for file in files:
        for record in _named_if_alone(_records_of_file(file, limits, is_aligned), file.family):
            if record.alignment and record.name in groups:
                _state_species(record.alignment, groups[record.name])
            yield record


def _sequence_files(sources: FamilySources, limits: UnpackingLimits, leave_out: frozenset[Path]) -> Iterator[InputFile]:
    share_a_folder = sources.share_a_folder
    for file in members(sources.sequence_path or "", limits, leave_out, "sequences"):
        is_sequences = True
        if share_a_folder:
            file, is_sequences = sniffed(file)
        if is_sequences:
            yield file


def _files_of_layout(layout: LayoutContents, limits: UnpackingLimits) -> Iterator[InputFile]:
    """The alignments that a families file names. One that does not exist is reported as missing with its family."""
    for entry in layout.families:
        if entry.alignment and entry.alignment.is_file():
            for file in members(str(entry.alignment), limits):
                yield file._replace(alone=False, folder=entry.family)


def _state_species(sequences: Sequences, group: GeneGroup) -> None:
    """Add to each header the species that OrthoFinder's table gives its id.

    Several species may use one id. OrthoFinder writes their sequences in the order of the table's columns.
    """
    species_with_id: dict[str, list[str]] = {}
    for gene, species in group.genes:
        species_with_id.setdefault(gene, []).append(species)
    uses = Counter(sequences.names)
    in_order = {gene: iter(species) for gene, species in species_with_id.items() if len(species) == uses[gene]}
    for row, name in enumerate(sequences.names):
        if name in in_order:
            sequences.descriptions[row] = f'species="{next(in_order[name])}" {sequences.descriptions[row]}'.strip()


def _records_of_file(file: InputFile, limits: UnpackingLimits, is_aligned: bool) -> Iterator[FamilyRecord]:
    has_family = False
    try:
        for sequences in sequences_of(file, limits):
            has_family = True
            sequences.is_aligned = is_aligned
            yield FamilyRecord(sequences.origin, b"", alignment=sequences)
    except FamilyError as error:
        if file.alone and not has_family:
            raise DuorecError(f"{file.name}: {error}.") from None
        yield FamilyRecord(file.name, b"", fault=str(error))


def _named_if_alone(records: Iterator[FamilyRecord], name: str) -> Iterator[FamilyRecord]:
    """The only family of a file is named after the file."""
    first = next(records, None)
    second = next(records, None)
    if first and not second:
        first.name = name
    yield from filter(None, (first, second))
    yield from records
