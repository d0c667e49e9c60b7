"""Whole-genome duplications: the setting `wgd`, the test of each duplication, and the scan of all branches.

Every branch has its own rate of ordinary duplication, so a surplus of duplications says nothing. What marks a doubling
is that it gives each gene at most one further copy.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import DuorecError
from ...gene_evolution.clade_graphs import WeightedGraph, graph_of, pairs_of_graph
from ...gene_evolution.copy_numbers import steady_retention
from ...gene_evolution.kernels.terms import DUPLICATION_RATE, LOSS_RATE
from ...gene_evolution.model import GeneEvolutionModel
from ...gene_evolution.rates import RETENTION_BOUNDS
from ...placement.branches import find_branches
from ...values.doublings import Doubling
from ...values.species import SpeciesTree
from . import SCAN
from .fitting import RateFit, TrainingFamily

STARTING_RETENTION = 0.1
# After the fit with a duplication on every branch, a branch is tested if it has at least this retention.
_LEAST_RETENTION_TESTED = 0.02
# At most this many branches are tested, since each needs a fit of its own.
_MOST_TESTED = 8
# The other branches serve as a control only if they have this many times the duplications of the tested one.
_LEAST_DUPLICATIONS_ELSEWHERE = 2
# The fits of a test go on until they gain less than this in log likelihood.
_TEST_TOLERANCE = 0.3
# The fits that widen the graphs end once a round gains less than this for each inner branch.
_ROUND_TOLERANCE = 0.005
# The probability of naming any branch falsely is kept below this, if the model is right in all else.
_LEVEL = 0.01
# The model is never right in all else, so a supported doubling must also have this retention.
_LEAST_RETENTION_SUPPORTED = 0.05
# It must also account for more of its branch's duplications than steady duplication could, or for this much more of
# them than is usual on the other branches.
_SHARE_OF_STEADY_DUPLICATION = 0.5
_LEAD_OVER_USUAL_SHARE = 0.25
# A draft assembly that holds both haplotypes of some genes looks like a doubling in that one species. So the scan tests
# the branch of a single species only if it has at least this retention.
_LEAST_RETENTION_IN_ONE_SPECIES = 0.25


def named_branches(words: Sequence[str], species: SpeciesTree) -> list[int]:
    """Return the branches that the setting `wgd` names."""
    try:
        branches = {branch for word in words if word != SCAN for branch in find_branches(species, [word])}
    except DuorecError as error:
        raise DuorecError(f"Setting 'wgd': {str(error).replace('a comma', 'a plus sign')}") from None
    if species.branches[-1] in branches:
        raise DuorecError(
            "Setting 'wgd' names the root. A duplication there cannot be told from families that start with two genes."
            " Add an outgroup to the families, or leave the root out."
        )
    return sorted(branches)


def _with_retentions(fit: RateFit, retentions: Mapping[int, float]) -> RateFit:
    model = fit.parameters.model
    model = GeneEvolutionModel(model.hosts.with_retentions(dict(sorted(retentions.items()))), model.branch_rates)
    return replace(fit, parameters=fit.parameters._replace(model=model))


def _retentions(fit: RateFit) -> Mapping[int, float]:
    return fit.parameters.model.hosts.retentions


def _on_both_graphs(family: TrainingFamily, other: TrainingFamily) -> TrainingFamily:
    """Return the family with the subsplits that either fit found, so that the graph favours neither model."""
    if family.evidence is None or family.weighted is None or other.weighted is None:
        return family
    pairs = np.concatenate([pairs_of_graph(family.weighted.graph), pairs_of_graph(other.weighted.graph)])
    graph = graph_of(pairs, len(family.leaf_species))
    return family._replace(weighted=WeightedGraph(graph, np.zeros(len(graph.parts))))


def _maximised(fit: RateFit, retentions: Mapping[int, float]) -> RateFit:
    """Return the fit with these duplications, on the same graphs of clades and of hosts."""
    fit = _with_retentions(fit, retentions)
    fit.maximise(_TEST_TOLERANCE, keeps_hosts=True)
    return fit


def _ordinary_duplications(fit: RateFit, branch: int) -> float:
    """Return how many duplications are expected beside the doubling, for each gene that enters a branch."""
    duplication = float(fit.parameters.model.branch_rates[DUPLICATION_RATE, branch])
    return (1 + _retentions(fit)[branch]) * duplication / (1 - 2 * duplication)


def _share(fit: RateFit, branch: int) -> float:
    """Return the share of a branch's duplications that its doubling accounts for."""
    retention = _retentions(fit)[branch]
    return retention / (retention + _ordinary_duplications(fit, branch))


def _usual_share(everywhere: RateFit, branch: int) -> float:
    """Return the share of a branch's duplications that a doubling takes where there was none, as other branches show.

    `everywhere` has a doubling on every branch. The result is the median over the duplications of the other branches.
    It is 1 if those are too few to tell.
    """
    totals = {
        other: kept + _ordinary_duplications(everywhere, other) for other, kept in _retentions(everywhere).items()
    }
    own_total = totals.pop(branch)
    if sum(totals.values()) < _LEAST_DUPLICATIONS_ELSEWHERE * own_total:
        return 1.0
    shares = [_share(everywhere, other) for other in totals]
    return float(np.quantile(shares, 0.5, weights=list(totals.values()), method="inverted_cdf"))


