"""The search for a family's clades, in rounds, until the posterior stops changing.

The search decides only which subsplits are in the graph. Their probabilities are exact sums over that graph.

A subsplit is one way to divide a clade into two clades. Subsplits are found in two ways. A Gibbs sampler regrafts each
subtree of one gene tree in turn, which is called a sweep. A second search tries small rearrangements of the probable
trees in the graph, and the rearranged trees are called neighbours.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...evidence.splits import with_further_rewards
from ...gene_evolution.clade_graphs import graph_of, pairs_of_tree, split_keys_of
from ...gene_evolution.kernels.clade_graph import under_every_root
from ...gene_evolution.model import GeneEvolutionModel
from ...gene_evolution.posterior import FamilyPosterior
from ...gene_evolution.rates import estimate_factors
from ...kernels.codes import DUPLICATION
from ...kernels.compiler import Array
from ...kernels.splits import fingerprint_of_all
from ...kernels.tree import canonical
from ...values.posterior import Convergence
from .conforming import clear_duplications, conforming_tree
from .input_evidence import Credence, InputEvidence
from .kernels.neighbours import Reach, Rejected, neighbouring_subsplits
from .kernels.sampler import SweepSchedule, discover_subsplits
from .locus_evidence import LocusEvidence

LEAST_PROBABILITY = 1e-4
"""A subsplit that is less probable than this is dropped from a graph. A later round may find it again."""
TOLERANCE = 0.1
"""A family has converged once a round changes the probability of no split by more than this."""

# Each round has this many sweeps, times `effort`.
_SWEEPS = 1
# A model with transfer gets more sweeps, because a transferred subtree may belong far from its place in the input
# tree, where no small rearrangement would put it.
_SWEEPS_WITH_TRANSFER = 24
# A large family gets fewer sweeps: their number in a round times its genes stays below this, times `effort`.
_MOST_GENE_SWEEPS = 20_000
# A family is given up as not converged after this many rounds, times `effort`.
_MOST_ROUNDS = 8

# With transfer, the sampler works on the posterior to this power, so that it meets the less probable clades sooner.
_HEAT_WITH_TRANSFER = 0.6
# With transfer, the graph also gains every regraft whose log weight is within this margin of the best regraft's.
_MARGIN_WITH_TRANSFER = 7.0
# To bound the size of the graph, the sampler stops once it has found this many subsplits for each gene and sweep.
_MOST_FOUND_PER_GENE = 10
# In a tree of up to this many genes, a regraft may cross every branch that the input does not support. In a larger
# tree it crosses such a branch only with some probability, called the openness, which saves time.
_MOST_GENES_FULLY_OPEN = 16
# The openness falls by 1 over this many further genes, until it reaches the floor below.
_GENES_PER_UNIT_OF_OPENNESS = 300
_LEAST_OPENNESS = 0.8

# The sampler knows nothing of loci. To keep a mended locus whole, it gives its split the reward of this many breaks.
_BREAKS_PER_MENDED_LOCUS = 2
_NO_LOCUS_SETS = np.empty((0, 0, 0), np.int64)

# A round ends with up to this many quick searches for the neighbours of the graph's trees.
_MOST_QUICK_SEARCHES = 6
# The quick searches stop once no neighbour would add this share to the weight of the graph's trees.
_HEAVY_NEIGHBOUR = 0.1
# A quick search looks only at the trees that are at least this probable.
_REACH_OF_QUICK_SEARCH = 0.01
# A neighbour joins the graph only if its probability is this many times the least probability that the graph keeps.
_REACH = 2
# Neighbours that proved too improbable are remembered, so that later searches can skip them. The table that holds
# them has at least this many rows for each gene.
_REJECTED_PER_GENE = 128

# The vectors of a graph may take this much memory. Each subsplit can bring a clade, which has two vectors of float64.
_MOST_GRAPH_BYTES = 6e8
_BYTES_PER_SUBSPLIT_AND_ENTRY = 2 * 8
# That memory is shared equally by the subsplits that are kept, the new neighbours and what the sampler finds.
_SOURCES_OF_SUBSPLITS = 3

# A family's own rates have converged once no factor changes by more than this share.
_FACTOR_TOLERANCE = 0.02
_MOST_FACTOR_STEPS = 10


class FittedFamily(NamedTuple):
    """A family's posterior under its own rates."""

    posterior: FamilyPosterior
    factors: Array
    """The family's factors on the shared rates of duplication, transfer and loss."""

    def tempered(self, power: float) -> "FittedFamily":
        return self._replace(posterior=self.posterior.tempered(power, LEAST_PROBABILITY))


def sweep_schedule(gene_count: int, sweeps: int, heat: float) -> SweepSchedule:
    """Return the sampler's settings for a family of this size. Equation (28) limits how far its regrafts reach."""
    further_genes = max(0, gene_count - _MOST_GENES_FULLY_OPEN)
    openness = max(_LEAST_OPENNESS, 1 - further_genes / _GENES_PER_UNIT_OF_OPENNESS)
    return SweepSchedule(sweeps, openness, heat)


