"""Method `joint` from its definition: every history of every gene tree, listed one by one with its probability."""

import itertools
import math
from collections import Counter, defaultdict
from functools import cache
from typing import NamedTuple

import literal


class Event(NamedTuple):
    """What happens at one node of a gene tree."""

    clade: frozenset
    kind: str
    """One of "gene", "speciation", "coalescence", "duplication" and "transfer"."""
    branch: frozenset
    """The lowest branch of the species tree that contains the node's host."""
    sent: frozenset | None = None
    """The child that a transfer sends away."""
    recipient: frozenset | None = None


class LiteralGeneEvolution:
    """A host is a frozenset of species. `rates` gives the duplication, transfer and loss of each species branch.

    Histories with the same events differ only in the hosts that their lineages pass through. `combine` makes one
    probability of theirs, and is `sum` or `max`.
    """

    def __init__(self, splits, rates, recipients, origins, sampled, species_of_host, combine, retentions):
        self.retentions = retentions
        self.splits = splits
        self.rates = rates
        self.recipients = recipients
        self.origins = origins
        self.sampled = sampled
        self.species_of_host = species_of_host
        self.combine = combine
        self.extinct = cache(self._extinct)
        self.hidden_events = cache(self._hidden_events)
        self.histories = cache(self._histories)

    def fates(self, host):
        duplication, transfer, loss = self.rates.get(host, (0, 0, 0))
        return duplication, transfer, loss, 1 - duplication - transfer - loss

    def _extinct(self, host):
        duplication, transfer, loss, passing = self.fates(host)
        if host in self.splits:
            at_end = sum(
                share * self.dies_from_top(left) * self.dies_from_top(right) for left, right, share in self.splits[host]
            )
        else:
            at_end = 1 - self.sampled[host]
        value = 0.0
        for _ in range(500):
            value = loss + duplication * value**2 + transfer * value + passing * at_end
        return value

    def dies_from_top(self, host):
        """A lineage that comes from the parent species meets the branch's whole-genome duplication first."""
        retention = self.retentions.get(host, 0)
        return (1 - retention) * self.extinct(host) + retention * self.extinct(host) ** 2

    def histories_from_top(self, node, host):
        retention = self.retentions.get(host, 0)
        one_copy_is_left = 1 - retention + 2 * retention * self.extinct(host)
        found = [(one_copy_is_left * weight, events) for weight, events in self.histories(node, host)]
        if retention and not isinstance(node, str):
            event = Event(literal.leaves(node), "duplication", host)
            both = itertools.product(*(self.histories(child, host) for child in node))
            found += [(2 * retention * one * other, (event, *below, *beside)) for (one, below), (other, beside) in both]
        return found

    def abroad(self, donor):
        allowed = {host: weight for host, weight in self.recipients.items() if not donor <= host}
        return [(host, weight / sum(allowed.values())) for host, weight in allowed.items()]

    def _hidden_events(self, host):
        """The sum over any number of duplications and transfers whose new copy dies out."""
        duplication, transfer, _, _ = self.fates(host)
        dies_abroad = sum(share * self.extinct(other) for other, share in self.abroad(host))
        one_event = 2 * duplication * self.extinct(host) + transfer * dies_abroad
        return sum(one_event**count for count in range(300))

    def kind_of_split(self, host, left, right):
        cuts_a_clade = any(branch < host and branch & left and branch & right for branch in self.rates)
        return "coalescence" if cuts_a_clade else "speciation"

    def _histories(self, node, host):
        """Pairs of a probability and the events of the subtree, for a lineage that enters `host`."""
        duplication, transfer, _, passing = self.fates(host)
        clade = literal.leaves(node)
        branch = min((branch for branch in self.rates if host <= branch), key=len)
        found = []

        def divide(weight, event, first_host, second_host, histories=self.histories):
            first, second = node
            both = itertools.product(histories(first, first_host), histories(second, second_host))
            found.extend((weight * one * other, (event, *below, *beside)) for (one, below), (other, beside) in both)

        if not isinstance(node, str):
            divide(2 * duplication, Event(clade, "duplication", branch), host, host)
            first_clade, second_clade = map(literal.leaves, node)
            for recipient, share in self.abroad(host) if transfer else ():
                divide(transfer * share, Event(clade, "transfer", branch, first_clade, recipient), recipient, host)
                divide(transfer * share, Event(clade, "transfer", branch, second_clade, recipient), host, recipient)
        elif self.species_of_host.get(host) == literal.species_of(node):
            found.append((passing * self.sampled[host], (Event(clade, "gene", branch),)))
        for left, right, share in self.splits.get(host, ()):
            for one, other in ((left, right), (right, left)):
                other_is_lost = passing * share * self.dies_from_top(other)
                found += [(other_is_lost * weight, events) for weight, events in self.histories_from_top(node, one)]
                if not isinstance(node, str):
                    event = Event(clade, self.kind_of_split(host, left, right), branch)
                    divide(passing * share, event, one, other, self.histories_from_top)
        return self.merged((weight * self.hidden_events(host), events) for weight, events in found if weight)

    def merged(self, histories):
        weights_of = defaultdict(list)
        for weight, events in histories:
            weights_of[events].append(weight)
        return [(self.combine(weights), events) for events, weights in weights_of.items()]

    def all_histories(self, tree):
        survival = sum(weight * (1 - self.extinct(host)) for host, weight in self.origins.items())
        return self.merged(
            (origin * weight / survival, events)
            for host, origin in self.origins.items()
            for weight, events in self.histories(tree, host)
        )


def subsplit(node):
    """The two clades into which an inner node divides its genes."""
    return frozenset(map(literal.leaves, node))


def subsplits(tree):
    return set(map(subsplit, literal.inner(tree)))


def amalgamated_trees(sample, any_root):
    """Every rooted tree of which each subsplit is in some tree of the sample."""
    if any_root:
        sample = [rooted for tree in sample for rooted in (tree, *literal.rootings(tree))]
    known = set().union(*map(subsplits, sample))
    return [tree for tree in literal.all_trees(sorted(literal.leaves(sample[0]))) if subsplits(tree) <= known]


def ale_probability(tree, sample):
    """The conditional clade probability of a tree, given a sample of unrooted trees (Szöllősi et al. 2013).

    It is the frequency of the split at the root, times for each other inner node the frequency of its three-way
    partition of the genes among the trees that have the split above the node.
    """
    genes = literal.leaves(tree)
    bipartitions = Counter()
    tripartitions = Counter()
    for sampled in sample:
        bipartitions.update({frozenset([clade, genes - clade]) for clade in literal.clades(sampled)})
        tripartitions.update(subsplit(node) | {genes - literal.leaves(node)} for node in literal.inner(sampled)[1:])
    factors = [bipartitions[subsplit(tree)] / len(sample)]
    for node in literal.inner(tree)[1:]:
        clade = literal.leaves(node)
        with_split = bipartitions[frozenset([clade, genes - clade])]
        factors.append(tripartitions[subsplit(node) | {genes - clade}] / with_split if with_split else 0)
    return math.prod(factors)
