import re
import shutil
from collections import Counter

import literal
import numpy as np
import pytest
from helpers import prepared, run, unavailable
from hypothesis import given, settings
from hypothesis import strategies as st
from literal import newick
from literal_sequences import clock_densities, likelihoods_of_draws, pattern_likelihoods
from scipy.optimize import minimize
from strategies import trees_on
from test_joint_kernels import random_process

from duorec.analysis.sequence_fit import with_fit
from duorec.kernels.splits import new_stream, split_keys
from duorec.methods.joint import JointOptions
from duorec.methods.joint.alignment_chain import AlignmentChain
from duorec.methods.joint.kernels.likelihood import log_probability
from duorec.methods.joint.kernels.sampler import values_of
from duorec.model.alignment import Alignment
from duorec.model.spelling import child_lists, to_newick
from duorec.sequences.fitting import fit_tree
from duorec.sequences.likelihood import TreeLikelihood
from duorec.sequences.patterns import DNA, PROTEIN, Patterns
from duorec.sequences.substitution import RateMatrix, gamma_rates, gtr_exchanges, published

GTR = RateMatrix(
    "GTR{1.5,4,0.7,1.2,3}+F{0.1,0.2,0.3,0.4}", gtr_exchanges([1.5, 4, 0.7, 1.2, 3]), np.array([0.1, 0.2, 0.3, 0.4])
)
ODD_LETTERS = {DNA: "-NRYSWKMBDHV?", PROTEIN: "-XBZJ*?"}


def genes(count):
    return [f"g{number:04d}__a" for number in range(count)]


def topology(tree):
    return prepared(newick(tree), "(a,b);")[0].start


