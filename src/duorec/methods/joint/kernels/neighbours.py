"""The probable subsplits that a graph of clades lacks, and that a small rearrangement of its trees would give.

A sampler meets a subsplit only by chance. This search weighs the neighbours of all probable trees of a graph at once.
It has two rearrangements, in which each letter stands for a clade of the graph with all of its trees:

    an interchange turns ((a, b), c) into ((a, c), b)
    an exchange turns ((a, b), (c, d)) into ((a, c), (b, d))

An exchange moves a duplication past a speciation. Interchanges get there only through very improbable trees.
"""

from typing import NamedTuple

import numpy as np

from ....gene_evolution.kernels.amalgamation import InsideSums
from ....gene_evolution.kernels.clade_graph import CladeGraph, pair_key
from ....gene_evolution.kernels.expectation import ExpectedEvents
from ....gene_evolution.kernels.likelihood import join, joined_log_probability
from ....gene_evolution.kernels.terms import DtlTerms, zero_matrix, zero_vector
from ....kernels.arrays import zeros
from ....kernels.codes import DUPLICATION
from ....kernels.compiler import Array, helper, kernel
from ....kernels.hash_table import look_up, new_table, store
from ....kernels.random_numbers import scramble
from ....kernels.splits import split_key
from .locus_breaks import broken_loci
from .state import REWARD_UNIT

# One search finds at most this many subsplits for each one that the graph has.
_MOST_GROWTH = 4
# An exchange is weighed only if one of its three nodes is a duplication with at least this probability.
_LEAST_DUPLICATION_SHARE = 0.1
# An exchange has this many subsplits, and an interchange one fewer.
_MOST_NEW_SUBSPLITS = 3


class Reach(NamedTuple):
    """Which rearrangements are weighed, and which of those are taken."""

    least_source: float
    """The least probability of the subsplits that are rearranged, taken together."""
    least_result: float
    """The least weight of the new trees, as a share of the weight of the graph's trees."""


class Rejected(NamedTuple):
    """Rearrangements that earlier searches found too light. The lowest bits of a key give its slot."""

    keys: Array
    gains: Array
    """The weight of the new trees over that of the trees that they were made from."""


class _Search(NamedTuple):
    dtl: DtlTerms
    graph: CladeGraph
    inside: Array
    expected: ExpectedEvents
    probabilities: Array
    """The probability of each subsplit."""
    rewards: Array
    locus_sets: Array
    """For each clade, its sets of loci as `locus_breaks` describes them. They have no words without gene order."""
    locus_weight: float
    reach: Reach
    rejected: Rejected
    known: Array
    """A table of the keys of the graph's subsplits."""
    scratch: Array
    """Room for two inside vectors."""
    found: Array
    """The new subsplits, as pairs."""
    found_count: Array
    highest_weight: Array
    """One entry: the weight of the best rearrangement so far, as a share of the weight of the graph's trees."""


@helper
def _reward(search: _Search, fingerprint: int) -> float:
    return look_up(search.rewards, split_key(fingerprint, search.graph.clades[-1])) * REWARD_UNIT


@helper
def _is_known(search: _Search, first: int, second: int) -> bool:
    """Return whether the graph has the subsplit into the clades with these fingerprints."""
    return look_up(search.known, pair_key(first, second)) > 0


@helper
def _add(search: _Search, first: int, second: int) -> None:
    search.found[search.found_count[0], 0] = first
    search.found[search.found_count[0], 1] = second
    search.found_count[0] += 1


@helper
def _weight(search: _Search, clade: int, first: Array, second: Array, first_part: int, reward: float) -> float:
    """Return the weight of the trees with a new subsplit of a clade, as a share of the weight of the graph's trees.

    The parts have the inside vectors `first` and `second`, which still lack `reward`. `first_part` is a fingerprint.
    """
    log_weight = joined_log_probability(search.dtl, search.expected.outside[clade], first, second)
    if clade == len(search.graph.clades) - 1:  # The two branches at the root are one split.
        reward -= _reward(search, first_part)
    else:
        reward += _reward(search, search.graph.clades[clade])
    return float(np.exp(log_weight - search.inside[clade, -1] + reward))


@helper
def _try_interchange(search: _Search, clade: int, a: int, b: int, c: int) -> float:
    """Return the weight of the trees in which a clade is ((a, c), b), or -1 if the graph has them already."""
    clades = search.graph.clades
    a_and_c = clades[a] ^ clades[c]
    if _is_known(search, clades[a], clades[c]) and _is_known(search, a_and_c, clades[b]):
        return -1.0
    join(search.dtl, search.inside[a], search.inside[c], search.scratch[0])
    breaks = broken_loci(search.locus_sets, a, a, c, c) + broken_loci(search.locus_sets, a, c, b, b)
    reward = _reward(search, a_and_c) - search.locus_weight * breaks
    weight = _weight(search, clade, search.scratch[0], search.inside[b], a_and_c, reward)
    if weight > search.reach.least_result:
        _add(search, clades[a], clades[c])
        _add(search, a_and_c, clades[b])
    return weight


