"""What a GFF3 or GTF file, or the headers of a FASTA file, say of genes, transcripts and proteins."""

import re
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import unquote

from ..values.genes import GeneRow, Position
from .headers import likely_gene, row_of_header

_FIRST_LINE = re.compile(r"\s*(?:>|(?:[^\t]*\t){3} *\d+ *\t *\d+ *\t[^\t]*\t *[-+.?] *\t)")
# GFF3 writes an attribute as key=value, and GTF as key "value".
_ATTRIBUTE = re.compile(r'(\w+)(?:=([^;]*)| "([^"]*)")')
# Ensembl's GFF3 puts the kind of feature before each id, as in "gene:ENSG00000139618".
_KIND_PREFIX = re.compile(r"^(?:gene|transcript|CDS):")
_COLUMNS = 9
_PARTS_OF_TRANSCRIPTS = ("exon", "intron", "start_codon", "stop_codon")
_PROTEIN_KINDS = ("CDS", "protein", "polypeptide")
# A feature of these kinds is a gene of its own if the file gives it none.
_CODING_KINDS = ("mRNA", "transcript", *_PROTEIN_KINDS)
# In a file without lines for its genes, the first of these attributes that a feature has names its gene.
_GENE_KEYS = ("gene_id", "geneID", "geneid", "locus_tag", "gene")
# FASTA files name their sequences by these attributes too, which unlike ids need not be unique.
_FURTHER_NAME_KEYS = ("Name", "locus_tag", "pacid")


class _Feature(NamedTuple):
    """A gene, a transcript or a coding sequence, without its position. All lines of one feature give equal values."""

    id: str
    kind: str
    parent: str
    gene: str
    symbol: str
    transcript: str
    protein: str
    further_names: tuple[str, ...]

    @property
    def is_gene(self) -> bool:
        return self.kind.endswith("gene")


def starts_annotation(line: str) -> bool:
    """Whether a file whose first line, after any comments, is this one is GFF3, GTF or FASTA."""
    return bool(_FIRST_LINE.match(line))


class Annotation(NamedTuple):
    rows: dict[str, GeneRow]
    """A row for each name of a gene, transcript or protein."""
    likely_genes: dict[str, str]
    """For each sequence whose header has no id of a gene, its symbol or title if it shares that, or else its name."""


def read_annotation(lines: Iterable[str]) -> Annotation:
    rows: dict[str, GeneRow] = {}
    titles_of_gene: dict[tuple[str, str], dict[str, str]] = {}
    spans: dict[_Feature, Position | None] = {}
    for line in lines:
        if line.startswith(">"):
            name, _, description = " ".join(line[1:].split()).partition(" ")
            row = row_of_header(name, description)
            if row.gene or not spans:  # The sequences at the end of a GFF3 file are mostly scaffolds.
                rows[name] = row
            if not (row.gene or spans):
                titles_of_gene.setdefault((likely_gene(name, description) or name, row.species), {})[name] = description
        elif not line.startswith("#") and (parsed := _parse_feature(line)):
            feature, position = parsed
            spans[feature] = _joined(spans.get(feature), position)
    likely_genes = {}
    for (gene, _), titles in titles_of_gene.items():
        # No gene has two proteins that are both "isoform X1", so these are of several genes.
        numbered = [title for title in titles.values() if " isoform " in title]
        is_one_gene = len(titles) > 1 and len(set(numbered)) == len(numbered)
        likely_genes.update({name: gene if is_one_gene else name for name in titles})
    return Annotation(rows | _rows_of_features(spans), likely_genes)


def read_descriptions(lines: Iterable[str]) -> dict[str, str]:
    """Return the description or the product of each feature and sequence that has one, under each of its ids."""
    descriptions = {}
    for line in lines:
        fields = line.split("\t")
        if line.startswith(">"):
            name, _, title = " ".join(line[1:].split()).partition(" ")
            descriptions[name] = title.partition("description:")[2] or title
        elif len(fields) >= _COLUMNS:
            attributes = _attributes(fields[_COLUMNS - 1])
            if text := _first_of(attributes, ("description", "product", "Note")):
                for key in ("ID", "gene_id", "transcript_id", "protein_id"):
                    descriptions.setdefault(attributes.get(key, ""), text)
    return descriptions


def _attributes(column: str) -> dict[str, str]:
    return {
        key: _KIND_PREFIX.sub("", (unquote(bare) or in_quotes).strip())
        for key, bare, in_quotes in _ATTRIBUTE.findall(column)
    }