def evolved(kids, states, columns, rng, change=0.15):
    """Rows that follow the tree, with a tenth of gaps and ambiguity codes."""
    rows = {len(kids) - 1: rng.choice(list(states), columns)}
    for node in range(len(kids) - 1, len(kids) // 2, -1):
        for child in kids[node]:
            rows[child] = np.where(rng.random(columns) < change, rng.choice(list(states), columns), rows[node])
    letters = np.array([rows[leaf] for leaf in range(len(kids) // 2 + 1)])
    letters = np.where(rng.random(letters.shape) < 0.1, rng.choice(list(ODD_LETTERS[states]), letters.shape), letters)
    return Alignment(letters.astype("S1").view(np.uint8), states == DNA)


@settings(max_examples=25)
@given(st.data(), st.integers(0, 99), st.sampled_from([(DNA, 5), (PROTEIN, 3)]), st.sampled_from([0.1, 1, 30]))
def test_the_likelihood_is_the_sum_over_all_ancestral_states(data, seed, kind, shape):
    (states, most), rng = kind, np.random.default_rng(seed)
    kids = topology(data.draw(trees_on(genes(data.draw(st.integers(2, most))))))
    patterns, lengths = Patterns.of(evolved(kids, states, 40, rng)), 10 ** rng.uniform(-5, 0.5, len(kids))
    matrix = GTR if states == DNA else RateMatrix("WAG", *published("WAG"))
    slow = np.mean([pattern_likelihoods(patterns, matrix, kids, lengths, rate) for rate in gamma_rates(shape)], axis=0)
    assert TreeLikelihood(patterns, kids)(matrix, shape, lengths) == pytest.approx(
        np.log(slow) @ patterns.counts, abs=2e-3
    )


@pytest.mark.parametrize(
    ("model", "leaves"), [("GTR", 30), ("LG", 30), ("WAG", 30), ("JTT", 30), ("GTR", 900), ("LG", 400)]
)
def test_log_likelihoods_agree_with_iq_tree(model, leaves, tmp_path):
    program = shutil.which("iqtree2") or shutil.which("iqtree") or unavailable("IQ-TREE is not installed")
    rng, names, is_deep = np.random.default_rng(1), genes(leaves), leaves > 100
    kids = prepared("(" * (leaves - 1) + names[0] + "".join(f",{name})" for name in names[1:]) + ";", "(a,b);")[0].start
    alignment = evolved(kids, DNA if model == "GTR" else PROTEIN, 60, rng, change=1 if is_deep else 0.15)
    lengths, matrix = (
        rng.uniform(0.001, 0.4, len(kids)).round(5),
        GTR if model == "GTR" else RateMatrix(model, *published(model)),
    )
    labels = [f"{name}:{length}" for name, length in zip(names + [""] * (leaves - 1), lengths, strict=True)]
    (tmp_path / "tree").write_text(to_newick(child_lists(kids), [*labels[:-1], ""]))
    (tmp_path / "rows").write_bytes(alignment.fasta(names))
    options = [
        "-s",
        "rows",
        "-te",
        "tree",
        "-m",
        f"{matrix.name}+G4{{0.7}}",
        "-blfix",
        "-keep-ident",
        "-nt",
        1,
        "-safe",
    ]
    done = run(program, *options, "-st", "DNA" if model == "GTR" else "AA", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    theirs = float(re.search(r"Log-likelihood of the tree: (\S+)", (tmp_path / "rows.iqtree").read_text())[1])
    assert TreeLikelihood(Patterns.of(alignment), kids)(matrix, 0.7, lengths) == pytest.approx(theirs, rel=3e-6)
    assert is_deep == (theirs / 60 < np.log(np.finfo(float).smallest_subnormal))


@pytest.mark.parametrize("states", [DNA, PROTEIN])
def test_a_general_optimiser_finds_no_better_lengths(states):
    kids = topology(literal.ladder(genes(7)))
    patterns = Patterns.of(evolved(kids, states, 300, np.random.default_rng(2)))
    fit, likelihood = fit_tree(patterns, kids, np.full(len(kids), 300.0)), TreeLikelihood(patterns, kids)
    polished = minimize(
        lambda logs: -likelihood(fit.matrix, fit.shape, np.exp(logs)), np.log(fit.lengths + 0.01), method="Powell"
    )
    assert -polished.fun < fit.log_likelihood + 0.3


@pytest.mark.parametrize("clock", [False, True])
def test_the_chain_samples_the_posterior_of_rooted_trees(clock):
    """Against importance sampling from the prior. The stand-in and the heat must leave no trace."""
    names, species, rng = ["g0__a", "g1__b", "g2__a", "g3__c"], "((a,b),c);", np.random.default_rng(0)
    family, host = prepared(newick(literal.ladder(names)), species, method="joint")
    rows = b"AACCGTTAGCAA", b"AACCGTTCGCAT", b"ACCTGTTAGGAA", b"ACCAGTACGCAA"
    family.alignment = Alignment(np.frombuffer(b"".join(rows), np.uint8).reshape(4, -1), True)
    family, process = with_fit(family, "auto"), random_process(host, 3)
    chain = AlignmentChain(family, (np.empty(0, np.int64), np.empty(0)), JointOptions(clock=clock), new_stream(1))
    prior, expected = chain._clock, {"splits": Counter(), "roots": Counter()}
    for tree in literal.all_trees(names):
        kids, lengths = prepared(newick(tree), species)[0].start, rng.exponential(chain._mean_length, (30_000, 7))
        weights = likelihoods_of_draws(chain._sites, family.fit.matrix, kids, lengths) ** chain._weight
        if clock:
            spread = prior.least_spread * np.exp(rng.uniform(0, 9, len(lengths)))
            weights = weights * clock_densities(kids, lengths, spread, prior.shortest, prior.degrees)
        weight, keys = (
            weights.mean() * np.exp(log_probability(process.model, kids, family.gene_species)),
            split_keys(kids),
        )
        expected["splits"][keys[4]] += weight
        expected["roots"][keys[kids[-1, 0]]] += weight
    for exact, counts in zip(expected.values(), chain.run(process, 100, 150_000), strict=True):
        sampled, shares = (
            values_of(counts, np.array(list(exact))) / 150_000,
            np.array(list(exact.values())) / exact.total(),
        )
        assert shares.max() < 0.9 and sampled == pytest.approx(shares, abs=0.01)
