"""The search for a family's clades, against the graph of all trees."""

import itertools
import math

import literal
import numpy as np
import pytest
from helpers import prepared
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from joint_cases import (
    SPECIES_TREES,
    as_children,
    as_tuples,
    gene_names,
    genes_of,
    leaf_species,
    models,
    pairs_of,
    posterior_of_tree,
    random_model,
    species_tree,
    tree_samples,
)
from strategies import trees_on

from duorec.evidence.features import split_features
from duorec.evidence.scales import EvidenceScales
from duorec.evidence.splits import inner_splits, tabulate_rewards
from duorec.evidence.tree_evidence import TreeEvidence
from duorec.evidence.weights import shipped_weights
from duorec.gene_evolution.clade_graphs import graph_of, split_keys_of
from duorec.gene_evolution.posterior import FamilyPosterior
from duorec.kernels.codes import DUPLICATION
from duorec.kernels.random_numbers import new_stream
from duorec.kernels.splits import fingerprints, split_keys
from duorec.methods.joint import JointOptions, discovery
from duorec.methods.joint.conforming import clear_duplications, conforming_tree
from duorec.methods.joint.decoding import most_accurate_tree
from duorec.methods.joint.discovery import Explorer, converged_posterior
from duorec.methods.joint.input_evidence import Credence, InputEvidence
from duorec.methods.joint.kernels.neighbours import Reach, Rejected, neighbouring_subsplits

CREDENCE = Credence(split_bonus=0, informed_roots=0.2)


def graph_of_all_trees(family):
    gene_count = len(family.genes)
    of_genes = fingerprints(family.start)[:gene_count]
    pairs = []
    for sides in itertools.product((0, 1, None), repeat=gene_count):
        if 0 in sides and 1 in sides:
            pairs.append([np.bitwise_xor.reduce(of_genes[np.array(sides) == side]) for side in range(2)])
    return graph_of(np.array(pairs), gene_count)


def evidence_of(family, species):
    of_tree = TreeEvidence(family, 100, JointOptions.missing_support)
    scales = EvidenceScales.estimate([family], [of_tree], species, use_clock=False)
    return InputEvidence.of(family, [(split_features(of_tree, scales), 1)], shipped_weights(), 1, takes_bonus=False)


def searched(family, model, seed=0):
    evidence = evidence_of(family, model.hosts.species)
    explorer = Explorer(family.start, family.gene_species, evidence, CREDENCE, new_stream(seed))
    return converged_posterior(model, explorer, effort=1)


@st.composite
def families_with_models(draw):
    genes = gene_names(draw(st.sampled_from("abc")) for _ in range(draw(st.integers(2, 7))))
    tree = literal.newick(draw(trees_on(genes)))
    family, species = prepared(tree, draw(st.sampled_from(SPECIES_TREES)), method="joint")
    model = random_model(species, draw(st.integers(0, 99)), draw(st.booleans()), draw(st.booleans()), highest=0.05)
    return family, model


@settings(max_examples=40)
@given(families_with_models())
def test_a_converged_graph_gives_the_split_probabilities_of_the_graph_of_all_trees(case):
    family, model = case
    fitted, convergence = searched(family, model)
    found = fitted.posterior
    graph = graph_of_all_trees(family)
    log_weights = evidence_of(family, model.hosts.species).log_weights(graph, CREDENCE)
    complete = FamilyPosterior(found.model, graph, log_weights, family.gene_species)
    keys = split_keys_of(graph)
    assert convergence.converged
    assert np.exp(found.log_marginal - complete.log_marginal) > 0.8
    # The worst case is a tree of one species without supports, whose posterior is spread over thousands of trees.
    errors = np.abs(found.split_probabilities(keys) - complete.split_probabilities(keys))
    assert errors.max() < 0.15 and errors.mean() < 0.02


def test_a_family_whose_posterior_still_changes_at_the_bound_has_not_converged(monkeypatch):
    tree = literal.newick(literal.ladder(gene_names("abcabcabc")))
    family, species = prepared(tree, SPECIES_TREES[0], method="joint")
    model = random_model(species, 0, transfer=False)
    _, usual = searched(family, model)
    monkeypatch.setattr(discovery, "TOLERANCE", -1)
    _, endless = searched(family, model)
    assert usual.converged and not endless.converged
    assert usual.sweeps < endless.sweeps == 8


def rearrangements(tree, may_be_duplication):
    """The trees that one interchange gives, and those that one exchange at a likely duplication gives."""
    for node in literal.inner(tree):
        for lower, other in (node, node[::-1]):
            if isinstance(lower, str):
                continue
            for a, b in (lower, lower[::-1]):
                yield literal.replace(tree, node, ((a, other), b))
                if not isinstance(other, str) and any(map(may_be_duplication, (node, lower, other))):
                    yield literal.replace(tree, node, ((a, other[0]), (b, other[1])))


