"""Trees from FastTree, which some benchmarks compare with and others start from."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from ..io.alignments import read_alignments
from ..values.alignment import Alignment


def find_fasttree() -> str | None:
    return shutil.which("fasttree") or shutil.which("FastTree")


def fasttree_commands(program: str, alignments: str, scratch: Path) -> Iterator[list[str]]:
    """Yield the command that prints the tree of each alignment. Run each one before asking for the next."""
    path = scratch / "family.fasta"
    for record in read_alignments(alignments):
        if record.alignment:
            path.write_bytes(Alignment.of(record.alignment).fasta(record.alignment.names))
            model = ["-nt", "-gtr"] if record.alignment.is_dna else ["-lg"]
            yield [program, "-quiet", *model, str(path)]
