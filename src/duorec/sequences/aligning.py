"""Align the sequences of a family, with Kalign."""

import warnings
from collections.abc import Iterator, Sequence
from importlib import import_module
from itertools import pairwise
from types import ModuleType

import numpy as np

from ..errors import DuorecError, FamilyError, listing
from ..kernels.compiler import Array
from ..values.alignment import GAP, GAPS, Alignment, Sequences
from .adding_fragments import likely_fragments, with_fragments
from .patterns import DNA, PROTEIN
from .splice_graph import shared_columns

# The longest sequence that is aligned. Time and memory grow with the square of the length.
MOST_LETTERS = 120_000
# For the same reason, long sequences are cut into pieces at anchors, which are words that every sequence has just
# once. These are the lengths of an anchor, in nucleotides and in amino acids.
_DNA_ANCHOR_LENGTH = 18
_PROTEIN_ANCHOR_LENGTH = 9
# The least distance between anchors in the first sequence, in letters.
_SHORTEST_PIECE = 300
# An anchor is sought at every second letter of the first sequence.
_ANCHOR_STEP = 2


def require_aligner() -> ModuleType:
    """Return Kalign's module. Without Kalign, raise a DuorecError that says what to install, which stops the run."""
    try:
        return import_module("kalign")
    except ImportError as error:
        raise DuorecError(
            f"Aligning sequences needs Kalign, which cannot be loaded ({error}). Install it with"
            " `pip install 'kalign-python>=4,<5'`, which is duorec's extra 'align'. On ARM Linux, or with a glibc"
            " before 2.27, that needs a C and C++ compiler. Families without isoforms can instead be aligned by any"
            " other program and given as 'alignments'."
        ) from None


def _run_kalign(rows: list[bytes], is_dna: bool) -> list[str]:
    """Return the aligned rows, in which every ambiguous letter has become N or X."""
    kalign = require_aligner()
    residues = DNA + "U" if is_dna else PROTEIN
    unknown = ord("N" if is_dna else "X")
    plain_letters = bytes(byte if chr(byte) in residues else unknown for byte in range(256))
    plain_rows = [row.translate(plain_letters).decode() for row in rows]
    try:
        with warnings.catch_warnings(action="ignore"):  # Kalign warns of short and repetitive sequences.
            aligned: list[str] = kalign.align(plain_rows, "auto", n_threads=1)
    except (RuntimeError, ValueError) as error:
        raise FamilyError(f"Kalign cannot align its sequences: {error}") from None
    return aligned


def _cuts_at_anchors(rows: list[bytes], anchor_length: int) -> Iterator[list[int]]:
    """Yield, for each anchor from left to right, the position of the anchor's middle in each row."""
    last_cuts = [0] * len(rows)
    start = _SHORTEST_PIECE
    while start < len(rows[0]) - _SHORTEST_PIECE:
        word = rows[0][start : start + anchor_length]
        if all(row.count(word) == 1 and row.find(word) > cut for row, cut in zip(rows, last_cuts, strict=True)):
            last_cuts = [row.find(word) + anchor_length // 2 for row in rows]
            yield last_cuts
            start += _SHORTEST_PIECE
        start += _ANCHOR_STEP


def _aligned_columns(rows: list[bytes], is_dna: bool) -> list[Array]:
    """Return, for each row, the column of each of its letters in the alignment of the rows."""
    if len(rows) == 1:
        return [np.arange(len(rows[0]))]
    anchor_length = _DNA_ANCHOR_LENGTH if is_dna else _PROTEIN_ANCHOR_LENGTH
    cuts = [[0] * len(rows), *_cuts_at_anchors(rows, anchor_length), [len(row) for row in rows]]
    aligned_pieces = []
    for starts, ends in pairwise(cuts):
        piece = [row[start:end] for row, start, end in zip(rows, starts, ends, strict=True)]
        aligned_pieces.append(_run_kalign(piece, is_dna))
    aligned_rows = ("".join(pieces_of_row).encode() for pieces_of_row in zip(*aligned_pieces, strict=True))
    return [np.flatnonzero(np.frombuffer(row, np.uint8) != GAP) for row in aligned_rows]


def align(sequences: Sequences, genes: Sequence[str], species: Sequence[int]) -> Alignment:
    """Return the alignment of the sequences, whose own gaps are ignored. The gene and species of each must be given.

    The isoforms of each gene are first merged into one sequence, by their exact matches. Kalign aligns these sequences.
    """
    is_dna = sequences.is_dna
    rows = [row.translate(None, GAPS) for row in sequences.rows]
    unfit = [name for name, row in zip(sequences.names, rows, strict=True) if not 0 < len(row) <= MOST_LETTERS]
    if unfit:
        raise FamilyError(f"sequence {listing(unfit)} in {sequences.origin} is empty, or longer than {MOST_LETTERS:,}")

    rows_of_gene: dict[str, list[int]] = {}
    for row, gene in enumerate(genes):
        rows_of_gene.setdefault(gene, []).append(row)
    merged_sequences = {}
    positions_in_gene: dict[int, Array] = {}
    for gene, isoform_rows in rows_of_gene.items():
        merged_sequences[gene], positions = shared_columns([rows[row] for row in isoform_rows], is_dna)
        positions_in_gene.update(zip(isoform_rows, positions, strict=True))

    names = list(merged_sequences)
    species_of_genes = [species[rows_of_gene[gene][0]] for gene in names]
    short_genes = [names[gene] for gene in likely_fragments(list(merged_sequences.values()), species_of_genes)]
    fragments = [merged_sequences.pop(gene) for gene in short_genes]
    wholes = list(merged_sequences.values())
    aligned_columns = _aligned_columns(wholes, is_dna)
    if fragments:
        aligned_columns = with_fragments(wholes, aligned_columns, fragments, is_dna)
    columns_of_gene = dict(zip([*merged_sequences, *short_genes], aligned_columns, strict=True))
    width = max(columns[-1] for columns in aligned_columns) + 1
    letters = np.full((len(rows), width), GAP, np.uint8)
    for row, gene in enumerate(genes):
        letters[row, columns_of_gene[gene][positions_in_gene[row]]] = np.frombuffer(rows[row], np.uint8)
    return Alignment(letters, is_dna)
