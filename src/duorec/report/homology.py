"""Pairs of genes and of proteins, by the event at their last common ancestor."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ..errors import DuorecError
from ..prepare.assign import UNKNOWN, SpeciesNames
from .results import CREATED, DUPLICATION, SPECIATION, LabelledTree, Results

_RELATIONS = {
    "gene": {SPECIATION: "ortholog", DUPLICATION: "paralog"},
    "protein": {SPECIATION: "ortho-ortholog", DUPLICATION: "para-ortholog", CREATED: "paralog"},
}


class Homolog(NamedTuple):
    family: str
    level: str
    """"gene" or "protein"."""
    first: str
    second: str
    relation: str
    first_species: str
    second_species: str


def tree_pairs(family: str, level: str, tree: LabelledTree, species: Collection[str] = ()) -> Iterator[Homolog]:
    """Each unordered pair once. With `species`, only pairs whose members are both from these."""
    leaves, spans = tree.leaf_spans()
    members = [(tree.labels[leaf], tree.tags[leaf]["S"]) for leaf in leaves]
    for node, children in enumerate(tree.children):
        if children:
            relation = _RELATIONS[level][tree.event(node)]
            left, right = (
                [member for member in members[slice(*spans[child])] if not species or member[1] in species]
                for child in children
            )
            for first, first_species in left:
                for second, second_species in right:
                    yield Homolog(family, level, first, second, relation, first_species, second_species)


def homologs(results: Results, families: Collection[str] = (), species: Iterable[str] = ()) -> Iterator[Homolog]:
    names, chosen = SpeciesNames(results.species.leaf_names), set()
    for name in species:
        if (number := names.find(name)) == UNKNOWN:
            raise DuorecError(f"Species '{name}' is not in the run's species tree{names.hint(name)}.")
        chosen.add(names.names[number])
    stored = list(results.find(families)) if families else results.stored()
    return (
        pair
        for family in stored
        for level, text in (("gene", family.corrected), ("protein", family.proteins))
        if text
        for pair in tree_pairs(family.name, level, LabelledTree.parse(text), chosen)
    )
