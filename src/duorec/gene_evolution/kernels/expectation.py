"""The outside pass over a graph of clades, and the expected number of each event: equations (16) to (19).

This is the E step of the fit of the rates, and it gives the probability of each subsplit with each event. Here an
outside vector has no log scale: it is scaled so that its product with an entry of the inside vector is a probability.

A doomed lineage is one that leaves no gene in the data. Its events count too, because the rates govern them.
"""

from typing import NamedTuple

import numpy as np

from ...kernels import codes
from ...kernels.compiler import Array, helper, kernel, summing_helper, wide
from .amalgamation import InsideSums
from .clade_graph import CladeGraph
from .terms import (
    BOTH_SURVIVE,
    COMPLETENESS,
    DUPLICATION_RATE,
    DUPLICATION_TERM,
    EXTINCTION,
    LEFT_SURVIVES,
    LOSS_RATE,
    ORIGIN,
    RECIPIENT_EXTINCTION,
    RIGHT_SURVIVES,
    TRANSFER_RATE,
    TRANSFER_TERM,
    DtlTerms,
    deliver_to_recipients,
    may_hold_gene,
    passage_probability,
    zero_matrix,
    zero_vector,
)

# The rows of `ExpectedEvents.host_counts`.
DUPLICATION_COUNT = 0
TRANSFER_COUNT = 1  # Transfers from the host.
LOSS_COUNT = 2
RECIPIENT_COUNT = 3  # Transfers to the host.
ORIGIN_COUNT = 4  # Families that start on the host, without those that die out.
PASSAGE_COUNT = 5  # Lineages that pass on to the end of the host.
DELIVERED_COUNT = 6  # The transfers from the host that reach a recipient, because the donor's own copy survives.
COUNT_ROWS = 7

# A clade that is less probable than this is passed over, and so is a host on which a clade is less probable than this.
# Most clades are such, since they belong to unlikely roots.
_NEGLIGIBLE_PROBABILITY = 1e-11


class ExpectedEvents(NamedTuple):
    """Posterior expectations over the trees of a graph and their reconciliations."""

    host_counts: Array
    """The expected number of events of each kind (rows) on each host (columns)."""
    split_counts: Array
    """The expected number of lineages that take each host split."""
    clade_probabilities: Array
    """The probability that the rooted tree has each clade."""
    event_probabilities: Array
    """For each subsplit, the probability that the tree has it with each event code."""
    tip_probabilities: Array
    """For each gene, the probability of each leaf of the species tree. This tells a polyploid's subgenomes apart."""
    outside: Array
    """The outside vector of each clade."""


@helper
def _start_at_origins(dtl: DtlTerms, sums: InsideSums, outside: Array, host_counts: Array, doomed: Array) -> None:
    """Start the outside vector of the clade of all genes, and count the family's origin.

    Conditioning on survival implies further families that died out. Those are doomed lineages.
    """
    families_per_survivor = np.exp(dtl.root_outside[-1])
    for host in range(len(doomed)):
        origin = dtl.host_terms[ORIGIN, host]
        outside[host] = origin / sums.total
        host_counts[ORIGIN_COUNT, host] = outside[host] * sums.inside[-1, host]
        doomed[host] = origin * dtl.host_terms[EXTINCTION, host] * families_per_survivor


@summing_helper
def _follow_branch(
    dtl: DtlTerms,
    outside: Array,
    inside: Array,
    expected: ExpectedEvents,
    visits: Array,
    doomed: Array,
    open_splits: Array,
) -> int:
    """Complete a clade's outside vector by equation (11), and count what happens on the branch above the clade.

    Before, the vector holds where that branch starts, and in its second part the donors that send the clade away.
    The counts are the first two lines of equation (18).

    `open_splits` gets the splits of the hosts on which the clade is likely enough. Return their number.
    """
    if dtl.has_transfer:
        arrivals = outside[len(visits) :]
        deliver_to_recipients(dtl, arrivals)
        for recipient in range(len(dtl.branch_parent)):
            outside[recipient] += arrivals[recipient]
            expected.host_counts[RECIPIENT_COUNT, recipient] += arrivals[recipient] * inside[recipient]
    splits = dtl.splits
    open_count = 0
    for offset in range(1, len(splits) + 1):
        split = np.uint64(len(splits) - offset)  # An unsigned subscript spares the test for a negative one.
        host, left, right = splits[split, 0], splits[split, 1], splits[split, 2]
        if outside[host] * inside[host] < _NEGLIGIBLE_PROBABILITY:
            continue
        open_splits[open_count] = split
        open_count += 1
        enters_left = outside[host] * dtl.split_terms[split, LEFT_SURVIVES]
        enters_right = outside[host] * dtl.split_terms[split, RIGHT_SURVIVES]
        outside[left] += enters_left
        outside[right] += enters_right
        only_left = enters_left * inside[left]
        only_right = enters_right * inside[right]
        expected.split_counts[split] += only_left + only_right
        doomed[right] += only_left
        doomed[left] += only_right
    for host in range(len(visits)):
        visits[host] += outside[host] * inside[host]
    return open_count


