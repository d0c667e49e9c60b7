"""Independent draws of reconciled trees from the posterior, by stochastic backtracking through the inside vectors.

Each entry of an inside vector is a sum of terms. A draw starts at the top, picks one term in proportion to its size,
and goes on with the entries that the term is a product of.
"""

from typing import NamedTuple

import numpy as np

from ...kernels import codes
from ...kernels.arrays import filled
from ...kernels.compiler import Array, helper, kernel, wide
from ...kernels.random_numbers import uniform
from .amalgamation import InsideSums
from .clade_graph import CladeGraph
from .steps import (
    DUPLICATES,
    ENDS_AS_GENE,
    LOSES_LEFT_PART,
    LOSES_RIGHT_PART,
    SENDS_FIRST_CHILD,
    SENDS_SECOND_CHILD,
    SPLITS_CROSSED,
    SPLITS_STRAIGHT,
    event_of_step,
    part_taken,
)
from .terms import (
    BOTH_SURVIVE,
    DUPLICATION_TERM,
    LEFT_SURVIVES,
    ORIGIN,
    RECIPIENT_WEIGHT,
    RIGHT_SURVIVES,
    TRANSFER_TERM,
    DtlTerms,
)


class ReconciledDraws(NamedTuple):
    """Each array is by draw and then by node. The genes are the first nodes, and a node comes after its children."""

    children: Array
    clade: Array
    """The number of the node's clade in the graph."""
    event: Array
    host: Array
    """The species branch of the event."""
    recipient: Array
    """The species branch to which a transfer sent the node, or -1."""


class _Source(NamedTuple):
    """All that the draws of one family are made from."""

    dtl: DtlTerms
    graph: CladeGraph
    sums: InsideSums
    first_split: Array
    """The host splits of a host are those from its entry here up to its entry in `end_split`."""
    end_split: Array
    stream: Array


class _Choice(NamedTuple):
    """A walk along the terms of a sum, which ends at the term that a random threshold falls in."""

    remaining: float
    """The threshold less the terms so far. The walk has ended once this is negative."""
    step: int
    subsplit: int
    host_split: int


@helper
def _offer(choice: _Choice, term: float, step: int, subsplit: int, host_split: int) -> _Choice:
    """Pass one term. If rounding leaves some of the threshold at the end, the last positive term is the choice."""
    if choice.remaining < 0 or term <= 0:
        return choice
    return _Choice(choice.remaining - term, step, subsplit, host_split)


@helper
def _offer_own_events(source: _Source, subsplit: int, host: int, choice: _Choice) -> _Choice:
    """Pass the terms of equation (9) for one subsplit on one host."""
    dtl = source.dtl
    factor = source.sums.factors[subsplit]
    first = source.sums.inside[source.graph.parts[subsplit, 0]]
    second = source.sums.inside[source.graph.parts[subsplit, 1]]
    for split in range(source.first_split[host], source.end_split[host]):
        left, right = dtl.splits[split, 1], dtl.splits[split, 2]
        both = factor * dtl.split_terms[split, BOTH_SURVIVE]
        choice = _offer(choice, both * first[left] * second[right], SPLITS_STRAIGHT, subsplit, split)
        choice = _offer(choice, both * first[right] * second[left], SPLITS_CROSSED, subsplit, split)
    duplication = factor * dtl.host_terms[DUPLICATION_TERM, host]
    choice = _offer(choice, duplication * first[host] * second[host], DUPLICATES, subsplit, 0)
    if dtl.has_transfer and host < len(dtl.branch_parent):
        transfer = factor * dtl.host_terms[TRANSFER_TERM, host]
        sent = dtl.host_terms.shape[1] + host
        choice = _offer(choice, transfer * first[sent] * second[host], SENDS_FIRST_CHILD, subsplit, 0)
        choice = _offer(choice, transfer * second[sent] * first[host], SENDS_SECOND_CHILD, subsplit, 0)
    return choice


@helper
def _draw_step(source: _Source, clade: int, host: int) -> _Choice:
    """Draw what the lineage of a clade does on a host."""
    dtl = source.dtl
    inside = source.sums.inside[clade]
    choice = _Choice(uniform(source.stream) * inside[host], ENDS_AS_GENE, 0, 0)
    for subsplit in range(source.graph.first_subsplit[clade], source.graph.first_subsplit[clade + 1]):
        choice = _offer_own_events(source, subsplit, host, choice)
        if choice.remaining < 0:
            return choice
    for split in range(source.first_split[host], source.end_split[host]):
        left, right = dtl.splits[split, 1], dtl.splits[split, 2]
        choice = _offer(choice, dtl.split_terms[split, LEFT_SURVIVES] * inside[left], LOSES_RIGHT_PART, 0, split)
        choice = _offer(choice, dtl.split_terms[split, RIGHT_SURVIVES] * inside[right], LOSES_LEFT_PART, 0, split)
    return choice


