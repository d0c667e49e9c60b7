"""Pairs of genes and of proteins, with the relation of each pair.

Two genes are xenologs if a transfer lies anywhere on the path between them, as Fitch defined the word. Otherwise the
event at their last common ancestor makes them orthologs or paralogs. Where the results have a posterior, a pair has the
relation that is most frequent in the sampled trees, and that frequency is its probability.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..kernels.codes import COALESCENCE, CREATION, DUPLICATION, KIND_NAMES, SPECIATION, TRANSFER
from ..placement.branches import find_species
from ..store.reader import Results, StoredFamily
from ..values.reconciliation import ReconciledTree
from ..values.species import SpeciesTree
from .format_2 import relation_probabilities
from .kernels.pairs import count_orthologs
from .names import NamedFamily, families_with_leaves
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


def relation_word(code: int, in_one_polyploid: bool) -> str:
    """Return what two genes are called, given the code of their relation."""
    return (_RELATION_IN_ONE_SPECIES if in_one_polyploid else _RELATION_BY_EVENT)["gene"][code]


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
    branch: str
    """The species branch on which the two parted in the corrected tree."""
    duplication_kind: str
    """For two genes that are paralogs, also in that tree, "tandem", "block", "dispersed" or "unknown"."""
    gene_order: str
    """For two genes that are orthologs, "confirmed" if they are one locus, and "other locus" if they are two."""
    first_gene: str
    first_symbol: str
    second_gene: str
    second_symbol: str
    """The id and the symbol of each gene. `first` and `second` are the names in the trees, which may be of proteins."""


_FURTHER_COLUMNS = (
    *("type", "probability", "branch", "duplication_kind", "gene_order"),
    *("first_gene", "first_symbol", "second_gene", "second_symbol", "relation_in_tree"),
)
COLUMNS = (*Homolog._fields, *_FURTHER_COLUMNS)
HomologRow = tuple[Any, ...]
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
    gene: str
    symbol: str
    is_in_focus: bool


class _TreePairs:
    """The pairs of leaves of one written tree. With `chosen_species`, both leaves must be of those species.

    With a `focus`, one leaf must have one of its names, and that leaf comes first.
    """

    def __init__(
        self,
        reconciled: ReconciledTree,
        descent: Descent,
        species: SpeciesTree,
        chosen_species: Collection[str],
        focus: Collection[str] | None,
    ) -> None:
        self._focus = focus
        self._reconciled = reconciled
        self._descent = descent
        self._species = species
        tree = reconciled.tree
        hosts = reconciled.history.host.tolist()
        leaves, leaf_spans = tree.leaf_spans()
        self._chosen_leaves: list[int] = []
        self._in_focus = [
            focus is not None and any(name in focus for name in tree.names_of(leaf)) for leaf in range(len(leaves))
        ]
        chosen_before = [0]  # By place among all leaves, the number of chosen leaves to the left of it.
        for leaf in leaves:
            if not chosen_species or species.species_of_leaves[hosts[leaf]] in chosen_species or self._in_focus[leaf]:
                self._chosen_leaves.append(leaf)
            chosen_before.append(len(self._chosen_leaves))
        self._spans = [(chosen_before[start], chosen_before[end]) for start, end in leaf_spans]
        self._position = np.full(len(leaves), -1, np.int32)
        self._position[self._chosen_leaves] = np.arange(len(self._chosen_leaves))

    def _members(self, relations: PairRelations, named: NamedFamily) -> list[_Member]:
        """Return the chosen leaves from left to right."""
        species = self._species
        names = self._reconciled.tree.names
        hosts = self._reconciled.history.host.take(self._chosen_leaves)
        has_several = count_orthologs(relations.likeliest, relations.offsets, hosts, species.leaf_species) > 1
        species_columns = species.leaf_species.tolist()
        ids = named.of_leaves(names)
        loci = [0] * len(names) if self._reconciled.locus is None else self._reconciled.locus.tolist()
        return [
            _Member(
                names[leaf],
                species.species_of_leaves[host],
                host,
                species_columns[host],
                row.tobytes(),
                loci[leaf],
                *ids[leaf],
                self._in_focus[leaf],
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

    def rows(
        self, family: str, level: str, sampled: Iterable[Descent] | None, named: NamedFamily
    ) -> Iterator[HomologRow]:
        """Yield each unordered pair once. `sampled` are the trees of the posterior, if the results have one."""
        if len(self._chosen_leaves) < 2:
            return
        relations = relate_pairs(self._descent, sampled, self._position)
        members = self._members(relations, named)
        offsets = relations.offsets.tolist()
        words = _RELATION_BY_EVENT[level]
        words_in_one_species = _RELATION_IN_ONE_SPECIES[level]
        node_relations = [words[event] for event in self._descent.event.tolist()]
        node_probabilities = relation_probabilities(self._reconciled, node_relations) if sampled is None else []
        for node, left, right in self._forks():
            branch = self._species.names[self._reconciled.history.host[node]]
            is_duplication = level == "gene" and self._descent.event[node] == DUPLICATION
            kind = KIND_NAMES[self._reconciled.kind_of(node)] if is_duplication else ""
            right_in_focus = [] if self._focus is None else [place for place in right if members[place].is_in_focus]
            for position in left:
                one = members[position]
                partners = right if self._focus is None or one.is_in_focus else right_in_focus
                if not partners:
                    continue
                pairs = (
                    offsets[position] + np.array(partners)
                    if partners is right_in_focus
                    else slice(offsets[position] + right.start, offsets[position] + right.stop)
                )
                likeliest = relations.likeliest[pairs].tolist()
                written = relations.written[pairs].tolist()
                probabilities: list[float | None]
                if relations.counts is None:
                    # Format 2 has an estimate only for the relation that the common ancestor gives.
                    estimate = node_probabilities[node]
                    probabilities = [estimate if words[code] == node_relations[node] else None for code in written]
                else:
                    probabilities = [FREQUENCIES[count] for count in relations.counts[pairs].tolist()]
                for partner, code, written_code, probability in zip(
                    partners, likeliest, written, probabilities, strict=True
                ):
                    first, second = (members[partner], one) if partners is right_in_focus else (one, members[partner])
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
                        branch,
                        kind if code == DUPLICATION else "",
                        _by_gene_order(first, second) if code == SPECIATION and first.locus else "",
                        first.gene,
                        first.symbol,
                        second.gene,
                        second.symbol,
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
    rows: Iterable[HomologRow],
    family: StoredFamily,
    chosen_species: Collection[str],
    focus: Collection[str] | None,
    named: NamedFamily,
) -> Iterator[HomologRow]:
    """Yield each pair once for every fragment of its genes, and then the pairs of fragments of one gene."""
    tree = family.corrected.tree
    names_of = {name: tree.names_of(leaf) for leaf, name in enumerate(tree.names)}
    fragments = [name for names in names_of.values() for name in names]
    ids = dict(zip(fragments, named.of_leaves(fragments), strict=True))

    def for_pairs(row: dict[str, Any], pairs: Iterable[Sequence[str]]) -> Iterator[HomologRow]:
        for first, second in pairs:
            if focus is None or first in focus or second in focus:
                own = {"first": first, "second": second}
                for side, name in list(own.items()):
                    own[f"{side}_gene"], own[f"{side}_symbol"] = ids[name]
                yield tuple((row | own).values())

    for row in rows:
        yield from for_pairs(
            dict(zip(COLUMNS, row, strict=True)), itertools.product(names_of[row[2]], names_of[row[3]])
        )
    for names, species in zip(names_of.values(), named.species, strict=True):
        if len(names) > 1 and (not chosen_species or species in chosen_species):
            of_split = {
                "family": family.name,
                "level": "gene",
                "relation": _SPLIT_GENE,
                "relation_in_tree": _SPLIT_GENE,
            }
            of_species = {"first_species": species, "second_species": species, "probability": None}
            yield from for_pairs(dict.fromkeys(COLUMNS, "") | of_split | of_species, itertools.combinations(names, 2))


def family_pairs(
    family: StoredFamily,
    chosen_species: Collection[str] = (),
    focus: Collection[str] | None = None,
    named: NamedFamily | None = None,
) -> Iterator[HomologRow]:
    """Yield the pairs of a family's genes, and then those of its proteins, as rows under COLUMNS.

    With `chosen_species`, both members of a pair must be of those species, spelt as in the species tree. With a
    `focus`, one member must have one of its names, and only the other must be of those species.
    """
    named = named or NamedFamily(family)
    species = family.results.species
    has_posterior = family.results.has_posteriors
    genes = family.corrected
    pairs = _TreePairs(genes, written_genes(genes), species, chosen_species, focus)
    rows = pairs.rows(family.name, "gene", sampled_genes(sampled_trees(family)) if has_posterior else None, named)
    yield from _with_fragments(rows, family, chosen_species, focus, named) if genes.tree.fragments else rows
    if proteins := family.proteins:
        pairs = _TreePairs(proteins, written_proteins(proteins, genes), species, chosen_species, focus)
        sampled = sampled_proteins(family, sampled_genes(sampled_trees(family))) if has_posterior else None
        yield from pairs.rows(family.name, "protein", sampled, named)


def homolog_rows(
    results: Results, families: Collection[str] = (), species: Iterable[str] = (), gene: str | None = None
) -> Iterator[HomologRow]:
    """Return the pairs of the named families, species and gene, or else all, as rows under COLUMNS."""
    chosen_species = set(find_species(results.species, species))
    selected = families_with_leaves(results, families, gene)
    return (pair for family, focus in selected for pair in family_pairs(family, chosen_species, focus))


def homolog_table(
    results: Results, families: Collection[str] = (), species: Iterable[str] = (), gene: str | None = None
) -> tuple[tuple[str, ...], Iterator[tuple[object, ...]]]:
    """Return the header and the rows. Without a posterior the last column would repeat `relation`, and is left out."""
    rows = homolog_rows(results, families, species, gene)
    if results.has_posteriors:
        return COLUMNS, rows
    return COLUMNS[:-1], (row[:-1] for row in rows)


def _as_typed_homolog(row: HomologRow) -> TypedHomolog:
    pair = TypedHomolog._make(row[: len(Homolog._fields)])
    vars(pair).update(zip(_FURTHER_COLUMNS, row[len(Homolog._fields) :], strict=True))
    return pair


def homologs(
    results: Results, families: Collection[str] = (), species: Iterable[str] = (), gene: str | None = None
) -> Iterator[TypedHomolog]:
    """Return the pairs of `homolog_rows` with named fields."""
    return map(_as_typed_homolog, homolog_rows(results, families, species, gene))
