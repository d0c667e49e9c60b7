import itertools

import literal
import pytest
from helpers import SPECIES, lines, parse
from hypothesis import given, settings
from literal import newick
from strategies import costs, families, isoform_families

import duorec
from duorec.double_cost.options import COSTS


@given(isoform_families())
def test_the_exact_method_equals_brute_force(family):
    species, proteins, gene_of = family
    every = [
        literal.counts(proteins, genes, species, gene_of.get)
        for genes in literal.all_trees(sorted(set(gene_of.values())))
    ]
    for cost in COSTS:
        result = duorec.correct_tree(newick(proteins), newick(species), gene_map=gene_of, method="search", cost=cost)
        assert result.optimal
        assert result.cost_after == min(literal.cost_of(four, cost) for four in every)
        assert result.cost_after == literal.double_cost(proteins, parse(result.gene_tree), species, cost, gene_of.get)
        assert result.modified == (result.cost_after < result.cost_before)


@settings(max_examples=5)
@given(isoform_families(least=4, most=4, isoforms=1), costs)
def test_the_exact_method_with_more_protein_nodes_than_a_word_has_bits(family, cost):
    species, tree, gene_of = family
    orders = list(literal.all_trees(sorted(gene_of)))
    copies = [literal.relabel(orders[number * number % 15], f"c{number}{{}}".format) for number in range(30)]
    proteins, gene_of = (
        literal.ladder([tree, *copies]),
        gene_of | {f"c{n}{p}": g for n in range(30) for p, g in gene_of.items()},
    )
    result = duorec.correct_tree(newick(proteins), newick(species), gene_map=gene_of, method="search", cost=cost)
    genes = literal.all_trees(sorted(set(gene_of.values())))
    assert result.cost_after == min(literal.double_cost(proteins, each, species, cost, gene_of.get) for each in genes)


@given(isoform_families(most=3), costs)
def test_the_starting_tree_is_the_best_restriction_when_there_are_few(family, cost):
    species, proteins, gene_of = family
    isoforms = [[protein for protein in gene_of if gene_of[protein] == gene] for gene in set(gene_of.values())]
    starts = [
        literal.relabel(literal.without(proteins, set(gene_of) - set(kept)), gene_of.get)
        for kept in itertools.product(*isoforms)
    ]
    result = duorec.correct_tree(newick(proteins), newick(species), gene_map=gene_of, method="search", cost=cost)
    assert result.cost_before == min(
        literal.double_cost(proteins, start, species, cost, gene_of.get) for start in starts
    )
    assert literal.shape(parse(result.starting_tree)) in map(literal.shape, starts)


@given(families(least=10, most=30), costs)
def test_the_local_search_repeats_and_is_never_worse_than_algorithm_1(family, cost):
    species, tree = family
    trees = newick(tree), newick(species)
    result = duorec.correct_tree(*trees, method="search", cost=cost, exact_genes=0)
    assert result.cost_after <= duorec.correct_tree(*trees, cost=cost).cost_after
    assert result.cost_after == literal.double_cost(tree, parse(result.gene_tree), species, cost)
    assert result.modified == (result.cost_after < result.cost_before)
    assert not result.optimal
    assert result.gene_tree == duorec.correct_tree(*trees, method="search", cost=cost, exact_genes=0).gene_tree


@settings(max_examples=8)
@given(isoform_families(least=6, most=6, isoforms=2), costs)
def test_the_local_search_with_isoforms_reaches_the_optimum_that_brute_force_finds(family, cost):
    species, proteins, gene_of = family
    trees = newick(proteins), newick(species)
    local = duorec.correct_tree(*trees, gene_map=gene_of, method="search", cost=cost, exact_genes=0)
    every = literal.all_trees(sorted(set(gene_of.values())))
    assert local.cost_after == min(literal.double_cost(proteins, each, species, cost, gene_of.get) for each in every)


@pytest.mark.slow
@settings(max_examples=20)
@given(families(least=10, most=12), costs)
def test_no_single_regraft_improves_an_exact_result(family, cost):
    species, tree = family
    result = duorec.correct_tree(newick(tree), newick(species), method="search", cost=cost)
    nearby = literal.regrafts(parse(result.gene_tree))
    assert result.cost_after == min(literal.double_cost(tree, other, species, cost) for other in nearby)


def test_windows_save_more_than_algorithm_1_on_families_too_large_for_one(simulated, tmp_path):
    paper, search = (
        duorec.correct_files(**simulated, out=tmp_path, method=name, cost="CM").query("genes > 12")
        for name in ("paper", "search")
    )
    assert search["reduction"].sum() > 1.05 * paper["reduction"].sum() > 0


def test_the_paper_method_refuses_isoforms_and_goes_on(correct, tmp_path):
    gene_map = "p1 a__human\np2 a__human\np3 b__mouse\nq1 c__human\nq2 d__rat\n"
    refused, plain, unmapped = correct("((p1,p2),p3);(q1:1,q2:2);(q1,stray);", gene_map=gene_map)
    assert refused["status"] == "skipped"
    assert "a__human" in refused["reason"] and "'search'" in refused["reason"]
    assert "'stray' is not in the gene map" in unmapped["reason"]
    assert plain["status"] == "ok"
    assert [
        parse(line) for name in ("corrected", "proteins") for line in lines(tmp_path / "out" / f"{name}.nhx.gz")
    ] == [("c__human", "d__rat"), ("q1", "q2")]


def test_an_id_in_two_species_is_two_genes():
    gene_map = {"a__human": "g", "b__rat": "g"}
    result = duorec.correct_tree("(a__human,b__rat);", SPECIES, gene_map=gene_map, method="search")
    assert literal.leaves(parse(result.gene_tree)) == {"g__human", "g__rat"}


@pytest.mark.parametrize(("family", "least"), [("ENSGT00390000009061", "1"), ("ENSGT00950000182910", "6")])
def test_real_isoform_families(data, correct, family, least):
    folder = data / "isoforms" / family
    maps = {"gene_map": folder / "gene_map.txt", "species_map": folder / "species_map.txt"}
    (row,) = correct(folder / "transcripts.nwk", folder / "species.nwk", method="search", **maps)
    assert (row["cost_after"], row["optimal"]) == (least, "true")


@pytest.mark.slow
def test_on_real_trees_it_saves_far_more_than_algorithm_1(data, correct):
    given_files = data / "mammals15" / "mammals15.nhx.emf.gz", data / "mammals15" / "species_tree.nwk"
    paper, search = (
        [int(row["reduction"]) for row in correct(*given_files, method=name)] for name in ("paper", "search")
    )
    assert all(map(int.__le__, paper, search))
    assert sum(search) >= 2.1 * sum(paper)
