"""The discovery of a family's clades by the Gibbs sampler, in rounds, until the posterior stops changing.

The sampler decides only which subsplits are in the graph. Their probabilities are exact sums over that graph.
"""

import os
from typing import NamedTuple

import numpy as np

from ...gene_evolution.clade_graphs import graph_of, pairs_of_graph, pairs_of_tree, split_keys_of
from ...gene_evolution.kernels.clade_graph import CladeGraph
from ...gene_evolution.model import GeneEvolutionModel
from ...gene_evolution.posterior import FamilyPosterior
from ...gene_evolution.rates import estimate_factors
from ...kernels.compiler import Array
from ...kernels.tree import canonical
from ...values.posterior import Convergence
from .input_evidence import Credence, InputEvidence
from ...gene_evolution.kernels.clade_graph import under_every_root
from ...kernels.splits import fingerprint_of_all
from .kernels.neighbours import Reach, neighbouring_subsplits
from .kernels.sampler import SweepSchedule, discover_subsplits

# A subsplit that is less probable than this is dropped from a graph. A later round may find it again.
LEAST_PROBABILITY = float(os.environ.get("PRUNE", 3e-4))
# The first round has this many sweeps, times `effort`. Each later round has as many as all rounds before it.
_FIRST_SWEEPS = int(os.environ.get("FIRST", 2))
# A family is given up as not converged after this many sweeps, times `effort`.
_MOST_SWEEPS = int(os.environ.get("MOST", 96))
# A large family gets fewer sweeps: their number times its genes stays below this, times `effort`.
_MOST_GENE_SWEEPS = 150_000
# A family has converged once a round changes the probability of no split by more than this.
TOLERANCE = float(os.environ.get("TOL", 0.03))
# The sampler works on the posterior to this power, so that it meets the less probable clades sooner.
_HEAT = float(os.environ.get("HEAT", 0.6))

# In a tree of up to this many genes, every gate without a reward is open. Larger trees close some gates, for speed.
_MOST_GENES_FULLY_OPEN = 16
# The openness falls by 1 over this many further genes, until it reaches the floor below.
_GENES_PER_UNIT_OF_OPENNESS = 300
_LEAST_OPENNESS = 0.8

# The vectors of a graph may take this much memory. Each subsplit can bring a clade, which has two vectors of float64.
_MOST_GRAPH_BYTES = 4e8
_BYTES_PER_SUBSPLIT_AND_ENTRY = 2 * 8
# To allow every root makes at most this many subsplits of one.
_SUBSPLITS_UNDER_EVERY_ROOT = 5

# A family's own rates have converged once no factor changes by more than this share.
_FACTOR_TOLERANCE = 0.02
_MOST_FACTOR_STEPS = 10


CAP=int(os.environ.get('CAP',10))
_MARGIN = float(os.environ.get('MARGIN', 0))
G = float(os.environ.get('G', .6))
class FittedFamily(NamedTuple):
    """A family's posterior under its own rates."""

    posterior: FamilyPosterior
    factors: Array
    """The family's factors on the shared rates of duplication, transfer and loss."""


def sweep_schedule(gene_count: int, sweeps: int, heat: float) -> SweepSchedule:
    """Return the schedule of a chain, with the openness of equation (33) for a family of this size."""
    further_genes = max(0, gene_count - _MOST_GENES_FULLY_OPEN)
    openness = max(_LEAST_OPENNESS, 1 - further_genes / _GENES_PER_UNIT_OF_OPENNESS)
    return SweepSchedule(sweeps, openness, heat)


def drawn_tree(posterior: FamilyPosterior, stream: Array) -> Array:
    """Return one rooted tree of the posterior."""
    children = posterior.draw(1, stream).children[0]
    tree: Array = canonical(children, len(children) - 1)
    return tree


class Widened(NamedTuple):
    posterior: FamilyPosterior
    last_tree: Array
    """The tree at which the sampler stopped."""


