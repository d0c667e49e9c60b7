"""What FASTA headers say of species and genes. The Snakefile loads this with Snakemake alone."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..model.alignment import Sequences

# As Ensembl, UniProt and NCBI write them.
_SPECIES = re.compile(
    r"(?:^|\s)(?:species[:=](\S+)|OS=(.+?)(?= \w\w=|$))|\[organism=([^\]]+)\]|\[([A-Z][a-z]+ [a-z ]+)\]$"
)
_GENE = re.compile(r"(?:^|\s)gene[:=](\S+)|\[GeneID=(\d+)\]")


def gene_in(description: str) -> str:
    match = _GENE.search(description)
    return match[1] or match[2] if match else ""


def species_lines(sequences: "Sequences") -> bytes:
    """The species that headers name, in the form of the SEQ lines of a tree dump."""
    matches = zip(sequences.names, map(_SPECIES.search, sequences.descriptions), strict=True)
    return "".join(
        f"\nSEQ {'_'.join(''.join(match.groups('')).split())} {name}" for name, match in matches if match
    ).encode()
