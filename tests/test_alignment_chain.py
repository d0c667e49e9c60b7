"""The sampler of method joint that works on the likelihood of an alignment."""

from collections import Counter

import literal
import numpy as np
import pytest
from helpers import prepared
from joint_cases import (
    LADDER,
    as_children,
    gene_names,
    genes_of,
    named_subsplits,
    pairs_of,
    posterior_of_tree,
    random_model,
    species_tree,
)
from literal import newick
from literal_joint import subsplits
from literal_sequences import clock_densities, likelihoods_of_draws

from duorec.gene_evolution.posterior import FamilyPosterior
from duorec.kernels.random_numbers import new_stream
from duorec.kernels.splits import fingerprint_of_all, split_keys
from duorec.methods.joint import JointOptions, alignment_chain
from duorec.methods.joint.alignment_chain import AlignmentChain
from duorec.methods.joint.alignment_posterior import matched_to_sample, posterior_given_alignment
from duorec.sequences.fitting import fit_tree
from duorec.sequences.patterns import Patterns
from duorec.values.alignment import Alignment


@pytest.mark.slow
@pytest.mark.parametrize("clock", [False, True])
def test_the_chain_samples_the_posterior_of_rooted_trees(clock):
    """Against importance sampling from the prior. The surrogate and the heat must leave no trace."""
    names, species, rng = ["g0__a", "g1__b", "g2__a", "g3__c"], "((a,b),c);", np.random.default_rng(0)
    family, host = prepared(newick(literal.ladder(names)), species, method="joint")
    rows = b"AACCGTTAGCAA", b"AACCGTTCGCAT", b"ACCTGTTAGGAA", b"ACCAGTACGCAA"
    alignment = Alignment(np.frombuffer(b"".join(rows), np.uint8).reshape(4, -1), True)
    fit = fit_tree(Patterns.of(alignment), family.start, np.full(7, np.nan), "auto")
    model = random_model(host, 3)
    chain = AlignmentChain(
        fit, family.gene_species, np.empty(0, np.int64), np.empty(0), JointOptions(clock=clock), new_stream(1)
    )
    prior, expected = chain.posterior.clock, {"splits": Counter(), "roots": Counter()}
    for tree in literal.all_trees(names):
        children, lengths = (
            prepared(newick(tree), species)[0].start,
            rng.exponential(chain.posterior.mean_length, (30_000, 7)),
        )
        weights = (
            likelihoods_of_draws(chain.posterior.sites, fit.matrix, children, lengths)
            ** chain.posterior.likelihood_power
        )
        if clock:
            spread = prior.least_spread * np.exp(rng.uniform(0, 9, len(lengths)))
            weights = weights * clock_densities(children, lengths, spread, prior.extra_length, prior.degrees_of_freedom)
        weight = weights.mean() * np.exp(FamilyPosterior.of_tree(model, children, family.gene_species).log_marginal)
        keys = split_keys(children)
        expected["splits"][keys[4]] += weight
        expected["roots"][keys[children[-1, 0]]] += weight
    chain.run(model, 100)
    sweeps = 150_000
    parts = chain.run(model, sweeps)
    all_genes = fingerprint_of_all(len(names))
    keys = np.where(parts < 0, parts ^ all_genes, parts)
    root_keys = keys[parts[..., 0] ^ parts[..., 1] == all_genes, 0]
    sampled = {
        "splits": [(keys == key).any(axis=(1, 2)).mean() for key in expected["splits"]],
        "roots": [(root_keys == key).mean() for key in expected["roots"]],
    }
    for kind, exact in expected.items():
        shares = np.array(list(exact.values())) / exact.total()
        assert shares.max() < 0.9 and sampled[kind] == pytest.approx(shares, abs=0.01)


def test_the_posterior_that_is_matched_to_a_sample_has_its_subsplits_as_often():
    """The model prefers some of these trees to others, and the matched weights must undo that preference."""
    trees = list(literal.all_trees(gene_names("abcab")))
    sample = [*trees[::9], *[trees[40]] * 10]
    like = posterior_of_tree(random_model(species_tree(LADDER), 3), sample[0])
    matched = matched_to_sample(like, pairs_of(sample))
    counts = Counter(parts for tree in sample for parts in subsplits(tree))
    probabilities = zip(
        named_subsplits(matched.graph, genes_of(sample[0])), matched.subsplit_probabilities, strict=True
    )
    assert dict(probabilities) == pytest.approx(
        {parts: count / len(sample) for parts, count in counts.items()}, abs=0.01
    )


def test_gappy_columns_count_for_less(monkeypatch):
    """Full columns say that the first four genes are ((0, 1), (2, 3)). More columns, of these alone, deny it."""
    genes = [f"g{number:02}__a" for number in range(20)]
    rng = np.random.default_rng(0)
    tree = literal.ladder([((genes[0], genes[1]), (genes[2], genes[3])), *genes[4:]])
    columns = ["CCAA" + "A" * 16, "AAGG" + "A" * 16] * 2 + ["CACA" + "-" * 16] * 10
    columns += [letter * 20 for letter in rng.choice(list("ACGT"), 100)]
    letters = np.frombuffer("".join(columns).encode(), np.uint8).reshape(-1, 20).T
    fit = fit_tree(Patterns.of(Alignment(letters, is_dna=True)), as_children(tree), np.full(39, 0.01))
    like = posterior_of_tree(random_model(species_tree(LADDER), 0), tree)
    first_two = split_keys(fit.children)[np.flatnonzero((np.sort(fit.children) == [0, 1]).all(axis=1))]

    def probability():
        no_clock = np.empty(0, np.int64), np.empty(0)
        posterior, _ = posterior_given_alignment(like, fit, no_clock, JointOptions(clock=False), new_stream(0))
        return posterior.split_probabilities(first_two).item()

    weighted = probability()
    monkeypatch.setattr(alignment_chain, "column_weights", lambda patterns: 1)
    assert weighted > 0.8 and probability() < 0.2