class Explorer(NamedTuple):
    """Widens the graph of one family."""

    start: Array
    """The starting tree, whose subsplits are offered again in every round."""
    leaf_species: Array
    evidence: InputEvidence
    credence: Credence
    stream: Array

    def _posterior(self, model: GeneEvolutionModel, pair_lists: list[Array]) -> FamilyPosterior:
        graph = graph_of(np.concatenate(pair_lists), len(self.leaf_species))
        return FamilyPosterior(model, graph, self.evidence.log_weights(graph, self.credence), self.leaf_species)

    def widened(self, model: GeneEvolutionModel, known: CladeGraph | None, tree: Array, sweeps: int) -> Widened:
        gene_count = len(self.leaf_species)
        affordable = int(_MOST_GRAPH_BYTES / _BYTES_PER_SUBSPLIT_AND_ENTRY / len(model.dtl.root_outside))
        rewards = self.evidence.reward_table(self.credence)
        always = pairs_of_tree(self.start)
        pair_lists = [always]
        if known:
            pair_lists.append(pairs_of_graph(known))
        if gene_count > 3:  # Up to three genes have one unrooted tree.
            tree, found = discover_subsplits(
                model.dtl,
                tree,
                self.leaf_species,
                rewards,
                sweep_schedule(gene_count, sweeps, _HEAT),
                _MARGIN,
                min(gene_count * (CAP * sweeps + 10), max(affordable // 2, 3 * gene_count)),
                self.stream,
            )
            pair_lists.append(found)
        if gene_count > 2 and (ROOTS==2 or not known and ROOTS):
            pair_lists.append(under_every_root(pairs_of_tree(tree), fingerprint_of_all(gene_count)))
        posterior = self._posterior(model, pair_lists)
        for _ in range(NIT):
            new, highest = neighbouring_subsplits(model.dtl, posterior.graph, posterior.sums, posterior.expected, posterior.subsplit_probabilities, rewards, Reach(SRC, RES))
            ST.append((gene_count, len(posterior.graph.parts), len(new)))
            if highest < HIGH:
                break
            posterior = self._posterior(model, [always, posterior.probable_pairs(LEAST_PROBABILITY), new])
        return Widened(posterior, tree)

E_=lambda k,v: type(v)(os.environ.get(k,v))
DRAW=E_("DRAW",0); ROOTS=E_('ROOTS',1); NIT=E_('NIT',4); SRC=E_('SRC',.01); RES=E_('RES',3e-4); HIGH=E_('HIGH',.01); ST=[]
def with_own_rates(shared_model: GeneEvolutionModel, family: FittedFamily) -> FittedFamily:
    """Fit a family's factors on the shared rates by EM, on its present graph: equation (26)."""
    for _ in range(_MOST_FACTOR_STEPS):
        factors = estimate_factors(shared_model.branch_rates, family.posterior.expected.host_counts)
        if np.abs(factors / family.factors - 1).max() < _FACTOR_TOLERANCE:
            break
        family = FittedFamily(family.posterior.under(shared_model.for_family(factors)), factors)
    return family


def largest_change(before: FamilyPosterior, after: FamilyPosterior) -> float:
    """Return the largest difference between the probabilities that two posteriors give to one split."""
    keys = np.concatenate([split_keys_of(before.graph), split_keys_of(after.graph)])
    return float(np.abs(after.split_probabilities(keys) - before.split_probabilities(keys)).max())


def converged_posterior(
    shared_model: GeneEvolutionModel, explorer: Explorer, effort: int
) -> tuple[FittedFamily, Convergence]:
    """Double the sweeps until that changes the posterior no more, or until the family has had all that it may have."""
    most_sweeps = effort * min(_MOST_SWEEPS, _MOST_GENE_SWEEPS / len(explorer.leaf_species))
    sweeps = _FIRST_SWEEPS * effort
    factors = np.ones(3)
    posterior, tree = explorer.widened(shared_model, None, explorer.start, sweeps)
    while True:
        before = posterior
        factors = estimate_factors(shared_model.branch_rates, before.expected.host_counts)
        known = before.probable_part(LEAST_PROBABILITY).graph
        if DRAW: tree = drawn_tree(before, explorer.stream)
        posterior, tree = explorer.widened(shared_model.for_family(factors), known, tree, sweeps)
        sweeps *= 2
        change = largest_change(before, posterior)
        if change <= TOLERANCE or 2 * sweeps > most_sweeps:
            return FittedFamily(posterior.tempered(G, LEAST_PROBABILITY), factors), Convergence(change <= TOLERANCE, sweeps, change)
