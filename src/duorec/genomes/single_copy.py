"""Orthogroups that have one gene in each of some species, from which a species tree can be built."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ..errors import DuorecError
from ..placement.branches import find_species
from ..store.reader import Results, StoredFamily
from .lineages import Lineages
from .orthogroups import groups_of, leaf_species

# An occupancy such as 0.7 times 10 species must not ask for more than 7 through rounding.
_ROUNDING_ALLOWANCE = 1e-9


class Ortholog(NamedTuple):
    orthogroup: str
    family: str
    species: str
    gene: str
    gene_id: str
    symbol: str


def single_copy(
    results: Results, families: Collection[str] = (), species: Iterable[str] = (), occupancy: float = 1
) -> Iterator[Ortholog]:
    """The single-copy orthogroups at the last common ancestor of the species, which by default are all with genes.

    The share `occupancy` of the species must be present in a group.
    """
    tree = results.species
    chosen = set(find_species(tree, species) or results.record["species_with_genes"])
    if not 0 < occupancy <= 1:
        raise DuorecError(f"The occupancy must be above 0 and at most 1, not {occupancy}.")
    ancestor = tree.common_ancestor(leaf for leaf, name in enumerate(tree.species_of_leaves) if name in chosen)
    fewest_species = occupancy * len(chosen) - _ROUNDING_ALLOWANCE

    def orthologs_in(family: StoredFamily) -> Iterator[Ortholog]:
        # Dubious duplications count here, since even one hidden paralog can mislead a species tree.
        lineages = Lineages(family.name, family.corrected, tree, keep_dubious=True)
        species_of = leaf_species(lineages)
        genes = family.corrected.tree.names
        ids = family.gene_names.of_leaves(genes)
        for group in groups_of(lineages, [ancestor]):
            leaves = sorted((leaf for leaf in group.leaves if species_of[leaf] in chosen), key=species_of.__getitem__)
            is_single_copy = len({species_of[leaf] for leaf in leaves}) == len(leaves)
            if is_single_copy and len(leaves) >= fewest_species and _are_orthologs(lineages, leaves):
                yield from (
                    Ortholog(group.name, family.name, species_of[leaf], genes[leaf], *ids[leaf]) for leaf in leaves
                )

    return (ortholog for family in results.select(families, with_genes=True) for ortholog in orthologs_in(family))


def _are_orthologs(lineages: Lineages, leaves: list[int]) -> bool:
    """Whether the leaves were one gene in every ancestor. Losses can leave one copy a species after a duplication."""
    gene_in_ancestor: dict[int, int] = {}
    for leaf in leaves:
        gene = lineages.gene_of_node[leaf]
        while gene >= 0:
            if gene_in_ancestor.setdefault(lineages.level[gene], gene) != gene:
                return False
            gene = lineages.parent[gene]
    return True
