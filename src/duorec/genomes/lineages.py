"""A family's genes in every species, living or ancestral. The descendants of each such gene are an orthogroup."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from ..kernels.codes import RECEIVED
from ..kernels.compiler import Array
from ..kernels.consistency import consistency_scores
from ..kernels.lineages import FOUNDER, KIND, LEVEL, NODE, PARENT, trace_genes
from ..store.reader import Results
from ..values.reconciliation import ReconciledTree
from ..values.species import SpeciesTree
from .kernels.copies import GENES, count_by_branch, number_copies
from .kernels.dubious import merge_dubious_copies
from .kernels.groups import list_members

_NO_TRANSFERS = np.empty(0, np.int32)


def duplication_consistency(children: Array, event: Array, host: Array, species: SpeciesTree) -> Array:
    """Return, by node, the share of the species below a duplication that are on both sides. Other nodes get NaN."""
    leaf_count = (len(children) + 1) // 2
    species_of_leaf = species.leaf_species.take(host[:leaf_count])
    return consistency_scores(children, event, species_of_leaf, len(species.leaf_names))


def ancestral_genes(
    children: Array, event: Array, host: Array, recipient: Array, species: SpeciesTree, keep_dubious: bool
) -> tuple[Array, Array, Array]:
    """Return the table of ancestral genes, the gene of each node, and the consistency of each duplication.

    The two copies of a duplication with no species on both sides count as one gene, unless `keep_dubious` is set.
    """
    genes, gene_of_node = trace_genes(children, event, host, recipient, species.branch_parent)
    consistency = duplication_consistency(children, event, host, species)
    has_dubious = not consistency.all()
    if has_dubious and not keep_dubious:
        genes = merge_dubious_copies(genes, gene_of_node, children, host, consistency, len(species.children))
    return genes, gene_of_node, consistency


class Lineages:
    """The genes of one family at the end of each species branch. Only genes with living descendants are seen.

    Genes are numbered so that each comes after its parent, and the lists are by gene unless they say otherwise.
    """

    def __init__(
        self, family: str, reconciled: ReconciledTree, species: SpeciesTree, keep_dubious: bool = False
    ) -> None:
        self.family = family
        self.reconciled = reconciled
        self.species = species
        history = reconciled.history
        recipient = _NO_TRANSFERS if history.recipient is None else history.recipient
        self._genes, self._gene_of_node, self._consistency = ancestral_genes(
            reconciled.tree.children, history.event, history.host, recipient, species, keep_dubious
        )

    def dubious_duplications(self) -> int:
        """Return the number of duplications with no species on both sides."""
        return int(np.count_nonzero(self._consistency == 0))

    def _column(self, column: int) -> list[int]:
        values: list[int] = self._genes[:, column].tolist()
        return values

    @cached_property
    def level(self) -> list[int]:
        """The species branch at whose end the gene stands."""
        return self._column(LEVEL)

    @cached_property
    def parent(self) -> list[int]:
        """The gene of the parent species from which the gene descends, or -1 on the branch where its history starts."""
        return self._column(PARENT)

    @cached_property
    def kind(self) -> list[int]:
        """How the gene arose: INHERITED, COPIED, GAINED or RECEIVED."""
        return self._column(KIND)

    @cached_property
    def founder(self) -> list[int]:
        """The first gene of the gene's history: gene 0, or a gene that a transfer brought."""
        return self._column(FOUNDER)

    @cached_property
    def node(self) -> list[int]:
        """The highest node of the gene tree that descends from the gene."""
        return self._column(NODE)

    @cached_property
    def gene_of_node(self) -> list[int]:
        """By node of the gene tree, its gene on the node's own species branch."""
        genes: list[int] = self._gene_of_node.tolist()
        return genes

    def counts_by_branch(self) -> Array:
        """Return the counts of genes and duplications, with the rows that `kernels/copies.py` names."""
        host = self.reconciled.history.host
        return count_by_branch(self._genes, self._gene_of_node, host, self._consistency, len(self.species.children))

    def genes_by_branch(self) -> Array:
        """Return how many genes stand at the end of each species branch."""
        return self.counts_by_branch()[GENES]

    @cached_property
    def copies(self) -> dict[tuple[int, int, int], list[int]]:
        """By parent, founder and level, the genes that one ancestral gene became on that species branch."""
        copies = defaultdict(list)
        for gene, origin in enumerate(zip(self.parent, self.founder, self.level, strict=True)):
            copies[origin].append(gene)
        return copies

    @cached_property
    def founder_names(self) -> dict[int, str]:
        """By founder, the name of its history. Each gene that a transfer brought starts a history of its own."""
        names = {0: self.family}
        received = np.flatnonzero(self._genes[:, KIND] == RECEIVED).tolist()
        for number, gene in enumerate(received, 1):
            names[gene] = f"{self.family}:t{number}"
        return names

    @cached_property
    def _paths(self) -> list[str]:
        """The name of the gene's history, followed by the copy that it took at each duplication on the way."""
        paths: list[str] = []
        copy_numbers = number_copies(self._genes).tolist()
        for parent, founder, number in zip(self.parent, self.founder, copy_numbers, strict=True):
            inherited_path = paths[parent] if parent >= 0 else self.founder_names[founder]
            paths.append(f"{inherited_path}:{number}" if number else inherited_path)
        return paths

    def name(self, gene: int) -> str:
        """Return the id of the gene and of its orthogroup, such as N3:OG7:2:1."""
        return f"{self.species.ids[self.level[gene]]}:{self._paths[gene]}"

    @cached_property
    def _listed_members(self) -> tuple[Array, Array]:
        return list_members(self._genes, self._gene_of_node)

    def members(self, gene: int) -> list[int]:
        """Return the leaves that descend from the gene without a transfer, in ascending order."""
        starts, leaves = self._listed_members
        members: list[int] = leaves[starts[gene] : starts[gene + 1]].tolist()
        return members


def all_lineages(results: Results, families: Collection[str] = (), keep_dubious: bool = False) -> Iterator[Lineages]:
    """Return the lineages of the corrected trees, one family at a time. With no `families`, all are taken."""
    return (
        Lineages(family.name, family.corrected, results.species, keep_dubious) for family in results.select(families)
    )
