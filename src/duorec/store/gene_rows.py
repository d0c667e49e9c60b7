"""The table of genes as the rows of gene_table.tsv.gz, and back."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..dataset.gene_table import FamilyGenes
from ..dataset.survey import has_lost_leaves
from ..io.tsv import text_rows_as_tsv, tsv_field
from ..kernels.seq_lines import write_gene_rows
from ..values.genes import GeneRow, Position, without_version
from ..values.naming import name_of
from ..values.reconciliation import ReconciledTree
from ..values.species import SpeciesTree
from ..values.spelling import as_bytes, packed

GENE_COLUMNS = ("family", *GeneRow._fields[:-1], *Position._fields)
_NO_POSITION = ("",) * len(Position._fields)


class EncodedGenes(NamedTuple):
    rows: bytes
    names: bytes
    """The names by which these genes can be found, one on each line. The index is made from them."""
    family_name: str = ""
    """The name that the reference genes give the family."""


def encode_rows(family: str, rows: Sequence[GeneRow]) -> EncodedGenes:
    fields = [(family, *row[:-1], *(map(str, row.position) if row.position else _NO_POSITION)) for row in rows]
    names = dict.fromkeys(
        name for row in rows for name in (row.label, row.gene, row.symbol, row.transcript, row.protein)
    )
    names |= dict.fromkeys(without_version(name) for name in list(names) if "." in name)
    return EncodedGenes(text_rows_as_tsv(fields).encode(), "\n".join(filter(None, names)).encode())


class GeneEncoder:
    """Encodes the genes of a data set's families. Those of an Ensembl dump go straight from their SEQ lines."""

    def __init__(self, species_names: Sequence[str], reference: Sequence[str] = ()) -> None:
        """Families are named after the symbols of the `reference` species or, without any, of all species."""
        self._reference = reference
        # In a row of the table, the species is followed by the gene and then by the symbol.
        species = "|".join(re.escape(tsv_field(name)) for name in reference or species_names)
        self._reference_symbol = re.compile(f"\t(?:{species})\t[^\t]*\t([^\t]+)".encode())
        self._species_names = packed([tsv_field(name) for name in species_names])

    def encode(self, genes: FamilyGenes) -> EncodedGenes:
        if encoded := self._from_seq_lines(genes):
            symbols = [symbol.decode() for symbol in self._reference_symbol.findall(encoded.rows)]
        else:
            rows = genes.rows()
            encoded = encode_rows(genes.record.name, rows)
            symbols = [row.symbol for row in rows if not self._reference or row.species in self._reference]
        return encoded._replace(family_name=name_of(symbols))

    def _from_seq_lines(self, genes: FamilyGenes) -> EncodedGenes | None:
        """None unless the SEQ lines are in the usual form, and no other source has anything to add."""
        record = genes.record
        if genes.seq_species_starts is None or record.alignment or has_lost_leaves(record.text):
            return None
        leaves = record.trees()[0].sorted_leaves
        if genes.table.maps.positions or genes.table.maps.notes or not leaves.are_distinct:
            return None
        rows, names, is_usual = write_gene_rows(
            as_bytes(record.seq_lines),
            genes.seq_species_starts,
            leaves.order,
            genes.species,
            *self._species_names,
            as_bytes(tsv_field(record.name).encode()),
        )
        return EncodedGenes(rows.tobytes(), names.tobytes()) if is_usual else None


def decode_row(fields: Sequence[str]) -> tuple[str, GeneRow]:
    """The family and the row that a line of the table holds."""
    family, label, species, gene, symbol, transcript, protein, *position = fields
    return family, GeneRow(label, species, gene, symbol, transcript, protein, Position.parse(*position))


def rows_from_tree(reconciled: ReconciledTree, species: SpeciesTree) -> list[GeneRow]:
    """What the leaves of a stored tree say. Results of formats 1 and 2 have no more of their genes than this."""
    tree = reconciled.tree
    hosts = reconciled.history.host.tolist()
    rows = (
        GeneRow(label, species.species_of_leaves[hosts[leaf]], tree.tags(leaf).get("G") or label)
        for leaf, label in enumerate(tree.names)
    )
    return sorted(rows, key=lambda row: row.label)