def drawn_tree(posterior: FamilyPosterior, stream: Array) -> Array:
    """Return one rooted tree of the posterior."""
    children = posterior.draw(1, stream).children[0]
    tree: Array = canonical(children, len(children) - 1)
    return tree


class Explorer:
    """Finds subsplits for the graph of one family. They are passed around as pairs, as `graph_of` takes them."""

    def __init__(
        self,
        start: Array,
        leaf_species: Array,
        evidence: InputEvidence,
        credence: Credence,
        stream: Array,
        least_probability: float = LEAST_PROBABILITY,
        loci: LocusEvidence | None = None,
    ) -> None:
        self.start = start
        self.gene_count = len(leaf_species)
        self._leaf_species = leaf_species
        self._evidence = evidence
        self._loci = loci
        self._credence = credence
        self._stream = stream
        self._least_probability = least_probability
        self._rewards = evidence.reward_table(credence)
        self._starting_pairs = pairs_of_tree(start)
        slots = 1 << (_REJECTED_PER_GENE * self.gene_count).bit_length()
        self._rejected = Rejected(np.zeros(slots, np.int64), np.empty(slots))

    def _affordable(self, model: GeneEvolutionModel) -> int:
        """Return how many subsplits one search may add within the limit on memory, and at least those of two trees."""
        bytes_per_subsplit = _BYTES_PER_SUBSPLIT_AND_ENTRY * len(model.dtl.root_outside)
        return max(int(_MOST_GRAPH_BYTES / bytes_per_subsplit / _SOURCES_OF_SUBSPLITS), 2 * self.gene_count)

    def posterior(self, model: GeneEvolutionModel, pair_lists: Sequence[Array]) -> FamilyPosterior:
        """Return the posterior on these subsplits and on those of the starting tree."""
        graph = graph_of(np.concatenate([self._starting_pairs, *pair_lists]), self.gene_count)
        log_weights = self._evidence.log_weights(graph, self._credence)
        if self._loci:
            log_weights -= self._credence.locus_weight * self._loci.breaks(graph)
        return FamilyPosterior(model, graph, log_weights, self._leaf_species)

    def kept(self, posterior: FamilyPosterior) -> Array:
        """Return the subsplits of a posterior that are worth keeping."""
        least_probability = self._least_probability
        affordable = self._affordable(posterior.model)
        if len(posterior.graph.parts) > affordable:
            least_probability = max(least_probability, np.sort(posterior.subsplit_probabilities)[-affordable])
        return posterior.probable_pairs(least_probability)

    def _run_sampler(self, model: GeneEvolutionModel, tree: Array, sweeps: int) -> tuple[Array, Array]:
        """Run the sampler from `tree`. Return the tree at which the sampler ended, and the subsplits that it met.

        If that tree breaks a locus of gene order, a second chain starts from the mended tree.
        """
        last_tree, found = self._run_chain(model, tree, sweeps, self._rewards)
        if not (self._loci and (mended := self._loci.mended(last_tree))):
            return last_tree, found
        mended_tree, locus_splits = mended
        reward = _BREAKS_PER_MENDED_LOCUS * self._credence.locus_weight
        rewards = with_further_rewards(self._rewards, locus_splits, reward)
        last_tree, found_from_mended = self._run_chain(model, mended_tree, sweeps, rewards)
        return last_tree, np.concatenate([found, found_from_mended])

    def _run_chain(self, model: GeneEvolutionModel, tree: Array, sweeps: int, rewards: Array) -> tuple[Array, Array]:
        if self.gene_count <= 3:  # There is only one unrooted tree.
            return tree, pairs_of_tree(tree)
        heat, margin = (_HEAT_WITH_TRANSFER, _MARGIN_WITH_TRANSFER) if model.dtl.has_transfer else (1.0, 0.0)
        schedule = sweep_schedule(self.gene_count, sweeps, heat)
        most_pairs = min(_MOST_FOUND_PER_GENE * self.gene_count * (sweeps + 1), self._affordable(model))
        return discover_subsplits(
            model.dtl, tree, self._leaf_species, rewards, schedule, margin, most_pairs, self._stream
        )

    def first_posterior(self, model: GeneEvolutionModel, sweeps: int) -> FamilyPosterior:
        """Return the posterior on what the sampler finds from the starting tree, with its last tree under all roots."""
        if self.gene_count <= 2:
            return self.posterior(model, [])
        tree, found = self._run_sampler(model, self.start, sweeps)
        rerooted = under_every_root(pairs_of_tree(tree), fingerprint_of_all(self.gene_count))
        return self.posterior(model, [found, rerooted])

    def sampled(self, posterior: FamilyPosterior, sweeps: int) -> Array:
        """Return the subsplits that the sampler finds from a tree that is drawn from the posterior.

        A duplication that is not clear may come of misplaced genes. If the tree has one, a second chain starts from a
        tree that has none.
        """
        model = posterior.model
        draw = posterior.draw(1, self._stream)
        tree = draw.children[0]
        _, found = self._run_sampler(model, tree, sweeps)
        is_clear = clear_duplications(tree, self._leaf_species)
        if is_clear[draw.event[0] == DUPLICATION].all():
            return found
        conforming = conforming_tree(tree, is_clear, self._leaf_species, model.hosts.species.parent)
        _, found_from_conforming = self._run_sampler(model, conforming, sweeps=1)
        return np.concatenate([found, found_from_conforming])

    def _neighbours(self, posterior: FamilyPosterior, least_probability: float) -> tuple[Array, float]:
        """Return the subsplits that small rearrangements of the probable trees give, and the highest weight of one."""
        locus_sets = self._loci.sets_of_clades(posterior.graph) if self._loci else _NO_LOCUS_SETS
        found, highest_weight = neighbouring_subsplits(
            posterior.model.dtl,
            posterior.graph,
            posterior.sums,
            posterior.expected,
            posterior.subsplit_probabilities,
            self._rewards,
            locus_sets,
            self._credence.locus_weight,
            Reach(least_probability, least_probability),
            self._rejected,
        )
        return found[: self._affordable(posterior.model)], highest_weight

    def all_neighbours(self, posterior: FamilyPosterior) -> Array:
        """Return the subsplits of all neighbouring trees that are probable enough to be kept."""
        found, _ = self._neighbours(posterior, _REACH * self._least_probability)
        return found

    def heavy_neighbours(self, posterior: FamilyPosterior) -> Array | None:
        """Return the subsplits of the neighbours of the more probable trees, or None if no neighbour is probable."""
        found, highest_weight = self._neighbours(posterior, _REACH_OF_QUICK_SEARCH)
        return found if highest_weight >= _HEAVY_NEIGHBOUR else None


