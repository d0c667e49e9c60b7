"""The loci, their claims and their breaks, against slow twins."""

import itertools

import literal
import literal_gene_order
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joint_cases import as_children, as_tuples, genes_of, pairs_of, tree_samples
from scipy import stats

from duorec.gene_evolution.clade_graphs import graph_of
from duorec.gene_order.kernels.claims import count_claims
from duorec.gene_order.kernels.loci import find_loci
from duorec.gene_order.order import GeneOrder
from duorec.kernels.codes import DUPLICATION
from duorec.methods.joint.kernels.locus_breaks import MEMBERS, SET_COUNT, SPECIES, STRANGERS
from duorec.methods.joint.locus_evidence import LocusEvidence
from duorec.store.gene_order_tables import sign_test


def loci_of_family_0(chromosomes, species):
    """`species` has the species of each chromosome."""
    families = np.array([family for chromosome in chromosomes for family in chromosome], np.int32)
    chromosome_of_rank = np.arange(len(chromosomes), dtype=np.int32).repeat(list(map(len, chromosomes)))
    ranks = np.flatnonzero(families == 0).astype(np.int32)
    order = GeneOrder(families, chromosome_of_rank, np.array([0, len(ranks)]), ranks, np.ones(1000, bool), 1e-5)
    return order.loci(ranks, np.array(species, np.int32)[chromosome_of_rank[ranks]])


@given(st.lists(st.lists(st.integers(0, 25), max_size=60), min_size=1, max_size=4))
def test_the_sites_and_the_walks_are_those_of_the_definition(chromosomes):
    chromosomes[0].append(0)
    found = loci_of_family_0(chromosomes, [0] * len(chromosomes))
    sites = [(chromosome, site) for chromosome in chromosomes for site in literal_gene_order.sites(chromosome, 0)]
    assert found.site.tolist() == [number for number, (_, site) in enumerate(sites) for _ in site]
    flanks = list(itertools.starmap(literal_gene_order.flanks, sites))
    assert found.walks.tolist() == [[literal_gene_order.walk(column, row) for column in flanks] for row in flanks]


@given(st.lists(st.integers(0, 4), min_size=1, max_size=9), st.integers(0, 999))
def test_the_loci_are_the_clusters_of_average_linkage(species, seed):
    # The agreements are not whole numbers here, so that no two means are equal.
    agreement = np.random.default_rng(seed).uniform(0, 10, (len(species), len(species)))
    agreement = np.minimum(agreement, agreement.T)
    found = find_loci(agreement, np.array(species, np.int32), 3.0)
    clusters = {frozenset(np.flatnonzero(found == number).tolist()) for number in range(found.max() + 1)}
    assert clusters == literal_gene_order.loci(agreement.tolist(), species, 3)


def around(first):
    """A chromosome on which family 0 stands between 24 others."""
    return [*range(first, first + 12), 0, *range(first + 12, first + 24)]


def test_an_inverted_neighbourhood_is_the_same_locus_and_a_lone_scaffold_is_none():
    found = loci_of_family_0([around(1), around(1)[::-1], around(50), around(50), [0]], [0, 1, 0, 1, 2])
    assert found.locus.tolist() == [0, 0, 1, 1, -1]
    assert found.are_distinct[0, 1]


def test_the_copies_of_a_young_block_are_not_told_apart():
    found = loci_of_family_0([around(1)] * 4, [0, 0, 1, 1])
    assert sorted(found.locus.tolist()) == [0, 0, 1, 1]
    assert not found.are_distinct.any()


@given(tree_samples(least=2, most=10, trees=1), st.integers(0, 999))
def test_the_claims_are_those_of_the_definition(sample, seed):
    (tree,) = sample
    genes = genes_of(tree)
    rng = np.random.default_rng(seed)
    table = np.full((3, 3), -1, np.int32)
    for number, gene in enumerate(genes):
        species = "abc".index(literal.species_of(gene))
        if len(free := np.flatnonzero(table[:, species] < 0)):
            table[rng.choice(free[:2]), species] = number
    children = as_children(tree)
    event = rng.integers(0, 4, len(children)).astype(np.int32)
    nodes = as_tuples(children, genes)
    duplications = {literal.leaves(nodes[node]) for node in np.flatnonzero(event == DUPLICATION)}
    expected = literal_gene_order.claims(
        tree, duplications, [{genes[gene] for gene in row if gene >= 0} for row in table]
    )
    implied, held = count_claims(children, event, table, np.ones((3, 3), bool))
    assert implied.tolist() == list(map(len, expected.values()))
    assert held.tolist() == list(map(sum, expected.values()))


def evidence_of(genes, members, strangers, bit):
    """The locus is given this bit. Those before it have one gene each, and cannot be broken."""
    bits = np.zeros((len(genes), SET_COUNT, 128), bool)
    bits[0, MEMBERS, :bit] = True
    for number, gene in enumerate(genes):
        bits[number, MEMBERS, bit] = gene in members
        bits[number, STRANGERS, bit] = gene in strangers
        bits[number, SPECIES, 40 * "abc".index(literal.species_of(gene))] = True
    return LocusEvidence(np.packbits(bits, axis=2, bitorder="little").view(np.int64), len(members) - 1)


@given(tree_samples(least=3, most=9, trees=1), st.sampled_from([0, 63, 70]), st.randoms())
def test_the_breaks_are_those_of_the_definition_and_mending_leaves_no_stranger_within(sample, bit, rng):
    (tree,) = sample
    genes = genes_of(tree)
    members = set({literal.species_of(gene): gene for gene in rng.sample(genes, len(genes))}.values())
    strangers = {gene for gene in genes if gene not in members and rng.random() < 0.5}
    evidence = evidence_of(genes, members, strangers, bit)
    expected = literal_gene_order.breaks(tree, members, strangers)
    assert evidence.breaks(graph_of(pairs_of([tree]), len(genes))).sum() == expected

    mended = evidence.mended(as_children(tree))
    assert (mended is None) == (expected == 0)
    if mended:
        new_tree = as_tuples(mended[0], genes)[-1]
        assert literal.leaves(new_tree) == set(genes)
        assert not literal.leaves(literal_gene_order.ancestor(new_tree, members)) & strangers


@given(st.integers(0, 3000), st.integers(1, 3000))
def test_the_sign_test_is_scipy_s(better, worse):
    assert sign_test(better, worse) == pytest.approx(
        stats.binomtest(better, better + worse).pvalue, rel=1e-6, abs=1e-300
    )
