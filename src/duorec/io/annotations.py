"""The genes of proteins and transcripts, from GFF3, GTF or the headers of FASTA files."""

import re
from collections.abc import Iterable, Iterator
from urllib.parse import unquote

from .headers import gene_in

_START = re.compile(rb"(?:\s*#[^\n]*\n)*+\s*(?:>|(?:[^\t\n]*\t){3}\d+\t\d+\t[^\t\n]*\t[-+.?]\t)")
_ATTRIBUTE = re.compile(r'(\w+)(?:=([^;]*)| "([^"]*)")')
# Ensembl's GFF3 puts the kind before each id.
_KIND = re.compile(r"^(?:gene|transcript|CDS):")


def is_annotation(head: bytes) -> bool:
    return bool(_START.match(head))


def _of_feature(line: str, gene_of: dict[str, str]) -> Iterator[tuple[str, str]]:
    """`gene_of` gathers the genes of the features that others name as their parent."""
    fields = line.split("\t")
    if len(fields) < 9 or fields[2] in ("exon", "start_codon", "stop_codon") or "UTR" in fields[2].upper():
        return
    values = {key: _KIND.sub("", unquote(bare) or quoted) for key, bare, quoted in _ATTRIBUTE.findall(fields[8])}
    parent = values.get("Parent", "").partition(",")[0]
    if gene := gene_of.get(parent, parent) or values.get("gene_id", ""):
        if fields[2] != "CDS" and "ID" in values:
            gene_of[values["ID"]] = gene
        names = [values.get(key) for key in ("ID", "transcript_id", "protein_id")]
        yield from ((name, gene) for name in names if name and name != gene)


def annotated_genes(lines: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each id of a protein or transcript, with its gene."""
    gene_of: dict[str, str] = {}
    for line in lines:
        if line.startswith(">") and (gene := gene_in(line)):
            yield line[1:].split()[0], gene
        elif "\t" in line and not line.startswith("#"):
            yield from _of_feature(line, gene_of)
