"""The search for a family's clades, against the graph of all trees."""

import itertools

import literal
import numpy as np
import pytest
from helpers import prepared
from hypothesis import given, settings
from hypothesis import strategies as st
from joint_cases import SPECIES_TREES, gene_names, random_model
from strategies import trees_on

from duorec.evidence.features import split_features
from duorec.evidence.scales import EvidenceScales
from duorec.evidence.tree_evidence import TreeEvidence
from duorec.evidence.weights import shipped_weights
from duorec.gene_evolution.clade_graphs import graph_of, split_keys_of
from duorec.gene_evolution.posterior import FamilyPosterior
from duorec.kernels.random_numbers import new_stream
from duorec.kernels.splits import fingerprints
from duorec.methods.joint import JointOptions
from duorec.methods.joint.discovery import Explorer, converged_posterior
from duorec.methods.joint.input_evidence import Credence, InputEvidence

CREDENCE = Credence(split_bonus=0, informed_roots=0.2)


def graph_of_all_trees(family):
    gene_count = len(family.genes)
    of_genes = fingerprints(family.start)[:gene_count]
    pairs = []
    for sides in itertools.product((0, 1, None), repeat=gene_count):
        if 0 in sides and 1 in sides:
            pairs.append([np.bitwise_xor.reduce(of_genes[np.array(sides) == side]) for side in range(2)])
    return graph_of(np.array(pairs), gene_count)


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
    of_tree = TreeEvidence(family, None, JointOptions.missing_support)
    scales = EvidenceScales.estimate([family], [of_tree], model.hosts.species, use_clock=False)
    views = [(split_features(of_tree, scales), 1)]
    evidence = InputEvidence.of(family, views, shipped_weights(), trust=1, takes_bonus=False)
    explorer = Explorer(family.start, family.gene_species, evidence, CREDENCE, new_stream(0))
    fitted, convergence = converged_posterior(model, explorer, effort=1)

    # Both graphs are weighed anew, so that the test does not depend on how far the result was tempered.
    found, complete = (
        FamilyPosterior(fitted.posterior.model, graph, evidence.log_weights(graph, CREDENCE), family.gene_species)
        for graph in (fitted.posterior.graph, graph_of_all_trees(family))
    )
    keys = split_keys_of(complete.graph)
    print(
        len(family.genes),
        convergence,
        np.exp(found.log_marginal - complete.log_marginal),
        abs(found.split_probabilities(keys) - complete.split_probabilities(keys)).max(),
    )
    assert convergence.converged
    assert np.exp(found.log_marginal - complete.log_marginal) > 0.9
    assert found.split_probabilities(keys) == pytest.approx(complete.split_probabilities(keys), abs=0.05)
