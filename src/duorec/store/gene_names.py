"""The names of one family's genes, as the table of genes has them, and the search among them."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..values.genes import SPECIES_SEPARATOR, GeneRow, differ_only_in_version, without_version
from .gene_rows import GENE_COLUMNS

# A name can fit a gene in these ways. A closer fit in any family hides all looser ones.
EXACT, OTHER_VERSION, OTHER_CASE = range(3)


class GeneNames(NamedTuple):
    """Each list has an entry for every label. Columns are much faster to make than rows."""

    labels: Sequence[str]
    species: Sequence[str]
    genes: Sequence[str]
    symbols: Sequence[str]
    transcripts: Sequence[str]
    proteins: Sequence[str]

    @classmethod
    def from_text(cls, text: bytes) -> "GeneNames":
        """Read a family's rows of the table of genes."""
        if b'"' in text:
            fields = [
                field for row in csv.reader(io.StringIO(text.decode(), newline=""), delimiter="\t") for field in row
            ]
        else:
            fields = text.decode().replace("\n", "\t").split("\t")[:-1]
        return cls._make(fields[column :: len(GENE_COLUMNS)] for column in range(1, len(cls._fields) + 1))

    @classmethod
    def from_rows(cls, rows: Sequence[GeneRow]) -> "GeneNames":
        return cls._make([row[column] for row in rows] for column in range(len(cls._fields)))

    def rows(self) -> list[GeneRow]:
        """Return the rows without their positions."""
        return list(map(GeneRow, *self))

    def of_leaves(self, leaves: Iterable[str]) -> list[tuple[str, str]]:
        """Return the gene id and the symbol for each name of a leaf, of a gene tree or of a protein tree."""
        pairs = list(zip(self.genes, self.symbols, strict=True))
        known = dict(zip(self.labels, pairs, strict=True))
        names = list(leaves)
        if not all(map(known.__contains__, names)):  # With isoforms, the leaves of the gene tree are the genes' ids.
            for species, (gene, symbol) in sorted(
                zip(self.species, pairs, strict=True), key=lambda row: bool(row[1][1])
            ):
                known[gene] = known[f"{gene}{SPECIES_SEPARATOR}{species}"] = gene, symbol
        return [known.get(name, (name, "")) for name in names]


class NameQuery:
    """Some names that a user gave, ready to be looked for among many genes."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = set(names)
        self._by_stem: dict[str, list[str]] = {}
        for name in self.names:
            # In "Brca2__mouse", the species chooses among the genes that have this symbol.
            for without_species in {name, name.rpartition(SPECIES_SEPARATOR)[0] or name}:
                self._by_stem.setdefault(_stem(without_species), []).append(name)

    def stems(self) -> list[str]:
        """Every name that fits one of the query's starts with one of these, in some case."""
        return list(self._by_stem)

    def spellings(self) -> list[str]:
        """Return the likely spellings of the names in a run, to try in its index."""
        bare = {form for name in self.names for form in (name, name.rpartition(SPECIES_SEPARATOR)[0])}
        bare |= set(map(without_version, bare))
        return sorted({form for name in bare for form in (name, name.upper(), name.capitalize(), name.lower())})

    def fits(self, row: GeneRow) -> dict[str, int]:
        """Return the names that fit a gene, each with its closest fit."""
        fits: dict[str, int] = {}
        for known in row.names():
            for name in self._by_stem.get(_stem(known), ()):
                before, _, species = name.rpartition(SPECIES_SEPARATOR)
                forms = [name, before] if species.casefold() == row.species.casefold() else [name]
                for fit in (_fit(form, known) for form in forms):
                    if fit is not None:
                        fits[name] = min(fit, fits.get(name, fit))
        return fits


def _stem(name: str) -> str:
    return without_version(name).casefold()


def _fit(name: str, known: str) -> int | None:
    if name == known:
        return EXACT
    if differ_only_in_version(name, known):
        return OTHER_VERSION
    return OTHER_CASE if differ_only_in_version(name.casefold(), known.casefold()) else None
