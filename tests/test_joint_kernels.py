"""The graph of hosts, the correction for the sizes of families, the fit of the rates, and the search for clades."""

import itertools
import math
import random
from collections import Counter

import literal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joint_cases import (
    LADDER,
    SPECIES_TREES,
    as_children,
    gene_names,
    literal_twin,
    models,
    posterior_of_tree,
    random_model,
    species_tree,
)

from duorec.gene_evolution.backbone import backbone_of
from duorec.gene_evolution.clade_graphs import WeightedGraph
from duorec.gene_evolution.host_graph import HostGraph
from duorec.gene_evolution.kernels import terms
from duorec.gene_evolution.kernels.expectation import ORIGIN_COUNT
from duorec.gene_evolution.model import GeneEvolutionModel
from duorec.gene_evolution.selection import selection_of
from duorec.methods.joint import EVENTS
from duorec.methods.joint.fitting import RateFit, TrainingFamily
from duorec.runtime.parallel import in_this_process


@pytest.mark.parametrize("text", ["((((a,b),c),d),e);", "(((a,b),(c,d)),e);", "[&R](a,b,c,d,e);"])
def test_a_topologys_probability_follows_the_odds_of_the_clades_it_lacks(text):
    species = species_tree(text)
    backbone = backbone_of(species, [])
    odds = dict(zip(sorted(backbone)[:-1], (0.5, 0.3, 0.9), strict=True))
    hosts = HostGraph(species, backbone, odds)
    shares = dict(zip(hosts.splits, hosts.split_probabilities(odds), strict=True))

    def mask(node):
        return sum(1 << "abcde".index(leaf) for leaf in literal.leaves(node))

    trees = list(literal.all_trees(list("abcde")))
    ours = [math.prod(shares[mask(node), *sorted(map(mask, node))] for node in literal.inner(tree)) for tree in trees]
    weights = [math.prod(odds[clade] for clade in odds.keys() - set(map(mask, literal.inner(tree)))) for tree in trees]
    assert ours == pytest.approx([weight / sum(weights) for weight in weights])


def test_a_tree_too_improbable_for_a_float_is_rescaled():
    model = random_model(species_tree("(a,b);"), 0, transfer=False, highest=0.001)
    longer, shorter = (posterior_of_tree(model, literal.ladder(gene_names("a" * size))) for size in (200, 199))
    of_tip = model.dtl.host_terms[:, 0]
    one_more_gene = math.log(of_tip[terms.DUPLICATION_TERM] * of_tip[terms.LEAF_TERM])
    assert longer.log_marginal < -1000
    assert longer.log_marginal - shorter.log_marginal == pytest.approx(one_more_gene, abs=0.01)


def families_below(model, least_genes):
    """Each tree of fewer genes than this, with its probability and its posterior."""
    species_names = sorted(set(model.hosts.species.species_of_leaves))
    for size in range(1, least_genes):
        for species_of_genes in itertools.combinations_with_replacement(species_names, size):
            # Genes of one species have no names, so each labelling of a tree is counted once.
            labellings = math.prod(map(math.factorial, Counter(species_of_genes).values()))
            for tree in literal.all_trees(gene_names(species_of_genes)):
                posterior = posterior_of_tree(model, tree)
                yield math.exp(posterior.log_marginal) / labellings, posterior


@settings(max_examples=20)
@given(models(), st.integers(2, 5))
def test_the_families_too_small_to_be_seen_are_all_trees_of_fewer_genes(model, least_genes):
    small = list(families_below(model, least_genes))
    selected = 1 - sum(probability for probability, _ in small)
    host_counts = sum(probability * family.expected.host_counts for probability, family in small) / selected
    split_counts = sum(probability * family.expected.split_counts for probability, family in small) / selected
    host_counts[ORIGIN_COUNT] = 0  # The fit of the origins has a correction of its own, which the next test checks.

    selection = selection_of(model, least_genes)
    assert selection.log_probability == pytest.approx(math.log(selected))
    assert selection.host_counts == pytest.approx(host_counts, rel=1e-5, abs=1e-7)
    assert selection.split_counts == pytest.approx(split_counts, rel=1e-5, abs=1e-7)


