"""Fit the constants of method `joint` to families whose true trees are known.

The weights of the evidence maximise the posterior probability of the true trees, as in a conditional random field:
at the optimum, the trees of the posterior have on average the features of the true ones. That is equation (48) of
docs/model.md. The powers of tempering are then those whose probabilities best predict which splits are true.

Each set is also used without its supports and without its lengths. Only the first, third, fifth family and so on are
used, so the other families can test the result.
"""

import json
import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dataset.reference_set import ReferenceSet
from ..evidence.features import FEATURES, SplitFeatures, split_features
from ..evidence.scales import EvidenceScales
from ..evidence.splits import inner_splits
from ..evidence.tree_evidence import TreeEvidence
from ..evidence.weights import row_rewards, shipped_weights
from ..kernels.compiler import Array
from ..kernels.random_numbers import new_stream
from ..methods.interface import RunContext
from ..methods.joint import JointOptions
from ..methods.joint.alignment_posterior import posterior_given_alignment
from ..methods.joint.decoding import most_accurate_tree
from ..methods.joint.discovery import Explorer, converged_posterior
from ..methods.joint.event_choice import fit_events
from ..methods.joint.fitting import RateFit, TrainingFamily
from ..methods.joint.input_evidence import InputEvidence
from ..methods.joint.tempering import TemperingPowers
from ..runtime.parallel import Mapper, in_this_process
from ..values.family import PlacedFamily
from .training_set import TrainingSet, read_training_set

log = logging.getLogger("duorec")

# The number of Newton steps on the weights. The result is the mean over the second half of them.
NEWTON_STEPS = 30
# Each step goes this share of the way to the optimum of the quadratic approximation.
_STEP_SIZE = 0.8
# This is added to each split's variance, since the curvature leaves out that splits depend on one another.
_LEAST_VARIANCE = 0.03
# The unit of the two penalties below, as a share of the mean diagonal entry of the curvature.
_PENALTY_SHARE = 0.002
# This many units are added to the diagonal of the curvature, which shortens the steps in flat directions.
_DAMPING_UNITS = 5
# The ridge penalty that pulls the weights towards 0 is one unit divided by this number.
_RIDGE_DIVISOR = 10
# A set without its supports or its lengths counts this much, relative to the whole set.
_WEIGHT_OF_REDUCED_SET = 0.3
# The powers of tempering that are tried. The power 1 leaves the posterior as it is.
_POWERS = np.arange(6, 21) / 20
# The tag P= has three decimals, so no outcome is taken to be less probable than this.
_LEAST_PROBABILITY_OF_OUTCOME = 0.001


class JointConstants(NamedTuple):
    weights: Array
    """The weight of each of FEATURES."""
    powers: TemperingPowers
    set_names: list[str]
    sets_without_true_trees: list[str]


@dataclass
class TrainingVariant:
    """A training set as it is, without its supports, or without its lengths."""

    training_set: TrainingSet
    features: list[SplitFeatures]
    """By family."""
    fit: RateFit
    split_weight: float
    """How much each split counts. It keeps a large set from drowning the small ones."""

    def use_weights(self, weights: Array) -> None:
        """Give each family of the fit the evidence that follows from these weights."""
        by_family = zip(self.fit.families, self.training_set.families, self.features, strict=True)
        self.fit.families = [
            fitted._replace(evidence=_evidence(family, features, weights)) for fitted, family, features in by_family
        ]


class _NewtonTerms(NamedTuple):
    """One variant's share in a Newton step."""

    gradient: Array
    curvature: Array
    fit: RateFit
    """The variant's fit after the step. A worker process must hand it back, since it changed only a copy."""


def _evidence(family: PlacedFamily, features: SplitFeatures, weights: Array) -> InputEvidence:
    """Return the evidence of a family's input tree under these weights.

    A run adds a learnt bonus to the branches that have no support. Training leaves the bonus out, so that the weights
    alone say how far a branch is believed.
    """
    return InputEvidence.of(family, [(features, 1)], weights, trust=1, takes_bonus=False)


