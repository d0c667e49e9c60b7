"""The probability of a gene tree, summed over all of its reconciliations: equations (8) to (13) of docs/model.md.

The inside vector of a gene node holds, for each host, the probability that a lineage there leaves exactly the node's
subtree. The outside vector holds, for each host, the probability of the rest of the gene tree with the node's lineage
arriving there. Both kinds have the same three parts:

    an entry for each host | an entry for each species branch | the log scale

The second part of an inside vector holds, for each donor, the mean of the first part over the donor's recipients. It
is filled in only if the model has transfer. The second part of an outside vector is scratch space. The true values
are the entries times exp(the log scale), so a large tree does not underflow.

`leaf_inside`, `join`, `descend` and `joined_log_probability` see vectors alone, and know nothing of a tree's layout.
Up to the log scale, the last three are linear in each vector that they read. An output must not be one of the inputs.

The two children of a gene node are `first` and `second`. The two parts of a host split are `left` and `right`.
"""

import numpy as np

from ...kernels.compiler import Array, helper, summing_helper, wide
from .terms import (
    BOTH_SURVIVE,
    DUPLICATION_TERM,
    LEAF_TERM,
    LEFT_SURVIVES,
    NEXT_HOST_ROW,
    RIGHT_SURVIVES,
    TRANSFER_TERM,
    DtlTerms,
    deliver_to_recipients,
    may_hold_gene,
    mean_over_recipients,
)

# A vector is rescaled when the sum of its entries leaves this range, so a product of three vectors fits a float64.
_SMALLEST_SUM = 1e-40
_LARGEST_SUM = 1e40
# An impossible tree gets this scaled probability, so that its logarithm is finite.
LEAST_PROBABILITY = 1e-300


@summing_helper
def _rescale(vector: Array, host_count: int) -> None:
    """If the entries for the hosts have grown very small or very large, move their sum into the log scale."""
    total = 0.0
    for host in range(host_count):
        total += vector[host]
    if 0 < total < _SMALLEST_SUM or total > _LARGEST_SUM:
        for host in range(host_count):
            vector[host] /= total
        vector[-1] += np.log(total)


@helper
def complete_inside(dtl: DtlTerms, inside: Array) -> None:
    """Rescale an inside vector whose entries for the hosts are final, and fill in its means over recipients."""
    host_count = dtl.host_terms.shape[1]
    _rescale(inside, host_count)
    if dtl.has_transfer:
        mean_over_recipients(dtl, inside, inside[host_count:])


@helper
def next_open_splits(dtl: DtlTerms, row: int, first: Array, second: Array) -> tuple[int, int]:
    """Return the first row and the end of the splits of the next host, from `row` on, that can hold two subtrees.

    A host can hold a subtree if its entry of the inside vector is positive. Most hosts lack one of the subtree's
    species, so passing them over saves most of the work. With transfer any host may hold any subtree. When no host is
    left, the range is empty.
    """
    splits = dtl.splits
    start = np.uint64(row)  # An unsigned subscript spares the test for a negative one.
    while start < len(splits):
        host = splits[start, 0]
        end = np.uint64(splits[start, NEXT_HOST_ROW])
        if dtl.has_transfer or (first[host] > 0 and second[host] > 0):
            return wide(start), wide(end)
        start = end
    return len(splits), len(splits)


@helper
def leaf_inside(dtl: DtlTerms, gene_tip: int, inside: Array) -> None:
    """Fill in the inside vector of a gene: equation (8). `gene_tip` is as `may_hold_gene` takes it."""
    splits = dtl.splits
    split_terms = dtl.split_terms
    for entry in range(len(inside)):
        inside[entry] = 0
    for tip in range(len(dtl.tip_species)):
        if may_hold_gene(dtl, tip, gene_tip):
            inside[tip] = dtl.host_terms[LEAF_TERM, tip]
    for split in range(len(splits)):
        host, left, right = splits[split, 0], splits[split, 1], splits[split, 2]
        only_left = split_terms[split, LEFT_SURVIVES] * inside[left]
        only_right = split_terms[split, RIGHT_SURVIVES] * inside[right]
        inside[host] += only_left + only_right
    complete_inside(dtl, inside)