def _gain_over_imitation(fit: RateFit, branch: int, usual_share: float) -> float:
    """Return how much the fit gains over one whose doubling on this branch only imitates ordinary duplication.

    Duplication at one steady rate needs the highest such retention. Rates that differ between families need less.
    """
    retentions = _retentions(fit)
    retention = retentions[branch]
    duplication, loss = fit.parameters.model.branch_rates[[DUPLICATION_RATE, LOSS_RATE], branch].tolist()
    usual = usual_share * (retention + _ordinary_duplications(fit, branch))
    imitating = max(min(steady_retention(retention, duplication, loss), usual), RETENTION_BOUNDS[0])
    if imitating >= retention:
        return 0.0
    null = _maximised(replace(fit, fixed_retentions={branch: imitating}), {**retentions, branch: imitating})
    return max(0.0, fit.log_likelihood - null.log_likelihood)


def _p_value(gain: float, branches_tried: int) -> float:
    """Return the p of a one-sided likelihood ratio test, with Bonferroni's correction."""
    return min(1.0, branches_tried * math.erfc(math.sqrt(gain)) / 2) if gain else 1.0


def _tested(
    fit: RateFit, everywhere: RateFit, branch: int, was_named: bool, branches_tried: int
) -> tuple[Doubling, RateFit]:
    """Return the verdict on one of the fit's duplications, and the fit without that duplication."""
    retentions = _retentions(fit)
    without = _maximised(fit, {other: kept for other, kept in retentions.items() if other != branch})
    gain = max(0.0, fit.log_likelihood - without.log_likelihood)
    usual_share = _usual_share(everywhere, branch)
    p = _p_value(min(gain, _gain_over_imitation(fit, branch, usual_share)), branches_tried)
    retention = retentions[branch]
    share = _share(fit, branch)
    stands_out = share >= min(_SHARE_OF_STEADY_DUPLICATION, usual_share + _LEAD_OVER_USUAL_SHARE)
    is_supported = p < _LEVEL and retention >= _LEAST_RETENTION_SUPPORTED and stands_out
    return Doubling(branch, was_named, retention, share, gain, p, is_supported), without


def _doubled_everywhere(fit: RateFit) -> RateFit:
    """Return the fit with a doubling on every branch, on graphs that favour no model of the tests."""
    branches = fit.parameters.model.hosts.species.branches[:-1]
    second = _with_retentions(fit, {**dict.fromkeys(branches, STARTING_RETENTION), **_retentions(fit)})
    second = second.run(_ROUND_TOLERANCE)
    families = list(map(_on_both_graphs, fit.families, second.families))
    # The work that is kept for a stopped run is named after its round, so the tests take a round of their own.
    return _maximised(replace(second, families=families, rounds=second.rounds + 1), _retentions(second))


def _candidates(retentions: Mapping[int, float], species: SpeciesTree) -> list[int]:
    """Return the scanned branches that are worth a test."""

    def is_high_enough(branch: int) -> bool:
        is_one_species = not species.child_lists[branch]
        return retentions[branch] >= (_LEAST_RETENTION_IN_ONE_SPECIES if is_one_species else _LEAST_RETENTION_TESTED)

    return sorted(filter(is_high_enough, retentions), key=lambda branch: -retentions[branch])[:_MOST_TESTED]


def tested_doublings(fit: RateFit, scans: bool) -> tuple[RateFit, list[Doubling]]:
    """Test the duplications of a finished fit, which the user named, and with `scans` look for further ones.

    Return the fit with the named duplications and those that were found, and a row for each branch that was tried.
    """
    species = fit.parameters.model.hosts.species
    named = list(_retentions(fit))
    scanned = [branch for branch in species.branches[:-1] if scans and branch not in named]
    present = everywhere = _doubled_everywhere(fit)
    first_retentions = _retentions(everywhere)
    rows = {branch: Doubling(branch, False, first_retentions[branch], _share(everywhere, branch)) for branch in scanned}
    candidates = _candidates({branch: first_retentions[branch] for branch in scanned}, species)
    if len(named) + len(candidates) < len(first_retentions):
        present = _maximised(present, {branch: first_retentions[branch] for branch in (*named, *candidates)})

    # Neighbouring branches can share the signal of one duplication. So the weakest candidate is tested first, and if it
    # fails, it is dropped before the next is tested.
    for branch in sorted(candidates, key=_retentions(present).__getitem__):
        rows[branch], without = _tested(present, everywhere, branch, was_named=False, branches_tried=len(scanned))
        if not rows[branch].is_supported:
            present = without
    for branch in named:
        rows[branch], _ = _tested(present, everywhere, branch, was_named=True, branches_tried=1)

    ranked = sorted(rows.values(), key=lambda row: (not row.is_supported, -(row.gain or 0), -row.retention))
    return (fit if list(_retentions(present)) == named else present.run(_ROUND_TOLERANCE)), ranked
