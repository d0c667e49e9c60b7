"""What the header of a FASTA entry says of its gene. The Snakefile loads this with Snakemake alone."""

import gzip
import io
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..values.genes import GeneRow, Position
from .decoding import as_text
from .files import member_files

# Whether an input has isoforms is told from the start of its first files, since the workflow must know it at once.
_FILES_INSPECTED = 50
_CHARACTERS_INSPECTED = 1 << 18
# The patterns of each field are tried in order. Between them they have the forms of Ensembl, UniProt, NCBI, Phytozome,
# WormBase and FlyBase. A value ends at a blank or a semicolon, unless it stands in quotes.
_START = r"(?:^|[\s;|])"
_VALUE = r"""[:=](?:"([^"]+)"|([^\s;]+))"""
_SPECIES = (
    re.compile(rf"{_START}(?:species|organism){_VALUE}", re.IGNORECASE),
    re.compile(r"(?:^|\s)(?:OS|Tax)=(.+?)(?= \w+=|$)"),
    re.compile(r"\[(?:organism|species)=([^\]]+)\]"),
    # NCBI ends a header with the species in brackets, whose genus may be in brackets too.
    re.compile(r"\[(?!Source:)((?:\[[^\[\]=]+\])?[^\[\]=]+)\]$"),
)
_GENE = (
    re.compile(rf"{_START}gene(?:_?id)?{_VALUE}", re.IGNORECASE),
    re.compile(r"[\[=,]GeneID[:=](\d+)"),
    re.compile(r"\[(?:locus_tag|gene_id)=([^\]]+)\]"),
    re.compile(rf"{_START}locus(?:_tag)?{_VALUE}"),
    re.compile(rf"{_START}parent=([^\s;,]+)", re.IGNORECASE),
)
_SYMBOL = (re.compile(rf"{_START}(?:gene_symbol|gene_name|GN){_VALUE}"), re.compile(r"\[gene=([^\]]+)\]"))
_TRANSCRIPT = (re.compile(rf"{_START}transcript(?:_id)?{_VALUE}"),)
_PROTEIN = (re.compile(r"\[protein_id=([^\]]+)\]"),)
# UniProt numbers the isoforms of an entry, as in "sp|P04637-2|P53_HUMAN".
_UNIPROT_ENTRY = re.compile(r"(?:sp|tr)\|(\w+)(?:-\d+)?\|")
# RefSeq's proteins name no gene, but those of one gene are called "kinase 4 isoform X1", "kinase 4 isoform X2".
_REFSEQ_ISOFORM = re.compile(r"(?:PREDICTED: )?(.+?),? isoform \w+(?: [\w ]+)? \[[^=]+\]$")
# Ensembl writes a location as "chromosome:GRCh38:13:32315474:32400266:1".
_LOCATION = re.compile(r"(?:^|\s)\w+:[^\s:]*:([^\s:]+):(\d+):(\d+):(-?1)(?!\S)")


def _field(patterns: tuple[re.Pattern[str], ...], description: str) -> str:
    """The value that the first matching pattern finds."""
    for pattern in patterns:
        if match := pattern.search(description):
            return "".join(match.groups(""))
    return ""


def row_of_header(name: str, description: str) -> GeneRow:
    """`description` is the rest of the header after the name."""
    if not description:
        return GeneRow(name)
    location = _LOCATION.search(description)
    is_ensembl_peptide = description.startswith(("pep ", "pep:"))
    return GeneRow(
        label=name,
        species="_".join(_field(_SPECIES, description).split()),
        gene=_field(_GENE, description),
        symbol=_field(_SYMBOL, description),
        transcript=_field(_TRANSCRIPT, description),
        protein=name if is_ensembl_peptide else _field(_PROTEIN, description),
        position=Position.parse(*location.groups()) if location else None,
    )


def likely_gene(name: str, description: str) -> str:
    """For a header without the id of a gene: the symbol, accession or title that its gene's isoforms would share."""
    if symbol := _field(_SYMBOL, description):
        return symbol
    match = _UNIPROT_ENTRY.match(name) or _REFSEQ_ISOFORM.match(description)
    return match[1] if match else ""


def has_isoforms(path: Path) -> bool:
    """Whether the first headers of a FASTA file, or of one of the first files in a folder, name a gene twice."""
    if not path.exists():
        return False
    for file in member_files(path)[:_FILES_INSPECTED]:
        with suppress(OSError, EOFError, zlib.error):  # The reader reports a damaged file when its turn comes.
            genes = [gene for header in _first_headers(file) if (gene := _gene_within_species(header))]
            if len(set(genes)) < len(genes):
                return True
    return False


def _gene_within_species(header: str) -> tuple[str, str] | None:
    """The species and the gene of a header, as far as they can be told without the names of the species."""
    name, _, description = " ".join(header[1:].split()).partition(" ")
    gene = _field(_GENE, description) or likely_gene(name, description)
    if not gene:
        return None
    species = _field(_SPECIES, description)
    if not species and not _field(_GENE, description):
        # All species share their symbols, so a symbol counts only among names that start with the same word.
        species = re.split(r"[\W_]", name)[0]
    return species, gene


def _first_headers(file: Path) -> list[str]:
    stream: Any = gzip.open(file) if file.suffix == ".gz" else file.open("rb")  # noqa: SIM115
    with stream, as_text(io.BufferedReader(stream)) as text:
        headers = re.findall(r"^>.*", text.read(_CHARACTERS_INSPECTED), re.MULTILINE)
        is_cut_short = bool(text.read(1))
    return headers[:-1] if is_cut_short else headers
