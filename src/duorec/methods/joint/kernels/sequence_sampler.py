"""The sampler of rooted gene trees with branch lengths, given an alignment: equations (31) to (37) of docs/model.md."""

import numpy as np

from ....gene_evolution.kernels.terms import DtlTerms
from ....kernels.compiler import Array, helper, kernel
from ....kernels.random_numbers import uniform
from ....kernels.tree import leaf_count, list_in_preorder, root_of, sibling
from ....sequences.kernels.branches import SHORTEST_BRANCH, evaluate_curve, prepare_curve
from ....sequences.kernels.pruning import Partials, invalidate_above
from .gibbs import draw_regraft, draw_root
from .relaxed_clock import RelaxedClock, add_rooting_priors, sample_spread, update_clock_path, update_whole_clock
from .sampler import SweepSchedule, visiting_order
from .sequence_regraft import RegraftProposal, SequencePosterior, try_regraft
from .state import SampledTree, move_root, new_chain_state

# All branch lengths are sampled once in this many sweeps.
_SWEEPS_PER_LENGTH_PASS = 4
# In such a pass each branch takes this many Metropolis steps, which share the preparation of its likelihood.
_STEPS_PER_BRANCH = 2
# A new root keeps this share of its branch's length away from both ends, so that no branch gets a length of 0.
_ROOT_MARGIN = 0.001
# The share of the branch that lies between the two margins.
_ROOT_RANGE = 0.998


@helper
def _recompute_clock(clock: RelaxedClock, partials: Partials) -> None:
    """Recompute the clock at every node. This leaves the nodes in preorder in the last row of `partials.scratch`."""
    preorder = partials.scratch[-1]
    list_in_preorder(partials.children, partials.parent, preorder, partials.scratch[0])
    update_whole_clock(clock, partials.children, partials.lengths, preorder)


@helper
def _sample_lengths(posterior: SequencePosterior, partials: Partials, stream: Array) -> None:
    """Sample the spread of the clock, and then the length of each branch: equations (35) and (36)."""
    children = partials.children
    parent = partials.parent
    lengths = partials.lengths
    clock = posterior.clock
    _recompute_clock(clock, partials)
    preorder = partials.scratch[-1]
    sample_spread(clock, children, lengths, preorder, stream)

    # The root's own branch has no bearing on the likelihood, but subtrees can be grafted on it. It follows the prior.
    root = preorder[0]
    lengths[root] = SHORTEST_BRANCH - posterior.mean_length * np.log(1 - uniform(stream))
    partials.inside_is_valid[root] = 0

    # The walk is on the square root of a length, whose posterior spread is about the same for all branches.
    step_size = 2 / np.sqrt(posterior.likelihood_power * posterior.alignment_columns + 1 / posterior.mean_length)
    for entry in range(1, len(preorder)):
        node = preorder[entry]
        above = parent[node]
        prepare_curve(posterior.spectrum, posterior.sites, partials, node)
        initial_length = lengths[node]
        log_likelihood = evaluate_curve(posterior.spectrum, posterior.sites, partials, initial_length)[0]
        for _ in range(_STEPS_PER_BRANCH):
            old_length = lengths[node]
            square_root = np.sqrt(old_length) + step_size * (2 * uniform(stream) - 1)
            new_length = square_root * square_root
            lengths[node] = new_length
            new_log_likelihood = evaluate_curve(posterior.spectrum, posterior.sites, partials, new_length)[0]
            log_ratio = posterior.likelihood_power * (new_log_likelihood - log_likelihood)
            log_ratio -= (new_length - old_length) / posterior.mean_length
            log_ratio += update_clock_path(clock, children, parent, lengths, above)
            hastings_ratio = np.sqrt(new_length / old_length)
            if uniform(stream) < np.exp(log_ratio) * hastings_ratio:
                log_likelihood = new_log_likelihood
            else:
                lengths[node] = old_length
                update_clock_path(clock, children, parent, lengths, above)
        if lengths[node] != initial_length:
            partials.inside_is_valid[node] = 0
            invalidate_above(partials, above)


