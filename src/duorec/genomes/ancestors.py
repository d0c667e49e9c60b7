"""Ancestral genomes: how many genes each family had in each species, and what changed on each branch."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..kernels.codes import COPIED, GAINED, INHERITED, RECEIVED
from ..kernels.compiler import Array
from ..kernels.tree import parents
from ..store.reader import Results
from .lineages import Lineages, all_lineages

_CHANGE_BY_KIND = {GAINED: "gained", COPIED: "duplicated", RECEIVED: "transferred"}


class Change(NamedTuple):
    """A gene that arose or was lost on a species branch."""

    family: str
    branch: str
    branch_id: str
    change: str
    """One of "gained", "duplicated", "transferred", "lost" and "missing", which is a gap in an incomplete genome."""
    orthogroup: str
    """The id of the new gene. It is empty for a loss."""
    source: str
    """The id of the gene that was copied, sent or lost. It is empty for a gain."""
    genes: int
    """The number of living descendants of the new gene, or of those that the lost gene has in other species."""
    example: str
    """The name of one of those descendants."""


def _counted_lineages(results: Results, families: Collection[str], keep_dubious: bool | None) -> Iterator[Lineages]:
    """Return the lineages whose genes are counted.

    Results with a posterior count ancestral genes in their own tables, and there every duplication counts. So it does
    here too, unless the caller says otherwise. Other results have the copies of dubious duplications merged.
    """
    return all_lineages(results, families, results.has_posteriors if keep_dubious is None else keep_dubious)


def count_rows(
    results: Results, families: Collection[str] = (), keep_dubious: bool | None = None
) -> Iterator[list[Any]]:
    """Yield a header, and then for each family its number of genes at the end of each species branch."""
    branches = results.species.preorder
    yield ["family", *(results.species.names[branch] for branch in branches)]
    for lineages in _counted_lineages(results, families, keep_dubious):
        yield [lineages.family, *lineages.genes_by_branch()[branches].tolist()]


def cafe_rows(results: Results, families: Collection[str] = ()) -> Iterator[list[Any]]:
    """Yield a header, and then each family's counts in the living species. CAFE estimates the ancestors itself."""
    species_names = results.species.leaf_names
    yield ["Desc", "Family ID", *species_names]
    for family in results.select(families):
        leaf_hosts = family.corrected.history.host[: len(family.corrected.tree.names)]
        counts = np.bincount(leaf_hosts, minlength=len(species_names))
        yield ["(null)", " ".join(family.name.split()), *counts.tolist()]


def _source_gene(lineages: Lineages, gene: int, parent_node: Array) -> int | None:
    """Return the gene of which a new gene is a copy, or the donor's gene for a transfer. A gain has no source."""
    kind = lineages.kind[gene]
    if kind == COPIED:
        return lineages.copies[lineages.parent[gene], lineages.founder[gene], lineages.level[gene]][0]
    if kind == RECEIVED:
        recipient = lineages.reconciled.history.recipient
        assert recipient is not None
        # Duplications in the recipient may lie between the gene's top node and the node that was sent.
        sent_node = lineages.node[gene]
        while recipient[sent_node] < 0:
            sent_node = parent_node[sent_node]
        return lineages.gene_of_node[parent_node[sent_node]]
    return None


def _change(lineages: Lineages, branch: int, change: str, new_gene: int | None, source_gene: int | None) -> Change:
    described_gene = source_gene if new_gene is None else new_gene
    assert described_gene is not None
    leaves = lineages.members(described_gene)
    return Change(
        family=lineages.family,
        branch=lineages.species.names[branch],
        branch_id=lineages.species.ids[branch],
        change=change,
        orthogroup="" if new_gene is None else lineages.name(new_gene),
        source="" if source_gene is None else lineages.name(source_gene),
        genes=len(leaves),
        example=lineages.reconciled.tree.names[leaves[0]],
    )


def changes_of(lineages: Lineages, unsampled: Collection[int] = ()) -> Iterator[Change]:
    """Yield the changes of one family.

    A gene is lost on each branch just below it where it has no heir. On the `unsampled` branches it is only missing.
    """
    parent_node = parents(lineages.reconciled.tree.children)
    inheritances = {
        (parent, level)
        for parent, level, kind in zip(lineages.parent, lineages.level, lineages.kind, strict=True)
        if kind == INHERITED
    }
    for gene, (level, kind) in enumerate(zip(lineages.level, lineages.kind, strict=True)):
        if kind != INHERITED:
            source = _source_gene(lineages, gene, parent_node)
            yield _change(lineages, level, _CHANGE_BY_KIND[kind], new_gene=gene, source_gene=source)
        for branch_below in lineages.species.child_lists[level]:
            if (gene, branch_below) not in inheritances:
                absence = "missing" if branch_below in unsampled else "lost"
                yield _change(lineages, branch_below, absence, new_gene=None, source_gene=gene)


def changes(results: Results, families: Collection[str] = (), keep_dubious: bool | None = None) -> Iterator[Change]:
    """Return the changes of the named families, or else of all."""
    unsampled = set(np.flatnonzero(results.model.is_unsampled).tolist()) if results.has_posteriors else set()
    by_family = _counted_lineages(results, families, keep_dubious)
    return (change for lineages in by_family for change in changes_of(lineages, unsampled))
