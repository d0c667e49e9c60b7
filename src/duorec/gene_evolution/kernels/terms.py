"""The coefficients of the undated duplication-transfer-loss (DTL) model: equations (3) to (7) of docs/model.md.

A host is a place where a gene lineage can be. The first hosts are the nodes of the species tree, each with the branch
above it. The others are further clades of species that deep coalescence or a polytomy lets a lineage pass through.
A host split divides a host into a left part and a right part, which are hosts too.

A branch with a whole-genome duplication is entered through a further host, which has two splits. One has the branch as
both of its parts. The other has the branch and the empty host, on which every lineage is lost.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Array, allocating_helper, helper, kernel, wide

# The rows of a matrix of rates, which has a column for each host. The first three are the probabilities of the fates
# of a lineage. A lineage that meets none of them passes on to the end of its host.
DUPLICATION_RATE = 0  # δ
TRANSFER_RATE = 1  # τ
LOSS_RATE = 2  # λ
RECIPIENT_SHARE = 3  # w: the weight of a branch as the recipient of transfers.
ORIGIN_SHARE = 4  # π: the probability that a family starts on the branch.
COMPLETENESS = 5  # f: the probability that a gene of an extant species is in the data.
RATE_ROWS = 6

# The rows of `DtlTerms.host_terms`.
DUPLICATION_TERM = 0  # 2δK: the lineage duplicates, and both copies leave genes.
TRANSFER_TERM = 1  # τK: the lineage transfers, and both copies leave genes.
LEAF_TERM = 2  # σfK: the lineage ends as a gene in the data.
EXTINCTION = 3  # E: the lineage leaves no gene in the data.
RECIPIENT_EXTINCTION = 4  # The mean of E over the recipients of a transfer from this branch.
HIDDEN_EVENT_FACTOR = 5  # K: the sum over any number of events of which one copy leaves no gene.
RECIPIENT_WEIGHT = 6  # w: the weight of this branch as a recipient of transfers.
DONOR_NORMALISER = 7  # 1/W: the reciprocal of the total weight of the branches that this donor can reach.
ORIGIN = 8  # π: the probability that a family starts on this branch.
_HOST_TERM_ROWS = 9

# The columns of `DtlTerms.split_terms`.
BOTH_SURVIVE = 0  # σqK: the lineage takes the host split, and both parts leave genes.
LEFT_SURVIVES = 1  # The same, times the probability of extinction in the right part.
RIGHT_SURVIVES = 2  # The same, times the probability of extinction in the left part.
_SPLIT_TERM_COLUMNS = 3

# This column of `HostArrays.splits` holds the first row after all splits of the same host, to pass over a host.
NEXT_HOST_ROW = 3

# This stands in place of a gene's leaf of the species tree, to sum over all species that the gene could be in.
ANY_SPECIES = -1

# A donor whose recipients have less than this share of all weight has none: what is left is rounding error.
_LEAST_RECIPIENT_SHARE = 1e-9


class HostArrays(NamedTuple):
    """The graph of hosts, in the form that kernels take."""

    splits: Array
    """A uint32 row for each host split: the host, its left part, its right part, and the column `NEXT_HOST_ROW`.

    The splits of one host follow each other, and parts come before their hosts.
    """
    split_probabilities: Array
    """The probability q of each host split, given that a lineage reaches the end of the host."""
    branch_parent: Array
    """The parent of each branch of the species tree. The root is the last branch."""
    tip_species: Array
    """The species of each leaf of the species tree. The subgenomes of a polyploid have the same species."""


class DtlTerms(NamedTuple):
    """All that the recursions need to know about the hosts and the rates. It does not depend on the gene tree."""

    splits: Array
    """As in `HostArrays`."""
    split_terms: Array
    """A row for each host split."""
    host_terms: Array
    """A column for each host."""
    branch_parent: Array
    tip_species: Array
    root_outside: Array
    """The outside vector of the root of any gene tree: equation (11)."""
    has_transfer: bool


@allocating_helper
def zero_vector(size: int) -> Array:
    """Return float64 zeros. This compiles faster than np.zeros."""
    vector = np.empty(size, np.float64)
    for entry in range(size):
        vector[entry] = 0
    return vector


@allocating_helper
def zero_matrix(rows: int, columns: int) -> Array:
    """Return float64 zeros. This compiles faster than np.zeros."""
    matrix = np.empty((rows, columns), np.float64)
    for row in range(rows):
        for column in range(columns):
            matrix[row, column] = 0
    return matrix


@helper
def passage_probability(rates: Array, host: int) -> float:
    """Return σ, the probability that a lineage passes on to the end of a host: equation (3)."""
    return float(1 - rates[DUPLICATION_RATE, host] - rates[TRANSFER_RATE, host] - rates[LOSS_RATE, host])


@helper
def may_hold_gene(dtl: DtlTerms, tip: int, gene_tip: int) -> bool:
    """Return whether a gene may lie on a leaf of the species tree. `gene_tip` is the gene's leaf, or ANY_SPECIES.

    A gene of a polyploid may belong to any subgenome of its species.
    """
    return gene_tip == ANY_SPECIES or dtl.tip_species[tip] == dtl.tip_species[gene_tip]


@helper
def mean_over_recipients(dtl: DtlTerms, values: Array, means: Array) -> None:
    """Fill `means`, for each donor branch, with the mean of `values` over its recipients: equation (4).

    A donor reaches every branch but itself and its ancestors. So its sum is the total less the sum on its path to the
    root, and all donors together take linear time.
    """
    parent = dtl.branch_parent
    weight = dtl.host_terms[RECIPIENT_WEIGHT]
    normaliser = dtl.host_terms[DONOR_NORMALISER]
    root = len(parent) - 1
    total = weight[root] * values[root]
    means[root] = total  # Until the last loop, `means` holds the sum on each branch's path to the root.
    for offset in range(1, len(parent)):
        branch = np.uint64(root - offset)  # An unsigned subscript spares the test for a negative one.
        weighted = weight[branch] * values[branch]
        means[branch] = means[np.uint32(parent[branch])] + weighted
        total += weighted
    for donor in range(len(parent)):
        means[donor] = max(total - means[donor], 0.0) * normaliser[donor]


@helper
def deliver_to_recipients(dtl: DtlTerms, amounts: Array) -> None:
    """Replace the amount that each branch sends by the amount that it receives: the transpose of equation (4).

    A branch receives from every donor outside its own subtree.
    """
    parent = dtl.branch_parent
    weight = dtl.host_terms[RECIPIENT_WEIGHT]
    normaliser = dtl.host_terms[DONOR_NORMALISER]
    for branch in range(len(parent)):
        amounts[branch] *= normaliser[branch]
    for branch in range(len(parent) - 1):  # Sum over each subtree.
        amounts[np.uint32(parent[branch])] += amounts[branch]
    total = amounts[len(parent) - 1]
    for branch in range(len(parent)):
        amounts[branch] = max(total - amounts[branch], 0.0) * weight[branch]


@helper
def _solve_extinction(rates: Array, host: int, extinction_at_end: float) -> float:
    """Return the smaller root of the quadratic equation (5), in the form (6), which holds for δ = 0 too."""
    constant = rates[LOSS_RATE, host] + passage_probability(rates, host) * extinction_at_end
    linear = 1 - rates[TRANSFER_RATE, host]
    discriminant = linear * linear - 4 * rates[DUPLICATION_RATE, host] * constant
    return float(2 * constant / (linear + np.sqrt(max(discriminant, 0.0))))


@kernel
def extinction_probabilities(hosts: HostArrays, rates: Array) -> Array:
    """Return E, the probability that a lineage on each host leaves no gene in the data: equation (5)."""
    extinction = zero_vector(rates.shape[1])
    extinction_at_end = zero_vector(rates.shape[1])
    for host in range(len(extinction)):
        extinction[host] = rates[LOSS_RATE, host]  # Only the empty host keeps this value, since it is never divided.
    for tip in range(len(hosts.tip_species)):
        extinction[tip] = _solve_extinction(rates, tip, 1 - rates[COMPLETENESS, tip])
    for split in range(len(hosts.splits)):
        host, left, right = wide(hosts.splits[split, 0]), hosts.splits[split, 1], hosts.splits[split, 2]
        extinction_at_end[host] += hosts.split_probabilities[split] * extinction[left] * extinction[right]
        # The value is final after the host's last split, which comes before any split that has the host as a part.
        extinction[host] = _solve_extinction(rates, host, extinction_at_end[host])
    return extinction


@helper
def _fill_recipient_terms(branch_parent: Array, rates: Array, host_terms: Array) -> None:
    """Fill in w and 1/W of equation (4)."""
    root = len(branch_parent) - 1
    normaliser = host_terms[DONOR_NORMALISER]  # Until the last loop, it holds the weight on the path to the root.
    total_weight = 0.0
    for branch in range(root, -1, -1):
        weight = rates[RECIPIENT_SHARE, branch]
        host_terms[RECIPIENT_WEIGHT, branch] = weight
        total_weight += weight
        normaliser[branch] = weight
        if branch < root:
            normaliser[branch] += normaliser[branch_parent[branch]]
    for donor in range(root + 1):
        reachable_weight = total_weight - normaliser[donor]
        normaliser[donor] = 1 / reachable_weight if reachable_weight > _LEAST_RECIPIENT_SHARE * total_weight else 0.0


@helper
def _fill_host_terms(rates: Array, extinction: Array, host_terms: Array) -> None:
    """Fill in K of equation (7), and the coefficients of equations (8) to (10) that belong to one host."""
    for host in range(len(extinction)):
        duplication = rates[DUPLICATION_RATE, host]
        transfer = rates[TRANSFER_RATE, host]
        hidden_event = 2 * duplication * extinction[host] + transfer * host_terms[RECIPIENT_EXTINCTION, host]
        factor = 1 / (1 - hidden_event)
        host_terms[HIDDEN_EVENT_FACTOR, host] = factor
        host_terms[DUPLICATION_TERM, host] = 2 * duplication * factor
        host_terms[TRANSFER_TERM, host] = transfer * factor
        host_terms[LEAF_TERM, host] = passage_probability(rates, host) * rates[COMPLETENESS, host] * factor
        host_terms[EXTINCTION, host] = extinction[host]
        host_terms[ORIGIN, host] = rates[ORIGIN_SHARE, host]


@helper
def _fill_split_terms(dtl: DtlTerms, split_probabilities: Array, rates: Array) -> None:
    """Fill in the coefficients of equations (8) and (9) that belong to a host split."""
    splits = dtl.splits
    host_terms = dtl.host_terms
    for split in range(len(splits)):
        host, left, right = wide(splits[split, 0]), splits[split, 1], splits[split, 2]
        both = passage_probability(rates, host) * split_probabilities[split] * host_terms[HIDDEN_EVENT_FACTOR, host]
        dtl.split_terms[split, BOTH_SURVIVE] = both
        dtl.split_terms[split, LEFT_SURVIVES] = both * host_terms[EXTINCTION, right]
        dtl.split_terms[split, RIGHT_SURVIVES] = both * host_terms[EXTINCTION, left]


@helper
def _fill_root_outside(dtl: DtlTerms) -> None:
    """Fill in equation (11). The vector's log scale holds the conditioning on survival of equation (10)."""
    outside = dtl.root_outside
    splits = dtl.splits
    survival = 0.0
    for host in range(dtl.host_terms.shape[1]):
        outside[host] = dtl.host_terms[ORIGIN, host]
        survival += outside[host] * (1 - dtl.host_terms[EXTINCTION, host])
    for split in range(len(splits) - 1, -1, -1):
        host, left, right = splits[split, 0], splits[split, 1], splits[split, 2]
        outside[left] += outside[host] * dtl.split_terms[split, LEFT_SURVIVES]
        outside[right] += outside[host] * dtl.split_terms[split, RIGHT_SURVIVES]
    outside[-1] = -np.log(survival)  # The last entry of a vector is its log scale.


