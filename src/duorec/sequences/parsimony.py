"""A quick tree from an alignment, and the parsimony score by which an input tree is compared with that tree."""

import numpy as np

from ..kernels.compiler import Array
from ..kernels.neighbour_joining import join_neighbours
from .patterns import Patterns

# The correction of distances grows without bound as sequences near saturation, so it is cut off here.
_MOST_SATURATION = 0.95
# Two rows that share no column are put at the usual distance, which counts as this many columns in every pair.
_PRIOR_COLUMNS = 2


def distance_tree(patterns: Patterns) -> Array:
    """The neighbour-joining tree of the rows, by their shares of differing residues corrected for multiple hits."""
    counts = patterns.counts.astype(np.float32)

    def shared_columns(has_column: Array) -> Array:
        weighted: Array = (has_column * counts) @ has_column.T.astype(np.float32)
        return weighted.astype(np.float64)

    compared = shared_columns(patterns.codes < patterns.states)
    differing = compared - sum(shared_columns(patterns.codes == state) for state in range(patterns.states))
    usual_share = differing.sum() / max(compared.sum(), 1)
    shares = (differing + _PRIOR_COLUMNS * usual_share) / (compared + _PRIOR_COLUMNS)
    saturation = np.minimum(shares / (1 - 1 / patterns.states), _MOST_SATURATION)
    distances = -np.log1p(-saturation)
    np.fill_diagonal(distances, 0)
    return join_neighbours(distances)


def parsimony_steps(patterns: Patterns, children: Array) -> Array:
    """The fewest substitutions that each pattern needs on a tree, by Fitch's algorithm."""
    states_of_code = patterns.tip_likelihoods.astype(np.uint32) @ (1 << np.arange(patterns.states, dtype=np.uint32))
    state_sets = list(states_of_code[patterns.codes])
    steps = np.zeros(len(patterns.counts))
    for left, right in children[len(state_sets) :].tolist():
        common = state_sets[left] & state_sets[right]
        needs_step = common == 0
        steps += needs_step
        state_sets.append(np.where(needs_step, state_sets[left] | state_sets[right], common))
    return steps