def _variants(reference: ReferenceSet, weights: Array, mapper: Mapper) -> Iterator[TrainingVariant]:
    """Yield the variants of a set with their rates fitted. The whole set comes first, and chooses the events of all."""
    training_set = read_training_set(reference)
    families = training_set.families
    full_support = training_set.support_scale
    options = JointOptions()
    true_split_count = sum(len(keys) for keys in training_set.true_splits)

    # Each pair holds the scale of the supports, or None to ignore them, and whether the lengths are kept.
    kept_data = [(full_support, True), (None, True), (full_support, False)] if full_support else [(None, True)]
    for support_scale, keeps_lengths in kept_data:
        sample = [TreeEvidence(family, support_scale, options.missing_support) for family in families]
        if not keeps_lengths:
            for evidence in sample:
                evidence.lengths[:] = np.nan
        scales = EvidenceScales.estimate(families, sample, training_set.species, use_clock=True)
        features = [split_features(evidence, scales) for evidence in sample]
        training_families = [
            TrainingFamily(family.start, family.gene_species, _evidence(family, family_features, weights))
            for family, family_features in zip(families, features, strict=True)
        ]
        context = RunContext(training_set.species, options, "MM", 0, support_scale, completeness={})
        fit, _ = fit_events(context, families, training_families, mapper)
        fit.mapper = in_this_process  # From here on the variants run in parallel, and not the families of one.
        options = replace(options, events=tuple(sorted(fit.events)))
        log.info("%s: %s; %s", reference.name, ", ".join(options.events), scales)
        is_whole_set = support_scale == full_support and keeps_lengths
        split_weight = (1 if is_whole_set else _WEIGHT_OF_REDUCED_SET) / true_split_count**0.5
        yield TrainingVariant(training_set, features, fit, split_weight)


def _newton_terms(variants: Sequence[TrainingVariant], weights: Array, variant_number: int) -> _NewtonTerms:
    """Take a step of EM on one variant, and return its gradient of equation (48) and an estimate of the curvature."""
    variant = variants[variant_number]
    variant.use_weights(weights)
    fit = variant.fit
    fit.widen_graphs()
    _, fit.parameters = fit.em_step(fit.parameters)
    gradient = np.zeros(len(FEATURES))
    curvature = np.zeros((len(FEATURES), len(FEATURES)))
    for family, features, true_splits in zip(
        fit.families, variant.features, variant.training_set.true_splits, strict=True
    ):
        probabilities = family.posterior(fit.parameters).split_probabilities(features.keys)
        is_true = np.isin(features.keys, true_splits)
        # A reward that is held at its floor does not change with the weights.
        is_above_floor = row_rewards(features, weights) <= features.rows @ weights + 1e-9
        slopes = features.rows * is_above_floor[:, None]
        variances = probabilities * (1 - probabilities) + _LEAST_VARIANCE
        gradient += (is_true - probabilities) @ slopes
        curvature += slopes.T @ (slopes * variances[:, None])
    return _NewtonTerms(gradient * variant.split_weight, curvature * variant.split_weight, fit)