@helper
def _draw_branch(dtl: DtlTerms, weights: Array, inside: Array, donor: int, stream: Array) -> int:
    """Draw a branch in proportion to its weight times its entry of `inside`.

    Unless `donor` is -1, the donor and its ancestors are left out. Branches are numbered with children first, so one
    pass meets those ancestors in order.
    """
    drawn = 0
    total = 0.0
    next_excluded = donor
    for branch in range(len(dtl.branch_parent)):
        if branch == next_excluded:
            next_excluded = wide(dtl.branch_parent[branch])
            continue
        term = weights[branch] * inside[branch]
        total += term
        if term > 0 and uniform(stream) * total <= term:
            drawn = branch
    return drawn


@helper
def _draw_tree(source: _Source, enclosing_branch: Array, split_events: Array, tree: ReconciledDraws) -> None:
    """Fill in one reconciled tree. Until a node's turn comes, its `host` is the host on which its branch starts."""
    dtl = source.dtl
    inside = source.sums.inside
    root = len(tree.children) - 1
    gene_count = root // 2 + 1
    tree.clade[root] = len(inside) - 1
    tree.host[root] = _draw_branch(dtl, dtl.host_terms[ORIGIN], inside[-1], -1, source.stream)
    tree.recipient[root] = -1
    last_numbered = root
    for node in range(root, -1, -1):
        host = wide(tree.host[node])
        choice = _draw_step(source, tree.clade[node], host)
        while choice.step in (LOSES_RIGHT_PART, LOSES_LEFT_PART):
            host = part_taken(dtl.splits, choice.host_split, choice.step, 0)
            choice = _draw_step(source, tree.clade[node], host)
        tree.host[node] = enclosing_branch[host]
        if node < gene_count:
            tree.event[node] = codes.SPECIATION
            tree.children[node, 0] = tree.children[node, 1] = -1
            continue
        tree.event[node] = event_of_step(choice.step, choice.host_split, split_events)
        for side in range(2):
            part = wide(source.graph.parts[choice.subsplit, side])
            child = part
            if part >= gene_count:
                last_numbered -= 1
                child = last_numbered
            tree.children[node, side] = child
            tree.clade[child] = part
            tree.host[child] = host
            tree.recipient[child] = -1
            if choice.step in (SPLITS_STRAIGHT, SPLITS_CROSSED):
                tree.host[child] = part_taken(dtl.splits, choice.host_split, choice.step, side)
            elif choice.step == SENDS_FIRST_CHILD + side:
                recipient = _draw_branch(dtl, dtl.host_terms[RECIPIENT_WEIGHT], inside[part], host, source.stream)
                tree.host[child] = tree.recipient[child] = recipient


@kernel
def draw_reconciled_trees(
    dtl: DtlTerms,
    enclosing_branch: Array,
    split_events: Array,
    graph: CladeGraph,
    sums: InsideSums,
    gene_count: int,
    draw_count: int,
    stream: Array,
) -> ReconciledDraws:
    """Return independent draws from the posterior. `enclosing_branch` is by host, and the next array by host split."""
    first_split = filled(len(enclosing_branch), 0)
    end_split = filled(len(enclosing_branch), 0)
    for split in range(len(dtl.splits)):  # The splits of one host follow each other.
        host = dtl.splits[split, 0]
        if not end_split[host]:
            first_split[host] = split
        end_split[host] = split + 1
    source = _Source(dtl, graph, sums, first_split, end_split, stream)

    node_count = 2 * gene_count - 1
    children = np.empty((draw_count, node_count, 2), np.int32)
    clade = np.empty((draw_count, node_count), np.int32)
    event = np.empty((draw_count, node_count), np.int32)
    branch = np.empty((draw_count, node_count), np.int32)
    recipient = np.empty((draw_count, node_count), np.int32)
    for draw in range(draw_count):
        tree = ReconciledDraws(children[draw], clade[draw], event[draw], branch[draw], recipient[draw])
        _draw_tree(source, enclosing_branch, split_events, tree)
    return ReconciledDraws(children, clade, event, branch, recipient)