@summing_helper
def join(dtl: DtlTerms, first: Array, second: Array, inside: Array) -> None:
    """Fill in the inside vector of a gene node from the inside vectors of its two children: equation (9)."""
    splits = dtl.splits
    split_terms = dtl.split_terms
    duplication = dtl.host_terms[DUPLICATION_TERM]
    transfer = dtl.host_terms[TRANSFER_TERM]
    host_count = len(duplication)
    for host in range(host_count):
        inside[host] = duplication[host] * first[host] * second[host]
    if dtl.has_transfer:
        first_sent = first[host_count:]
        second_sent = second[host_count:]
        for donor in range(len(dtl.branch_parent)):
            inside[donor] += transfer[donor] * (first_sent[donor] * second[donor] + second_sent[donor] * first[donor])
    end = 0
    while end < len(splits):
        start, end = (0, len(splits)) if dtl.has_transfer else next_open_splits(dtl, end, first, second)
        for split in range(np.uint64(start), np.uint64(end)):
            host, left, right = splits[split, 0], splits[split, 1], splits[split, 2]
            both = split_terms[split, BOTH_SURVIVE] * (first[left] * second[right] + first[right] * second[left])
            only_left = split_terms[split, LEFT_SURVIVES] * inside[left]
            only_right = split_terms[split, RIGHT_SURVIVES] * inside[right]
            inside[host] += both + only_left + only_right
    inside[-1] = first[-1] + second[-1]
    complete_inside(dtl, inside)


@summing_helper
def descend(dtl: DtlTerms, parent: Array, sibling: Array, outside: Array) -> None:
    """Fill in a gene node's outside vector from its parent's outside and its sibling's inside vector: equation (12)."""
    splits = dtl.splits
    split_terms = dtl.split_terms
    duplication = dtl.host_terms[DUPLICATION_TERM]
    transfer = dtl.host_terms[TRANSFER_TERM]
    host_count = len(duplication)
    for host in range(host_count):
        outside[host] = parent[host] * duplication[host] * sibling[host]
    if dtl.has_transfer:
        node_sent = outside[host_count:]
        sibling_sent = sibling[host_count:]
        for donor in range(len(dtl.branch_parent)):
            node_sent[donor] = parent[donor] * transfer[donor] * sibling[donor]
        deliver_to_recipients(dtl, node_sent)
        for branch in range(len(dtl.branch_parent)):
            outside[branch] += node_sent[branch] + parent[branch] * transfer[branch] * sibling_sent[branch]
    for offset in range(1, len(splits) + 1):
        split = np.uint64(len(splits) - offset)  # An unsigned subscript spares the test for a negative one.
        host, left, right = splits[split, 0], splits[split, 1], splits[split, 2]
        parent_splits = parent[host] * split_terms[split, BOTH_SURVIVE]
        node_on_host = outside[host]
        outside[left] += parent_splits * sibling[right] + split_terms[split, LEFT_SURVIVES] * node_on_host
        outside[right] += parent_splits * sibling[left] + split_terms[split, RIGHT_SURVIVES] * node_on_host
    outside[-1] = parent[-1] + sibling[-1]
    _rescale(outside, host_count)


@summing_helper
def joined_log_probability(dtl: DtlTerms, outside: Array, first: Array, second: Array) -> float:
    """Return the log probability of a whole gene tree, from the vectors around one inner node: equation (13).

    `outside` is the node's outside vector. `first` and `second` are the inside vectors of its children.
    """
    splits = dtl.splits
    split_terms = dtl.split_terms
    duplication = dtl.host_terms[DUPLICATION_TERM]
    transfer = dtl.host_terms[TRANSFER_TERM]
    host_count = len(duplication)
    total = 0.0
    for branch in range(len(dtl.branch_parent)):
        total += outside[branch] * duplication[branch] * first[branch] * second[branch]
    if dtl.has_transfer:
        first_sent = first[host_count:]
        second_sent = second[host_count:]
        for donor in range(len(dtl.branch_parent)):
            either_sent = first_sent[donor] * second[donor] + second_sent[donor] * first[donor]
            total += outside[donor] * transfer[donor] * either_sent
    end = 0
    while end < len(splits):
        start, end = (0, len(splits)) if dtl.has_transfer else next_open_splits(dtl, end, first, second)
        for split in range(np.uint64(start), np.uint64(end)):
            host, left, right = splits[split, 0], splits[split, 1], splits[split, 2]
            node_splits = outside[host] * split_terms[split, BOTH_SURVIVE]
            total += node_splits * (first[left] * second[right] + first[right] * second[left])
    return float(np.log(max(total, LEAST_PROBABILITY)) + outside[-1] + first[-1] + second[-1])
