"""Pairs of genes and of proteins, by the event at their last common ancestor."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ..errors import DuorecError
from ..kernels.codes import COALESCENCE, CREATION, DUPLICATION, SPECIATION, TRANSFER
from ..model.reconciliation import ReconciledTree
from ..model.species import SpeciesTree
from ..prepare.names import UNKNOWN, SpeciesNames
from ..store.reader import Results

_RELATIONS = {
    "gene": {SPECIATION: "ortholog", COALESCENCE: "ortholog", DUPLICATION: "paralog", TRANSFER: "xenolog"},
    "protein": {
        SPECIATION: "ortho-ortholog",
        COALESCENCE: "ortho-ortholog",
        DUPLICATION: "para-ortholog",
        TRANSFER: "xenolog",
        CREATION: "paralog",
    },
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


def tree_pairs(
    family: str, level: str, reconciled: ReconciledTree, species: SpeciesTree, chosen: Collection[str] = ()
) -> Iterator[Homolog]:
    """Each unordered pair once. With `chosen`, only pairs whose members are both from these species."""
    tree, events = reconciled.tree, reconciled.history.event.tolist()
    hosts, (leaves, spans), children = reconciled.history.host.tolist(), tree.leaf_spans(), tree.children()
    members, members_before = list[tuple[str, str]](), [0]
    for leaf in leaves:
        if not chosen or species.species_of_leaves[hosts[leaf]] in chosen:
            members.append((tree.names[leaf], species.species_of_leaves[hosts[leaf]]))
        members_before.append(len(members))
    for node in tree.preorder():
        if not children[node]:
            continue
        start, middle, end = (members_before[at] for at in (*spans[children[node][0]], spans[node][1]))
        if start < middle < end:
            relation, right = _RELATIONS[level][events[node]], members[middle:end]
            for first, first_species in members[start:middle]:
                for second, second_species in right:
                    own = "homoeolog" if first_species == second_species and relation == "ortholog" else relation
                    yield Homolog(family, level, first, second, own, first_species, second_species)


def homologs(results: Results, families: Collection[str] = (), species: Iterable[str] = ()) -> Iterator[Homolog]:
    names, chosen = SpeciesNames(results.species.species_of_leaves), set()
    for name in species:
        if (number := names.find(name)) == UNKNOWN:
            raise DuorecError(f"Species '{name}' is not in the run's species tree{names.hint(name)}.")
        chosen.add(names.names[number])
    return (
        pair
        for family in results.select(families)
        for level, tree in (("gene", family.corrected), ("protein", family.proteins))
        if tree
        for pair in tree_pairs(family.name, level, tree, results.species, chosen)
    )
