"""A regraft in a tree with branch lengths, by delayed acceptance: equation (34) of docs/model.md.

The Gibbs step proposes the regraft, with rewards for splits as a surrogate for the alignment. Only a proposal that
moves the subtree costs a likelihood, and the acceptance ratio takes the surrogate out again. So the surrogate shapes
how fast the chain mixes, and not what it converges to.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import Array, helper
from ....kernels.random_numbers import uniform
from ....kernels.tree import root_of, sibling
from ....sequences.kernels.pruning import Partials, invalidate_above, log_likelihood_at
from ....sequences.kernels.vectors import Sites, Spectrum
from .gibbs import Regraft
from .relaxed_clock import RelaxedClock, update_clock_path
from .state import REWARD_UNIT, CachedVectors, SampledTree, clade_reward, move_subtree

# No regraft makes a branch shorter than this, so that the logarithm of every length is finite.
_LEAST_LENGTH = 1e-12


class SequencePosterior(NamedTuple):
    """The factors of equation (31) that depend on the branch lengths."""

    spectrum: Spectrum
    sites: Sites
    likelihood_power: float
    """The power to which the alignment's likelihood is raised."""
    alignment_columns: float
    mean_length: float
    """The mean of the exponential prior on the length of each branch."""
    clock: RelaxedClock


class RegraftProposal(NamedTuple):
    """The settings that shape the proposals of regrafts. They have no bearing on the posterior."""

    surrogate_rewards: Array
    """The table of that part of the chain's rewards that stands in for the alignment."""
    nearness: float
    """A subtree is mostly grafted within about this length of the end by which it enters the target branch."""
    keep_depth_probability: float
    """The share of regrafts in which the subtree's branch changes so that its leaves stay as far from the root."""


@helper
def _common_ancestor(parent: Array, first: int, second: int) -> int:
    """Return the last common ancestor of two nodes. -1 stands for a node above the root."""
    # Each walker goes up from one node and then from the other. Both cover the same distance, so they meet.
    first_walker = first
    second_walker = second
    while first_walker != second_walker:
        first_walker = second if first_walker < 0 else parent[first_walker]
        second_walker = first if second_walker < 0 else parent[second_walker]
    return first_walker


@helper
def _depth(parent: Array, lengths: Array, node: int) -> float:
    """Return the length of the path from a node to the top of the root's own branch."""
    depth = 0.0
    while node >= 0:
        depth += lengths[node]
        node = parent[node]
    return depth


@helper
def _invalidate_paths(partials: Partials, starts: tuple[int, int, int], top: int, marked: Array) -> int:
    """Mark the partial likelihoods on the paths from three nodes up to `top` as invalid.

    All partial likelihoods below `top` must be valid before. List the nodes in `marked`, and return their number.
    """
    count = 0
    for node in starts:
        while node != top and partials.inside_is_valid[node]:
            partials.inside_is_valid[node] = 0
            marked[count] = node
            count += 1
            node = partials.parent[node]
    return count


@helper
def _swap_partial_rows(partials: Partials, nodes: Array) -> None:
    """Switch each node to the other of its two rows of partial likelihoods. A second call restores the old values."""
    node_count = len(partials.children)
    for node in nodes:
        partials.inside_row[node] += node_count if partials.inside_row[node] == node else -node_count


@helper
def _rewards_of_nodes(tree: SampledTree, rewards: Array, nodes: Array, reaches_root: bool) -> float:
    """Return the rewards of the tree's splits, up to the rewards of the nodes that are not listed."""
    total = 0
    for node in nodes:
        total += clade_reward(tree, rewards, tree.clade[node])
    if reaches_root:  # The root's two branches are one split, which earns its reward once.
        total -= clade_reward(tree, rewards, tree.clade[tree.children[root_of(tree.parent), 0]])
    return total * REWARD_UNIT


@helper
def _offset_log_density(offset: float, length: float, nearness: float) -> float:
    """Return the log density of proposing the point at this offset along a branch: g in equation (34)."""
    return float(-np.log((offset + nearness) * np.log1p(length / nearness)))


