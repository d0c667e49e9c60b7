"""EM run to convergence, with the extrapolation of SQUAREM (Varadhan and Roland 2008).

Two steps of EM show where the steps are heading and how quickly they shrink. A cycle jumps ahead along that path, and
keeps the jump if the likelihood is no lower there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...gene_evolution.host_graph import LEAST_ODDS
from ...gene_evolution.kernels.terms import COMPLETENESS
from ...gene_evolution.model import GeneEvolutionModel
from ...gene_evolution.rates import RETENTION_BOUNDS, make_valid
from ...kernels.compiler import Array
from .input_evidence import Credence, bounded_bonus

# EM on one set of graphs is given up after this many cycles.
_MOST_CYCLES = 15
# A jump is at most this many times as long as a step of EM. The bound grows by this factor after each such jump.
_FIRST_LONGEST_JUMP = 3.0
# The share of informed roots stays this far from 0 and 1, so that its log odds are finite.
_ROOT_SHARE_MARGIN = 1e-6


class SharedParameters(NamedTuple):
    model: GeneEvolutionModel
    credence: Credence


EmStep = Callable[[SharedParameters], tuple[float, SharedParameters]]
"""It returns the log likelihood of the given parameters, and the parameters after one step."""


def _as_vector(parameters: SharedParameters, is_free: Array) -> Array:
    """Return the parameters on scales that have no bounds. `is_free` marks the rates that are fitted."""
    model, credence = parameters
    informed = min(max(credence.informed_roots, _ROOT_SHARE_MARGIN), 1 - _ROOT_SHARE_MARGIN)
    shares = np.array([*model.hosts.retentions.values(), informed])
    positive = [*model.branch_rates[is_free], *model.hosts.odds.values(), *(shares / (1 - shares))]
    return np.append(np.log(positive), [credence.split_bonus, credence.locus_weight])


def _from_vector(vector: Array, template: GeneEvolutionModel, is_free: Array) -> SharedParameters:
    hosts = template.hosts
    *logarithms, bonus, locus_weight = vector.tolist()
    free_rates, odds, share_odds = np.split(np.exp(logarithms), np.cumsum([is_free.sum(), len(hosts.odds)]))
    rates = template.branch_rates.copy()
    rates[is_free] = free_rates
    make_valid(rates)
    shares = share_odds / (1 + share_odds)
    hosts = hosts.with_odds(dict(zip(hosts.odds, odds.clip(LEAST_ODDS, 1).tolist(), strict=True)))
    hosts = hosts.with_retentions(
        dict(zip(hosts.retentions, shares[:-1].clip(*RETENTION_BOUNDS).tolist(), strict=True))
    )
    informed = float(min(shares[-1], 1 - _ROOT_SHARE_MARGIN))
    credence = Credence(bounded_bonus(bonus), informed, max(locus_weight, 0.0))
    return SharedParameters(GeneEvolutionModel(hosts, rates), credence)


def accelerated_em(step: EmStep, start: SharedParameters, tolerance: float) -> tuple[float, SharedParameters, bool]:
    """Run EM until a cycle changes the log likelihood by less than `tolerance`.

    Return the last log likelihood, the parameters, and whether that happened before the cycles were used up.
    """
    is_free = start.model.branch_rates > 0
    is_free[COMPLETENESS] = False
    longest_jump = _FIRST_LONGEST_JUMP
    present = start
    log_likelihood, after_one = step(present)
    for _ in range(_MOST_CYCLES):
        log_likelihood_after_one, after_two = step(after_one)
        origin, first, second = (_as_vector(parameters, is_free) for parameters in (present, after_one, after_two))
        stride = first - origin
        bend = second - first - stride
        jump = min(max(np.linalg.norm(stride) / (np.linalg.norm(bend) + 1e-300), 1), longest_jump)
        present = _from_vector(origin + 2 * jump * stride + jump**2 * bend, start.model, is_free)
        new_log_likelihood, after_one = step(present)
        if not new_log_likelihood >= log_likelihood_after_one - tolerance:
            longest_jump = max(1, jump / 2)
            present = after_two
            new_log_likelihood, after_one = step(present)
        elif jump == longest_jump:
            longest_jump *= 2
        change = abs(new_log_likelihood - log_likelihood)
        log_likelihood = new_log_likelihood
        if change < tolerance:
            return log_likelihood, after_one, True
    return log_likelihood, after_one, False
