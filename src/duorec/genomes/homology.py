"""Pairs of genes and of proteins, with the relation of each pair.

Two genes are xenologs if a transfer lies anywhere on the path between them, as Fitch defined the word. Otherwise the
event at their last common ancestor makes them orthologs or paralogs. Where the results have a posterior, a pair has the
relation that is most frequent in the sampled trees, and that frequency is its probability.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.codes import COALESCENCE, CREATION, DUPLICATION, KIND_NAMES, SPECIATION, TRANSFER
from ..placement.branches import find_species
from ..store.reader import Results, StoredFamily
from ..values.reconciliation import ReconciledTree
from ..values.species import SpeciesTree
from .format_2 import relation_probabilities
from .kernels.pairs import count_orthologs
from .relations import (
    Descent,
    PairRelations,
    relate_pairs,
    sampled_genes,
    sampled_proteins,
    written_genes,
    written_proteins,
)
from .sampled_trees import FREQUENCIES, sampled_trees

_RELATION_BY_EVENT = {
    "gene": {SPECIATION: "ortholog", COALESCENCE: "ortholog", DUPLICATION: "paralog", TRANSFER: "xenolog"},
    "protein": {
        SPECIATION: "ortho-ortholog",
        COALESCENCE: "ortho-ortholog",
        DUPLICATION: "para-ortholog",
        TRANSFER: "xenolog",
        CREATION: "paralog",
    },
}
# A speciation parts two genes of one species only in a polyploid, where it is that of the donors of two subgenomes.
_RELATION_IN_ONE_SPECIES = _RELATION_BY_EVENT | {"gene": _RELATION_BY_EVENT["gene"] | {SPECIATION: "homoeolog"}}
_SPLIT_GENE = "gene_split"
# The type of a pair, by how many of its two members have several orthologs in the species of the other.
_ORTHOLOGY_TYPES = ("one-to-one", "one-to-many", "many-to-many")


class Homolog(NamedTuple):
    """An unordered pair of genes, or of proteins, of one family."""

    family: str
    level: str
    """Either "gene" or "protein"."""
    first: str
    second: str
    relation: str
    first_species: str
    second_species: str


class TypedHomolog(Homolog):
    """A pair that unpacks as a `Homolog` does, and has the further columns of the table as attributes."""

    type: str
    """For orthologs "one-to-one", "one-to-many" or "many-to-many", and else empty."""
    probability: float | None
    """The probability of the relation, if the method gives one."""
    relation_in_tree: str
    """The relation in the corrected tree. It differs from `relation` only if another is drawn more often."""
    duplication_branch: str
    """For two genes that are paralogs, also in the corrected tree, the species branch of their duplication."""
    duplication_kind: str
    """The kind of that duplication: "tandem", "block", "dispersed" or "unknown"."""
    gene_order: str
    """For two genes that are orthologs, "confirmed" if they are one locus, and "other locus" if they are two."""


_FURTHER_COLUMNS = ("type", "probability", "duplication_branch", "duplication_kind", "gene_order", "relation_in_tree")
COLUMNS = (*Homolog._fields, *_FURTHER_COLUMNS)
HomologRow = tuple[str, str, str, str, str, str, str, str, float | None, str, str, str, str]
"""The values of COLUMNS. Rows are plain tuples, since their number grows as the square of a family's size."""


class _Member(NamedTuple):
    """A leaf that is to be paired."""

    name: str
    species: str
    subgenome_column: int
    species_column: int
    """The leaf's two columns in the counts of `count_orthologs`."""
    has_several: bytes
    """For each of those columns, whether the leaf has more than one ortholog there."""
    locus: int
    """The number of the leaf's locus, or 0 if it has none."""