def _parse_feature(line: str) -> tuple[_Feature, Position | None] | None:
    fields = line.split("\t")
    if len(fields) < _COLUMNS or fields[2] in _PARTS_OF_TRANSCRIPTS or "UTR" in fields[2].upper():
        return None
    region, _, kind, start, end, _, strand, _, written = map(str.strip, fields[:_COLUMNS])
    attributes = _attributes(written)
    symbol_keys = ("gene_name", "Name") if kind.endswith("gene") else ("gene_name", "gene")
    feature = _Feature(
        id=attributes.get("ID", ""),
        kind=kind,
        parent=_first_of(attributes, ("Parent", "Derives_from")).partition(",")[0].strip(),
        gene=_first_of(attributes, _GENE_KEYS),
        symbol=_first_of(attributes, symbol_keys),
        transcript=attributes.get("transcript_id", ""),
        protein=attributes.get("protein_id", ""),
        further_names=tuple(attributes[key] for key in _FURTHER_NAME_KEYS if attributes.get(key)),
    )
    return feature, Position.parse(region, start, end, strand)


def _first_of(attributes: dict[str, str], keys: Iterable[str]) -> str:
    return next(filter(None, map(attributes.get, keys)), "")


def _joined(first: Position | None, second: Position | None) -> Position | None:
    """The span of both. Of two regions the first by name is taken, so that the order of the lines does not matter."""
    if first is None or second is None:
        return first or second
    if first.region != second.region:
        return min(first, second)
    return min(first, second)._replace(end=max(first.end, second.end))


def _gene_of(feature: _Feature, by_id: dict[str, _Feature]) -> str:
    """Follow the parents up to the gene. The result is empty for a feature such as a scaffold or a repeat."""
    lineage = [feature]
    while (parent := by_id.get(lineage[-1].parent)) and parent not in lineage:
        lineage.append(parent)
    top = lineage[-1]
    if top.is_gene:
        return top.id or top.gene
    # The parent that a transcript names is a gene, but the parent that a coding sequence names may be a transcript.
    unlisted_gene = "" if top.kind in _PROTEIN_KINDS else top.parent
    own_name = (top.id or top.transcript or top.protein) if top.kind in _CODING_KINDS else ""
    return unlisted_gene or top.gene or top.parent or own_name


def _rows_of_features(spans: dict[_Feature, Position | None]) -> dict[str, GeneRow]:
    """The features are all read before any is resolved, since a file may list a part before its parent."""
    # A coding sequence may repeat the id of its transcript or gene, and must not hide that feature.
    features = sorted(spans, key=lambda feature: (feature.is_gene, feature.kind not in _PROTEIN_KINDS, feature))
    by_id = {feature.id: feature for feature in features if feature.id}
    features_of_gene: dict[str, list[_Feature]] = {}
    for feature in features:
        if gene := _gene_of(feature, by_id):
            features_of_gene.setdefault(gene, []).append(feature)

    by_own_id: dict[str, GeneRow] = {}
    by_further_name: dict[str, GeneRow] = {}
    shared_names: set[str] = set()
    for gene, parts in features_of_gene.items():
        of_gene = _gene_row(gene, parts, spans)
        for feature in parts:
            row = of_gene._replace(transcript=_transcript_of(feature, gene), protein=feature.protein)
            for name in filter(None, (feature.id, feature.transcript, feature.protein, row.transcript)):
                by_own_id.setdefault(name, row._replace(label=name))
            for name in feature.further_names:
                if by_further_name.setdefault(name, row._replace(label=name)).gene != gene:
                    shared_names.add(name)
        by_own_id.setdefault(gene, of_gene)
    return {name: row for name, row in by_further_name.items() if name not in shared_names} | by_own_id


def _gene_row(gene: str, parts: list[_Feature], spans: dict[_Feature, Position | None]) -> GeneRow:
    """A gene's own line gives its symbol and position. Without such a line, its parts do."""
    sources = [feature for feature in parts if feature.is_gene] or parts
    position = None
    for feature in sources:
        position = _joined(position, spans[feature])
    symbol = next((feature.symbol for feature in (*sources, *parts) if feature.symbol), "")
    return GeneRow(gene, gene=gene, symbol=symbol, position=position)


def _transcript_of(feature: _Feature, gene: str) -> str:
    if feature.transcript or feature.is_gene:
        return feature.transcript
    transcript = feature.parent if feature.kind in _PROTEIN_KINDS else feature.id
    return "" if transcript == gene else transcript