@helper
def _offer_root_points(
    clock: RelaxedClock, partials: Partials, offsets: Array, log_weights: Array, stream: Array
) -> None:
    """Draw a point on the branch above each node, and weigh it by the branch's length and the clock: equation (37).

    `offsets` gets the distance of each point from its node.
    """
    children = partials.children
    lengths = partials.lengths
    for node in range(len(lengths)):
        offsets[node] = lengths[node] * (_ROOT_MARGIN + _ROOT_RANGE * uniform(stream))
        log_weights[node] = np.log(lengths[node])
    root = root_of(partials.parent)
    first, second = children[root, 0], children[root, 1]
    log_weights[first] = log_weights[second] = np.log(lengths[first] + lengths[second])
    preorder = partials.scratch[-1]
    list_in_preorder(children, partials.parent, preorder, partials.scratch[0])
    add_rooting_priors(clock, children, partials.parent, lengths, preorder, offsets, log_weights)


@helper
def _shift_lengths_to_new_root(partials: Partials, target: int, offset: float) -> None:
    """Give each node the length that it will have once the root lies at this offset above `target`.

    The path from there to the old root will be turned round, so each node on it takes the length of the node below.
    """
    lengths = partials.lengths
    root = root_of(partials.parent)
    carried_length = lengths[target] - offset
    lengths[target] = offset
    partials.inside_is_valid[target] = 0
    node = target
    while partials.parent[node] != root:
        node = partials.parent[node]
        lengths[node], carried_length = carried_length, lengths[node]
        partials.inside_is_valid[node] = 0
    far_side = sibling(partials.children, partials.parent, node)
    lengths[far_side] += carried_length
    partials.inside_is_valid[far_side] = 0
    partials.inside_is_valid[root] = 0


@helper
def _write_pairs(tree: SampledTree, pairs: Array) -> None:
    """Fill in a row for each inner node, with the fingerprints of its two children."""
    gene_count = leaf_count(tree.children)
    for row in range(len(pairs)):
        for side in range(2):
            pairs[row, side] = tree.clade[tree.children[gene_count + row, side]]


@kernel
def run_chain_with_alignment(
    dtl: DtlTerms,
    partials: Partials,
    leaf_species: Array,
    rewards: Array,
    posterior: SequencePosterior,
    proposal: RegraftProposal,
    schedule: SweepSchedule,
    stream: Array,
) -> tuple[Array, Array]:
    """Run a chain from the tree in `partials`, whose topology and lengths change in place.

    Return the fingerprint of each node's clade in the last tree, and the subsplits of the tree after each sweep, as
    `_write_pairs` gives them. `rewards` is the table that guides the Gibbs step.
    """
    state = new_chain_state(dtl, partials.children, partials.parent, leaf_species, rewards, stream)
    tree = state.tree
    vectors = state.vectors
    clock = posterior.clock
    node_count = len(tree.children)
    sampled_pairs = np.empty((schedule.sweeps, node_count // 2, 2), np.int64)
    order = visiting_order(tree.children)
    root_offsets = np.empty(node_count, np.float64)
    root_log_weights = np.empty(node_count, np.float64)
    _recompute_clock(clock, partials)

    for sweep in range(schedule.sweeps):
        if sweep % _SWEEPS_PER_LENGTH_PASS == 0:
            _sample_lengths(posterior, partials, stream)

        for entry in range(node_count):
            moved = order[entry]
            if tree.parent[moved] < 0:
                continue
            regraft = draw_regraft(dtl, state, moved, schedule.openness, schedule.heat)
            if regraft.target != sibling(tree.children, tree.parent, moved):
                try_regraft(posterior, proposal, schedule.heat, tree, vectors, partials, regraft, stream)

        # The substitution model is reversible, so the likelihood has no say in where the root goes.
        _offer_root_points(clock, partials, root_offsets, root_log_weights, stream)
        below_root = draw_root(dtl, state, 1.0, root_log_weights)
        if below_root >= 0:
            _shift_lengths_to_new_root(partials, below_root, root_offsets[below_root])
            move_root(tree, vectors, below_root)
            invalidate_above(partials, -1)
            _recompute_clock(clock, partials)

        _write_pairs(tree, sampled_pairs[sweep])
    return tree.clade[:-1], sampled_pairs
