"""Orthogroups in the layout of OrthoFinder's tables N0.tsv, N1.tsv and so on."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from ..store.reader import Results
from ..values.genes import unnumbered, without_prefix
from ..values.species import SpeciesTree
from .lineages import all_lineages
from .orthogroups import groups_of, leaf_species

_ORTHOFINDER_FAMILY = re.compile(r"OG\d+")


def orthofinder_header(species: SpeciesTree) -> list[str]:
    """Return the header, which has a column for each species."""
    return ["HOG", "OG", "Gene Tree Parent Clade", *dict.fromkeys(species.species_of_leaves)]


def orthofinder_rows(
    results: Results,
    families: Collection[str],
    levels: Collection[int],
    keep_dubious: bool = False,
    keep_labels: bool = False,
) -> Iterator[tuple[int, list[str]]]:
    """Yield the level of each group, and its row under `orthofinder_header`.

    The groups of each level are numbered through the whole run, so a selection of families does not change an id. With
    `keep_labels`, the groups have their own ids instead, and the genes have the labels of the trees.
    """
    selected = {family.name for family in results.find(families)} if families else None
    has_prefixes = _has_species_prefixes(results)
    groups_so_far = Counter[int]()
    for lineages in all_lineages(results, families if keep_labels else (), keep_dubious):
        tree = lineages.reconciled.tree
        species_names = leaf_species(lineages)
        names_of_leaf = [tree.names_of(leaf) for leaf in range(len(species_names))]
        if not keep_labels:
            names_of_leaf = [
                [_users_id(name, species, lineages.family) if has_prefixes else name for name in map(unnumbered, names)]
                for names, species in zip(names_of_leaf, species_names, strict=True)
            ]
        for group in groups_of(lineages, levels):
            number = groups_so_far[group.level]
            groups_so_far[group.level] += 1
            if selected is not None and lineages.family not in selected:
                continue
            genes_by_species: dict[str, list[str]] = {name: [] for name in results.species.species_of_leaves}
            for leaf in group.leaves:
                genes_by_species[species_names[leaf]] += names_of_leaf[leaf]
            name = group.name if keep_labels else f"{results.species.ids[group.level]}.HOG{number:07d}"
            yield group.level, [name, lineages.family, f"n{group.node}", *map(", ".join, genes_by_species.values())]


def _users_id(label: str, species: str, family: str) -> str:
    """Return the label without its species. In "human_2" the number only counts copies, unless OrthoFinder wrote it."""
    gene = without_prefix(label, species)
    return label if gene.isdigit() and not _ORTHOFINDER_FAMILY.match(family) else gene


def _has_species_prefixes(results: Results) -> bool:
    """Return whether a program put the species before each id. With isoforms the leaves are ids of genes already."""
    settings = results.settings
    # Formats 1 and 2 did not record this. Without a map or sequences, only the labels can have told the species.
    has_only_trees = not any(map(settings.get, ("species_map", "alignments", "sequences")))
    return not results.has_proteins and bool(results.record.get("species_prefixes", has_only_trees))
