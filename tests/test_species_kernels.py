"""The fast algorithms of the species tree's inference, against their definitions."""

import itertools
import math
import random

import numpy as np
import pytest
from helpers import read_dendropy
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import minimize_scalar, nnls

from duorec.genomes.dating import relative_ages
from duorec.io.newick import parse_tree
from duorec.kernels.rooting import reroot
from duorec.species_inference.clades import masks, membership, unrooted_branches
from duorec.species_inference.gene_trees import GeneTree
from duorec.species_inference.hypothesis_tests import differences
from duorec.species_inference.lengths import PathLengths, branch_lengths
from duorec.species_inference.quartets import QuartetCounter, Votes
from duorec.species_inference.root_signals import clock_fit, opposing_duplications, yule_log_prior
from duorec.values.family import NumberedTree

seeds = st.integers(0, 10**6)


def random_newick(rng, leaves, most_children=2):
    parts = [f"{leaf}:{rng.uniform(0.1, 1):.3f}" for leaf in range(leaves)]
    while len(parts) > 1:
        rng.shuffle(parts)
        count = rng.randint(2, min(most_children, len(parts)))
        parts[:count] = [f"({','.join(parts[:count])}):{rng.uniform(0.1, 1):.3f}"]
    return parts[0].rpartition(":")[0] + ";"


def gene_tree(newick, species):
    """The leaves are named by their numbers."""
    tree = parse_tree(newick.encode())
    return GeneTree.of(NumberedTree(tree, np.array(list(map(int, tree.labels)), np.int32)), np.array(species))


def species_shape(rng, count):
    return reroot(gene_tree(random_newick(rng, count), range(count)).children, rng.randrange(2 * count - 2))


def inner_splits(newick):
    clades = [frozenset(int(leaf.taxon.label) for leaf in node.leaf_iter()) for node in read_dendropy(newick)]
    return {clade if 0 in clade else clades[0] - clade for clade in clades if 1 < len(clade) < len(clades[0]) - 1}


def pieces_of(tree):
    piece = {len(tree.children) - 1: 0}
    for node in reversed(range(len(tree.leaf_species), len(tree.children))):
        for child in tree.children[node].tolist():
            piece[child] = child + 1 if tree.is_cut[child] else piece[node]
    return piece


@given(seeds, st.integers(3, 12))
def test_node_distances_count_the_splits_between_the_nearest_genes(seed, leaves):
    rng = random.Random(seed)
    newick, species = random_newick(rng, leaves, 3), rng.choices(range(5), k=leaves)
    tree = gene_tree(newick, species)
    splits = inner_splits(newick)
    for (row, first), (column, second) in itertools.product(enumerate(tree.species), repeat=2):
        pairs = itertools.product(*([leaf for leaf in range(leaves) if species[leaf] == s] for s in (first, second)))
        assert tree.node_distances()[row, column] == min(sum((a in s) != (b in s) for s in splits) for a, b in pairs)


@given(seeds, st.integers(3, 12))
def test_the_root_has_the_cheapest_duplications_and_the_pieces_have_none(seed, leaves):
    rng = random.Random(seed)
    species = rng.choices(range(5), k=leaves)
    tree = gene_tree(random_newick(rng, leaves), species)

    def price(children):
        below = [{species[leaf] for leaf in np.flatnonzero(row)} for row in membership(children)]
        pairs = ((below[left], below[right]) for left, right in children[leaves:])
        return sum(1 + bool(left - right) + bool(right - left) for left, right in pairs if left & right)

    assert price(tree.children) == min(price(reroot(tree.children, node)) for node in range(2 * leaves - 1))
    piece = pieces_of(tree)
    assert len({(piece[leaf], species[leaf]) for leaf in range(leaves)}) == leaves
    assert tree.is_cut.any() == (len(set(species)) < leaves)


@given(seeds, st.integers(6, 14))
def test_votes_are_the_shares_of_the_resolved_quartets_of_orthologs(seed, leaves):
    rng = random.Random(seed)
    newick = random_newick(rng, leaves, 3)
    species = rng.sample([*range(12), *range(2)], leaves)
    tree = gene_tree(newick, species)
    groups = [range(0, 12, 5), range(1, 12, 5), range(2, 12, 5), range(3, 12, 5)]
    piece, splits = pieces_of(tree), inner_splits(newick)
    counts = np.zeros(3)
    for quartet in itertools.product(*([leaf for leaf in range(leaves) if species[leaf] in g] for g in groups)):
        if len({piece[leaf] for leaf in quartet}) == 1:
            for mate in (1, 2, 3):
                pair = {quartet[0], quartet[mate]}
                counts[mate - 1] += any(split & set(quartet) in (pair, set(quartet) - pair) for split in splits)
    votes = QuartetCounter([tree, tree], 12).votes(tuple(sum(1 << s for s in group) for group in groups))
    assert votes.families == 2 * counts.any()
    assert votes.shares == pytest.approx(counts / max(1, counts.sum()))