class _TreePairs:
    """The pairs of leaves of one written tree. With `chosen_species`, both leaves must be of those species."""

    def __init__(
        self, reconciled: ReconciledTree, descent: Descent, species: SpeciesTree, chosen_species: Collection[str]
    ) -> None:
        self._reconciled = reconciled
        self._descent = descent
        self._species = species
        tree = reconciled.tree
        hosts = reconciled.history.host.tolist()
        leaves, leaf_spans = tree.leaf_spans()
        self._chosen_leaves: list[int] = []
        chosen_before = [0]  # By place among all leaves, the number of chosen leaves to the left of it.
        for leaf in leaves:
            if not chosen_species or species.species_of_leaves[hosts[leaf]] in chosen_species:
                self._chosen_leaves.append(leaf)
            chosen_before.append(len(self._chosen_leaves))
        self._spans = [(chosen_before[start], chosen_before[end]) for start, end in leaf_spans]
        self._position = np.full(len(leaves), -1, np.int32)
        self._position[self._chosen_leaves] = np.arange(len(self._chosen_leaves))

    def _members(self, relations: PairRelations) -> list[_Member]:
        """Return the chosen leaves from left to right."""
        species = self._species
        names = self._reconciled.tree.names
        hosts = self._reconciled.history.host.take(self._chosen_leaves)
        has_several = count_orthologs(relations.likeliest, relations.offsets, hosts, species.leaf_species) > 1
        species_columns = species.leaf_species.tolist()
        loci = [0] * len(names) if self._reconciled.locus is None else self._reconciled.locus.tolist()
        return [
            _Member(
                names[leaf], species.species_of_leaves[host], host, species_columns[host], row.tobytes(), loci[leaf]
            )
            for leaf, host, row in zip(self._chosen_leaves, hosts.tolist(), has_several, strict=True)
        ]

    def _forks(self) -> Iterator[tuple[int, range, range]]:
        """Yield, in preorder, each node with chosen leaves on both sides, and the positions of those on each side."""
        children = self._reconciled.tree.child_lists()
        for node in self._reconciled.tree.preorder():
            if children[node]:
                left, right = (range(*self._spans[child]) for child in children[node])
                if left and right:
                    yield node, left, right

    def rows(self, family: str, level: str, sampled: Iterable[Descent] | None) -> Iterator[HomologRow]:
        """Yield each unordered pair once. `sampled` are the trees of the posterior, if the results have one."""
        if len(self._chosen_leaves) < 2:
            return
        relations = relate_pairs(self._descent, sampled, self._position)
        members = self._members(relations)
        offsets = relations.offsets.tolist()
        words = _RELATION_BY_EVENT[level]
        words_in_one_species = _RELATION_IN_ONE_SPECIES[level]
        node_relations = [words[event] for event in self._descent.event.tolist()]
        node_probabilities = relation_probabilities(self._reconciled, node_relations) if sampled is None else []
        for node, left, right in self._forks():
            right_members = members[right.start : right.stop]
            branch = kind = ""
            if level == "gene" and self._descent.event[node] == DUPLICATION:
                branch = self._species.names[self._reconciled.history.host[node]]
                kind = KIND_NAMES[self._reconciled.kind_of(node)]
            for position in left:
                first = members[position]
                pairs = slice(offsets[position] + right.start, offsets[position] + right.stop)
                likeliest = relations.likeliest[pairs].tolist()
                written = relations.written[pairs].tolist()
                probabilities: list[float | None]
                if relations.counts is None:
                    # Format 2 has an estimate only for the relation that the common ancestor gives.
                    estimate = node_probabilities[node]
                    probabilities = [estimate if words[code] == node_relations[node] else None for code in written]
                else:
                    probabilities = [FREQUENCIES[count] for count in relations.counts[pairs].tolist()]
                for second, code, written_code, probability in zip(
                    right_members, likeliest, written, probabilities, strict=True
                ):
                    word = words_in_one_species if first.species_column == second.species_column else words
                    yield (
                        family,
                        level,
                        first.name,
                        second.name,
                        word[code],
                        first.species,
                        second.species,
                        _orthology_type(first, second) if code == SPECIATION else "",
                        probability,
                        branch if code == DUPLICATION else "",
                        kind if code == DUPLICATION else "",
                        _by_gene_order(first, second) if code == SPECIATION and first.locus else "",
                        word[written_code],
                    )


