"""What happens on each species branch in a reconciled tree. Written trees and sampled trees are both counted here.

All counts follow from the tree's ancestral genes. A family originates on the branch of its root, and a gene is lost on
each branch just below it where it has no heir. So on every branch

    genes = the genes of the parent branch - losses + origins + duplications + transfers in
"""

import numpy as np

from .arrays import filled
from .codes import COALESCENCE, COPIED, GAINED, INHERITED, RECEIVED, TRANSFER
from .compiler import Array, helper, kernel
from .lineages import END_NODE, KIND, LEVEL, heir_in, trace_genes

COUNT_NAMES = ("origins", "duplications", "transfers", "transfers_in", "losses", "coalescences", "genes")
"""The rows of the counts, as the tables name them. A transfer counts under "transfers" on its donor's branch."""
_ORIGINS, _DUPLICATIONS, _TRANSFERS, _TRANSFERS_IN, _LOSSES, _COALESCENCES, _GENES = range(len(COUNT_NAMES))
_ROWS = len(COUNT_NAMES)


@helper
def _count_tree(
    genes: Array, event: Array, host: Array, species_parent: Array, is_unsampled: Array, counts: Array
) -> None:
    for row in range(_ROWS):
        for branch in range(len(species_parent)):
            counts[row, branch] = 0
    for gene in range(len(genes)):
        level = genes[gene, LEVEL]
        kind = genes[gene, KIND]
        counts[_GENES, level] += 1
        counts[_ORIGINS, level] += kind == GAINED
        counts[_DUPLICATIONS, level] += kind == COPIED
        counts[_TRANSFERS_IN, level] += kind == RECEIVED
        counts[_LOSSES, level] -= kind == INHERITED
    for branch in range(len(species_parent)):
        if species_parent[branch] >= 0:
            counts[_LOSSES, branch] += counts[_GENES, species_parent[branch]]
        if is_unsampled[branch]:
            counts[_LOSSES, branch] = 0
    for node in range(len(event)):
        counts[_TRANSFERS, host[node]] += event[node] == TRANSFER
        counts[_COALESCENCES, host[node]] += event[node] == COALESCENCE


@kernel
def count_on_branches(
    children: Array, event: Array, host: Array, recipient: Array, species_parent: Array, is_unsampled: Array
) -> Array:
    """Return the counts of several trees of one family, by tree, row and species branch.

    The first four arrays are by tree. `species_parent` skips the unresolved nodes. On a branch that `is_unsampled`,
    an absent gene is taken for a gap in the genomes, and is no loss.
    """
    counts = np.empty((len(children), _ROWS, len(species_parent)), np.int64)
    for tree in range(len(children)):
        genes, _ = trace_genes(children[tree], event[tree], host[tree], recipient[tree], species_parent)
        _count_tree(genes, event[tree], host[tree], species_parent, is_unsampled, counts[tree])
    return counts


@kernel
def list_losses(genes: Array, species_parent: Array, is_unsampled: Array) -> Array:
    """Return a row for each loss that `count_on_branches` counts, with a gene node and the species branch.

    The loss lies on the branch above that node. It comes after the duplications and transfers of the gene without an
    heir, since those happen before its species ends.
    """
    first_child = filled(len(species_parent), -1)
    next_sister = filled(len(species_parent), -1)
    child_count = filled(len(species_parent), 0)
    for branch in range(len(species_parent)):
        above = species_parent[branch]
        if above >= 0 and not is_unsampled[branch]:
            next_sister[branch] = first_child[above]
            first_child[above] = branch
            child_count[above] += 1
    most_losses = 0
    for gene in range(len(genes)):
        most_losses += child_count[genes[gene, LEVEL]]

    losses = np.empty((most_losses, 2), np.int32)
    count = 0
    for gene in range(len(genes)):
        branch = first_child[genes[gene, LEVEL]]
        while branch >= 0:
            if heir_in(genes, gene, branch) < 0:
                losses[count, 0] = genes[gene, END_NODE]
                losses[count, 1] = branch
                count += 1
            branch = next_sister[branch]
    return losses[:count]