@helper
def _try_exchange(search: _Search, clade: int, a: int, b: int, c: int, d: int) -> float:
    """Return the weight of the trees in which a clade is ((a, c), (b, d)), or -1 if the graph has them already."""
    clades = search.graph.clades
    a_and_c = clades[a] ^ clades[c]
    b_and_d = clades[b] ^ clades[d]
    has_parts = _is_known(search, clades[a], clades[c]) and _is_known(search, clades[b], clades[d])
    if has_parts and _is_known(search, a_and_c, b_and_d):
        return -1.0
    join(search.dtl, search.inside[a], search.inside[c], search.scratch[0])
    join(search.dtl, search.inside[b], search.inside[d], search.scratch[1])
    sets = search.locus_sets
    breaks = broken_loci(sets, a, a, c, c) + broken_loci(sets, b, b, d, d) + broken_loci(sets, a, c, b, d)
    reward = _reward(search, a_and_c) + _reward(search, b_and_d) - search.locus_weight * breaks
    weight = _weight(search, clade, search.scratch[0], search.scratch[1], a_and_c, reward)
    if weight > search.reach.least_result:
        _add(search, clades[a], clades[c])
        _add(search, clades[b], clades[d])
        _add(search, a_and_c, b_and_d)
    return weight


@helper
def _try(search: _Search, probability: float, clade: int, a: int, b: int, c: int, d: int) -> None:
    """Try an exchange, or an interchange if `d` is -1. `probability` is that of the subsplits that it rearranges.

    The weight of the new trees keeps in proportion to that probability. So a rearrangement that an earlier search
    found too light is passed over until the probability has risen enough.
    """
    clades = search.graph.clades
    key = scramble(scramble(scramble(clades[a]) + clades[b]) + clades[c]) + (clades[d] if d >= 0 else 0)
    slot = key & (len(search.rejected.keys) - 1)
    if search.rejected.keys[slot] == key and probability * search.rejected.gains[slot] < search.reach.least_result:
        return
    if search.found_count[0] + _MOST_NEW_SUBSPLITS > len(search.found):
        return
    weight = _try_exchange(search, clade, a, b, c, d) if d >= 0 else _try_interchange(search, clade, a, b, c)
    search.highest_weight[0] = max(search.highest_weight[0], weight)
    if 0 <= weight <= search.reach.least_result:
        search.rejected.keys[slot] = key
        search.rejected.gains[slot] = weight / probability


@helper
def _given_clade(search: _Search, subsplit: int, clade: int) -> float:
    """Return the probability of a subsplit among those of its clade."""
    return float(search.probabilities[subsplit] / search.expected.clade_probabilities[clade])


@helper
def _may_be_duplication(search: _Search, subsplit: int) -> bool:
    of_duplication = search.expected.event_probabilities[subsplit, DUPLICATION]
    return bool(of_duplication > _LEAST_DUPLICATION_SHARE * search.probabilities[subsplit])


@helper
def _rearrange_below(search: _Search, clade: int, subsplit: int, side: int) -> None:
    """Try the rearrangements of a subsplit that break up its part on this side."""
    graph = search.graph
    part = graph.parts[subsplit, side]
    other_part = graph.parts[subsplit, 1 - side]
    for lower in range(graph.first_subsplit[part], graph.first_subsplit[part + 1]):
        probability = search.probabilities[subsplit] * _given_clade(search, lower, part)
        if probability < search.reach.least_source:
            continue
        for lower_side in range(2):
            a = graph.parts[lower, lower_side]
            b = graph.parts[lower, 1 - lower_side]
            _try(search, probability, clade, a, b, other_part, -1)
            if side == 1:  # An exchange breaks up both parts, so it has been tried from the first side.
                continue
            for beside in range(graph.first_subsplit[other_part], graph.first_subsplit[other_part + 1]):
                of_all_three = probability * _given_clade(search, beside, other_part)
                are_duplications = _may_be_duplication(search, lower) or _may_be_duplication(search, beside)
                if of_all_three >= search.reach.least_source and (
                    are_duplications or _may_be_duplication(search, subsplit)
                ):
                    _try(search, of_all_three, clade, a, b, graph.parts[beside, 0], graph.parts[beside, 1])


@kernel
def neighbouring_subsplits(
    dtl: DtlTerms,
    graph: CladeGraph,
    sums: InsideSums,
    expected: ExpectedEvents,
    probabilities: Array,
    rewards: Array,
    locus_sets: Array,
    locus_weight: float,
    reach: Reach,
    rejected: Rejected,
) -> tuple[Array, float]:
    """Return the new subsplits as pairs, and the highest weight of a rearrangement, as a share of the graph's."""
    known = new_table(len(graph.parts))
    for subsplit in range(len(graph.parts)):
        store(known, pair_key(graph.clades[graph.parts[subsplit, 0]], graph.clades[graph.parts[subsplit, 1]]), 1)
    scratch = zero_matrix(2, len(dtl.root_outside))
    found = np.empty((_MOST_GROWTH * len(graph.parts), 2), np.int64)
    given = (dtl, graph, sums.inside, expected, probabilities, rewards, locus_sets, locus_weight, reach, rejected)
    search = _Search(*given, known, scratch, found, zeros(1), zero_vector(1))
    for clade in range(len(graph.clades)):
        for subsplit in range(graph.first_subsplit[clade], graph.first_subsplit[clade + 1]):
            if probabilities[subsplit] >= reach.least_source:
                for side in range(2):
                    _rearrange_below(search, clade, subsplit, side)
    return found[: search.found_count[0]], search.highest_weight[0]