@helper
def _count_at_leaf(
    dtl: DtlTerms, outside: Array, inside: Array, gene: int, gene_tip: int, expected: ExpectedEvents
) -> None:
    """Share a gene among the leaves of the species tree that belong to its species."""
    for tip in range(len(dtl.tip_species)):
        if may_hold_gene(dtl, tip, gene_tip):
            probability = outside[tip] * inside[tip]
            expected.tip_probabilities[gene, tip] = probability
            expected.host_counts[PASSAGE_COUNT, tip] += probability


@summing_helper
def _pass_through_subsplit(
    dtl: DtlTerms,
    split_events: Array,
    graph: CladeGraph,
    sums: InsideSums,
    outside: Array,
    clade: int,
    subsplit: int,
    open_splits: Array,
    expected: ExpectedEvents,
) -> None:
    """Add a subsplit's share to the outside vectors of its parts, and count its events: equations (16) and (17)."""
    host_count = dtl.host_terms.shape[1]
    host_counts = expected.host_counts
    factor = sums.factors[subsplit]
    parent = outside[clade]
    first = sums.inside[graph.parts[subsplit, 0]]
    second = sums.inside[graph.parts[subsplit, 1]]
    first_outside = outside[graph.parts[subsplit, 0]]
    second_outside = outside[graph.parts[subsplit, 1]]

    duplications = 0.0
    for branch in range(len(dtl.branch_parent)):
        duplicates = factor * parent[branch] * dtl.host_terms[DUPLICATION_TERM, branch]
        first_outside[branch] += duplicates * second[branch]
        second_outside[branch] += duplicates * first[branch]
        probability = duplicates * first[branch] * second[branch]
        host_counts[DUPLICATION_COUNT, branch] += probability
        duplications += probability

    transfers = 0.0
    if dtl.has_transfer:
        for donor in range(len(dtl.branch_parent)):
            sent = np.uint64(host_count + donor)
            sends = factor * parent[donor] * dtl.host_terms[TRANSFER_TERM, donor]
            first_outside[donor] += sends * second[sent]
            second_outside[donor] += sends * first[sent]
            first_outside[sent] += sends * second[donor]
            second_outside[sent] += sends * first[donor]
            probability = sends * (first[sent] * second[donor] + second[sent] * first[donor])
            host_counts[TRANSFER_COUNT, donor] += probability
            transfers += probability

    speciations = 0.0
    coalescences = 0.0
    splits = dtl.splits
    for split in open_splits:
        host, left, right = splits[split, 0], splits[split, 1], splits[split, 2]
        divides = factor * parent[host] * dtl.split_terms[split, BOTH_SURVIVE]
        first_goes_left = divides * second[right]
        first_goes_right = divides * second[left]
        first_outside[left] += first_goes_left
        first_outside[right] += first_goes_right
        second_outside[left] += divides * first[right]
        second_outside[right] += divides * first[left]
        probability = first_goes_left * first[left] + first_goes_right * first[right]
        expected.split_counts[split] += probability
        speciations += probability if split_events[split] == codes.SPECIATION else 0.0
        coalescences += probability if split_events[split] == codes.COALESCENCE else 0.0
        duplications += probability if split_events[split] == codes.DUPLICATION else 0.0

    event_probabilities = expected.event_probabilities[subsplit]
    event_probabilities[codes.SPECIATION] = speciations
    event_probabilities[codes.DUPLICATION] = duplications
    event_probabilities[codes.TRANSFER] = transfers
    event_probabilities[codes.COALESCENCE] = coalescences
    for side in range(2):
        expected.clade_probabilities[graph.parts[subsplit, side]] += (
            speciations + duplications + transfers + coalescences
        )


@helper
def _count_hidden_events(dtl: DtlTerms, visits: Array, host_counts: Array, doomed: Array, sent: Array) -> None:
    """Count the duplications and transfers whose new copy is doomed: the last two lines of equation (18)."""
    host_terms = dtl.host_terms
    for host in range(len(visits)):
        duplications = visits[host] * host_terms[DUPLICATION_TERM, host] * host_terms[EXTINCTION, host]
        host_counts[DUPLICATION_COUNT, host] += duplications
        doomed[host] += duplications
    for donor in range(len(sent)):
        sent[donor] = visits[donor] * host_terms[TRANSFER_TERM, donor]
        host_counts[TRANSFER_COUNT, donor] += sent[donor] * host_terms[RECIPIENT_EXTINCTION, donor]
        host_counts[DELIVERED_COUNT, donor] = host_counts[TRANSFER_COUNT, donor]
    deliver_to_recipients(dtl, sent)
    for recipient in range(len(sent)):
        arrivals = sent[recipient] * host_terms[EXTINCTION, recipient]
        host_counts[RECIPIENT_COUNT, recipient] += arrivals
        doomed[recipient] += arrivals


