"""The pairs of genes whose relation in the result differs from that in the input.

The relation before is the one that the input's own tags give, as Ensembl reads them: a dubious duplication parts
orthologs. Where the input has no tag, the starting tree decides. The relation after is that of `homology`.
"""

import logging
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..kernels.codes import DUPLICATION, SPECIATION
from ..kernels.compiler import Array
from ..kernels.rooting import reroot
from ..placement.branches import find_species
from ..store import layout
from ..store.reader import Results, StoredFamily
from ..store.tables import MOVE_COLUMNS
from ..values.posterior import DRAWS
from ..values.reconciliation import EventHistory, ReconciledTree
from .homology import relation_word
from .kernels.pairs import last_transfers, pair_relations
from .kernels.replay import common_ancestors, regrafted
from .names import NamedFamily, families_with_leaves
from .relations import Descent, PairRelations, gene_relations

log = logging.getLogger("duorec")
_GIVEN_TAG = "Given"
_NO_MOVE = -1


class RelationChange(NamedTuple):
    family: str
    first: str
    second: str
    before: str
    after: str
    probability: float | None
    """The probability of `after`, if the method gives one."""
    move: int | None
    """The number of the move in moves.tsv. It is None if no move is the cause, and only the labels differ."""
    first_species: str
    second_species: str
    first_gene: str
    first_symbol: str
    second_gene: str
    second_symbol: str


class SpeciesPairChanges(NamedTuple):
    first_species: str
    second_species: str
    pairs: int
    """The pairs of their genes that are in one family."""
    changed: int
    orthologs_before: int
    orthologs_after: int
    orthologs_gained: int
    orthologs_lost: int


def _as_given(start: ReconciledTree) -> Descent:
    """Return the starting tree with the input's own events, wherever the tag Given= says that those differ."""
    tree = start.tree
    event = start.history.event.copy()
    recipient = start.history.recipient_by_node().copy()
    for node in range(len(tree.names), len(event)) if f":{_GIVEN_TAG}=".encode() in tree.text else ():
        if given := tree.raw_tags(node).get(_GIVEN_TAG):
            event[node] = DUPLICATION if given == "duplication" else SPECIATION
            recipient[tree.children[node]] = -1
    return Descent(tree.children, event, last_transfers(tree.children, recipient))


