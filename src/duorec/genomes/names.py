"""The ids and symbols of a stored family's genes, the names of its orthogroups, and the gene that a user means."""

import logging
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

from ..errors import DuorecError, counted, listing
from ..io.gene_notes import SYMBOL, GeneNotes, read_gene_notes
from ..io.options import SizeLimits
from ..kernels.tree import parents
from ..placement.branches import find_species
from ..store.finding import FoundGene
from ..store.reader import Results, StoredFamily
from ..values.genes import SPECIES_SEPARATOR
from ..values.naming import LIKE, name_of

log = logging.getLogger("duorec")


class Naming:
    """Where the names of a run's groups come from. By default that is as the run's own settings say."""

    def __init__(self, results: Results, reference: Iterable[str] = (), gene_names: str | Path | None = None) -> None:
        self.notes: GeneNotes | None = read_gene_notes(gene_names, SizeLimits()) if gene_names else None
        self.notes_fit_a_gene = False
        """Whether the notes have had an entry for any gene of the families that were named so far."""
        self.reference = find_species(results.species, reference) or ([] if gene_names else results.reference_species)
        """If this is empty, a symbol of any species counts."""
        if reference and not (gene_names or results.has_gene_table):
            raise DuorecError(f"{results.folder}: results of this format have no symbols. Give --gene-names too.")


class NamedFamily:
    """The lists are by leaf of the corrected gene tree."""

    def __init__(self, family: StoredFamily, naming: Naming | None = None) -> None:
        self._family = family
        self._tree = family.corrected.tree
        self._naming = naming or Naming(family.results)
        self.ids_and_symbols = self.of_leaves(self._tree.names)

    @cached_property
    def notes_by_gene(self) -> dict[tuple[str, str], dict[str, str]]:
        """What the user's table says of each species and gene id, under any name of the gene."""
        notes = self._naming.notes
        if notes is None:
            return {}
        by_row = (
            ((row.species, row.gene), notes.of([row.gene, row.label, row.protein, row.transcript, row.symbol]))
            for row in self._family.gene_names.rows()
        )
        found = {gene: of_gene for gene, of_gene in by_row if of_gene}
        self._naming.notes_fit_a_gene |= bool(found)
        return found

    def of_leaves(self, leaves: Sequence[str]) -> list[tuple[str, str]]:
        """Return the gene id and the symbol of each of some leaves. A symbol of the user's table comes first."""
        pairs = self._family.gene_names.of_leaves(leaves)
        if not self.notes_by_gene:
            return pairs
        symbols = {gene: notes.get(SYMBOL) for (_, gene), notes in self.notes_by_gene.items()}
        return [(gene, symbols.get(gene) or symbol) for gene, symbol in pairs]

    def fragments_of_leaves(self) -> list[list[tuple[str, str, str]]]:
        """Return the name, the gene id and the symbol of each leaf or, for a split gene, of each of its fragments."""
        if not self._tree.fragments:
            return [[(name, *ids)] for name, ids in zip(self._tree.names, self.ids_and_symbols, strict=True)]
        names_of_leaves = map(self._tree.names_of, range(len(self._tree.names)))
        return [
            [(name, *ids) for name, ids in zip(names, self.of_leaves(names), strict=True)] for names in names_of_leaves
        ]

    @cached_property
    def species(self) -> list[str]:
        hosts = self._family.corrected.history.host[: len(self._tree.names)]
        return [self._family.results.species.species_of_leaves[host] for host in hosts.tolist()]

    @cached_property
    def reference_leaves(self) -> list[int]:
        """The genes of the reference species. Without one, those in the user's table, or any with a symbol."""
        genes = enumerate(zip(self.species, self.ids_and_symbols, strict=True))
        if self._naming.reference:
            return [leaf for leaf, (species, _) in genes if species in self._naming.reference]
        if self._naming.notes:
            return [leaf for leaf, (species, (gene, _)) in genes if (species, gene) in self.notes_by_gene]
        return [leaf for leaf, (_, (_, symbol)) in genes if symbol]

    @cached_property
    def _reference_symbols(self) -> dict[int, str]:
        return {leaf: symbol for leaf in self.reference_leaves if (symbol := self.ids_and_symbols[leaf][1])}

    @cached_property
    def _nearest_symbols(self) -> list[frozenset[str]]:
        """For each node, the reference symbols of the smallest clade that holds the node and has any."""
        below = [frozenset(filter(None, [self._reference_symbols.get(leaf)])) for leaf in range(len(self._tree.names))]
        for left, right in self._tree.children[len(below) :].tolist():
            below.append(below[left] | below[right] if below[left] and below[right] else below[left] or below[right])
        parent = parents(self._tree.children).tolist()
        for node in reversed(range(len(below) - 1)):
            below[node] = below[node] or below[parent[node]]
        return below

    def name_of_group(self, leaves: Sequence[int], node: int) -> str:
        """Return the name of the group that has these leaves, and whose highest node is `node`."""
        if not self._reference_symbols:
            return ""
        own = name_of(self._reference_symbols[leaf] for leaf in leaves if leaf in self._reference_symbols)
        return own or LIKE + name_of(self._nearest_symbols[node])


def genes_meant(results: Results, name: str) -> list[FoundGene]:
    """Return the genes that have a name, and say which they are if there are several.

    Many species share a symbol. If the reference species is among them, only its gene is taken.
    """
    found = results.find_genes([name])[name]
    genes = {(gene.family, gene.row.species, gene.row.gene) for gene in found}
    of_reference = [gene for gene in found if gene.row.species in results.reference_species]
    if len(genes) > 1:
        taken = of_reference or found
        other = next((gene for gene in found if gene not in of_reference), found[-1])
        log.info(
            "%s fits %s, in the families %s. Taken: %s. To choose one, give its id, or its species as in %s.",
            listing([name]),
            counted(len(genes), "gene"),
            listing(list(dict.fromkeys(gene.family for gene in found)), 20),
            listing(list(dict.fromkeys(f"{gene.row.gene} of {gene.row.species}" for gene in taken))),
            listing([f"{name}{SPECIES_SEPARATOR}{other.row.species}"]),
        )
    return of_reference or found


def families_with_leaves(
    results: Results, families: Iterable[str], gene: str | None
) -> Iterable[tuple[StoredFamily, set[str] | None]]:
    """Return the selected families. With a `gene`, return its families instead, each with the names of its leaves."""
    wanted = list(families)
    if gene is None:
        return ((family, None) for family in results.select(wanted, with_genes=True))
    names_by_family: dict[str, set[str]] = {}
    for family_name, row in genes_meant(results, gene):
        of_gene_tree = [row.gene, f"{row.gene}{SPECIES_SEPARATOR}{row.species}"] if results.has_proteins else []
        names_by_family.setdefault(family_name, set()).update([row.label, *of_gene_tree])
    selected = {family.name for family in results.find(wanted)} if wanted else names_by_family
    chosen = [name for name in names_by_family if name in selected]
    if not chosen:
        raise DuorecError(f"Gene {listing([gene])} is in none of the families that were selected.")
    return [(family, names_by_family[family.name]) for family in results.find(chosen)]
