"""The M step, which estimates the parameters from expected counts: equations (22) to (26) of docs/model.md."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from .host_graph import LEAST_ODDS, HostGraph
from .kernels.expectation import (
    COUNT_ROWS,
    DELIVERED_COUNT,
    DUPLICATION_COUNT,
    LOSS_COUNT,
    ORIGIN_COUNT,
    PASSAGE_COUNT,
    RECIPIENT_COUNT,
)
from .kernels.terms import (
    COMPLETENESS,
    DUPLICATION_RATE,
    LOSS_RATE,
    ORIGIN_SHARE,
    RATE_ROWS,
    RECIPIENT_SHARE,
    TRANSFER_RATE,
)

MISPLACEMENT = "misplacement"
"""An event that stands for error: a transfer that only a living species can receive. Transfer is tried against it."""


class _CladePrior(NamedTuple):
    """Pseudocounts of the lineages that keep a clade and of those that break it."""

    kept: float
    broken: float


# The three fates of a lineage are duplication, transfer and loss. These are their rows of rates and of counts.
_FATE_RATES = slice(DUPLICATION_RATE, LOSS_RATE + 1)
_FATE_COUNTS = slice(DUPLICATION_COUNT, LOSS_COUNT + 1)
# The probabilities of those fates before any family is seen.
_PRIOR_RATES = np.array([0.05, 0.02, 0.05])
# The weight of those probabilities, in lineages.
_PRIOR_LINEAGES = 20
# The candidates for the shape of the gamma distribution of a rate over the branches.
_GAMMA_SHAPES = np.geomspace(0.5, 64, 11)
# A donor with no recipient sends nothing. Its share of reachable branches is raised to this, to divide by.
_LEAST_REACHABLE_SHARE = 1e-9
# A duplication that is not allowed keeps this rate, so that a family that needs one can be told from the rest.
_FORBIDDEN_RATE = 1e-30
# A branch that may receive no transfer keeps this part of its share, since EM takes the logarithm of each share.
_FORBIDDEN_SHARE = 1e-9
# Fewer than half of the lineages may duplicate, or their expected number on one branch would be infinite.
_MOST_DUPLICATION = 0.45
# The three fates together have at most this probability, so that some lineages pass on.
_MOST_FATES = 0.95

RETENTION_BOUNDS = (1e-4, 0.999)
"""A retention stays off 0 and 1, from where EM could not move it."""

# The shape of the gamma prior on how much more or less often than others a family meets each fate.
_FAMILY_SHAPE = 3.0

# A clade of the species tree is expected to hold. If the prior expected fewer lineages to break it, real conflict in a
# small input would be taken for error.
_PRIOR_OF_SPECIES_CLADE = _CladePrior(kept=4.0, broken=1.0)
# A clade that only resolves a polytomy is expected to be one of three equal resolutions.
_PRIOR_OF_POLYTOMY_CLADE = _CladePrior(kept=2.0, broken=4.0)
# The rounds of iterative scaling in one M step.
_SCALING_ROUNDS = 4
# Each round applies this power of the full correction, which damps the iteration.
_SCALING_DAMPING = 0.7


def _shrunk_rates(counts: Array, exposures: Array, mean_rate: float) -> Array:
    """Return each branch's posterior mean rate under a gamma prior that fits the counts: equation (23)."""
    counts_at_mean_rate = exposures * mean_rate

    def marginal_log_likelihood(shape: float) -> float:
        gamma_terms = sum(math.lgamma(count + shape) - math.lgamma(shape) for count in counts.tolist())
        power_terms = shape * math.log(shape) - (counts + shape) * np.log(counts_at_mean_rate + shape)
        return float(gamma_terms + power_terms.sum())

    # A weighted mean of the candidates changes smoothly with the counts, and the best candidate would not.
    log_likelihoods = np.array([marginal_log_likelihood(shape) for shape in _GAMMA_SHAPES.tolist()])
    shape = np.exp(np.average(np.log(_GAMMA_SHAPES), weights=np.exp(log_likelihoods - log_likelihoods.max())))
    rates: Array = mean_rate * (counts + shape) / (counts_at_mean_rate + shape)
    return rates


def _bound_fates(rates: Array) -> None:
    """Lower the probabilities of the fates, in place, where they pass their bounds."""
    rates[DUPLICATION_RATE] = np.minimum(rates[DUPLICATION_RATE], _MOST_DUPLICATION)
    excess = np.maximum(rates[_FATE_RATES].sum(axis=0) / _MOST_FATES, 1)
    rates[_FATE_RATES] /= excess


def make_valid(rates: Array) -> None:
    """Keep the fates within their bounds and make each row of shares sum to 1, in place."""
    _bound_fates(rates)
    share_rows = [RECIPIENT_SHARE, ORIGIN_SHARE]
    rates[share_rows] /= rates[share_rows].sum(axis=1, keepdims=True)


def _lineages(counts: Array) -> Array:
    """Return the number of lineages that met a fate or passed on, for each column of the counts."""
    lineages: Array = counts[_FATE_COUNTS].sum(axis=0) + counts[PASSAGE_COUNT]
    return lineages


def _recipient_exposures(parent: Array, shares: Array, delivered: Array) -> Array:
    """Return the transfers that each branch would receive for each unit of its share: see equation (24)."""
    root = len(parent) - 1
    share_on_path = shares.copy()
    for branch in range(root - 1, -1, -1):
        share_on_path[branch] += share_on_path[parent[branch]]
    sent_from_subtree = delivered / np.maximum(shares.sum() - share_on_path, _LEAST_REACHABLE_SHARE)
    for branch in range(root):
        sent_from_subtree[parent[branch]] += sent_from_subtree[branch]
    exposures: Array = sent_from_subtree[root] - sent_from_subtree
    return exposures