def _next_rates(shared_model: GeneEvolutionModel, family: FittedFamily) -> tuple[GeneEvolutionModel, Array]:
    """Return a family's model and factors after a step of EM, or its present ones if those are near: equation (26)."""
    factors = estimate_factors(shared_model.branch_rates, family.posterior.expected.host_counts)
    if np.abs(factors / family.factors - 1).max() < _FACTOR_TOLERANCE:
        return family.posterior.model, family.factors
    return shared_model.for_family(factors), factors


def with_own_rates(posterior: FamilyPosterior) -> FittedFamily:
    """Fit a family's factors by EM, on a graph that stays as it is. The posterior is under the shared rates."""
    family = FittedFamily(posterior, np.ones(3))
    for _ in range(_MOST_FACTOR_STEPS):
        model, factors = _next_rates(posterior.model, family)
        if model is family.posterior.model:
            break
        family = FittedFamily(posterior.under(model), factors)
    return family


def largest_change(before: FamilyPosterior, after: FamilyPosterior) -> float:
    """Return the largest difference between the probabilities that two posteriors give to one split."""
    keys = np.concatenate([split_keys_of(before.graph), split_keys_of(after.graph)])
    return float(np.abs(after.split_probabilities(keys) - before.split_probabilities(keys)).max())


def converged_posterior(
    shared_model: GeneEvolutionModel, explorer: Explorer, effort: int
) -> tuple[FittedFamily, Convergence]:
    """Widen a family's graph until that changes the posterior no more, or until it has had all rounds that it may."""

    def widened(family: FittedFamily, *found: Array) -> FittedFamily:
        model, factors = _next_rates(shared_model, family)
        return FittedFamily(explorer.posterior(model, [explorer.kept(family.posterior), *found]), factors)

    def with_heavy_neighbours(family: FittedFamily) -> FittedFamily:
        for _ in range(_MOST_QUICK_SEARCHES):
            neighbours = explorer.heavy_neighbours(family.posterior)
            if neighbours is None:
                break
            family = widened(family, neighbours)
        return family

    sweeps_per_round = effort * (_SWEEPS_WITH_TRANSFER if shared_model.dtl.has_transfer else _SWEEPS)
    sweeps_per_round = min(sweeps_per_round, max(1, effort * _MOST_GENE_SWEEPS // explorer.gene_count))
    family = with_heavy_neighbours(FittedFamily(explorer.first_posterior(shared_model, sweeps_per_round), np.ones(3)))
    for rounds in range(2, _MOST_ROUNDS * effort + 1):
        before = family.posterior
        family = widened(family, explorer.all_neighbours(before), explorer.sampled(before, sweeps_per_round))
        family = with_heavy_neighbours(family)
        change = largest_change(before, family.posterior)
        convergence = Convergence(change <= TOLERANCE, rounds * sweeps_per_round, change)
        if convergence.converged:
            break
    return family, convergence
