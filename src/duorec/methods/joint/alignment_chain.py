"""A Markov chain over the gene trees and branch lengths of one family, on the likelihood of its alignment."""

import numpy as np

from ...evidence.splits import inner_splits, tabulate_rewards
from ...gene_evolution.model import GeneEvolutionModel
from ...kernels.compiler import Array
from ...kernels.splits import fingerprints
from ...kernels.tree import canonical
from ...sequences.fitting import SubstitutionFit
from ...sequences.kernels.branches import SHORTEST_BRANCH, fit_lengths
from ...sequences.likelihood import new_partials
from ...sequences.patterns import Patterns
from . import JointOptions
from .discovery import sweep_schedule
from .kernels.relaxed_clock import SUBTREE_COLUMNS, RelaxedClock
from .kernels.sequence_regraft import RegraftProposal, SequencePosterior
from .kernels.sequence_sampler import run_chain_with_alignment

# A column counts in full if at least this share of the sequences has a residue there.
_FULL_OCCUPANCY = 0.5
# A column is ignored if no more than this share of the sequences has a residue there.
_LEAST_OCCUPANCY = 0.1

# The share of the clock tree's rewards that stays in the posterior beside the relaxed clock. The rest guides proposals.
_CLOCK_REWARDS_KEPT = 0.4
# The degrees of freedom of the Student's t that the clock's contrasts follow.
_CLOCK_DEGREES_OF_FREEDOM = 4.0
# The least spread of the clock, in substitutions. A count with Poisson error has a spread of 1.
_LEAST_CLOCK_SPREAD = 0.15
# Every branch has the clock's noise of this many more substitutions.
_CLOCK_EXTRA_SUBSTITUTIONS = 1.0

# The constants below shape the proposals, and not the posterior. `RegraftProposal` explains the last two.
# A split's surrogate reward is this share of what its branch adds to the log likelihood.
_SURROGATE_SHARE = 0.6
# A surrogate reward is at most this high, so that every split is questioned at times.
_MOST_SURROGATE_REWARD = 12.0
# With this power on the weights of a Gibbs step, proposals are bolder than the surrogate suggests.
_PROPOSAL_HEAT = 0.5
_NEARNESS_IN_SUBSTITUTIONS = 2.0
_KEEP_DEPTH_PROBABILITY = 0.4


def column_weights(patterns: Patterns) -> Array:
    """Return how far each pattern is believed, from 0 to 1, since gappy columns are often misaligned.

    Occupancy is relative to the fullest column, so that a family of many fragments still has evidence.
    """
    occupancies = patterns.occupancies()
    weights: Array = np.interp(occupancies / occupancies.max(), [_LEAST_OCCUPANCY, _FULL_OCCUPANCY], [0, 1])
    return weights


class AlignmentChain:
    def __init__(
        self,
        fit: SubstitutionFit,
        leaf_species: Array,
        clock_keys: Array,
        clock_rewards: Array,
        options: JointOptions,
        stream: Array,
    ) -> None:
        """`clock_keys` and `clock_rewards` give the splits that the input's lengths suggest under a molecular clock."""
        self.children = fit.children
        """The tree that the chain has reached."""
        self.lengths = fit.lengths.copy()
        self._leaf_species = leaf_species
        self._stream = stream
        self._clock_keys = clock_keys
        self._clock_rewards = clock_rewards
        self._surrogate_rewards: dict[int, float] = {}
        self._one_substitution = 1 / fit.patterns.columns
        mean_length = max(float(self.lengths[:-1].mean()), self._one_substitution)
        clock = RelaxedClock(
            subtrees=np.zeros((len(self.children), SUBTREE_COLUMNS)),
            complements=np.zeros((len(self.children), SUBTREE_COLUMNS)),
            spread=np.array([mean_length if options.clock else 0.0]),
            least_spread=_LEAST_CLOCK_SPREAD * self._one_substitution,
            extra_length=_CLOCK_EXTRA_SUBSTITUTIONS * self._one_substitution,
            degrees_of_freedom=_CLOCK_DEGREES_OF_FREEDOM,
        )
        self.posterior = SequencePosterior(
            spectrum=fit.matrix.spectrum,
            sites=fit.sites_at_own_rates(column_weights(fit.patterns)),
            likelihood_power=float(options.trust),
            alignment_columns=1 / self._one_substitution,
            mean_length=mean_length,
            clock=clock,
        )

    def _learn_surrogate_rewards(self) -> None:
        """Give each split of the present tree a share of what its branch adds to the log likelihood.

        A split that has a surrogate reward from an earlier tree gets the mean of the old and the new value.
        """
        lengths = self.lengths.clip(SHORTEST_BRANCH)
        # The root's two branches are one split. The child that `inner_splits` names for it gets the whole length.
        lower_child, higher_child = sorted(self.children[-1])
        lengths[lower_child] += lengths[higher_child]
        lengths[higher_child] = SHORTEST_BRANCH
        sites = self.posterior.sites
        gains = fit_lengths(self.posterior.spectrum, sites, new_partials(sites, self.children, lengths), 1)
        nodes, keys = inner_splits(self.children)
        rewards = (_SURROGATE_SHARE * self.posterior.likelihood_power * gains[nodes]).clip(0, _MOST_SURROGATE_REWARD)
        for key, reward in zip(keys.tolist(), rewards.tolist(), strict=True):
            earlier_reward = self._surrogate_rewards.get(key, reward)
            self._surrogate_rewards[key] = (earlier_reward + reward) / 2

    def _reward_table(self, clock_share: float) -> Array:
        """Return the table of the surrogate rewards plus this share of the clock tree's rewards."""
        keys = np.array(list(self._surrogate_rewards), np.int64)
        rewards = np.array(list(self._surrogate_rewards.values()))
        return tabulate_rewards(
            np.append(keys, self._clock_keys), np.append(rewards, clock_share * self._clock_rewards)
        )

    def _adopt(self, children: Array, parent: Array, clades: Array) -> None:
        """Make a sampled tree the present one, in the canonical numbering. Each length follows its clade."""
        root = int(parent.argmin())
        self.children = canonical(children, root)
        nodes_by_clade = np.argsort(clades)
        old_nodes = nodes_by_clade[np.searchsorted(clades[nodes_by_clade], fingerprints(self.children))]
        self.lengths = self.lengths[old_nodes]

    def run(self, model: GeneEvolutionModel, sweeps: int) -> Array:
        """Advance the chain. Return, by sweep and inner node, the fingerprints of the two parts of each subsplit."""
        self._learn_surrogate_rewards()
        rewards = self._reward_table(clock_share=1)
        proposal = RegraftProposal(
            surrogate_rewards=self._reward_table(clock_share=1 - _CLOCK_REWARDS_KEPT),
            nearness=_NEARNESS_IN_SUBSTITUTIONS * self._one_substitution,
            keep_depth_probability=_KEEP_DEPTH_PROBABILITY,
        )
        partials = new_partials(self.posterior.sites, self.children.copy(), self.lengths)
        schedule = sweep_schedule(len(self._leaf_species), sweeps, _PROPOSAL_HEAT)
        clades, sampled_pairs = run_chain_with_alignment(
            model.dtl, partials, self._leaf_species, rewards, self.posterior, proposal, schedule, self._stream
        )
        self._adopt(partials.children, partials.parent, clades)
        return sampled_pairs
