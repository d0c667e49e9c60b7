"""The fit of what all families share, by exact EM on the graphs of clades of a sample of the families.

A round first widens each family's graph under the present rates. It then holds the graphs fixed, which makes the
E step an exact sum with no random choice, and runs EM until it converges. Rounds go on until they gain next to nothing.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from ...gene_evolution.clade_graphs import WeightedGraph
from ...gene_evolution.host_graph import HostGraph
from ...gene_evolution.model import GeneEvolutionModel
from ...gene_evolution.posterior import FamilyPosterior
from ...gene_evolution.rates import estimate_odds, estimate_rates, estimate_retentions, prior_rates
from ...gene_evolution.selection import selection_of
from ...kernels.compiler import Array
from ...kernels.random_numbers import new_stream
from ...runtime.journal import Keeper, keep_nothing
from ...runtime.parallel import Mapper
from .acceleration import SharedParameters, accelerated_em
from .discovery import Explorer
from .input_evidence import Credence, CredenceCounts, InputEvidence, estimate_credence
from .locus_evidence import LocusEvidence, estimate_locus_weight

Result = TypeVar("Result")

FIT_SEED = 0
"""A fit takes its random numbers from this seed whatever the run's is, so all seeds share the events and the rates."""

# Each round widens every graph by this many sweeps.
_SWEEPS_PER_ROUND = 2
# Each round then adds the neighbours of the graph's trees up to this many times.
_MOST_NEIGHBOUR_SEARCHES = 2
# A fit that has not converged after this many rounds is given up.
_MOST_ROUNDS = 10
# A subsplit that is less probable than this is dropped from a graph, since every step of EM pays for it.
_LEAST_PROBABILITY = 1e-3
# EM on fixed graphs must settle this many times as finely as the rounds do.
_FINER_WITHIN_ROUND = 5
# A worker process takes this many families at a time.
_FAMILIES_PER_BATCH = 20
# The odds of breaking a clade of the species tree start high, since EM approaches them much faster from above.
_STARTING_ODDS = 0.3
# All resolutions of a polytomy start out equally probable.
_STARTING_ODDS_IN_POLYTOMY = 1.0
_STARTING_CREDENCE = Credence(split_bonus=0, informed_roots=0.5, locus_weight=estimate_locus_weight(0, 0))
# The likelihood allows for the lack of families below the smallest size of the sample, but not beyond this size.
_LARGEST_LEAST_SIZE = 40
# That size is also at most this share of the upper decile of the families' sizes. Families that are all of about one
# size were chosen by their content, and are not the rare survivors of many losses.
_LARGEST_SHARE_OF_DECILE = 2 / 3
# Each family and each round has its own stretch of the random stream, so the number of cores changes no result.
_DRAWS_PER_FAMILY = 1 << 22
_DRAWS_PER_ROUND = 1 << 34


class TrainingFamily(NamedTuple):
    """A family of the sample that the rates are fitted to."""

    start: Array
    leaf_species: Array
    evidence: InputEvidence | None
    """None if the family came as a sample of trees. Its graph and its weights are then given once and for all."""
    weighted: WeightedGraph | None = None
    """The graph so far. There is none before the first round."""
    loci: LocusEvidence | None = None

    def posterior(self, parameters: SharedParameters) -> FamilyPosterior:
        assert self.weighted is not None
        graph, log_weights = self.weighted
        if self.evidence:
            log_weights = self.evidence.log_weights(graph, parameters.credence)
        if self.loci:
            log_weights = log_weights - parameters.credence.locus_weight * self.loci.breaks(graph)
        return FamilyPosterior(parameters.model, graph, log_weights, self.leaf_species)


class _Expectation(NamedTuple):
    """What the E step gives for one family, or for a sum of families."""

    log_likelihood: float
    host_counts: Array
    split_counts: Array
    credence_counts: Array


