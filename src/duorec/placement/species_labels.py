"""The names of the species and subgenomes at the leaves of a species tree as the user gave it."""

import re
from collections import Counter

from ..values.input_tree import InputTree

# TreeBeST marks a whole genome with a star. It may add a taxon id and a common name, as in "HUMAN*-9606.human".
_TREEBEST_LABEL = re.compile(r"(?P<name>.+?)(?P<star>\*)?(?:-\d+(?:\.(?P<common>[^\W\d][^*]*))?)?(?P<last_star>\*)?")
# Without any star, only a code in capitals with a taxon id is taken for such a label.
_CODE_AND_TAXON = re.compile(r"[A-Z][A-Z\d]{2,}-\d{3,}")
# GRAMPA marks the two places of a polyploid with these signs.
_SUBGENOME_MARKS = "+*"


def _without_subgenome_marks(labels: list[str]) -> list[str]:
    """A mark is removed only if the tree has the name with both marks."""
    present = set(labels)
    return [
        label[:-1]
        if label.endswith(tuple(_SUBGENOME_MARKS)) and all(label[:-1] + mark in present for mark in _SUBGENOME_MARKS)
        else label
        for label in labels
    ]


def _without_treebest_marks(labels: list[str]) -> tuple[list[str], list[str]]:
    """Return the name and the common name of each species. A number after a dash may also be that of a strain."""
    matches = [match for label in labels if (match := _TREEBEST_LABEL.fullmatch(label))]
    has_star = any(match["star"] or match["last_star"] for match in matches)
    is_coded = [bool(_CODE_AND_TAXON.match(label)) for label in labels]
    has_common_name = any(match["common"] and coded for match, coded in zip(matches, is_coded, strict=False))
    names = list(labels)
    common_names = [""] * len(labels)
    for leaf, match in enumerate(matches):
        if has_star or (has_common_name and is_coded[leaf]):
            names[leaf] = match["name"]
            common_names[leaf] = match["common"] or ""
    return names, common_names


def species_of_leaves(tree: InputTree) -> tuple[list[str], dict[str, str]]:
    """The species of each leaf, and the species for which each further name in the tree stands."""
    species, common_names = _without_treebest_marks(_without_subgenome_marks(tree.labels))
    aliases: list[tuple[str, str]] = []
    for node, label, name, common_name in zip(tree.leaf_nodes(), tree.labels, species, common_names, strict=True):
        tags = tree.tags(node)
        further_names = dict.fromkeys([label, common_name, tags.get("S"), tags.get("Code")])
        aliases += [(alias, name) for alias in further_names if alias and alias != name]
    uses = Counter(alias for alias, _ in aliases)
    return species, {alias: name for alias, name in aliases if uses[alias] == 1}


def with_subgenomes(tree: InputTree, species: list[str]) -> list[str]:
    """A name of its own for each leaf. The leaves of a species that occurs several times get "#1", "#2" and so on.

    They are numbered in order of their nearest relatives, so the order of children in the input changes nothing.
    """
    uses = Counter(species)
    names = list(species)
    if len(uses) == len(species):
        return names
    parent = tree.parent.tolist()
    species_below = [[species[leaf]] if leaf >= 0 else [] for leaf in tree.leaf.tolist()]
    for node in range(len(parent) - 1, 0, -1):
        species_below[parent[node]] += species_below[node]

    def clades_above(node: int) -> list[tuple[int, list[str]]]:
        path = [node]
        while path[-1]:
            path.append(parent[path[-1]])
        return [(len(species_below[above]), sorted(species_below[above])) for above in path]

    copies: Counter[str] = Counter()
    subgenome_nodes = (node for node in tree.leaf_nodes() if uses[species[tree.leaf[node]]] > 1)
    for node in sorted(subgenome_nodes, key=clades_above):
        name = species[tree.leaf[node]]
        copies[name] += 1
        while f"{name}#{copies[name]}" in uses:
            copies[name] += 1
        names[tree.leaf[node]] = f"{name}#{copies[name]}"
    return names
