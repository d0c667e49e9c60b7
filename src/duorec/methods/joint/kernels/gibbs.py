"""The Gibbs steps over rooted gene trees: equations (28) to (30) of docs/model.md.

A regraft prunes one subtree and draws its new place among the branches of a block. Every branch of the pruned tree has
a gate at each end, and the block is all that the subtree can reach through open gates. Whether a gate is open does not
depend on where the subtree is, so every place in a block would have led to the same block, and the draw is exact.
One pass of inside and outside vectors scores all places of a block.
"""

from typing import NamedTuple

import numpy as np

from ....gene_evolution.kernels.likelihood import descend, join, joined_log_probability
from ....gene_evolution.kernels.terms import DtlTerms
from ....kernels.compiler import Array, helper
from ....kernels.random_numbers import draw, scramble
from ....kernels.tree import root_of, sibling
from .state import (
    REWARD_UNIT,
    CachedVectors,
    CandidatePlaces,
    ChainState,
    SampledTree,
    clade_reward,
    update_inside,
    update_outside,
)

# This factor turns a random integer of 63 bits into a number between 0 and 1.
_PER_RANDOM_INTEGER = 2.0**-63
# The probability that a gate is open halves with each such reward, in thousandths, that passing it gives up.
_HALVING_REWARD = 2000
# It does not fall below this share of the openness, so that no split is beyond question.
_LEAST_OPEN_SHARE = 0.3
# A place whose log weight is this far below the best one is never drawn, which spares the exponential.
_NEGLIGIBLE_LOG_WEIGHT = 30
# In a list of the nodes from the root down, entries 1 and 2 are the root's children, and both stand for the present
# place of the root. The candidates therefore start at entry 2.
_PRESENT_ROOT_ENTRY = 2


class _Block(NamedTuple):
    """The extent of the block that `CandidatePlaces` lists, from its top down."""

    size: int
    first_place: int
    """1 if the subtree can pass through the top node but cannot reach the branch above it, and otherwise 0."""
    ancestor_count: int
    """How many nodes of the block are ancestors of the pruned subtree."""
    unpruned_top: int
    """The node that spans the block before the subtree is pruned."""


class Regraft(NamedTuple):
    """A place that was drawn for a subtree."""

    moved: int
    target: int
    """The new sister of the subtree. It is the present sister if the subtree stays."""
    unchanged: int
    """The node above the block, as `move_subtree` takes it."""
    gain: float
    """The log weight of the new place less that of the present place."""
    first_entry: int
    end_entry: int
    """Until the next step, these bound the entries of `CandidatePlaces` that the place was drawn among."""


@helper
def _gate_is_open(tree: SampledTree, rewards: Array, lost_clade: int, salt: int, openness: float) -> bool:
    """Return whether the subtree may pass the end of a branch at which the tree loses this clade: equation (28).

    The random number is a hash of the clade and of the step's `salt`, so a gate gives the same answer from both sides.
    """
    chance = scramble(lost_clade + salt) * _PER_RANDOM_INTEGER / openness
    if chance < _LEAST_OPEN_SHARE:
        return True
    return chance < 1 and chance < 2.0 ** (-clade_reward(tree, rewards, lost_clade) / _HALVING_REWARD)


@helper
def _pruned_child(tree: SampledTree, node: int, side: int, moved: int) -> int:
    """Return a child of a node in the tree that is left when `moved` is pruned, with its parent."""
    child = tree.children[node, side]
    return sibling(tree.children, tree.parent, moved) if child == tree.parent[moved] else child


@helper
def _pruned_sister(tree: SampledTree, node: int, parent: int, moved: int) -> int:
    """Return the sister of a node in the pruned tree, given its parent in that tree."""
    return _pruned_child(tree, parent, 0, moved) + _pruned_child(tree, parent, 1, moved) - node


@helper
def _pruned_clade(tree: SampledTree, spare_row: Array, node: int, moved: int) -> int:
    """Return the clade of a node of the block in the pruned tree."""
    return tree.clade[node] ^ tree.clade[moved] if spare_row[node] >= 0 else tree.clade[node]


@helper
def _pruned_row(spare_row: Array, node: int) -> int:
    """Return the row of `CachedVectors.inside` for a node of the block in the pruned tree."""
    return len(spare_row) + spare_row[node] if spare_row[node] >= 0 else node