@dataclass
class RateFit:
    """A fit, which may be in progress."""

    parameters: SharedParameters
    families: Sequence[TrainingFamily]
    events: frozenset[str]
    """The events that are allowed besides loss."""
    mapper: Mapper
    keep: Keeper = keep_nothing
    rounds: int = 0
    steps: int = 0
    """The number of steps of EM so far."""
    log_likelihood: float = -np.inf
    """The log marginal likelihood of all families, up to a constant that no parameter and no event changes."""
    has_converged: bool = False
    fixed_retentions: Mapping[int, float] = field(default_factory=dict)
    """The retentions of whole-genome duplications that are not to be fitted."""

    @classmethod
    def from_prior(
        cls,
        hosts: HostGraph,
        completeness: Array,
        events: Collection[str],
        families: Sequence[TrainingFamily],
        mapper: Mapper,
        keep: Keeper = keep_nothing,
    ) -> "RateFit":
        """Return a fit that allows these events and has seen no family yet. Any odds in `hosts` are ignored."""
        polytomy_clades = hosts.polytomy_clades()
        # The largest mask is the clade of all species, which no topology lacks.
        breakable = sorted(hosts.backbone)[:-1] if "coalescence" in events else sorted(polytomy_clades)
        odds = {
            clade: _STARTING_ODDS_IN_POLYTOMY if clade in polytomy_clades else _STARTING_ODDS for clade in breakable
        }
        hosts = hosts.rebuilt(odds)
        model = GeneEvolutionModel(hosts, prior_rates(hosts, events, completeness))
        return cls(SharedParameters(model, _STARTING_CREDENCE), families, frozenset(events), mapper, keep)

    @property
    def branch_count(self) -> int:
        """The number of inner branches in the families' trees, and at least 1."""
        return max(1, sum(max(0, len(family.leaf_species) - 3) for family in self.families))

    @property
    def least_genes(self) -> int:
        """The size below which families are taken to have been left out."""
        sizes = [len(family.leaf_species) for family in self.families] or [1]
        return max(1, min(_LARGEST_LEAST_SIZE, int(_LARGEST_SHARE_OF_DECILE * np.quantile(sizes, 0.9)), *sizes))

    @property
    def _name_of_round(self) -> str:
        """What tells the present round from those of all other fits of the run."""
        doubled = [(branch, branch in self.fixed_retentions) for branch in self.parameters.model.hosts.retentions]
        return f"round {self.rounds} with {sorted(self.events)} and {doubled} on {len(self.families)} families"

    def for_each_family(self, function: Callable[[int], Result]) -> list[Result]:
        """Return a function's result for the number of each family. Worker processes are forked, and inherit it."""
        numbers = range(len(self.families))

        def for_batch(first: int) -> list[Result]:
            return [function(number) for number in numbers[first : first + _FAMILIES_PER_BATCH]]

        return [result for batch in self.mapper(for_batch, numbers[::_FAMILIES_PER_BATCH]) for result in batch]

    def _widened(self, number: int) -> WeightedGraph | None:
        family = self.families[number]
        if family.evidence is None:
            return family.weighted
        model, credence = self.parameters
        stream = new_stream(FIT_SEED) + self.rounds * _DRAWS_PER_ROUND + number * _DRAWS_PER_FAMILY
        explorer = Explorer(
            family.start, family.leaf_species, family.evidence, credence, stream, _LEAST_PROBABILITY, family.loci
        )
        if family.weighted:
            known = family.posterior(self.parameters)
            posterior = explorer.posterior(model, [explorer.kept(known), explorer.sampled(known, _SWEEPS_PER_ROUND)])
        else:
            posterior = explorer.first_posterior(model, _SWEEPS_PER_ROUND)
        for _ in range(_MOST_NEIGHBOUR_SEARCHES):
            neighbours = explorer.heavy_neighbours(posterior)
            if neighbours is None:
                break
            posterior = explorer.posterior(model, [explorer.kept(posterior), neighbours])
        return posterior.probable_part(_LEAST_PROBABILITY)

    def widen_graphs(self) -> None:
        """Add to each family's graph the subsplits that some further sweeps find."""
        self.rounds += 1
        graphs = self.keep(f"graphs of {self._name_of_round}", lambda: self.for_each_family(self._widened))
        self.families = [family._replace(weighted=graph) for family, graph in zip(self.families, graphs, strict=True)]

    def _expect(self, parameters: SharedParameters, number: int) -> _Expectation:
        family = self.families[number]
        posterior = family.posterior(parameters)
        log_likelihood = posterior.log_marginal
        credence_counts = CredenceCounts(0, 0, 0, 0)
        if family.evidence:
            log_likelihood -= family.evidence.log_normaliser(parameters.credence)
            credence_counts = family.evidence.credence_counts(posterior, parameters.credence)
        if family.loci:
            log_likelihood -= family.loci.log_normaliser(parameters.credence.locus_weight)
            broken = float(posterior.subsplit_probabilities @ family.loci.breaks(posterior.graph))
            credence_counts = credence_counts._replace(locus_joins=family.loci.joins, broken_joins=broken)
        expected = posterior.expected
        return _Expectation(log_likelihood, expected.host_counts, expected.split_counts, np.array(credence_counts))

    def family_log_likelihoods(self, least_genes: int) -> list[float]:
        """Return each family's share of `log_likelihood`, if smaller families than `least_genes` were left out."""
        of_selection = selection_of(self.parameters.model, least_genes).log_probability
        return self.for_each_family(lambda number: self._expect(self.parameters, number).log_likelihood - of_selection)

    def em_step(self, parameters: SharedParameters) -> tuple[float, SharedParameters]:
        """Return the log likelihood of these parameters, and the parameters that one step of EM leads to."""
        self.steps += 1
        model = parameters.model
        selection = selection_of(model, self.least_genes)
        by_family = self.for_each_family(lambda number: self._expect(parameters, number))
        seen = _Expectation._make(map(sum, zip(*by_family, strict=True)))
        host_counts = seen.host_counts + len(self.families) * selection.host_counts
        split_counts = seen.split_counts + len(self.families) * selection.split_counts

        hosts = model.hosts
        rates = estimate_rates(hosts, model.branch_rates, host_counts, selection.origin_odds, self.events)
        if hosts.odds:
            hosts = hosts.with_odds(estimate_odds(hosts, split_counts))
        hosts = hosts.with_retentions({**estimate_retentions(hosts, split_counts), **self.fixed_retentions})
        credence = estimate_credence(parameters.credence, CredenceCounts(*seen.credence_counts.tolist()))
        log_likelihood = seen.log_likelihood - len(self.families) * selection.log_probability
        return log_likelihood, SharedParameters(GeneEvolutionModel(hosts, rates), credence)

    def maximise(self, tolerance: float, keeps_hosts: bool = False) -> bool:
        """Run EM on the present graphs, until it gains less than `tolerance`. Return whether it got that far.

        The new odds can change which rearrangements of the species tree are worth having. Unless `keeps_hosts` is set,
        those are then chosen anew.
        """

        def run_em() -> tuple[tuple[float, SharedParameters, bool], int]:
            return accelerated_em(self.em_step, self.parameters, tolerance), self.steps

        outcome, self.steps = self.keep(f"rates of {self._name_of_round}", run_em)
        self.log_likelihood, (model, credence), has_converged = outcome
        hosts = model.hosts
        if hosts.odds and not keeps_hosts:
            model = GeneEvolutionModel(hosts.rebuilt(hosts.odds), model.branch_rates)
        self.parameters = SharedParameters(model, credence)
        return has_converged

    def run(self, tolerance_per_branch: float) -> "RateFit":
        """Return the fit after as many rounds as gain more than this, in log likelihood for each inner branch."""
        fit = replace(self, log_likelihood=-np.inf, has_converged=not self.families)
        tolerance = tolerance_per_branch * fit.branch_count
        for _ in range(_MOST_ROUNDS):
            if fit.has_converged:
                break
            before = fit.log_likelihood
            fit.widen_graphs()
            em_has_converged = fit.maximise(tolerance / _FINER_WITHIN_ROUND)
            fit.has_converged = em_has_converged and fit.log_likelihood - before < tolerance
        return fit
