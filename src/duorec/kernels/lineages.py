"""The genes of a family in each ancestral species, read off a reconciled tree."""

import numpy as np

from .arrays import filled
from .codes import COPIED, DUPLICATION, GAINED, INHERITED, RECEIVED, TRANSFER
from .compiler import Array, allocating_helper, helper, kernel, wide
from .tree import leaf_count

# The columns of the table of ancestral genes.
LEVEL = 0  # The node of the species tree that has the gene.
PARENT = 1  # The gene in the parent species that the gene descends from, or -1.
KIND = 2  # How the gene arose: INHERITED, COPIED, GAINED or RECEIVED.
FOUNDER = 3  # The gained or received gene with which the gene's history starts.
NODE = 4  # The highest node of the gene tree that the gene leads to.
_FIRST_HEIR = 5  # The first of the genes that child species inherited from the gene, or -1.
_NEXT_HEIR = 6  # The next gene that was inherited from the same parent gene, or -1.
END_NODE = 7  # The node above which the gene's species ends: NODE, or what stays after the gene has sent transfers.
_COLUMNS = 8


@helper
def _set_gene(genes: Array, gene: int, level: int, parent: int, kind: int, founder: int, node: int) -> None:
    genes[gene, LEVEL] = level
    genes[gene, PARENT] = parent
    genes[gene, KIND] = kind
    genes[gene, FOUNDER] = founder
    genes[gene, NODE] = node
    genes[gene, END_NODE] = node
    genes[gene, _FIRST_HEIR] = -1
    genes[gene, _NEXT_HEIR] = -1


@allocating_helper
def _doubled(genes: Array) -> Array:
    """Return a copy of the table with room for twice as many genes."""
    larger = np.empty((2 * len(genes), _COLUMNS), np.int32)
    for gene in range(len(genes)):
        for column in range(_COLUMNS):
            larger[gene, column] = genes[gene, column]
    return larger


@helper
def heir_in(genes: Array, gene: int, level: int) -> int:
    """Return the gene that the species `level` inherited from `gene`, or -1 if the table has none yet."""
    heir = wide(genes[gene, _FIRST_HEIR])
    while heir >= 0 and genes[heir, LEVEL] != level:
        heir = wide(genes[heir, _NEXT_HEIR])
    return heir


@helper
def _pass_down(
    genes: Array, gene_count: int, gene: int, node: int, host: int, species_parent: Array, path: Array
) -> tuple[int, int]:
    """Pass `gene` down the species tree to `host`, the species of `node`, and add the heirs that the table lacks.

    Return the heir in `host` and the new number of genes. If `host` is not below the gene's species, the gene stays.
    """
    steps = 0
    level = host
    while level != genes[gene, LEVEL]:
        if level < 0:
            return gene, gene_count
        path[steps] = level
        steps += 1
        level = wide(species_parent[level])
    for step in range(steps - 1, -1, -1):
        heir = heir_in(genes, gene, path[step])
        if heir < 0:
            heir = gene_count
            gene_count += 1
            _set_gene(genes, heir, path[step], parent=gene, kind=INHERITED, founder=genes[gene, FOUNDER], node=node)
            genes[heir, _NEXT_HEIR] = genes[gene, _FIRST_HEIR]
            genes[gene, _FIRST_HEIR] = heir
        gene = heir
    return gene, gene_count


@kernel
def trace_genes(
    children: Array, event: Array, host: Array, recipient: Array, species_parent: Array
) -> tuple[Array, Array]:
    """Return the table of ancestral genes, and for each node of the gene tree its gene on its own species branch.

    In the table a gene comes after its parent. At a duplication the left child continues the gene, and the right child
    starts a copy. Nodes that only sort lineages, by deep coalescence or inside a polytomy, share a gene.
    `recipient` is empty if the history has no transfers. `species_parent` skips the unresolved nodes.
    """
    root = len(children) - 1
    # Each of a node's two children adds at most one copied or received gene, and one heir in each species.
    most_per_node = 2 * (1 + len(species_parent))
    genes = np.empty((2 * len(children) + most_per_node, _COLUMNS), np.int32)
    _set_gene(genes, 0, host[root], parent=-1, kind=GAINED, founder=0, node=root)
    gene_count = 1
    gene_of_node = filled(len(children), 0)
    path = filled(len(species_parent), -1)
    for node in range(root, leaf_count(children) - 1, -1):
        if gene_count + most_per_node > len(genes):
            genes = _doubled(genes)
        for side in range(2):
            child = children[node, side]
            gene = wide(gene_of_node[node])
            if len(recipient) and recipient[child] >= 0:
                gene = gene_count
                gene_count += 1
                _set_gene(genes, gene, recipient[child], parent=-1, kind=RECEIVED, founder=gene, node=child)
            elif event[node] == DUPLICATION and side == 0:
                genes[gene, NODE] = child
                genes[gene, END_NODE] = child
            elif event[node] == TRANSFER:
                genes[gene, END_NODE] = child
            elif event[node] == DUPLICATION:
                parent = genes[gene, PARENT]
                founder = genes[gene, FOUNDER]
                gene = gene_count
                gene_count += 1
                _set_gene(genes, gene, host[node], parent=parent, kind=COPIED, founder=founder, node=child)
            gene, gene_count = _pass_down(genes, gene_count, gene, child, host[child], species_parent, path)
            gene_of_node[child] = gene
    return genes[:gene_count], gene_of_node