def prior_rates(hosts: HostGraph, events: Collection[str], completeness: Array) -> Array:
    """Return the rates before any family is seen."""
    equal_rates = np.ones((RATE_ROWS, len(completeness)))
    equal_rates[COMPLETENESS] = completeness
    no_counts = np.zeros((COUNT_ROWS, len(hosts.clades)))
    return estimate_rates(hosts, equal_rates, no_counts, np.ones(len(hosts.clades)), events)


def estimate_rates(
    hosts: HostGraph, old_rates: Array, host_counts: Array, origin_odds: Array, events: Collection[str]
) -> Array:
    """Return the rates, with a column for each node of the species tree: equations (22) to (24).

    The counts were expected under `old_rates`. `origin_odds` is as `Selection` has it, and `events` names the events
    that are allowed besides loss.
    """
    node_count = len(hosts.species.children)
    is_branch = hosts.is_branch[:node_count]
    counts = host_counts[:, :node_count]
    lineages = _lineages(counts)[is_branch]
    rates = np.zeros((RATE_ROWS, node_count))

    for fate_rates, fate_counts, prior_rate in zip(rates[_FATE_RATES], counts[_FATE_COUNTS], _PRIOR_RATES, strict=True):
        mean_rate = (fate_counts.sum() + _PRIOR_LINEAGES * prior_rate) / (lineages.sum() + _PRIOR_LINEAGES)
        fate_rates[is_branch] = _shrunk_rates(fate_counts[is_branch], lineages, mean_rate)
    if {"transfer", MISPLACEMENT}.isdisjoint(events) or node_count == 1:
        rates[TRANSFER_RATE] = 0
    if "duplication" not in events:
        rates[DUPLICATION_RATE, is_branch] = _FORBIDDEN_RATE

    exposures = _recipient_exposures(hosts.species.parent, old_rates[RECIPIENT_SHARE], counts[DELIVERED_COUNT])
    mean_share = old_rates[RECIPIENT_SHARE, is_branch].mean()
    receipts = counts[RECIPIENT_COUNT, is_branch]
    rates[RECIPIENT_SHARE, is_branch] = _shrunk_rates(receipts, exposures[is_branch], mean_share)
    if MISPLACEMENT in events:
        rates[RECIPIENT_SHARE, len(hosts.species.leaf_names) :] *= _FORBIDDEN_SHARE
    # The prior of the origins is one family that is spread over all branches, and one family at the root.
    prior_origins = is_branch / is_branch.sum()
    prior_origins[-1] += 1
    exposures = counts[ORIGIN_COUNT].sum() * origin_odds[:node_count] + prior_origins.sum()
    rates[ORIGIN_SHARE] = (counts[ORIGIN_COUNT] + prior_origins) / exposures

    make_valid(rates)
    rates[COMPLETENESS] = old_rates[COMPLETENESS]
    return rates


def estimate_odds(hosts: HostGraph, split_counts: Array) -> dict[int, float]:
    """Return odds under which the model breaks each clade about as often as the families do: equation (25)."""
    odds = dict(hosts.odds)
    polytomy_clades = hosts.polytomy_clades()
    counts = hosts.divided_counts(split_counts)[0].tolist()
    kept, broken = hosts.count_kept_and_broken(counts)
    for _ in range(_SCALING_ROUNDS):
        model_kept, model_broken = hosts.count_kept_and_broken(hosts.expected_split_counts(odds, counts))
        for clade in odds:
            if model_broken[clade] > 0:
                prior = _PRIOR_OF_POLYTOMY_CLADE if clade in polytomy_clades else _PRIOR_OF_SPECIES_CLADE
                observed_ratio = (broken[clade] + prior.broken) / (kept[clade] + prior.kept)
                correction = observed_ratio * model_kept[clade] / model_broken[clade]
                odds[clade] = min(max(odds[clade] * correction**_SCALING_DAMPING, LEAST_ODDS), 1)
    return odds


def estimate_retentions(hosts: HostGraph, split_counts: Array) -> dict[int, float]:
    """Return the share of the lineages that keep the second copy of each whole-genome duplication: equation (51)."""
    kept, not_kept = hosts.divided_counts(split_counts)[1].T
    shares = kept / np.maximum(kept + not_kept, np.finfo(float).tiny)
    return dict(zip(hosts.retentions, shares.clip(*RETENTION_BOUNDS).tolist(), strict=True))


def estimate_factors(shared_rates: Array, host_counts: Array) -> Array:
    """Return how many times as often as others a family duplicates, transfers and loses genes: equation (26)."""
    branch_counts = host_counts[:, : shared_rates.shape[1]]
    lineages = _lineages(branch_counts)
    counts = branch_counts[_FATE_COUNTS].sum(axis=1)
    counts_at_shared_rates = shared_rates[_FATE_RATES] @ lineages
    factors: Array = (counts + _FAMILY_SHAPE) / (counts_at_shared_rates + _FAMILY_SHAPE)
    return factors


def scaled_rates(shared_rates: Array, factors: Array) -> Array:
    """Return the rates of a family that has these factors."""
    rates = shared_rates.copy()
    rates[_FATE_RATES] *= factors[:, None]
    _bound_fates(rates)
    return rates
