"""The settings that say how the families of a data set are read."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ..io.options import FamilySources, SizeLimits
from ..options import input_path, setting

if TYPE_CHECKING:
    from ..io.record import FamilyRecord

# These are the two roles that gene order can have in a run.
CHECK = "check"
EVIDENCE = "evidence"


@dataclass(frozen=True)
class GeneOptions:
    """Where the species, the gene, the symbol and the position of each leaf are to be found."""

    species_map: str | None = input_path(
        "Table of genes and their species, or a folder of them; else SEQ lines, NHX tags or leaf names tell"
    )
    gene_map: str | None = input_path(
        "Table of proteins or transcripts and their genes, or GFF3, GTF or FASTA files; else each leaf is a gene"
    )
    genes_in_headers: bool | None = setting(
        None,
        "boolean",
        "split",
        "Without trees: take each sequence's gene from its header; unset, the first files decide",
    )
    taxon_map: str | None = input_path("Table of species and the taxon ids in T= tags")
    species_in_label: str = setting(
        "auto", "string", "split", "At which end of a leaf's label its species stands", enum=["auto", "start", "end"]
    )
    gene_names: str | None = input_path("Table of genes and their symbols, or GFF3, GTF or FASTA files with symbols")
    reference_species: tuple[str, ...] = setting(
        (), "array", "correct", "Name families and orthogroups after these species' symbols; unset, human or gene_names"
    )
    positions: str | None = input_path(
        "BED, GFF3 or GTF with the genes' positions, or a folder of them; else SEQ lines or annotations tell"
    )
    gene_order: str = setting(
        "auto",
        "string",
        "split",
        "Use positions only to check the trees, or as evidence for joint too; auto is evidence if positions is set",
        enum=["auto", CHECK, EVIDENCE, "off"],
    )

    @property
    def order_is_evidence(self) -> bool:
        """Whether a method that can use gene order is to do so."""
        return self.gene_order == EVIDENCE or (self.gene_order == "auto" and bool(self.positions))


@dataclass(frozen=True)
class ReadingOptions:
    """Which families are taken, and what is made of their leaves, supports and sequences."""

    families: tuple[str, ...] = setting(
        (), "array", "split", "Take only these families, each given by its name or by one of its genes"
    )
    family_list: str | None = input_path("A file of further entries for 'families', one a line")
    unknown_species: str = setting(
        "skip",
        "string",
        "split",
        "For a leaf of unknown species: skip the family, or drop the leaf",
        enum=["skip", "drop"],
    )
    mend_subtrees: bool = setting(
        False, "boolean", "correct", "Mend a set of subtrees that no tree has, instead of skipping it"
    )
    join_split_genes: bool = setting(
        True, "boolean", "correct", "With sequences: take fragments of one species that hardly overlap for one gene"
    )
    support_scale: float | None = setting(
        None, "number", "correct", "The value of full support; unset, it is inferred", exclusiveMinimum=0
    )
    support_field: int = setting(
        0,
        "integer",
        "split",
        "Which of several slash-joined supports to use, from 1; 0 infers the bootstrap",
        minimum=0,
        maximum=99,
    )
    substitution_model: str = setting(
        "auto",
        "string",
        "correct",
        "With alignments; auto takes GTR for DNA, and the best fit for each protein family",
        enum=["auto", "GTR", "LG", "WAG", "JTT"],
    )


class DataSetOptions(NamedTuple):
    """All that reading a data set depends on."""

    sources: FamilySources = FamilySources()
    genes: GeneOptions = GeneOptions()
    reading: ReadingOptions = ReadingOptions()
    limits: SizeLimits = SizeLimits()

    @property
    def has_proteins(self) -> bool:
        """Whether a gene may have several proteins, so that each family has a protein tree beside its gene tree."""
        return bool(self.genes.gene_map or self.sources.subtrees or self.headers_give_genes)

    @property
    def headers_give_genes(self) -> bool:
        return bool(self.genes.genes_in_headers and self.sources.builds_trees and not self.genes.gene_map)

    def parse(self, record: "FamilyRecord") -> None:
        record.parse(self.limits.max_leaves, one_a_line=self.sources.subtrees is not None)

    @property
    def aligns(self) -> bool:
        """Whether the aligner is needed: for sequences that are not aligned, or to compare the exons of isoforms."""
        return bool(self.sources.sequences) or (self.sources.builds_trees and self.has_proteins)
