"""The test of a species tree that the user gave, and the tree that the families would rather have.

The test is made on the species that have genes and are not polyploid. Clades are bit masks over those tested species,
except where a name says that they are over all leaves of the given tree.
"""

import itertools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..kernels.rooting import reroot
from ..kernels.tree import restrict
from ..values.species import SpeciesTree
from ..values.species_findings import CONTRADICTED, DISPLACED, SpeciesFindings
from ..values.spelling import quoted, to_newick
from .clades import masks, members, smaller_side, split_of, with_clade
from .differences import clade_moves
from .evidence import SpeciesEvidence
from .far_moves import after_far_moves
from .quartets import without_rejected_branches
from .roots import LEAST_FAMILIES

_MOST_MOVES_TOLD = 5


class Move(NamedTuple):
    """A species or clade that the families place elsewhere. Each field lists species."""

    moved: list[str]
    old_sister: list[str]
    new_sister: list[str]


class Assessment(NamedTuple):
    findings: SpeciesFindings
    moves: list[Move]
    """The first few species or clades that have another place in the suggested tree than in the given one."""
    better_outgroup: list[str]
    """The species that the families would use as the outgroup. The list is empty if they accept the given root."""


def tested_species(species: SpeciesTree, with_genes: Collection[str]) -> list[str]:
    return [name for name in species.leaf_names if name in with_genes and name not in species.subgenomes]


class _GivenTree:
    """The given tree, cut down to the tested species."""

    def __init__(self, species: SpeciesTree, tested: list[str]) -> None:
        self._species = species
        self._leaves = [species.numbers[name] for name in tested]
        new_leaf = np.full(len(species.leaf_names), -1, np.int32)
        new_leaf[self._leaves] = range(len(tested))
        self.children = restrict(species.children, new_leaf, len(tested))
        self.clades = masks(self.children)

        of_nodes = [0 if leaf < 0 else 1 << leaf for leaf in new_leaf.tolist()]
        for left, right in species.children[len(of_nodes) :].tolist():
            of_nodes.append(of_nodes[left] | of_nodes[right])
        self.name_of = dict(zip(reversed(of_nodes), reversed(species.names), strict=True))
        """The name of each clade. If untested species make several nodes alike, it is that of the lowest."""
        self.stated_clades = {of_nodes[branch] for branch in species.branches}
        """The clades that do not merely resolve a polytomy."""
        self.stated_splits = {split_of(clade, self.clades[-1]) for clade in self.stated_clades}

    def has_stated_root(self) -> bool:
        return all(self.clades[child] in self.stated_clades for child in self.children[-1])

    def rooted_alike(self, other: Array) -> Array:
        """Another tree, rooted on the branch that divides the species most nearly as this tree's root does."""
        side = self.clades[self.children[-1, 0]]
        differing = [(clade ^ side).bit_count() for clade in masks(other)[:-1]]
        return reroot(other, int(np.argmin([min(count, len(self._leaves) - count) for count in differing])))

    def suggestion(self, better: Array) -> str:
        """The Newick text of a better tree. Polytomies that it did not resolve return, and so do untested species."""
        arbitrary = set(self.clades) - self.stated_clades
        of_all_leaves = [
            sum(1 << self._leaves[species] for species in members(clade))
            for clade in masks(better)
            if clade not in arbitrary
        ]
        given = masks(self._species.children)
        for leaf in range(len(self._species.leaf_names)):
            placed = max(of_all_leaves)
            if not placed >> leaf & 1:
                relatives = next(clade & placed for clade in given if clade >> leaf & 1 and clade & placed)
                of_all_leaves = [*with_clade(of_all_leaves, 1 << leaf, relatives), 1 << leaf]
        labels = {given[node]: self._species.names[node] for node in self._species.branches}
        labels = {clade: name for clade, name in labels.items() if "+" not in name}
        labels |= {1 << leaf: name for leaf, name in enumerate(self._species.species_of_leaves)}
        return _newick(of_all_leaves, labels)


def _newick(clades: list[int], labels: dict[int, str]) -> str:
    clades = sorted(clades, key=int.bit_count)
    children: list[list[int]] = [[] for _ in clades]
    for node, clade in enumerate(clades[:-1]):
        parent = next(above for above in range(node + 1, len(clades)) if clades[above] & clade)
        children[parent].append(node)
    text = to_newick(children, [quoted(labels[clade]) if clade in labels else "" for clade in clades])
    return f"[&R]{text}" if len(children[-1]) > 2 else text


def assess(species: SpeciesTree, evidence: SpeciesEvidence) -> Assessment:
    """The species of the evidence must be the `tested_species`."""
    given = _GivenTree(species, evidence.names)
    everything = given.clades[-1]
    moved = after_far_moves(given.children, given.rooted_alike(evidence.starting_tree()), evidence.trees)
    better = given.rooted_alike(without_rejected_branches(moved, evidence.quartets))
    lost_splits = given.stated_splits - {split_of(clade, everything) for clade in masks(better)}

    findings = SpeciesFindings()
    for node, test in evidence.branch_tests(given.children, given.name_of).items():
        split = split_of(given.clades[node], everything)
        if split in given.stated_splits:
            is_displaced = split in lost_splits and test.verdict != CONTRADICTED
            findings.branches.append(test._replace(verdict=DISPLACED) if is_displaced else test)
    moves = itertools.islice(clade_moves(given.clades, masks(better)), _MOST_MOVES_TOLD if lost_splits else 0)
    told_moves = [Move(*map(evidence.species_in, move)) for move in moves]

    better_outgroup = []
    if given.has_stated_root() and len(evidence.trees) >= LEAST_FAMILIES:
        ranking = evidence.rank_roots(better)
        findings.roots = evidence.root_candidates(better, ranking)
        best = ranking.order[0]
        if ranking.rejects(better[-1, 0]):
            better_outgroup = evidence.species_in(smaller_side(masks(better)[best], everything))
            better = reroot(better, best)
    if lost_splits or better_outgroup:
        findings.suggested = given.suggestion(better)
    return Assessment(findings, told_moves, better_outgroup)
