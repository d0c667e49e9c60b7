"""Duplications: which genes they copied, and how many lie on each species branch."""

import numpy as np

from ...kernels.arrays import filled
from ...kernels.codes import COPIED
from ...kernels.compiler import Array, helper, kernel
from ...kernels.lineages import FOUNDER, KIND, LEVEL, PARENT

# The rows of what `count_by_branch` returns.
GENES = 0  # The genes that stand at the end of the branch.
ANCESTRAL_GENES = 1  # The genes that enter the branch or start on it.
CONSISTENT = 2  # The duplications that have a species on both sides.
DUPLICATIONS = 3  # All duplications.
DUPLICATED_GENES = 4  # The ancestral genes that have at least one consistent duplication on the branch.
COUNT_ROWS = 5

# The rows of the array that `find_first_copies` fills, each by gene.
FIRST_COPY = 0  # The lowest-numbered gene that the same ancestral gene became on the same branch.
_HEIRS_HEAD = 1  # The start of a linked list of the first copies whose parent is this gene.
_FOUNDED_HEAD = 2  # The start of a linked list of the first copies that have no parent and this gene as founder.
_NEXT = 3  # The next entry of either list.
COPY_ROWS = 4


@helper
def find_first_copies(genes: Array, copies: Array) -> None:
    """Fill the row FIRST_COPY of `copies`. Two genes are copies if they agree in parent, founder and level."""
    for gene in range(len(genes)):
        copies[_HEIRS_HEAD, gene] = -1
        copies[_FOUNDED_HEAD, gene] = -1
    for gene in range(len(genes)):
        if genes[gene, PARENT] >= 0:
            head_row = _HEIRS_HEAD
            owner = genes[gene, PARENT]
        else:
            head_row = _FOUNDED_HEAD
            owner = genes[gene, FOUNDER]
        first_copy = copies[head_row, owner]
        while first_copy >= 0 and genes[first_copy, LEVEL] != genes[gene, LEVEL]:
            first_copy = copies[_NEXT, first_copy]
        if first_copy >= 0:
            copies[FIRST_COPY, gene] = first_copy
        else:
            copies[FIRST_COPY, gene] = gene
            copies[_NEXT, gene] = copies[head_row, owner]
            copies[head_row, owner] = gene


@kernel
def number_copies(genes: Array) -> Array:
    """Number the copies that duplications made of one ancestral gene on one species branch, as 1, 2 and so on.

    Return the number of each gene. A gene that was not duplicated on its branch gets 0.
    """
    copies = np.empty((COPY_ROWS, len(genes)), np.int32)
    find_first_copies(genes, copies)
    copy_count = filled(len(genes), 0)  # A set of copies is counted at the entry of its first copy.
    numbers = filled(len(genes), 0)
    for gene in range(len(genes)):
        copy_count[copies[FIRST_COPY, gene]] += 1
        numbers[gene] = copy_count[copies[FIRST_COPY, gene]]
    for gene in range(len(genes)):
        if copy_count[copies[FIRST_COPY, gene]] == 1:
            numbers[gene] = 0
    return numbers


@kernel
def count_by_branch(genes: Array, gene_of_node: Array, host: Array, consistency: Array, branches: int) -> Array:
    """Return one family's counts, with the rows named above and a column for each species branch."""
    counts = np.empty((COUNT_ROWS, branches), np.int64)
    for row in range(COUNT_ROWS):
        for branch in range(branches):
            counts[row, branch] = 0

    copies = np.empty((COPY_ROWS, len(genes)), np.int32)
    find_first_copies(genes, copies)
    is_counted = np.empty(len(genes), np.int32)
    for gene in range(len(genes)):
        is_counted[gene] = False
        counts[GENES, genes[gene, LEVEL]] += 1
        if genes[gene, KIND] != COPIED:
            counts[ANCESTRAL_GENES, genes[gene, LEVEL]] += 1

    for node in range(len(consistency)):
        if consistency[node] >= 0:
            counts[DUPLICATIONS, host[node]] += 1
        if consistency[node] > 0:
            counts[CONSISTENT, host[node]] += 1
            first_copy = copies[FIRST_COPY, gene_of_node[node]]
            if not is_counted[first_copy]:
                is_counted[first_copy] = True
                counts[DUPLICATED_GENES, genes[first_copy, LEVEL]] += 1
    return counts
