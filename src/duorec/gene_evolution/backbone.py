"""The backbone: the species tree with its polytomies resolved, as clades.

A clade is a set of species, held as a bit mask over the leaves of the species tree.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..kernels.compiler import Array
from ..values.family import PlacedFamily
from ..values.species import SpeciesTree

Backbone = dict[int, tuple[int, int]]
"""The two parts of each inner clade."""


def clades_of_nodes(children: Array, leaf_species: Sequence[int]) -> list[int]:
    """Return the set of species below each node of a tree."""
    clades = [1 << species for species in leaf_species]
    for left, right in children[len(clades) :].tolist():
        clades.append(clades[left] | clades[right])
    return clades


def species_clades(species: SpeciesTree) -> list[int]:
    """Return the clade of each node of the species tree, including the nodes that only make a polytomy binary."""
    return clades_of_nodes(species.children, range(len(species.leaf_names)))


def _count_gene_clades(families: Sequence[PlacedFamily]) -> Counter[int]:
    """Return, for each set of species, the number of starting trees that have a node with exactly that set."""
    counts = Counter[int]()
    for family in families:
        counts.update(set(clades_of_nodes(family.start, family.gene_species.tolist())))
    return counts


def _resolve_polytomy(polytomy: int, child_clades: list[int], gene_clade_counts: Counter[int]) -> Backbone:
    """Join the children of a polytomy by average linkage on how often the gene trees put them in a small clade."""
    from scipy.cluster.hierarchy import linkage  # SciPy is slow to load, and few species trees need it.

    affinity = np.zeros((len(child_clades), len(child_clades)))
    for gene_clade, count in sorted(gene_clade_counts.items()):
        if gene_clade & polytomy != gene_clade:
            continue
        touched = [child for child, clade in enumerate(child_clades) if clade & gene_clade]
        if len(touched) > 1:
            affinity[np.ix_(touched, touched)] += count / len(touched)
    distances = 1 / (1 + affinity[np.triu_indices(len(child_clades), 1)])

    clusters = list(child_clades)
    resolution = {}
    for left, right in linkage(distances, "average")[:, :2].astype(int).tolist():
        clusters.append(clusters[left] | clusters[right])
        resolution[clusters[-1]] = clusters[left], clusters[right]
    return resolution


def backbone_of(species: SpeciesTree, families: Sequence[PlacedFamily]) -> Backbone:
    """Return the backbone of a species tree. The starting trees of the families decide how polytomies are resolved."""
    clades = species_clades(species)
    gene_clade_counts = _count_gene_clades(families) if species.unresolved else Counter[int]()
    backbone: Backbone = {}
    for node, children in enumerate(species.child_lists):
        child_clades = [clades[child] for child in children]
        if len(child_clades) == 2:
            backbone[clades[node]] = child_clades[0], child_clades[1]
        elif len(child_clades) > 2:
            backbone |= _resolve_polytomy(clades[node], child_clades, gene_clade_counts)
    return backbone
