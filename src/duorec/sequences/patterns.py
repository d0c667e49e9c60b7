"""An alignment as its site patterns, which are its distinct columns, in the codes that the kernels take."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..kernels.compiler import Array
from ..values.alignment import Alignment

DNA = "ACGT"
PROTEIN = "ACDEFGHIKLMNPQRSTVWY"
# The states that each IUPAC ambiguity code allows.
_AMBIGUITY_CODES = {
    DNA: {
        "R": "AG",
        "Y": "CT",
        "S": "CG",
        "W": "AT",
        "K": "GT",
        "M": "AC",
        "B": "CGT",
        "D": "AGT",
        "H": "ACT",
        "V": "ACG",
    },
    PROTEIN: {"B": "DN", "Z": "EQ", "J": "IL"},
}


@cache
def _coding(alphabet: str) -> tuple[Array, Array]:
    """Return the code of each byte, and the tip likelihoods of each code.

    The states come first, and then the ambiguity codes. The last code stands for any other byte, and allows all states.
    """
    states_of_letter = {state: state for state in alphabet} | _AMBIGUITY_CODES[alphabet]
    unknown_code = len(states_of_letter)
    code_of_byte = np.full(256, unknown_code, np.uint8)
    for code, letter in enumerate(states_of_letter):
        code_of_byte[ord(letter)] = code
    if alphabet == DNA:
        code_of_byte[ord("U")] = code_of_byte[ord("T")]
    states_of_code = [*states_of_letter.values(), alphabet]
    tip_likelihoods = np.array([[state in allowed for state in alphabet] for allowed in states_of_code], np.float32)
    return code_of_byte, tip_likelihoods


@dataclass
class Patterns:
    codes: Array
    """The uint8 code of each row of the alignment in each pattern."""
    counts: Array
    """The number of columns that have each pattern."""
    tip_likelihoods: Array
    """By code and state, 1 where the code allows the state, and otherwise 0."""

    @classmethod
    def of(cls, alignment: Alignment) -> "Patterns":
        """Columns with no known residue have likelihood 1 on every tree, and are left out."""
        code_of_byte, tip_likelihoods = _coding(DNA if alignment.is_dna else PROTEIN)
        unknown_code = len(tip_likelihoods) - 1
        codes = code_of_byte[alignment.letters]
        rows = len(codes)
        has_residue = (codes < unknown_code).any(axis=0)
        columns = np.ascontiguousarray(codes[:, has_residue].T)
        # Each column is viewed as one opaque value, so that whole columns are compared.
        distinct, counts = np.unique(columns.view(f"V{rows}").ravel(), return_counts=True)
        return cls(
            codes=distinct.view(np.uint8).reshape(-1, rows).T,
            counts=counts.astype(np.float64),
            tip_likelihoods=tip_likelihoods,
        )

    @property
    def states(self) -> int:
        return int(self.tip_likelihoods.shape[1])

    @property
    def is_dna(self) -> bool:
        return self.states == len(DNA)

    @property
    def columns(self) -> int:
        return int(self.counts.sum())

    def occupancies(self) -> Array:
        """Return, for each pattern, the share of the sequences that have a residue there."""
        unknown_code = len(self.tip_likelihoods) - 1
        shares: Array = (self.codes < unknown_code).mean(axis=0)
        return shares

    def frequencies(self) -> Array:
        """Return the frequencies of the unambiguous residues. A pseudocount of 1 keeps an absent state possible."""
        observed = np.array([(self.codes == state).sum(axis=0) @ self.counts for state in range(self.states)])
        counts = 1 + observed
        frequencies: Array = counts / counts.sum()
        return frequencies