@helper
def _doomed_weight(rates: Array, extinction: Array, doomed: Array, host: int) -> float:
    """Return U of equation (19). Multiplied by a term of equation (5), it gives the count of that term's event."""
    if extinction[host] > 0:
        # A doomed lineage that duplicates or transfers leaves further doomed lineages on the same host.
        not_renewed = 1 - 2 * rates[DUPLICATION_RATE, host] * extinction[host] - rates[TRANSFER_RATE, host]
        return float(doomed[host] / (extinction[host] * not_renewed))
    return 0.0


@helper
def _count_doomed_events(
    dtl: DtlTerms, split_probabilities: Array, rates: Array, doomed: Array, expected: ExpectedEvents
) -> None:
    """Count the events of the doomed lineages, from the root down: equation (19).

    This step completes `split_counts`, so it also adds those to the passages of each host.
    """
    host_counts = expected.host_counts
    extinction = dtl.host_terms[EXTINCTION]
    splits = dtl.splits
    for split in range(len(splits) - 1, -1, -1):
        host, left, right = wide(splits[split, 0]), splits[split, 1], splits[split, 2]
        both_die = passage_probability(rates, host) * split_probabilities[split] * extinction[left] * extinction[right]
        lineages = _doomed_weight(rates, extinction, doomed, host) * both_die
        expected.split_counts[split] += lineages
        doomed[left] += lineages
        doomed[right] += lineages
        host_counts[PASSAGE_COUNT, host] += expected.split_counts[split]
    for host in range(len(extinction)):
        weight = _doomed_weight(rates, extinction, doomed, host)
        both_copies_die = extinction[host] * extinction[host]
        unsampled = 1 - rates[COMPLETENESS, host]
        host_counts[LOSS_COUNT, host] += weight * rates[LOSS_RATE, host]
        host_counts[DUPLICATION_COUNT, host] += weight * rates[DUPLICATION_RATE, host] * both_copies_die
        host_counts[TRANSFER_COUNT, host] += weight * rates[TRANSFER_RATE, host] * extinction[host]
        host_counts[PASSAGE_COUNT, host] += weight * passage_probability(rates, host) * unsampled


@kernel
def count_events(
    dtl: DtlTerms,
    rates: Array,
    split_probabilities: Array,
    split_events: Array,
    graph: CladeGraph,
    sums: InsideSums,
    leaf_species: Array,
) -> ExpectedEvents:
    """Return the expected events of a graph, given its inside vectors.

    `rates` has a column for each host. `split_probabilities` and `split_events` have an entry for each host
    split.
    """
    host_count = rates.shape[1]
    top = len(graph.clades) - 1
    expected = ExpectedEvents(
        host_counts=zero_matrix(COUNT_ROWS, host_count),
        split_counts=zero_vector(len(dtl.splits)),
        clade_probabilities=zero_vector(len(graph.clades)),
        event_probabilities=zero_matrix(len(graph.parts), codes.COALESCENCE + 1),
        tip_probabilities=zero_matrix(len(leaf_species), len(dtl.tip_species)),
        outside=zero_matrix(len(graph.clades), len(dtl.root_outside)),
    )
    outside = expected.outside
    visits = zero_vector(host_count)  # V: how many branches of the gene tree pass through each host.
    doomed = zero_vector(host_count)  # D: how many doomed lineages arrive on each host.
    split_list = np.empty(len(dtl.splits), np.uint32)
    _start_at_origins(dtl, sums, outside[top], expected.host_counts, doomed)
    expected.clade_probabilities[top] = 1
    for clade in range(top, -1, -1):
        if expected.clade_probabilities[clade] < _NEGLIGIBLE_PROBABILITY:
            continue
        open_count = _follow_branch(dtl, outside[clade], sums.inside[clade], expected, visits, doomed, split_list)
        open_splits = split_list[:open_count]
        if clade < len(leaf_species):
            _count_at_leaf(dtl, outside[clade], sums.inside[clade], clade, leaf_species[clade], expected)
        for subsplit in range(graph.first_subsplit[clade], graph.first_subsplit[clade + 1]):
            _pass_through_subsplit(dtl, split_events, graph, sums, outside, clade, subsplit, open_splits, expected)
    _count_hidden_events(dtl, visits, expected.host_counts, doomed, zero_vector(len(dtl.branch_parent)))
    _count_doomed_events(dtl, split_probabilities, rates, doomed, expected)
    return expected
