"""The sequences of single-copy orthologs, as a FASTA file for each orthogroup."""

import logging
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dataset.species_names import UNKNOWN, SpeciesNames
from ..errors import DuorecError, listing
from ..io.alignments import read_alignments
from ..io.files import safe_file_name
from ..io.headers import row_of_header
from ..store import layout
from ..store.reader import Results
from ..values.alignment import GAPS
from ..values.genes import SPECIES_SEPARATOR, loosest_spelling, unnumbered, without_species
from .single_copy import Ortholog

log = logging.getLogger("duorec")


def sequences_of_run(results: Results) -> str | None:
    """The path of the alignments that the run made or was given, if they are still there."""
    given = (results.record["inputs"].get(key, {}).get("source") for key in ("alignments", "sequences"))
    return next((str(path) for path in (results.folder / layout.ALIGNED, *given) if path and Path(path).exists()), None)


def write_fasta(
    results: Results, orthologs: list[Ortholog], sequences: str, folder: Path
) -> dict[str, dict[str, bytes]]:
    """Write a file for each orthogroup, in which each sequence is named after its species. Return what they hold."""
    matches = _find_matches(results, orthologs, sequences)
    if missing := [ortholog.gene for ortholog in orthologs if ortholog not in matches]:
        if not matches:
            raise DuorecError(f"{sequences}: has no sequence of the single-copy genes, such as {listing(missing, 2)}.")
        log.warning("%s: has no sequence of %s.", sequences, listing(missing))
    sequence_of = {ortholog: letters for ortholog in matches if (letters := _own_sequence(matches[ortholog]))}
    if doubtful := [ortholog.gene for ortholog in matches if ortholog not in sequence_of]:
        log.warning(
            "%s: several sequences have the name of %s, so none is written."
            " Name each file after its family or its species.",
            sequences,
            listing(doubtful),
        )
    members_of: dict[str, list[Ortholog]] = defaultdict(list)
    for ortholog in orthologs:
        if ortholog in sequence_of:
            members_of[ortholog.orthogroup].append(ortholog)
    taken_names: set[str] = set()
    written = {}
    for orthogroup, members in members_of.items():
        rows = _without_empty_columns([sequence_of[member] for member in members])
        names = ["_".join(member.species.split()) for member in members]
        written[orthogroup] = dict(zip(names, rows, strict=True))
        entries = (
            f">{name} {member.gene}\n{row.decode()}\n" for name, member, row in zip(names, members, rows, strict=True)
        )
        file_name = safe_file_name(orthogroup.replace(":", "."), taken_names)
        (folder / f"{file_name}.fasta").write_text("".join(entries), encoding="utf-8")
    return written


class _Match(NamedTuple):
    """A sequence that has one of a gene's names."""

    certainty: tuple[bool, bool]
    """Whether the file or the header tells that it is this gene's, and whether it has the gene's label in full."""
    name: str
    letters: bytes


def _orthologs_by_sequence_name(results: Results, orthologs: list[Ortholog]) -> dict[str, list[tuple[Ortholog, bool]]]:
    """A gene's sequences have the labels of its isoforms or else its own label, with or without its species.

    Each gene is listed with whether the name is a label in full.
    """
    wanted_families = {ortholog.family for ortholog in orthologs}
    isoforms_of: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for family, row in results.genes() if results.has_proteins else ():
        if family in wanted_families:
            for gene in (row.gene, f"{row.gene}{SPECIES_SEPARATOR}{row.species}"):
                isoforms_of[family, row.species, gene].append(row.label)
    by_name: dict[str, list[tuple[Ortholog, bool]]] = defaultdict(list)
    for ortholog in orthologs:
        for label in isoforms_of.get((ortholog.family, ortholog.species, ortholog.gene)) or [ortholog.gene]:
            shorter_names = {unnumbered(label), *without_species(label, ortholog.species)} - {label}
            for name in (label, *shorter_names):
                by_name[loosest_spelling(name)].append((ortholog, name == label))
    return by_name


def _find_matches(results: Results, orthologs: list[Ortholog], path: str) -> dict[Ortholog, list[_Match]]:
    """Species may number their genes alike, so a sequence of another family or species is no match."""
    by_name = _orthologs_by_sequence_name(results, orthologs)
    species = SpeciesNames(sorted(set(results.species.species_of_leaves)))
    families = {summary.family for summary in results.summaries}
    matches: dict[Ortholog, list[_Match]] = defaultdict(list)
    for record in read_alignments(path):
        if record.alignment is None:
            continue
        sequences = record.alignment
        species_of_file = UNKNOWN if record.name in families else species.split_label(record.name).ends.start
        for name, description, letters in zip(sequences.names, sequences.descriptions, sequences.rows, strict=True):
            for ortholog, is_in_full in by_name.get(loosest_spelling(name), []):
                in_header = species.find_by_words(row_of_header(name, description).species)
                stated_species = species_of_file if in_header == UNKNOWN else in_header
                is_of_species = stated_species == species.find(ortholog.species)
                is_of_family = record.name == ortholog.family
                is_anothers = (stated_species != UNKNOWN and not is_of_species) or (
                    record.name in families and not is_of_family
                )
                if not is_anothers:
                    certainty = (is_of_species or is_of_family, is_in_full)
                    matches[ortholog].append(_Match(certainty, name, letters))
    return matches


def _own_sequence(matches: list[_Match]) -> bytes | None:
    """The longest isoform among the surest matches. It is None if one name has different sequences there."""
    highest = max(match.certainty for match in matches)
    surest = [match for match in matches if match.certainty == highest]
    different = {(match.name, match.letters.translate(None, GAPS)) for match in surest}
    if len(different) > len({match.name for match in surest}):
        return None
    return max((match.letters for match in surest), key=_count_residues)


def _count_residues(row: bytes) -> int:
    return len(row.translate(None, GAPS))


def _without_empty_columns(rows: list[bytes]) -> list[bytes]:
    """Aligned rows stay aligned. Rows of different lengths are returned as they are."""
    if len(set(map(len, rows))) > 1:
        return rows
    letters = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)
    is_empty = np.isin(letters, list(GAPS)).all(axis=0)
    return [row.tobytes() for row in letters[:, ~is_empty]]