class FamilyChanges:
    """Genes are numbered as the leaves of the corrected tree, and arrays are by pair unless they say otherwise."""

    def __init__(self, family: StoredFamily) -> None:
        self._family = family
        names = family.corrected.tree.names
        self._number_of = {name: leaf for leaf, name in enumerate(names)}
        self._number_of_start_leaf = np.array([self._number_of[name] for name in family.starting.tree.names], np.int32)
        self._relations: PairRelations = gene_relations(family)
        self.first, self.second = np.triu_indices(len(names), 1)
        self.before = pair_relations(*_as_given(family.starting), self._number_of_start_leaf, self._relations.offsets)
        self.after = self._relations.likeliest

    @cached_property
    def _leaf_hosts(self) -> Array:
        """The species of each gene, as a leaf of the species tree. A polyploid counts as one species."""
        hosts = self._family.corrected.history.host[: len(self._number_of)]
        return self._family.results.species.leaf_species.take(hosts)

    def _are_parted_by_duplication(self, children: Array, first: Array, second: Array) -> Array:
        event = EventHistory.by_lca(children, self._leaf_hosts, self._family.results.species).event
        are_parted: Array = event[common_ancestors(children, first, second)] == DUPLICATION
        return are_parted

    def _node(self, children: Array, move: dict[str, str], clade: str) -> int:
        ends = (np.array([self._number_of[move[f"{clade}_{end}"]]]) for end in ("first", "last"))
        return int(common_ancestors(children, *ends)[0])

    def moves(self, pairs: Array) -> Array:
        """Return the move behind the change of each of these pairs, or _NO_MOVE.

        The moves are played in order, and each tree is reconciled by the last common ancestor. The cause is the last
        move that made or unmade the pair's duplication. Transfers and deep coalescences cannot be followed in that way,
        so with a method that has them, the cause may also be the last move that took one gene of the pair along.
        """
        first, second = self.first[pairs], self.second[pairs]
        start = self._family.starting.tree.children
        numbers = np.append(self._number_of_start_leaf, [*range(len(self._number_of), len(start)), -1])
        children = numbers[start].astype(np.int32)
        were_paralogs = self._are_parted_by_duplication(children, first, second)
        are_paralogs_after = self.after[pairs] == DUPLICATION
        needs_move = were_paralogs != are_paralogs_after
        cause = np.full(len(pairs), _NO_MOVE)
        last_to_part = cause.copy()
        for row in self._family.results.moves(self._family):
            move = dict(zip(MOVE_COLUMNS, row, strict=False))
            target = self._node(children, move, "to")
            if move["kind"] == "reroot":
                children = reroot(children, target)
            else:
                moved = np.full(len(pairs), self._node(children, move, "moved"))
                takes_first, takes_second = (
                    common_ancestors(children, moved, genes) == moved for genes in (first, second)
                )
                last_to_part[takes_first != takes_second] = int(move["move"])
                children = regrafted(children, int(moved[0]), target)
            are_paralogs = self._are_parted_by_duplication(children, first, second)
            cause[needs_move & (are_paralogs != were_paralogs) & (are_paralogs == are_paralogs_after)] = int(
                move["move"]
            )
            were_paralogs = are_paralogs
        has_other_events = self._family.corrected.history.recipient is not None
        return np.where(cause == _NO_MOVE, last_to_part, cause) if has_other_events else cause

    def rows(self, chosen_species: Collection[str], focus: Collection[str] | None) -> Iterator[RelationChange]:
        """Yield the pairs that changed. With a `focus`, a pair must hold one of its genes, which comes first."""
        tree = self._family.corrected.tree
        named = NamedFamily(self._family)
        is_chosen = np.array([not chosen_species or species in chosen_species for species in named.species])
        in_focus = np.array(
            [focus is None or not set(tree.names_of(leaf)).isdisjoint(focus) for leaf in range(len(is_chosen))]
        )
        pairs = np.flatnonzero(self.before != self.after)
        first, second = self.first[pairs], self.second[pairs]
        if focus is not None:
            is_chosen |= in_focus
        pairs = pairs[is_chosen[first] & is_chosen[second] & (in_focus[first] | in_focus[second])]
        counts = self._relations.counts
        polyploids = set(self._family.results.species.subgenomes.values())
        for pair, move in zip(pairs.tolist(), self.moves(pairs).tolist() if len(pairs) else (), strict=True):
            one, other = sorted((self.first[pair], self.second[pair]), key=lambda leaf: not in_focus[leaf])
            species = named.species[one], named.species[other]
            in_one_polyploid = species[0] == species[1] and species[0] in polyploids
            before, after = (relation_word(code[pair], in_one_polyploid) for code in (self.before, self.after))
            yield RelationChange._make(
                [
                    *(self._family.name, tree.names[one], tree.names[other], before, after),
                    None if counts is None else int(counts[pair]) / DRAWS,
                    None if move == _NO_MOVE else move,
                    *(*species, *named.ids_and_symbols[one], *named.ids_and_symbols[other]),
                ]
            )

    def counts_by_species(self, species_count: int) -> Array:
        """Return the counts of `SpeciesPairChanges`, for each two leaves of the species tree in ascending order."""
        hosts = self._leaf_hosts[self.first], self._leaf_hosts[self.second]
        cells = np.minimum(*hosts) * species_count + np.maximum(*hosts)
        before, after = self.before == SPECIATION, self.after == SPECIATION
        subsets = (slice(None), self.before != self.after, before, after, after & ~before, before & ~after)
        return np.array([np.bincount(cells[subset], minlength=species_count**2) for subset in subsets])


def _note_old_format(results: Results) -> None:
    if not results.has_gene_table:
        log.info(
            "Results of this format did not keep the input's own labels, so those of the starting trees are taken."
        )


def _may_have_changed(family: StoredFamily) -> bool:
    start = family.lines[layout.STARTING]
    return family.results.has_posteriors or start != family.lines[layout.CORRECTED] or _GIVEN_TAG.encode() in start


def relation_changes(
    results: Results, families: Iterable[str] = (), species: Iterable[str] = (), gene: str | None = None
) -> Iterator[RelationChange]:
    """Return the changed pairs of the named families, species and gene, or else all."""
    _note_old_format(results)
    chosen_species = set(find_species(results.species, species))
    return (
        change
        for family, focus in families_with_leaves(results, families, gene)
        if _may_have_changed(family)
        for change in FamilyChanges(family).rows(chosen_species, focus)
    )


def changes_by_species(
    results: Results, families: Collection[str] = (), species: Iterable[str] = ()
) -> list[SpeciesPairChanges]:
    """Return the totals for each two species that share a family, and for each species with itself."""
    _note_old_format(results)
    names = results.species.species_of_leaves
    chosen = find_species(results.species, species) or names
    totals = np.zeros((len(SpeciesPairChanges._fields) - 2, len(names) ** 2), np.int64)
    for family in results.select(families):
        totals += FamilyChanges(family).counts_by_species(len(names))
    by_pair = (
        (*(names[leaf] for leaf in divmod(cell, len(names))), *counts) for cell, counts in enumerate(totals.T.tolist())
    )
    rows = map(SpeciesPairChanges._make, by_pair)
    return [row for row in rows if row.pairs and row.first_species in chosen and row.second_species in chosen]
