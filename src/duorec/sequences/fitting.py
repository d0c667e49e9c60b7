"""Maximum-likelihood branch lengths on a given topology, and the test that compares two topologies."""

import math
from dataclasses import dataclass

import numpy as np

from ..kernels.compiler import Array
from ..kernels.splits import split_keys
from .kernels.branches import LONGEST_BRANCH, SHORTEST_BRANCH, fit_lengths
from .kernels.lanes import WIDTH
from .kernels.vectors import Sites
from .likelihood import RateClass, RateMixture, TreeLikelihood, new_partials, sites_at_one_rate, sites_in_classes
from .model_choice import candidate_matrices, estimate_model
from .patterns import Patterns
from .substitution import RateMatrix

# A branch that has no length starts from this one, in substitutions per site.
_DEFAULT_LENGTH = 0.05
# No branch starts longer than this, because the input's lengths may be in another unit.
_LONGEST_START = 1.0
# To save work, expectation maximisation leaves out a category whose posterior for a pattern is below this.
_LEAST_POSTERIOR = 0.02
# Expectation maximisation ends when a round gains less log likelihood than this.
_LEAST_GAIN = 0.05
_MOST_ROUNDS = 12
# A difference in log likelihood below this is taken for the error of the two fits.
_FITTING_ERROR = 10 * _LEAST_GAIN
# Patterns at their own rates are grouped into this many classes, because each rate needs its own transition matrices.
_RATE_CLASSES = 6


@dataclass
class SubstitutionFit:
    """A topology with its best branch lengths under a model of substitution."""

    patterns: Patterns
    matrix: RateMatrix
    shape: float
    """The shape of the gamma distribution of rates."""
    children: Array
    lengths: Array
    """The length of the branch above each node, in substitutions per site."""
    mixture: RateMixture

    @property
    def log_likelihood(self) -> float:
        return float(self.mixture.log_likelihoods @ self.patterns.counts)

    @property
    def model_name(self) -> str:
        return f"{self.matrix.name}+G4{{{self.shape:.3g}}}"

    def of_topology(self, children: Array) -> "SubstitutionFit":
        """Return the fit of another topology under the same model.

        A split that both trees have starts from its length in this tree. A new split starts from one substitution.
        """
        length_of_split = dict(zip(split_keys(self.children).tolist(), self.lengths.tolist(), strict=True))
        one_substitution = 1 / self.patterns.columns
        lengths = np.array([length_of_split.get(split, one_substitution) for split in split_keys(children).tolist()])
        sites = self.sites_at_own_rates()
        fit_lengths(self.matrix.spectrum, sites, new_partials(sites, children, lengths), 2)
        return _with_best_lengths(self.patterns, self.matrix, self.shape, children, lengths)

    def sites_at_own_rates(self, weights: Array | float = 1) -> Sites:
        """Return each pattern once, at about its posterior mean rate. That takes a quarter of the mixture's work.

        The patterns are sorted by that rate, and cut into classes of whole blocks. A class has its columns' mean rate.
        Each pattern counts as often as it occurs, times its weight. One of weight 0 is left out.
        """
        counts = self.patterns.counts * weights
        mean_rates = self.mixture.rates @ self.mixture.posteriors
        slowest_first = np.argsort(mean_rates, kind="stable")
        slowest_first = slowest_first[counts[slowest_first] > 0]
        block_count = math.ceil(len(slowest_first) / WIDTH)
        classes = []
        for blocks in np.array_split(np.arange(block_count), _RATE_CLASSES):
            if len(blocks):
                members = slowest_first[blocks[0] * WIDTH : (blocks[-1] + 1) * WIDTH]
                rate = np.average(mean_rates[members], weights=counts[members])
                classes.append(RateClass(rate, patterns=members, weights=counts[members]))
        return sites_in_classes(self.patterns, classes)


def _sites_in_each_category(fit: SubstitutionFit) -> Sites:
    """Return the sites of (S10): a pattern counts once in each category, weighted by the category's posterior."""
    posteriors = np.where(fit.mixture.posteriors >= _LEAST_POSTERIOR, fit.mixture.posteriors, 0)
    weights_by_category = posteriors * (fit.patterns.counts / posteriors.sum(axis=0))
    classes = [
        RateClass(rate, patterns=np.flatnonzero(weights), weights=weights[weights > 0])
        for rate, weights in zip(fit.mixture.rates, weights_by_category, strict=True)
    ]
    return sites_in_classes(fit.patterns, classes)


def _with_best_lengths(
    patterns: Patterns, matrix: RateMatrix, shape: float, children: Array, start_lengths: Array
) -> SubstitutionFit:
    """Return the fit whose lengths maximise the likelihood of the mixture, by expectation maximisation (S10)."""

    def fit_at(lengths: Array) -> SubstitutionFit:
        mixture = TreeLikelihood(patterns, children).mixture(matrix, shape, lengths)
        return SubstitutionFit(patterns, matrix, shape, children, lengths, mixture)

    fit = fit_at(start_lengths)
    for _ in range(_MOST_ROUNDS):
        sites = _sites_in_each_category(fit)
        lengths = fit.lengths.copy()
        fit_lengths(matrix.spectrum, sites, new_partials(sites, children, lengths), 1)
        next_fit = fit_at(lengths)
        gain = next_fit.log_likelihood - fit.log_likelihood
        if gain > 0:
            fit = next_fit
        if gain < _LEAST_GAIN:
            break
    # Under a reversible model, only the sum of the two branches below the root is known.
    root_children = children[-1]
    fit.lengths[root_children] = fit.lengths[root_children].mean()
    return fit


def fit_tree(patterns: Patterns, children: Array, given_lengths: Array, model: str = "auto") -> SubstitutionFit:
    """Return the topology with its best model and lengths.

    The given lengths are only a start, and may be NaN or in another unit. `model` is "auto" or the name of a matrix.
    """
    # Rough lengths come first, under any one matrix and a single rate, so that the models can be compared.
    lengths = np.nan_to_num(given_lengths, nan=_DEFAULT_LENGTH).clip(SHORTEST_BRANCH, _LONGEST_START)
    sites = sites_at_one_rate(patterns)
    first_matrix = candidate_matrices(patterns, model)[0].matrix
    fit_lengths(first_matrix.spectrum, sites, new_partials(sites, children, lengths), 3)

    estimate = estimate_model(patterns, model, children, lengths)
    lengths = (lengths * estimate.length_factor).clip(SHORTEST_BRANCH, LONGEST_BRANCH)
    return _with_best_lengths(patterns, estimate.matrix, float(estimate.shape), children, lengths)


def kishino_hasegawa_p(before: SubstitutionFit, after: SubstitutionFit) -> float:
    """Return the p-value of the one-sided Kishino-Hasegawa test (S15). It is small if `after` fits worse."""
    counts = before.patterns.counts
    differences = after.mixture.log_likelihoods - before.mixture.log_likelihoods
    gain = differences @ counts
    if abs(gain) < _FITTING_ERROR:
        return 1.0
    mean_difference = gain / counts.sum()
    standard_error = math.sqrt((differences - mean_difference) ** 2 @ counts)
    z_score = gain / max(standard_error, 1e-9)
    return math.erfc(-z_score / math.sqrt(2)) / 2