@helper
def _list_block(
    tree: SampledTree, places: CandidatePlaces, rewards: Array, moved: int, salt: int, openness: float
) -> _Block:
    """List the block of a subtree in `places`, and give a spare row to each of the subtree's ancestors in the block.

    On the branch above a clade C, the subtree M makes a tree with both C and C + M. It loses C + M when it leaves that
    branch through the upper gate, and C when it leaves through the lower gate.
    """
    parent = tree.parent
    spare_row = places.spare_row
    moved_clade = tree.clade[moved]

    top = sibling(tree.children, parent, moved)
    unpruned_top = parent[moved]
    ancestor_count = 0
    first_place = 0
    while parent[unpruned_top] >= 0:
        if not _gate_is_open(tree, rewards, _pruned_clade(tree, spare_row, top, moved) ^ moved_clade, salt, openness):
            break
        top = unpruned_top = parent[unpruned_top]
        spare_row[top] = ancestor_count
        ancestor_count += 1
        if not _gate_is_open(tree, rewards, _pruned_clade(tree, spare_row, top, moved), salt, openness):
            first_place = 1
            break

    places.node[0] = top
    places.parent_entry[0] = -1
    size = 1
    entry = 0
    while entry < size:
        node = places.node[entry]
        is_inner = tree.children[node, 0] >= 0
        if is_inner and (spare_row[node] >= 0 or _gate_is_open(tree, rewards, tree.clade[node], salt, openness)):
            for side in range(2):
                child = _pruned_child(tree, node, side, moved)
                with_subtree = _pruned_clade(tree, spare_row, child, moved) ^ moved_clade
                if _gate_is_open(tree, rewards, with_subtree, salt, openness):
                    places.node[size] = child
                    places.parent_entry[size] = entry
                    size += 1
        entry += 1
    return _Block(size, first_place, ancestor_count, unpruned_top)


@helper
def _score_places(
    dtl: DtlTerms, tree: SampledTree, vectors: CachedVectors, places: CandidatePlaces, moved: int, block: _Block
) -> None:
    """Set the log weight of each place to the log probability of the tree with the subtree there: equation (13)."""
    update_outside(dtl, tree, vectors, block.unpruned_top)
    update_inside(dtl, tree.children, vectors, block.unpruned_top)
    inside = vectors.inside
    spare_row = places.spare_row

    # The subtree's ancestors need inside vectors without the subtree.
    ancestor = tree.parent[moved]
    for _ in range(block.ancestor_count):
        ancestor = tree.parent[ancestor]
        first_row = _pruned_row(spare_row, _pruned_child(tree, ancestor, 0, moved))
        second_row = _pruned_row(spare_row, _pruned_child(tree, ancestor, 1, moved))
        join(dtl, inside[first_row], inside[second_row], inside[_pruned_row(spare_row, ancestor)])

    # Pruning changes nothing outside the block, so its top keeps the outside vector that it has in the whole tree.
    top_outside = vectors.outside[block.unpruned_top]
    for entry in range(block.size):
        node = places.node[entry]
        outside = top_outside
        if entry > 0:
            parent_entry = places.parent_entry[entry]
            parent_outside = places.outside[parent_entry] if parent_entry > 0 else top_outside
            sister = _pruned_sister(tree, node, places.node[parent_entry], moved)
            outside = places.outside[entry]
            descend(dtl, parent_outside, inside[_pruned_row(spare_row, sister)], outside)
        node_inside = inside[_pruned_row(spare_row, node)]
        places.log_weight[entry] = joined_log_probability(dtl, outside, node_inside, inside[moved])


@helper
def _add_rewards(tree: SampledTree, places: CandidatePlaces, rewards: Array, moved: int, block: _Block) -> None:
    """Add to the log weight of each place the rewards of the tree with the subtree there, up to a constant.

    A subtree M on the branch above a clade C adds the clade C + M, and turns each clade A above into A + M.
    """
    moved_clade = tree.clade[moved]
    block_has_root = tree.parent[block.unpruned_top] < 0
    for entry in range(block.size):
        node = places.node[entry]
        clade = _pruned_clade(tree, places.spare_row, node, moved)
        parent_entry = places.parent_entry[entry]
        gained = clade_reward(tree, rewards, clade ^ moved_clade)
        if entry > 0:
            gained += places.reward_below[parent_entry]
        # The two branches at the root are one split, which earns its reward once. One of the two is taken off here
        # for the places below the pruned tree's root, and at the end for the place above that root.
        if block_has_root and parent_entry == 0:
            sister = _pruned_sister(tree, node, places.node[0], moved)
            gained -= clade_reward(tree, rewards, _pruned_clade(tree, places.spare_row, sister, moved))
        places.reward_below[entry] = gained - clade_reward(tree, rewards, clade)
        if block_has_root and entry == 0:
            gained -= clade_reward(tree, rewards, moved_clade)
        places.log_weight[entry] += gained * REWARD_UNIT