def _fit_weights(variants: Sequence[TrainingVariant], weights: Array, steps: int, mapper: Mapper) -> Array:
    """Return the weights of the evidence, by damped Newton steps from the given ones."""
    trajectory = []
    for step in range(steps):
        terms = list(mapper(partial(_newton_terms, variants, weights), range(len(variants))))
        for variant, term in zip(variants, terms, strict=True):
            variant.fit = term.fit
        gradient = np.sum([term.gradient for term in terms], axis=0)
        curvature = np.sum([term.curvature for term in terms], axis=0)
        penalty_unit = _PENALTY_SHARE * np.trace(curvature) / len(FEATURES)
        damped_curvature = curvature + _DAMPING_UNITS * penalty_unit * np.eye(len(FEATURES))
        penalised_gradient = gradient - penalty_unit * weights / _RIDGE_DIVISOR
        weights = weights + _STEP_SIZE * np.linalg.solve(damped_curvature, penalised_gradient)
        trajectory.append(weights)
        log.info("%d: %s", step, weights.round(2).tolist())
    mean: Array = np.mean(trajectory[steps // 2 :], axis=0)
    return mean


def _log_losses(variant: TrainingVariant, weights: Array, with_alignment: bool, number: int) -> Array:
    """Return, for each of _POWERS, the log loss of the probabilities of the splits of one corrected family."""
    family = variant.fit.families[number]
    assert family.evidence is not None
    model, credence = variant.fit.parameters
    stream = new_stream(number)
    explorer = Explorer(family.start, family.leaf_species, family.evidence, credence, stream)
    fitted, _ = converged_posterior(model, explorer, effort=1)
    if with_alignment and (alignment_fit := variant.training_set.alignment_fit(number)):
        of_clock = variant.features[number].of_clock_tree()
        clock_rewards = of_clock.keys, row_rewards(of_clock, weights)
        posterior, _ = posterior_given_alignment(fitted.posterior, alignment_fit, clock_rewards, JointOptions(), stream)
        fitted = fitted._replace(posterior=posterior)
    # All powers are judged on the same splits.
    _, keys = inner_splits(most_accurate_tree(fitted.posterior, family.start))
    is_true = np.isin(keys, variant.training_set.true_splits[number])
    probabilities = np.array([fitted.tempered(power).posterior.split_probabilities(keys) for power in _POWERS])
    of_outcomes = np.where(is_true, probabilities, 1 - probabilities)
    losses: Array = -np.log(of_outcomes.clip(_LEAST_PROBABILITY_OF_OUTCOME)).sum(axis=1)
    return losses


def _fit_power(variants: Sequence[TrainingVariant], weights: Array, with_alignment: bool, mapper: Mapper) -> float:
    losses = np.zeros(len(_POWERS))
    for variant in variants:
        variant.use_weights(weights)
        of_family = partial(_log_losses, variant, weights, with_alignment)
        losses += variant.split_weight * sum(mapper(of_family, range(len(variant.features))))
    log.info("Log losses of the powers %s: %s", _POWERS.tolist(), losses.round(3).tolist())
    return float(_POWERS[losses.argmin()])


def fit_joint_constants(
    references: Sequence[ReferenceSet],
    mapper: Mapper,
    sets_without_true_trees: Collection[str] = (),
    newton_steps: int = NEWTON_STEPS,
) -> JointConstants:
    """Fit the weights, starting from the shipped ones, and then the powers of tempering.

    The sets that are named in `sets_without_true_trees` have only better estimates of their trees. They play no part
    in the powers, which must say how often a split is true. At least one other set must have alignments.
    """
    starting_weights = shipped_weights()
    variants = []
    with_true_trees = []
    with_alignments = []
    for reference in references:
        set_variants = list(_variants(reference, starting_weights, mapper))
        variants += set_variants
        if reference.name not in sets_without_true_trees:
            with_true_trees += set_variants
            if set_variants[0].training_set.has_alignments:
                with_alignments.append(set_variants[0])
    weights = _fit_weights(variants, starting_weights, newton_steps, mapper).round(2)
    powers = TemperingPowers(
        without_alignment=_fit_power(with_true_trees, weights, False, mapper),
        with_alignment=_fit_power(with_alignments, weights, True, mapper),
    )
    return JointConstants(weights, powers, [reference.name for reference in references], list(sets_without_true_trees))


def write_joint_constants(constants: JointConstants, weights_file: Path, calibration_file: Path) -> None:
    """Write the two JSON files that the package ships."""
    author = {"written_by": "scripts/fit_joint_constants.py"}
    weights = author | {
        "fitted_on_half_of": constants.set_names,
        "sets_without_true_trees": constants.sets_without_true_trees,
        "weights": dict(zip(FEATURES, constants.weights.tolist(), strict=True)),
    }
    calibration = author | {
        "fitted_on_half_of": [name for name in constants.set_names if name not in constants.sets_without_true_trees],
        "powers": constants.powers._asdict(),
    }
    weights_file.write_text(json.dumps(weights, indent=2) + "\n")
    calibration_file.write_text(json.dumps(calibration, indent=2) + "\n")
