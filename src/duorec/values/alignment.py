"""The sequences of one family, as they were read and as a checked alignment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..kernels.compiler import Array

GAP = ord("-")
# The characters that alignments write for no residue. MACSE marks a frameshift with "!".
GAPS = b"-.~!"
# These characters occur in both DNA and protein sequences without telling the two apart.
_UNINFORMATIVE = GAPS + b"*?NX"
_NUCLEOTIDES = b"ACGTU"
_AMBIGUOUS_NUCLEOTIDES = b"RYSWKMBDHV"
# DNA may have this share of other letters if all are ambiguity codes, and the smaller share otherwise.
_MOST_AMBIGUOUS = 0.25
_MOST_FOREIGN = 0.1


def has_residues(row: bytes) -> bool:
    """Whether a row has anything besides gaps and unknown letters."""
    return bool(row.strip(_UNINFORMATIVE))


@dataclass(slots=True)
class Sequences:
    """The sequences of a file as they were read: in upper case, with any gaps, and not yet checked."""

    origin: str
    """The file, as messages name it."""
    names: list[str]
    rows: list[bytes]
    descriptions: list[str]
    """What follows each name in a FASTA header."""
    is_aligned: bool = True

    @property
    def size(self) -> int:
        """The number of characters in all rows."""
        return sum(map(len, self.rows))

    def names_by_row(self) -> list[tuple[str, int]]:
        """Each name with its row. The whole header counts as a name too, since some tree builders keep all of it."""
        named = [(name, row) for row, name in enumerate(self.names)]
        return named + [(f"{name} {self.descriptions[row]}", row) for name, row in named if self.descriptions[row]]

    @property
    def is_dna(self) -> bool:
        letters = b"".join(self.rows).translate(None, _UNINFORMATIVE)
        others = letters.translate(None, _NUCLEOTIDES)
        has_protein_letters = bool(others.translate(None, _AMBIGUOUS_NUCLEOTIDES))
        allowed_share = _MOST_FOREIGN if has_protein_letters else _MOST_AMBIGUOUS
        return len(others) <= allowed_share * len(letters)

    def subset(self, rows: Sequence[int], names: Sequence[str]) -> "Sequences":
        """These rows in this order, under these names."""
        letters = [self.rows[row] for row in rows]
        descriptions = [self.descriptions[row] for row in rows]
        return Sequences(self.origin, list(names), letters, descriptions, self.is_aligned)


@dataclass(slots=True)
class Alignment:
    letters: Array
    """uint8, by row and column. Every kind of gap is written as GAP."""
    is_dna: bool

    @classmethod
    def of(cls, sequences: Sequences) -> "Alignment":
        """From sequences that all have the same length."""
        text = b"".join(sequences.rows).translate(bytes.maketrans(GAPS, b"-" * len(GAPS)))
        return cls(np.frombuffer(text, np.uint8).reshape(len(sequences.rows), -1), sequences.is_dna)

    def has_residue(self) -> Array:
        """By row and column, whether there is a letter that is no gap and not unknown."""
        is_residue = np.ones(256, bool)
        is_residue[list(b"-*?NX" if self.is_dna else b"-*?X")] = False
        present: Array = is_residue[self.letters]
        return present

    def merged(self, gene_of_row: Array) -> "Alignment":
        """A row for each gene, with every residue that one of its isoforms has. The commonest residue wins a column."""
        rows = []
        for gene in range(gene_of_row.max() + 1):
            isoforms = self.letters[gene_of_row == gene]
            residues = np.setdiff1d(isoforms, [GAP])
            # A gap has half a vote, so it wins only in a column where no isoform has a residue.
            votes = [np.full(isoforms.shape[1], 0.5), *((isoforms == residue).sum(axis=0) for residue in residues)]
            candidates = np.append(GAP, residues).astype(np.uint8)
            rows.append(candidates[np.argmax(votes, axis=0)])
        return Alignment(np.array(rows), self.is_dna)

    def fasta(self, names: Sequence[str]) -> bytes:
        return b"".join(b">%s\n%s\n" % (name.encode(), row) for name, row in zip(names, self.rows(), strict=True))

    def named(self, names: Sequence[str], origin: str) -> Sequences:
        return Sequences(origin, list(names), self.rows(), [""] * len(names))

    def rows(self) -> list[bytes]:
        return [row.tobytes() for row in self.letters]