@pytest.mark.parametrize("totals", [(6, 3, 1), (3, 3, 4), (0, 0, 0), (40.5, 30, 29.5)])
def test_the_support_is_the_posterior_of_the_coalescent_s_three_resolutions(totals):
    def weight(own):
        return quad(lambda p: p**own * ((1 - p) / 2) ** (sum(totals) - own), 1 / 3, 1, epsabs=0)[0]

    votes = Votes(round(sum(totals)), np.array(totals, float), np.zeros((3, 3)))
    assert votes.local_posterior() == pytest.approx(weight(totals[0]) / sum(map(weight, totals)))


@given(seeds, st.integers(3, 8))
def test_branch_lengths_are_those_of_least_squares(seed, count):
    children = species_shape(random.Random(seed), count)
    rng = np.random.default_rng(seed)
    means, families = (
        np.triu(values, 1) for values in (rng.uniform(1, 2, (count,) * 2), rng.integers(1, 9, (count,) * 2))
    )
    branches, below = unrooted_branches(children), membership(children)
    pairs = list(itertools.combinations(range(count), 2))
    scales = np.array([math.sqrt(families[pair]) / means[pair] for pair in pairs])
    on_path = np.array([below[branches, first] != below[branches, second] for first, second in pairs])
    expected, _ = nnls(on_path * scales[:, None], np.array([means[pair] for pair in pairs]) * scales)
    found = branch_lengths(children, PathLengths(means + means.T, families + families.T))
    assert found[branches] == pytest.approx(expected, abs=1e-5)


@given(seeds, st.integers(3, 8))
def test_the_clock_and_the_prior_of_each_root_are_those_of_the_rerooted_tree(seed, count):
    children = species_shape(random.Random(seed), count)
    lengths = np.random.default_rng(seed).uniform(0.1, 1, len(children))
    lengths[[children[-1, 1], -1]] = lengths[children[-1, 0]], 0
    branches, below = unrooted_branches(children), membership(children)
    fit, prior = clock_fit(children, lengths), yule_log_prior(children)

    def log_prior(tree):
        return -sum(math.log(clade.bit_count() - 1) for clade in masks(tree)[count:])

    for branch in branches:
        assert prior[branch] == pytest.approx(log_prior(reroot(children, branch)) - log_prior(children))
        # Another branch lies on the way to a tip if it parts that tip from all of one side of this branch.
        to_ends = np.zeros(count)
        for other, tip in itertools.product(set(branches) - {branch}, range(count)):
            opposite = below[branch] != below[branch, tip]
            to_ends[tip] += lengths[other] * (below[other, opposite] != below[other, tip]).all()

        def depths(height, to_ends=to_ends, branch=branch):
            return to_ends + np.where(below[branch], height, lengths[branch] - height)

        best = minimize_scalar(lambda h, f=depths: f(h).var(), bounds=(0, lengths[branch]), method="bounded").x
        assert fit.deviations[branch] == pytest.approx(depths(best).std() / depths(best).mean(), abs=1e-3)


def test_a_shared_duplication_opposes_only_the_roots_among_its_species():
    children = reroot(gene_tree("((((0,1),2),3),4);", range(5)).children, 4)
    family = gene_tree("(((((0,1),2),((3,4),5)),6),7);", [0, 1, 2, 0, 1, 2, 3, 4])
    opposed = opposing_duplications(children, [family, family])
    assert {clade for clade, count in zip(masks(children), opposed, strict=True) if count == 2} == {1, 2, 4, 3}
    assert opposed.sum() == 8


@given(seeds, st.integers(2, 9))
def test_dating_keeps_the_ages_of_a_dated_tree(seed, count):
    children = species_shape(random.Random(seed), count)
    ages = np.append(np.zeros(count), np.random.default_rng(seed).uniform(0.1, 1, count - 1).cumsum())
    lengths = np.zeros(len(children))
    lengths[children[count:]] = ages[count:, None] - ages[children[count:]]
    assert relative_ages(children, lengths) == pytest.approx(ages / ages[-1])


def test_the_test_of_hypotheses_rejects_only_a_tree_that_is_really_worse():
    noise = np.random.default_rng(1).normal(size=(3, 200))
    noise -= noise.mean(axis=1, keepdims=True)
    best, alike, worse = differences(noise + np.array([[0], [-0.02], [-0.5]]), seed=0)
    assert (best.difference, best.p_value) == (0, 1)
    assert alike.p_value > 0.3 and worse.p_value < 0.001
    assert (worse.difference, worse.standard_error) == pytest.approx((-100, 20), rel=0.15)
