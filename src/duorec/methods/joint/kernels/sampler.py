"""The Gibbs sampler over rooted gene trees, which discovers the subsplits that the posterior is then summed over.

A sweep draws a new place for every subtree in turn, and then a new place for the root.
"""

from typing import NamedTuple

import numpy as np

from ....gene_evolution.kernels.clade_graph import pair_key
from ....gene_evolution.kernels.terms import DtlTerms
from ....kernels.arrays import zeros
from ....kernels.compiler import Array, allocating_helper, helper, kernel
from ....kernels.hash_table import look_up, new_table, store
from ....kernels.tree import canonical, leaf_count, parents, regraft, root_of, sibling
from .gibbs import Regraft, draw_regraft, draw_root
from .state import CandidatePlaces, SampledTree, move_root, move_subtree, new_chain_state


class SweepSchedule(NamedTuple):
    sweeps: int
    openness: float
    """The probability that a gate without a reward is open. Above 0.7 a block may span a whole tree."""
    heat: float
    """The power of the weights in a Gibbs step. Below 1, the chain strays further than the posterior would."""


class _Discoveries(NamedTuple):
    """The distinct subsplits of the trees that a chain has visited."""

    pairs: Array
    """A row for each subsplit, with the fingerprints of its two parts."""
    used: Array
    """One entry: the number of rows that are in use."""
    seen: Array
    """A table of the keys of those rows."""


@helper
def _note_node(tree: SampledTree, node: int, found: _Discoveries) -> None:
    first = tree.clade[tree.children[node, 0]]
    second = tree.clade[tree.children[node, 1]]
    key = pair_key(first, second)
    if not look_up(found.seen, key):
        store(found.seen, key, 1)
        found.pairs[found.used[0], 0] = first
        found.pairs[found.used[0], 1] = second
        found.used[0] += 1


@helper
def _regraft_clades(tree: SampledTree, moved: int, target: int, unchanged: int) -> None:
    """Regraft a subtree as `move_subtree` does, but leave all vectors as they are."""
    old_sister = sibling(tree.children, tree.parent, moved)
    regraft(tree.children, tree.parent, moved, target)
    for node in (tree.parent[old_sister], tree.parent[moved]):
        while node != unchanged:
            tree.clade[node] = tree.clade[tree.children[node, 0]] ^ tree.clade[tree.children[node, 1]]
            node = tree.parent[node]


@helper
def _note_likely_places(
    tree: SampledTree, places: CandidatePlaces, step: Regraft, margin: float, found: _Discoveries
) -> None:
    """Note the subsplits of the tree with the subtree at the place that was drawn, and at every other likely place.

    A place is likely if its log weight is within `margin` of the best one's.
    """
    best = -np.inf
    for entry in range(step.first_entry, step.end_entry):
        best = max(best, places.log_weight[entry])
    sister = sibling(tree.children, tree.parent, step.moved)
    for entry in range(step.first_entry, step.end_entry):
        target = places.node[entry]
        has_room = found.used[0] + 2 * len(tree.children) <= len(found.pairs)
        if target == sister or not (target == step.target or (has_room and places.log_weight[entry] > best - margin)):
            continue
        _regraft_clades(tree, step.moved, target, step.unchanged)
        for node in (tree.parent[sister], tree.parent[step.moved]):
            while node != step.unchanged:
                _note_node(tree, node, found)
                node = tree.parent[node]
        _regraft_clades(tree, step.moved, sister, step.unchanged)


@helper
def _note_tree(tree: SampledTree, found: _Discoveries) -> None:
    for node in range(leaf_count(tree.children), len(tree.children)):
        _note_node(tree, node, found)


@allocating_helper
def visiting_order(start: Array) -> Array:
    """Return the nodes of a canonical tree, in the order in which a sweep prunes them.

    Neighbours in the starting tree follow each other, so few vectors are invalid at each step.
    """
    leaves = leaf_count(start)
    order = np.empty(len(start), np.int32)
    for node in range(leaves, len(start)):
        for side in range(2):
            order[2 * (node - leaves) + side] = start[node, side]
    order[-1] = len(start) - 1
    return order


@kernel
def discover_subsplits(
    dtl: DtlTerms,
    start: Array,
    leaf_species: Array,
    rewards: Array,
    schedule: SweepSchedule,
    margin: float,
    most_pairs: int,
    stream: Array,
) -> tuple[Array, Array]:
    """Run a chain on a tree of three or more genes. Return its last tree, and the subsplits that it found.

    Those are the subsplits of all trees on the way, and of the neighbours that a Gibbs step weighed within `margin`
    of its best one in log weight. The chain stops early once it has found `most_pairs` subsplits.
    """
    state = new_chain_state(dtl, start.copy(), parents(start), leaf_species, rewards, stream)
    tree = state.tree
    # A regraft adds fewer subsplits than the tree has nodes. This leaves room for the last one that the chain makes.
    room = most_pairs + 2 * len(start)
    found = _Discoveries(np.empty((room, 2), np.int64), zeros(1), new_table(room))
    _note_tree(tree, found)
    order = visiting_order(start)
    no_further_log_weights = np.empty(0, np.float64)

    for _ in range(schedule.sweeps):
        for entry in range(len(order)):
            moved = order[entry]
            if tree.parent[moved] < 0 or found.used[0] >= most_pairs:
                continue
            step = draw_regraft(dtl, state, moved, schedule.openness, schedule.heat)
            _note_likely_places(tree, state.places, step, margin, found)
            if step.target != sibling(tree.children, tree.parent, moved):
                move_subtree(tree, state.vectors, moved, step.target, step.unchanged)
        if found.used[0] >= most_pairs:
            break
        below_root = draw_root(dtl, state, schedule.heat, no_further_log_weights)
        if below_root >= 0:
            move_root(tree, state.vectors, below_root)
            _note_tree(tree, found)
    return canonical(tree.children, root_of(tree.parent)), found.pairs[: found.used[0]]
