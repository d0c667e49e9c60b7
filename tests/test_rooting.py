import literal
import pytest
from helpers import SPECIES, by_clade, parse, tags
from hypothesis import given, settings
from literal import newick
from strategies import families

import duorec


def cheapest(trees, species):
    """Equal sums go to the fewer duplications."""
    return min(
        (literal.reconcile(tree, species, literal.species_of) for tree in trees), key=lambda pair: (sum(pair), pair)
    )


@given(families(least=2, most=12))
def test_the_root_is_the_cheapest(family):
    species, tree = family
    result = duorec.reconcile_trees("[&U]" + newick(tree), newick(species))
    assert (result.duplications, result.losses) == cheapest(literal.rootings(tree), species)
    assert literal.splits(parse(result.gene_tree)) == literal.splits(tree)


@settings(max_examples=150)
@given(families(least=3, most=7, widest=6))
def test_polytomies_get_a_cheapest_resolution(family):
    species, tree = family
    tree = (tree, "z__a") if len(tree) == 3 else tree  # Three children at the top mean no root, whatever the mark.
    result = duorec.reconcile_trees("[&R]" + newick(tree), newick(species))
    assert (result.duplications, result.losses) == cheapest(literal.resolutions(tree), species)
    assert literal.clades(parse(result.gene_tree)) >= literal.clades(tree)


@given(families(least=4, most=7, widest=4))
def test_root_and_resolution_are_chosen_together(family):
    species, tree = family
    result = duorec.reconcile_trees("[&U]" + newick(tree), newick(species))
    options = (rooted for resolved in literal.resolutions(tree) for rooted in literal.rootings(resolved))
    assert (result.duplications, result.losses) == cheapest(options, species)
    assert literal.splits(parse(result.gene_tree)) >= literal.splits(tree)


def test_rooting_keeps_each_support_and_length_with_its_split():
    tree = "(a__human:1,b__chimp:2,(c__mouse:3,(d__chicken:4,e__zebrafish:5)70:0.5)90:0.25)33;"
    nodes = {
        "".join(sorted(name[0] for name in clade)): node
        for clade, node in by_clade(duorec.reconcile_trees(tree, SPECIES).gene_tree).items()
    }
    found = {name: (node.edge_length, tags(node).get("B")) for name, node in nodes.items()}
    assert found == {
        **{"a": (1, None), "b": (2, None), "c": (3, None), "d": (4, None), "e": (2.5, None)},
        **{"ab": (0.25, "90"), "abc": (0.5, "70"), "abcd": (2.5, None), "abcde": (None, None)},
    }


@pytest.mark.parametrize(
    ("first", "second"), [(0.1, 0.2), (1e-12, 3e-12), (4e5, 1e20), (-0.5, 0.125), (0, 0), (9.9999999999999, 0)]
)
def test_a_node_with_one_child_adds_its_length(first, second):
    result = duorec.reconcile_trees(f"((a__human:{first}):{second},b__rat:1);", SPECIES)
    assert by_clade(result.gene_tree)[frozenset({"a__human"})].edge_length == pytest.approx(
        first + second, rel=1e-11, abs=0
    )


def test_a_rooted_tree_keeps_its_root_unless_asked():
    tree = "(a__human,(b__mouse,c__zebrafish));"
    kept, rerooted = (duorec.correct_tree(tree, SPECIES, reroot=reroot).row for reroot in (False, True))
    assert (kept["duplications"], kept["prepared"], rerooted["duplications"], rerooted["prepared"]) == (
        1,
        "",
        0,
        "rooted",
    )


def test_a_wide_star():
    star = "(" + ",".join(f"g{copy}__{name}" for copy in range(300) for name in literal.leaves(parse(SPECIES))) + ");"
    result = duorec.reconcile_trees(star, SPECIES)
    assert (result.duplications, result.losses, result.prepared) == (299, 0, "rooted,resolved")
