"""The alignment of a family's leaves: their sequences checked, put on one strand, and aligned if they are not yet."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import FamilyError, listing
from ..kernels.compiler import Array
from ..sequences.aligning import align
from ..sequences.strands import reverse_complement, rows_to_turn
from ..values.alignment import GAP, GAPS, Alignment, Sequences, has_residues
from ..values.oddities import NO_RESIDUES, REVERSED_STRAND, Oddity

_NOT_A_RESIDUE = re.compile(rb"[^A-Z*?!.~-]")
# BioMart writes such notices in place of a sequence. An aligner may have replaced or dropped the letters B, O and U.
_NOTICE = re.compile(rb"SEQ.?ENCE(?:.?N|N.?T)AVAILA.?LE\.?|N.?.?TRISANN.?TATED.*|N.?SEQ.?ENCE(?:F.?.?ND|AVAILA.?LE)")


def empty_rows(sequences: Sequences) -> list[Oddity]:
    """The sequences that have no residues, or only a notice in their place."""
    empty = []
    for name, row in zip(sequences.names, sequences.rows, strict=True):
        if not has_residues(row):
            empty.append(Oddity(NO_RESIDUES, name, "it has only gaps or unknown letters"))
        elif _NOTICE.fullmatch(row.translate(None, GAPS)):
            empty.append(Oddity(NO_RESIDUES, name, "it is a database's notice, and no sequence"))
    return empty


def alignment_of(
    sequences: Sequences, species: Array, gene_of: Mapping[str, str] | None
) -> tuple[Alignment, list[Oddity]]:
    """An alignment with the same rows, and what was odd about them. A sequence without residues is a row of gaps."""
    oddities = empty_rows(sequences)
    empty_names = {oddity.gene for oddity in oddities}
    rows = [row for row, name in enumerate(sequences.names) if name not in empty_names]
    if not rows:
        return Alignment(np.full((len(sequences.names), 1), GAP, np.uint8), is_dna=True), oddities
    filled = sequences.subset(rows, [sequences.names[row] for row in rows])
    _check_letters(filled)
    if sequences.is_aligned:
        _check_lengths(filled)
        alignment = Alignment.of(filled)
    else:
        filled, turned = _on_one_strand(filled)
        oddities += [Oddity(REVERSED_STRAND, name) for name in turned]
        alignment = align(filled, [(gene_of or {}).get(name, name) for name in filled.names], species[rows].tolist())
    if not empty_names:
        return alignment, oddities
    letters = np.full((len(sequences.names), alignment.letters.shape[1]), GAP, np.uint8)
    letters[rows] = alignment.letters
    return Alignment(letters, alignment.is_dna), oddities


def _on_one_strand(sequences: Sequences) -> tuple[Sequences, list[str]]:
    """The sequences without gaps, and the names of those that had to be turned."""
    rows = [row.translate(None, GAPS) for row in sequences.rows]
    turned = rows_to_turn(rows) if sequences.is_dna else []
    for row in turned:
        rows[row] = reverse_complement(rows[row])
    return replace(sequences, rows=rows), [sequences.names[row] for row in turned]


def _check_letters(sequences: Sequences) -> None:
    for name, row in zip(sequences.names, sequences.rows, strict=True):
        if odd := _NOT_A_RESIDUE.search(row):
            letter = row[odd.start() :].decode(errors="replace")[0]
            raise FamilyError(f"sequence '{name}' in {sequences.origin} has {letter!r} at position {odd.start() + 1}")


def _check_lengths(sequences: Sequences) -> None:
    usual, _ = Counter(map(len, sequences.rows)).most_common(1)[0]
    ragged = {name: len(row) for name, row in zip(sequences.names, sequences.rows, strict=True) if len(row) != usual}
    if ragged:
        advice = "; if they are not aligned, give them as 'sequences'" if len(ragged) > 1 else ""
        raise FamilyError(
            f"sequence {listing(list(ragged))} in {sequences.origin} has"
            f" {next(iter(ragged.values())):,} columns where others have {usual:,}{advice}"
        )