@helper
def _update_clock_above(clock: RelaxedClock, tree: SampledTree, lengths: Array, first: int, second: int) -> float:
    """Update the clock after a change to the branches above two nodes. Return the change in log prior."""
    change = update_clock_path(clock, tree.children, tree.parent, lengths, tree.parent[first])
    return change + update_clock_path(clock, tree.children, tree.parent, lengths, tree.parent[second])


@helper
def try_regraft(
    posterior: SequencePosterior,
    proposal: RegraftProposal,
    heat: float,
    tree: SampledTree,
    vectors: CachedVectors,
    partials: Partials,
    regraft: Regraft,
    stream: Array,
) -> None:
    """Propose branch lengths for a regraft that the Gibbs step drew at this heat, and accept or reject the whole move.

    The subtree's parent, called the joint, moves with it. The two branches that the joint leaves behind merge, and the
    target branch is cut in two, so the rest of the tree keeps its lengths.
    """
    moved, target, unchanged, gibbs_gain = regraft[:4]
    parent = tree.parent
    lengths = partials.lengths
    nearness = proposal.nearness
    joint = parent[moved]
    sister = sibling(tree.children, parent, moved)

    # Note the present state. Every change will lie below `top`.
    top = _common_ancestor(parent, parent[joint], parent[target])
    reaches_root = top < 0 or parent[top] < 0
    old_log_likelihood = log_likelihood_at(posterior.spectrum, posterior.sites, partials, top)
    old_moved_length = lengths[moved]
    old_sister_length = lengths[sister]
    old_joint_length = lengths[joint]
    old_target_length = lengths[target]
    old_depth = _depth(parent, lengths, joint)

    # Draw the point on the target branch. An offset is measured from the end by which the subtree enters a branch.
    turning_point = _common_ancestor(parent, sister, target)
    offset = nearness * np.expm1(uniform(stream) * np.log1p(old_target_length / nearness))
    keeps_depth = uniform(stream) < proposal.keep_depth_probability
    merged_length = old_sister_length + old_joint_length
    reverse_offset = old_sister_length if turning_point == sister else old_joint_length
    log_ratio = (1 - heat) * gibbs_gain
    log_ratio += _offset_log_density(reverse_offset, merged_length, nearness)
    log_ratio -= _offset_log_density(offset, old_target_length, nearness)

    # Make the move.
    changed_branches = sister, target, moved if keeps_depth else target
    changed_count = _invalidate_paths(partials, changed_branches, top, partials.scratch[-1])
    changed = partials.scratch[-1][:changed_count]
    log_ratio += _rewards_of_nodes(tree, proposal.surrogate_rewards, changed, reaches_root)
    move_subtree(tree, vectors, moved, target, unchanged)
    _swap_partial_rows(partials, changed)
    target_length = offset if turning_point == target else old_target_length - offset
    lengths[sister] = merged_length
    lengths[joint] = max(old_target_length - target_length, _LEAST_LENGTH)
    lengths[target] = max(target_length, _LEAST_LENGTH)
    moved_length = old_moved_length
    if keeps_depth:
        moved_length += old_depth - _depth(parent, lengths, joint)
    lengths[moved] = max(moved_length, _LEAST_LENGTH)

    # Weigh the new state.
    log_ratio -= (moved_length - old_moved_length) / posterior.mean_length
    clock_change = _update_clock_above(posterior.clock, tree, lengths, sister, target)
    log_ratio += clock_change - _rewards_of_nodes(tree, proposal.surrogate_rewards, changed, reaches_root)
    log_likelihood = log_likelihood_at(posterior.spectrum, posterior.sites, partials, top)
    log_ratio += posterior.likelihood_power * (log_likelihood - old_log_likelihood)
    if moved_length > 0 and uniform(stream) < np.exp(log_ratio):
        invalidate_above(partials, top)
        return

    # Undo the move.
    move_subtree(tree, vectors, moved, sister, unchanged)
    _swap_partial_rows(partials, changed)
    lengths[sister] = old_sister_length
    lengths[joint] = old_joint_length
    lengths[target] = old_target_length
    lengths[moved] = old_moved_length
    _update_clock_above(posterior.clock, tree, lengths, sister, target)