@helper
def _choose_entry(places: CandidatePlaces, first: int, end: int, heat: float, stream: Array) -> int:
    """Draw an entry from `first` up to `end`, in proportion to its weight to the power `heat`."""
    log_weight = places.log_weight
    best = first
    for entry in range(first, end):
        if log_weight[entry] > log_weight[best]:
            best = entry
    total = 0.0
    for entry in range(first, end):
        relative_log_weight = heat * (log_weight[entry] - log_weight[best])
        if relative_log_weight > -_NEGLIGIBLE_LOG_WEIGHT:
            total += np.exp(relative_log_weight)
        places.cumulative_weight[entry] = total
    threshold = draw(stream) * _PER_RANDOM_INTEGER * total
    for entry in range(first, end):
        if threshold < places.cumulative_weight[entry]:
            return entry
    return best


@helper
def draw_regraft(dtl: DtlTerms, state: ChainState, moved: int, openness: float, heat: float) -> Regraft:
    """Draw a place for the subtree below `moved`, which is not the root: equation (29). The tree is left as it is."""
    tree = state.tree
    places = state.places
    block = _list_block(tree, places, state.rewards, moved, draw(state.stream), openness)
    sister = sibling(tree.children, tree.parent, moved)
    target = sister
    gain = 0.0
    end_entry = 0
    if block.size - block.first_place > 1:
        _score_places(dtl, tree, state.vectors, places, moved, block)
        _add_rewards(tree, places, state.rewards, moved, block)
        present = 0
        while places.node[present] != sister:
            present += 1
        chosen = _choose_entry(places, block.first_place, block.size, heat, state.stream)
        target = places.node[chosen]
        end_entry = block.size
        gain = places.log_weight[chosen] - places.log_weight[present]
    ancestor = tree.parent[moved]
    for _ in range(block.ancestor_count):
        ancestor = tree.parent[ancestor]
        places.spare_row[ancestor] = -1
    return Regraft(moved, target, tree.parent[block.unpruned_top], gain, block.first_place, end_entry)


@helper
def _list_by_depth(tree: SampledTree, order: Array) -> None:
    """Fill `order` with the nodes, breadth first from the root."""
    order[0] = root_of(tree.parent)
    listed = 1
    for entry in range(len(tree.children)):
        node = order[entry]
        if tree.children[node, 0] >= 0:
            order[listed] = tree.children[node, 0]
            order[listed + 1] = tree.children[node, 1]
            listed += 2


@helper
def draw_root(dtl: DtlTerms, state: ChainState, heat: float, further_log_weights: Array) -> int:
    """Draw a branch for the root: equation (30). Return the node below that branch, or -1 if the root stays.

    `further_log_weights` is either empty or holds a term for the branch above each node. The tree is left as it is,
    but all of its outside vectors become invalid.
    """
    tree = state.tree
    places = state.places
    inside = state.vectors.inside
    node_count = len(tree.children)
    _list_by_depth(tree, places.node)
    update_inside(dtl, tree.children, state.vectors, places.node[0])

    # The rows of the outside vectors are borrowed for the inside vector of all leaves that are not below a node.
    complement = state.vectors.outside
    state.vectors.outside_version[-1] += 1
    for entry in range(1, node_count):
        node = places.node[entry]
        sister_inside = inside[sibling(tree.children, tree.parent, node)]
        if entry <= _PRESENT_ROOT_ENTRY:
            for column in range(len(sister_inside)):
                complement[node, column] = sister_inside[column]
        else:
            join(dtl, complement[tree.parent[node]], sister_inside, complement[node])
        places.log_weight[entry] = joined_log_probability(dtl, dtl.root_outside, inside[node], complement[node])
        if len(further_log_weights):
            places.log_weight[entry] += further_log_weights[node]

    chosen = _choose_entry(places, _PRESENT_ROOT_ENTRY, node_count, heat, state.stream)
    return -1 if chosen == _PRESENT_ROOT_ENTRY else places.node[chosen]