def unordered(pairs):
    return {frozenset(pair) for pair in pairs.tolist()}


@given(models(), tree_samples(least=3, most=7, trees=1), st.sampled_from([1e-9, 0.3]))
def test_the_neighbours_of_a_tree_are_its_rearrangements_that_weigh_enough(model, sample, least_weight):
    (tree,) = sample
    genes = genes_of(tree)
    children = as_children(tree)
    _, keys = inner_splits(children)
    reward_of = {key: key % 1000 / 500 for key in keys.tolist()}
    rewards = tabulate_rewards(keys, np.array(list(reward_of.values())))
    evidence = InputEvidence(rewards, np.empty(0), np.empty(0), root_key=0, root_places=0, root_trust=0)

    def log_weight(tree):
        splits = set(split_keys(as_children(tree))[:-1].tolist())
        return posterior_of_tree(model, tree).log_marginal + sum(reward_of.get(key, 0) for key in splits)

    graph = posterior_of_tree(model, tree).graph
    posterior = FamilyPosterior(model, graph, evidence.log_weights(graph, CREDENCE), leaf_species(model, genes))
    of_duplication = posterior.expected.event_probabilities[:, DUPLICATION]
    by_clade = dict(zip(graph.clades[len(genes) :].tolist(), of_duplication.tolist(), strict=True))
    clade_of = dict(zip(map(literal.leaves, as_tuples(children, genes)), fingerprints(children).tolist(), strict=True))
    weights = {
        other: math.exp(log_weight(other) - log_weight(tree))
        for other in rearrangements(tree, lambda node: by_clade[clade_of[literal.leaves(node)]] > 0.1)
    }
    heavy = [other for other, weight in weights.items() if weight > least_weight]

    rejected = Rejected(np.zeros(64, np.int64), np.empty(64))
    for _ in range(2):  # The second search passes over what the first has rejected.
        found, highest = neighbouring_subsplits(
            model.dtl,
            graph,
            posterior.sums,
            posterior.expected,
            posterior.subsplit_probabilities,
            rewards,
            np.empty((0, 0, 0), np.int64),
            0.0,
            Reach(0.5, least_weight),
            rejected,
        )
        assume(len(found) <= 4 * len(graph.parts) - 3)  # Beyond that the search has no more room, and stops.
        assert unordered(found) | unordered(pairs_of([tree])) == unordered(pairs_of([tree, *heavy]))
        if heavy:
            assert highest == pytest.approx(max(weights.values()), rel=0.01)


EIGHT_SPECIES = ((("a", "b"), ("c", "d")), (("e", "f"), ("g", "h")))


def conformed(tree):
    species = species_tree(literal.newick(EIGHT_SPECIES))
    genes = genes_of(tree)
    leaves = leaf_species(random_model(species, 0), genes)
    is_clear = clear_duplications(as_children(tree), leaves)
    return as_tuples(conforming_tree(as_children(tree), is_clear, leaves, species.parent), genes)[-1]


def copy_of_species_tree(copy):
    return literal.relabel(EIGHT_SPECIES, f"{copy}__{{}}".format)


@given(trees_on([f"x__{name}" for name in "abcdefgh"]), trees_on([f"y__{name}" for name in "abcdefgh"]))
def test_a_conforming_tree_keeps_a_clear_duplication_and_follows_the_species_tree_below_it(first, second):
    assert literal.clades(conformed(first)) == literal.clades(copy_of_species_tree("x"))
    both_copies = copy_of_species_tree("x"), copy_of_species_tree("y")
    assert literal.clades(conformed((first, second))) == literal.clades(both_copies)


def test_the_search_undoes_a_false_duplication_that_no_one_regraft_undoes(monkeypatch):
    """Half of each pair of sister species lies on either side of the input's root, with fair support."""
    pairs = [(f"s{number}a", f"s{number}b") for number in range(8)]
    halves = [literal.ladder([f"g__{pair[side]}" for pair in pairs]) for side in range(2)]
    text = literal.newick(tuple(halves)).replace(")", ")60")
    family, species = prepared(text, literal.newick(literal.ladder(pairs)), method="joint")
    model = random_model(species, 0, transfer=False, coalescence=False, highest=0.05, completeness=1)

    def successes():
        trees = (most_accurate_tree(searched(family, model, seed)[0].posterior, family.start) for seed in range(10))
        wanted = {frozenset(f"g__{name}" for name in pair) for pair in pairs}
        return sum(wanted <= literal.clades(as_tuples(tree, family.genes)[-1]) for tree in trees)

    with_conforming_tree = successes()
    monkeypatch.setattr(discovery, "conforming_tree", lambda tree, *_: tree)
    assert with_conforming_tree == 10 > successes()
