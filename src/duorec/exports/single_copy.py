"""The single-copy orthologs as a list, and as FASTA files if their sequences are at hand."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import DuorecError
from ..io.files import write_text
from ..io.tsv import tsv_pieces
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results


def write_single_copy(
    results: "Results",
    families: Collection[str],
    folder: Path,
    species: Iterable[str] = (),
    occupancy: float = 1,
    sequences: str | None = None,
    concatenate: bool = False,
) -> None:
    """The `species` and the path of the `sequences` default to those of the run."""
    from ..genomes.concatenation import check_aligned, matrix_text, partition_text
    from ..genomes.single_copy import Ortholog, single_copy
    from ..genomes.single_copy_sequences import sequences_of_run, write_fasta

    orthologs = list(single_copy(results, families, list(species) or results.settings["homology_species"], occupancy))
    write_text(tsv_pieces(Ortholog._fields, orthologs), folder / "single_copy.tsv")
    source = sequences or sequences_of_run(results)
    if concatenate and not source:
        raise DuorecError("The run had no sequences to concatenate. Give the families' alignments as --sequences.")
    alignments = write_fasta(results, orthologs, source, folder) if source else {}
    if concatenate:
        check_aligned(alignments, source or "")
        write_text(matrix_text(alignments), folder / "concatenated.fasta")
        write_text(partition_text(alignments), folder / "partitions.txt")


EXPORT = Export("single_copy", "single_copy", write_single_copy, is_folder=True)
