import os
from typing import NamedTuple

import numpy as np

from ...gene_evolution.clade_graphs import graph_of, pairs_of_graph, pairs_of_tree, split_keys_of
from ...gene_evolution.kernels.clade_graph import CladeGraph, under_every_root
from ...gene_evolution.model import GeneEvolutionModel
from ...gene_evolution.posterior import FamilyPosterior
from ...gene_evolution.rates import estimate_factors
from ...kernels.compiler import Array
from ...kernels.splits import fingerprint_of_all
from ...kernels.tree import canonical
from ...values.posterior import Convergence
from .input_evidence import Credence, InputEvidence
from .kernels.neighbours import Reach, Rejected, neighbouring_subsplits
from .kernels.sampler import SweepSchedule, discover_subsplits

E_=lambda k,v: type(v)(os.environ.get(k,v))
LEAST_PROBABILITY=E_("PRUNE",1e-4); _FIRST_SWEEPS=E_("FIRST",2); _MOST_SWEEPS=E_("MOST",32); TOLERANCE=E_("TOL",.05); _HEAT=E_("HEAT",.6); _MARGIN=E_("MARGIN",0.); G=E_("G",.6)
DRAW=E_("DRAW",1); ROOTS=E_('ROOTS',1); NIT=E_('NIT',6); SRC=E_('SRC',.001); RES=E_('RES',2e-4); HIGH=E_('HIGH',.03)
_MOST_GENE_SWEEPS = 150_000
_MOST_GENES_FULLY_OPEN = 16
_GENES_PER_UNIT_OF_OPENNESS = 300
_LEAST_OPENNESS = 0.8
_FACTOR_TOLERANCE = 0.02
_MOST_FACTOR_STEPS = 10

class FittedFamily(NamedTuple):
    posterior: FamilyPosterior
    factors: Array

def sweep_schedule(gene_count: int, sweeps: int, heat: float) -> SweepSchedule:
    further_genes = max(0, gene_count - _MOST_GENES_FULLY_OPEN)
    openness = max(_LEAST_OPENNESS, 1 - further_genes / _GENES_PER_UNIT_OF_OPENNESS)
    return SweepSchedule(sweeps, openness, heat)

def drawn_tree(posterior: FamilyPosterior, stream: Array) -> Array:
    children = posterior.draw(1, stream).children[0]
    tree: Array = canonical(children, len(children) - 1)
    return tree

class Explorer:
    def __init__(self, start, leaf_species, evidence, credence, stream):
        self.start=start; self.leaf_species=leaf_species; self.evidence=evidence; self.credence=credence; self.stream=stream
        self.rewards=evidence.reward_table(credence); self.always=pairs_of_tree(start); self.n=len(leaf_species)
        slots=1<<(128*self.n).bit_length()
        self.rejected=Rejected(np.zeros(slots,np.int64),np.empty(slots))
    def posterior(self, model, pair_lists):
        graph = graph_of(np.concatenate([self.always,*pair_lists]), self.n)
        return FamilyPosterior(model, graph, self.evidence.log_weights(graph, self.credence), self.leaf_species)
    def sampled(self, model, tree, sweeps, roots):
        out=[]
        if self.n>3:
            tree, found = discover_subsplits(model.dtl,tree,self.leaf_species,self.rewards,sweep_schedule(self.n, sweeps, _HEAT),_MARGIN,self.n*(10*sweeps+10),self.stream)
            out.append(found)
        if self.n>2 and roots: out.append(under_every_root(pairs_of_tree(tree), fingerprint_of_all(self.n)))
        return out
    def neighbours(self, p):
        return neighbouring_subsplits(p.model.dtl, p.graph, p.sums, p.expected, p.subsplit_probabilities, self.rewards, Reach(SRC, RES), self.rejected)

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

ST=[]
def converged_posterior(shared_model, explorer, effort):
    sweeps = _FIRST_SWEEPS * effort
    factors = np.ones(3); model=shared_model
    posterior = explorer.posterior(model, explorer.sampled(model, explorer.start, sweeps, ROOTS))
    before=None
    while True:
        for it in range(NIT):
            new, highest = explorer.neighbours(posterior)
            if highest < HIGH: break
            f = estimate_factors(shared_model.branch_rates, posterior.expected.host_counts)
            if np.abs(f / factors - 1).max() > _FACTOR_TOLERANCE: factors=f; model=shared_model.for_family(f)
            posterior = explorer.posterior(model, [posterior.probable_pairs(LEAST_PROBABILITY), new]); ST.append(explorer.n); new=new[:0]
        if before:
            change = largest_change(before, posterior)
            if change <= TOLERANCE or 2 * sweeps > _MOST_SWEEPS*effort:
                return FittedFamily(posterior.tempered(G, LEAST_PROBABILITY), factors), Convergence(change <= TOLERANCE, sweeps, change)
        before=posterior
        f = estimate_factors(shared_model.branch_rates, posterior.expected.host_counts)
        if np.abs(f / factors - 1).max() > _FACTOR_TOLERANCE: factors=f; model=shared_model.for_family(f)
        found = explorer.sampled(model, drawn_tree(posterior, explorer.stream) if DRAW else explorer.start, sweeps, ROOTS==2)
        posterior = explorer.posterior(model, [posterior.probable_pairs(LEAST_PROBABILITY), new, *found]); ST.append(explorer.n)
        sweeps *= 2