@kernel
def dtl_terms(hosts: HostArrays, rates: Array, extinction: Array) -> DtlTerms:
    """Return the coefficients of the recursions, given the rates by host and their `extinction_probabilities`."""
    host_count = len(extinction)
    branch_count = len(hosts.branch_parent)
    has_transfer = False
    for branch in range(branch_count):
        has_transfer |= rates[TRANSFER_RATE, branch] > 0
    host_terms = zero_matrix(_HOST_TERM_ROWS, host_count)
    dtl = DtlTerms(
        splits=hosts.splits,
        split_terms=zero_matrix(len(hosts.splits), _SPLIT_TERM_COLUMNS),
        host_terms=host_terms,
        branch_parent=hosts.branch_parent,
        tip_species=hosts.tip_species,
        # The module `likelihood` describes the three parts of a vector.
        root_outside=zero_vector(host_count + branch_count + 1),
        has_transfer=has_transfer,
    )
    _fill_recipient_terms(hosts.branch_parent, rates, host_terms)
    mean_over_recipients(dtl, extinction, host_terms[RECIPIENT_EXTINCTION])
    _fill_host_terms(rates, extinction, host_terms)
    _fill_split_terms(dtl, hosts.split_probabilities, rates)
    _fill_root_outside(dtl)
    return dtl
