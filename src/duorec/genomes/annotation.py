"""Carry the symbols and other notes of reference genes over to their orthologs."""

from collections.abc import Collection, Iterator

from ..errors import DuorecError
from ..io.gene_notes import SYMBOL
from ..store.reader import Results
from .homology import COLUMNS, family_pairs
from .names import NamedFamily, Naming

_OWN_COLUMNS = ("family", "species", "label", "gene_id", "symbol")
_REFERENCE_COLUMNS = ("reference_species", "reference_gene", "reference_symbol", "type", "probability")
# These are the columns of the table of pairs that give the two lists above. The reference gene is `first`.
_OF_PAIR = (
    *("family", "second_species", "second", "second_gene", "second_symbol"),
    *("first_species", "first_gene", "first_symbol", "type", "probability"),
)


def annotation_table(
    results: Results, naming: Naming, families: Collection[str] = ()
) -> tuple[list[str], Iterator[list[object]]]:
    """Return the header, and a row for each gene and each reference gene of which it is an ortholog."""
    if not (naming.notes or results.has_gene_table):
        raise DuorecError(f"{results.folder}: results of this format have no symbols. Give --gene-names.")
    headings = [heading for heading in naming.notes.columns if heading != SYMBOL] if naming.notes else []
    return [*_OWN_COLUMNS, *_REFERENCE_COLUMNS, *headings], _rows(results, naming, families, headings)


def _rows(results: Results, naming: Naming, families: Collection[str], headings: list[str]) -> Iterator[list[object]]:
    has_reference = False
    for family in results.select(families, with_genes=True):
        named = NamedFamily(family, naming)
        references = {family.corrected.tree.names[leaf] for leaf in named.reference_leaves}
        has_reference |= bool(references)
        for values in family_pairs(family, focus=references, named=named) if references else ():
            pair = dict(zip(COLUMNS, values, strict=True))
            if pair["relation"] == "ortholog":
                notes = named.notes_by_gene.get((str(pair["first_species"]), str(pair["first_gene"])), {})
                yield [*(pair[column] for column in _OF_PAIR), *(notes.get(heading, "") for heading in headings)]
    if not has_reference:
        raise DuorecError(
            "No gene of these families is a reference gene. Give --reference-species, or --gene-names with the ids"
            " that gene_table.tsv.gz has."
        )