def _by_gene_order(first: _Member, second: _Member) -> str:
    """Return what gene order says of two orthologs, of which the first has a locus."""
    if not second.locus:
        return ""
    return "confirmed" if first.locus == second.locus else "other locus"


def _orthology_type(first: _Member, second: _Member) -> str:
    """Return the type of two leaves that a speciation parted."""
    if first.species_column == second.species_column:
        return _ORTHOLOGY_TYPES[first.has_several[second.subgenome_column] + second.has_several[first.subgenome_column]]
    return _ORTHOLOGY_TYPES[first.has_several[second.species_column] + second.has_several[first.species_column]]


def _with_fragments(
    rows: Iterable[HomologRow], family: StoredFamily, chosen_species: Collection[str]
) -> Iterator[HomologRow]:
    """Yield each pair once for every fragment of its genes, and then the pairs of fragments of one gene."""
    tree = family.corrected.tree
    names_of = {name: tree.names_of(leaf) for leaf, name in enumerate(tree.names)}
    for row in rows:
        for first, second in itertools.product(names_of[row[2]], names_of[row[3]]):
            yield row[0], row[1], first, second, *row[4:]
    for names, host in zip(names_of.values(), family.corrected.history.host.tolist(), strict=False):
        species = family.results.species.species_of_leaves[host]
        if not chosen_species or species in chosen_species:
            for first, second in itertools.combinations(names, 2):
                yield (
                    family.name,
                    "gene",
                    first,
                    second,
                    _SPLIT_GENE,
                    species,
                    species,
                    "",
                    None,
                    "",
                    "",
                    "",
                    _SPLIT_GENE,
                )


def family_pairs(family: StoredFamily, chosen_species: Collection[str] = ()) -> Iterator[HomologRow]:
    """Yield the pairs of a family's genes, and then those of its proteins, as rows under COLUMNS.

    With `chosen_species`, both members of a pair must be of those species, spelt as in the species tree.
    """
    species = family.results.species
    has_posterior = family.results.has_posteriors
    genes = family.corrected
    pairs = _TreePairs(genes, written_genes(genes), species, chosen_species)
    rows = pairs.rows(family.name, "gene", sampled_genes(sampled_trees(family)) if has_posterior else None)
    yield from _with_fragments(rows, family, chosen_species) if genes.tree.fragments else rows
    if proteins := family.proteins:
        pairs = _TreePairs(proteins, written_proteins(proteins, genes), species, chosen_species)
        sampled = sampled_proteins(family, sampled_genes(sampled_trees(family))) if has_posterior else None
        yield from pairs.rows(family.name, "protein", sampled)


def homolog_rows(results: Results, families: Collection[str] = (), species: Iterable[str] = ()) -> Iterator[HomologRow]:
    """Return the pairs of the named families and species, or else of all, as rows under COLUMNS."""
    chosen_species = set(find_species(results.species, species))
    return (pair for family in results.select(families) for pair in family_pairs(family, chosen_species))


def homolog_table(
    results: Results, families: Collection[str] = (), species: Iterable[str] = ()
) -> tuple[tuple[str, ...], Iterator[tuple[object, ...]]]:
    """Return the header and the rows. Without a posterior the last column would repeat `relation`, and is left out."""
    rows = homolog_rows(results, families, species)
    if results.has_posteriors:
        return COLUMNS, rows
    return COLUMNS[:-1], (row[:-1] for row in rows)


def _as_typed_homolog(row: HomologRow) -> TypedHomolog:
    pair = TypedHomolog._make(row[: len(Homolog._fields)])
    vars(pair).update(zip(_FURTHER_COLUMNS, row[len(Homolog._fields) :], strict=True))
    return pair


def homologs(results: Results, families: Collection[str] = (), species: Iterable[str] = ()) -> Iterator[TypedHomolog]:
    """Return the pairs of `homolog_rows` with named fields."""
    return map(_as_typed_homolog, homolog_rows(results, families, species))
