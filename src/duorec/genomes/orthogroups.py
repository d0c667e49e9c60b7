"""Hierarchical orthogroups: the genes that descend from one gene of an ancestral species.

The species branch of that ancestor is called the level of the group.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from ..io.tsv import as_tsv, tsv_field
from ..placement.branches import find_branches
from ..store.reader import Results
from ..values.species import SpeciesTree
from .format_2 import orthogroup_probabilities
from .group_frequencies import group_frequencies
from .lineages import Lineages
from .names import NamedFamily, Naming


class Orthogroup(NamedTuple):
    name: str
    level: int
    parent: str
    """The name of the group that holds this one at the level above. It is empty at the root."""
    leaves: list[int]
    node: int
    """The highest node of the gene tree that belongs to the group."""


class OrthogroupMember(NamedTuple):
    """One gene in its orthogroup at one level."""

    orthogroup: str
    family: str
    level: str
    species: str
    gene: str
    level_id: str
    parent: str
    """The group that holds this one at the level above."""
    probability: float | None
    """The probability that exactly these genes are a group at this level, if the method gives one."""
    name: str
    """The symbols of the group's reference genes, or "like:" and those of its nearest relatives."""
    gene_id: str
    symbol: str


def levels_at(species: SpeciesTree, at: str | Sequence[str] | None) -> set[int]:
    """Return the branches that `at` names, or all inner branches for None and for "all"."""
    words = [at] if isinstance(at, str) else list(at or ())
    if not words or (words == ["all"] and "all" not in species.names):
        inner_branches = {branch for branch in species.branches if species.child_lists[branch]}
        return inner_branches or set(species.branches)  # A tree of one species has no inner branch.
    return find_branches(species, words)


def _name_above_origin(lineages: Lineages, founder: int, level: int) -> str:
    """Return the name of a history's one group at a level above its start, or "" above the root of the species tree."""
    return f"{lineages.species.ids[level]}:{lineages.founder_names[founder]}" if level >= 0 else ""


def _groups_above_origin(lineages: Lineages, founder: int, levels: Collection[int]) -> Iterator[Orthogroup]:
    """Yield, from the root down, the groups above the branch where a history starts. Each holds all of its genes."""
    species = lineages.species
    origin = lineages.level[founder]
    levels_above = [level for level in species.path_to_root(origin)[1:] if level in levels]
    if not levels_above:
        return
    first_genes = lineages.copies[-1, founder, origin]
    leaves = sorted(leaf for gene in first_genes for leaf in lineages.members(gene))
    is_transferred = founder > 0
    node = lineages.node[founder] if is_transferred else lineages.reconciled.tree.root
    for level in reversed(levels_above):
        name = _name_above_origin(lineages, founder, level)
        parent_name = _name_above_origin(lineages, founder, species.branch_parent[level])
        yield Orthogroup(name, level, parent_name, leaves, node)


def groups_of(lineages: Lineages, levels: Collection[int]) -> Iterator[Orthogroup]:
    """Yield the orthogroups of one family at these levels."""
    for founder in lineages.founder_names:
        yield from _groups_above_origin(lineages, founder, levels)
    for gene, (level, parent, node) in enumerate(zip(lineages.level, lineages.parent, lineages.node, strict=True)):
        if level not in levels:
            continue
        if parent >= 0:
            parent_name = lineages.name(parent)
        else:
            parent_name = _name_above_origin(lineages, lineages.founder[gene], lineages.species.branch_parent[level])
        yield Orthogroup(lineages.name(gene), level, parent_name, lineages.members(gene), node)


def _groups_with_probabilities(
    results: Results, families: Collection[str], levels: Collection[int], keep_dubious: bool, naming: Naming | None
) -> Iterator[tuple[Lineages, NamedFamily, Iterable[tuple[Orthogroup, float | None]]]]:
    """Yield the lineages and the names of each family, and its groups with the probability of each."""
    naming = naming or Naming(results)
    for family in results.select(families, with_genes=True):
        lineages = Lineages(family.name, family.corrected, results.species, keep_dubious)
        groups = list(groups_of(lineages, levels))
        probabilities: Sequence[float | None]
        if results.has_posteriors:
            probabilities = group_frequencies(family, [(group.level, group.leaves) for group in groups], keep_dubious)
        else:
            probabilities = orthogroup_probabilities(family.corrected, [(group.level, group.node) for group in groups])
        yield lineages, NamedFamily(family, naming), zip(groups, probabilities, strict=True)


def leaf_species(lineages: Lineages) -> list[str]:
    """Return the name of the species of each leaf of the gene tree."""
    leaf_hosts = lineages.reconciled.history.host[: len(lineages.reconciled.tree.names)]
    return [lineages.species.species_of_leaves[host] for host in leaf_hosts.tolist()]


def members(
    results: Results,
    families: Collection[str],
    levels: Collection[int],
    keep_dubious: bool,
    naming: Naming | None = None,
) -> Iterator[OrthogroupMember]:
    """Yield each gene once for every one of the levels at which it is in a group. Each fragment counts as a gene."""
    species = results.species
    for lineages, named, groups in _groups_with_probabilities(results, families, levels, keep_dubious, naming):
        genes_of_leaf = named.fragments_of_leaves()
        for (group, level, parent, leaves, node), probability in groups:
            name = named.name_of_group(leaves, node)
            for leaf in leaves:
                for gene, gene_id, symbol in genes_of_leaf[leaf]:
                    yield OrthogroupMember(
                        group,
                        lineages.family,
                        species.names[level],
                        named.species[leaf],
                        gene,
                        species.ids[level],
                        parent,
                        probability,
                        name,
                        gene_id,
                        symbol,
                    )


def members_text(
    results: Results,
    families: Collection[str],
    levels: Collection[int],
    keep_dubious: bool = False,
    naming: Naming | None = None,
) -> Iterator[str]:
    """Yield the table of `members` as text: the header, and then the rows of one family at a time.

    A gene has a row at every level, so each field is quoted once here and not once for each row.
    """
    level_names = [tsv_field(name) for name in results.species.names]
    level_ids = [tsv_field(level_id) for level_id in results.species.ids]
    yield as_tsv([OrthogroupMember._fields])
    for lineages, named, groups in _groups_with_probabilities(results, families, levels, keep_dubious, naming):
        family = tsv_field(lineages.family)
        # A row has two stretches that belong to the gene, and two that belong to the group.
        of_leaf = [
            [
                (f"{tsv_field(species)}\t{tsv_field(gene)}", f"{tsv_field(gene_id)}\t{tsv_field(symbol)}\n")
                for gene, gene_id, symbol in genes
            ]
            for species, genes in zip(named.species, named.fragments_of_leaves(), strict=True)
        ]
        rows = []
        for (group, level, parent, leaves, node), probability in groups:
            start = f"{tsv_field(group)}\t{family}\t{level_names[level]}\t"
            name = tsv_field(named.name_of_group(leaves, node))
            middle = (
                f"\t{level_ids[level]}\t{tsv_field(parent)}\t{'' if probability is None else probability}\t{name}\t"
            )
            rows += [f"{start}{gene}{middle}{ids}" for leaf in leaves for gene, ids in of_leaf[leaf]]
        yield "".join(rows)