@settings(max_examples=10)
@given(models(), st.integers(2, 4))
def test_the_odds_of_an_origin_follow_its_chance_of_a_large_family(model, least_genes):
    branches = model.hosts.species.branches
    chances = []
    for branch in branches:
        rates = model.branch_rates.copy()
        rates[terms.ORIGIN_SHARE] = np.arange(rates.shape[1]) == branch
        small = families_below(GeneEvolutionModel(model.hosts, rates), least_genes)
        chances.append((1 - model.extinction[branch]) * (1 - sum(probability for probability, _ in small)))
    mean_chance = model.branch_rates[terms.ORIGIN_SHARE, branches] @ chances
    odds = selection_of(model, least_genes).origin_odds
    assert odds[branches] == pytest.approx(np.array(chances) / mean_chance, rel=1e-5)


def simulated_tree(twin, host, rng, names):
    """Follow one lineage forwards, fate by fate. Return the tree of its genes, or None if it leaves none."""

    def pick(choices):
        return rng.choices(choices, [choice[-1] for choice in choices])[0]

    [fate] = rng.choices(["duplication", "transfer", "loss", "passage"], twin.fates(host))
    copies = []
    if fate == "duplication":
        copies = [simulated_tree(twin, host, rng, names) for _ in range(2)]
    elif fate == "transfer":
        copies = [simulated_tree(twin, host, rng, names)]
        if copies[0] and twin.abroad(host):  # A transfer counts only if the donor's own copy survives.
            copies.append(simulated_tree(twin, pick(twin.abroad(host))[0], rng, names))
    elif fate == "passage" and host in twin.splits:
        copies = [simulated_tree(twin, part, rng, names) for part in pick(twin.splits[host])[:2]]
    elif fate == "passage" and rng.random() < twin.sampled[host]:
        copies = [f"g{next(names)}__{twin.species_of_host[host]}"]
    survivors = tuple(filter(None, copies))
    return survivors if len(survivors) == 2 else next(iter(survivors), None)


def fit_to_simulated(model, events, family_count, least_genes):
    """A fit that has seen nothing yet, of true trees that were simulated under the model and are large enough."""
    twin = literal_twin(model)
    rng = random.Random(0)
    families = []
    while len(families) < family_count:
        [origin] = rng.choices(list(twin.origins), twin.origins.values())
        tree = simulated_tree(twin, origin, rng, itertools.count())
        if tree and len(literal.leaves(tree)) >= least_genes:
            known = posterior_of_tree(model, tree)
            weighted = WeightedGraph(known.graph, known.log_weights)
            families.append(TrainingFamily(as_children(tree), known.leaf_species, None, weighted))
    completeness = model.branch_rates[terms.COMPLETENESS]
    return RateFit.from_prior(model.hosts, completeness, events, families, in_this_process)


@pytest.mark.parametrize("text", SPECIES_TREES)
@pytest.mark.parametrize("events", [EVENTS, ("duplication",)])
def test_the_steps_of_em_raise_the_likelihood(text, events):
    """The rates have priors, so a step near the optimum may give up a little likelihood."""
    model = random_model(species_tree(text), 1, "transfer" in events, "coalescence" in events)
    fit = fit_to_simulated(model, events, family_count=100, least_genes=3)
    parameters = fit.parameters
    log_likelihoods = []
    for _ in range(12):
        log_likelihood, parameters = fit.em_step(parameters)
        log_likelihoods.append(log_likelihood)
    gains = np.diff(log_likelihoods)
    assert gains[:4].min() > 0 and gains.min() > -0.001 * gains.sum()


def fitted_rates(least_genes):
    """The mean rates of duplication and of loss that are fitted to families in which they were 0.1 and 0.2."""
    model = random_model(species_tree(LADDER), 1, transfer=False, coalescence=False)
    rates = model.branch_rates
    rates[terms.DUPLICATION_RATE] = 0.1
    rates[terms.LOSS_RATE] = 0.2
    fit = fit_to_simulated(model, ["duplication"], family_count=300, least_genes=least_genes)
    assert fit.maximise(tolerance=0.2)
    fitted = fit.parameters.model.branch_rates
    return fitted[[terms.DUPLICATION_RATE, terms.LOSS_RATE]].mean(axis=1)


def test_the_fit_recovers_the_rates_although_small_families_are_left_out():
    assert fitted_rates(least_genes=4) == pytest.approx([0.1, 0.2], rel=0.25)


def test_a_family_of_one_gene_does_not_mislead_the_fit():
    assert fitted_rates(least_genes=1) == pytest.approx([0.1, 0.2], rel=0.25)
