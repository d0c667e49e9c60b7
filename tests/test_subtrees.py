import itertools
from functools import cache

import literal
import pytest
from helpers import SPECIES, by_clade, cli, lines, parse, table, tags, write
from hypothesis import given, settings
from hypothesis import strategies as st
from literal import creation_free_subtrees, newick, shape
from strategies import costs, isoform_families, trees_on

import duorec


@st.composite
def labelled_trees(draw, most=10):
    tree = draw(trees_on([f"p{number}" for number in range(draw(st.integers(1, most)))]))
    return tree, {node for node in literal.inner(tree) if draw(st.booleans())}


def spelt(node, creations):
    if isinstance(node, str):
        return node
    return f"({','.join(spelt(child, creations) for child in node)}){'[&&NHX:Ev=Creat]' * (node in creations)}"


def as_set(texts):
    return frozenset(shape(parse(text)) for text in texts)


@given(labelled_trees(), st.randoms(use_true_random=False))
def test_round_trip_up_to_the_order_within_runs(labelled, rng):
    tree, creations = labelled
    subtrees = duorec.creation_free_subtrees(spelt(tree, creations) + ";")
    assert sorted(subtrees) == sorted(map(newick, creation_free_subtrees(tree, creations)))
    rng.shuffle(subtrees)
    rebuilt = duorec.rebuild_protein_tree(subtrees)
    inside_runs = {child for node in creations for child in node if child in creations}
    expected = {literal.leaves(node): node in creations for node in literal.subtrees(tree) if node not in inside_runs}
    assert {clade: "Ev" in tags(node) for clade, node in by_clade(rebuilt).items()} == expected
    assert as_set(duorec.creation_free_subtrees(rebuilt)) == as_set(subtrees)


@cache
def valid_sets(proteins):
    found = set()
    for tree in literal.all_trees(sorted(proteins)):
        nodes = literal.inner(tree)
        for marks in itertools.product((False, True), repeat=len(nodes)):
            found.add(frozenset(map(shape, creation_free_subtrees(tree, set(itertools.compress(nodes, marks))))))
    return found


@settings(max_examples=400)
@given(labelled_trees(most=5), st.data())
def test_a_damaged_set_is_refused_unless_some_tree_has_it(labelled, data):
    subtrees, proteins = creation_free_subtrees(*labelled), sorted(literal.leaves(labelled[0]))
    subtrees.pop(data.draw(st.integers(0, len(subtrees) - 1)))
    if not subtrees or data.draw(st.booleans()):
        subtrees.append(data.draw(trees_on(data.draw(st.lists(st.sampled_from(proteins), min_size=1, unique=True)))))
    texts = list(map(newick, subtrees))
    if as_set(texts) in valid_sets(frozenset().union(*map(literal.leaves, subtrees))):
        assert as_set(duorec.creation_free_subtrees(duorec.rebuild_protein_tree(texts))) == as_set(texts)
    else:
        with pytest.raises(duorec.DuorecError, match=r"conflict: .*p\d"):
            duorec.rebuild_protein_tree(texts)


@settings(max_examples=30)
@given(isoform_families(most=3, isoforms=2), costs)
def test_runs_are_ordered_at_least_cost_and_marks_are_checked(family, cost):
    species, proteins, gene_of = family
    every_gene_tree = list(literal.all_trees(sorted(set(gene_of.values()))))
    creations = {node for node in literal.inner(proteins) if literal.is_event(node, every_gene_tree[0], gene_of.get)}
    subtrees = list(map(newick, creation_free_subtrees(proteins, creations)))
    orders = literal.resolutions(parse(duorec.rebuild_protein_tree(subtrees)))
    result = duorec.correct_tree(subtrees, newick(species), gene_map=gene_of, method="search", cost=cost)
    written, genes = by_clade(result.protein_tree), parse(result.gene_tree)
    assert shape(parse(result.protein_tree)) in map(shape, orders)
    assert result.cost_after == literal.double_cost(parse(result.protein_tree), genes, species, cost, gene_of.get)
    if len(orders) <= 105:
        every = (
            literal.double_cost(order, each, species, cost, gene_of.get) for order in orders for each in every_gene_tree
        )
        assert result.cost_after == min(every)
    marked = {
        node for node in literal.inner(parse(result.protein_tree)) if "Marked" in tags(written[literal.leaves(node)])
    }
    assert set(map(shape, creation_free_subtrees(parse(result.protein_tree), marked))) == as_set(subtrees)
    forced = {node for node in literal.inner(parse(result.protein_tree)) if literal.is_event(node, genes, gene_of.get)}
    assert result.row["unconfirmed_creations"] == result.protein_tree.count("Unconfirmed=Y") == len(marked - forced)
    assert result.protein_tree.count("Ev=Creat") == len(marked | forced)


def test_a_long_run_is_ordered_to_match_the_genes():
    gene_of = {f"{gene}{own}": f"{gene}__human" for own in "1234" for gene in "ab"}
    result = duorec.correct_tree([f"{protein};" for protein in gene_of], SPECIES, gene_map=gene_of, method="search")
    # The cheapest order pairs each a with a b. That leaves three creations, and four marks not borne out.
    assert (result.cost_after, result.row["creations_after"], result.row["unconfirmed_creations"]) == (4, 3, 4)


def test_a_folder_of_subtree_sets(correct, tmp_path):
    write(tmp_path / "sets" / "good.nwk", "(a1,b1);\n(a2,b1);\n")
    write(tmp_path / "sets" / "incomplete.nwk", "(a1,b1);\n(a2,b1);\n(a1,b2);\n")
    write(tmp_path / "sets" / "one_gene.nwk", "((a1,b1),a2);\n")
    gene_map = "a1,a__human\na2,a__human\nb1,b__mouse\nb2,b__mouse\n"
    good, incomplete, one_gene = correct(None, subtrees=tmp_path / "sets", gene_map=gene_map, method="search")
    assert (good["family"], good["creations_after"], good["unconfirmed_creations"]) == ("good", "1", "0")
    assert "no subtree joins a2 with b2" in incomplete["reason"] and "incomplete.nwk" in incomplete["reason"]
    assert "'a1' and 'a2' of one gene" in one_gene["reason"]
    (proteins,) = lines(tmp_path / "out" / "proteins.nhx.gz")
    assert tags(by_clade(proteins)[frozenset({"a1", "a2"})])["Ev"] == "Creat"


def test_a_creation_that_the_gene_tree_does_not_need_is_kept_and_reported(correct, tmp_path, capsys):
    subtrees = ["(a__human,c__rat);", "(b__chimp,c__rat);"]
    write(tmp_path / "sets" / "family.nwk", "\n".join(subtrees))
    (row,) = correct(None, subtrees=tmp_path / "sets", method="search")
    assert (row["creations_after"], row["unconfirmed_creations"]) == ("0", "1")
    assert as_set(duorec.creation_free_subtrees(lines(tmp_path / "out" / "proteins.nhx.gz")[0])) == as_set(subtrees)
    assert cli("show", "family", "--results", tmp_path / "out") == 0
    assert "imply 1 more creation" in capsys.readouterr().out


def test_too_many_subtrees_are_counted_not_built():
    tree = literal.ladder([(f"a{number}", f"b{number}") for number in range(80)])
    with pytest.raises(duorec.DuorecError, match="more than 100,000"):
        duorec.creation_free_subtrees(
            spelt(tree, {node for node in literal.inner(tree) if isinstance(node[0], str)}) + ";"
        )


def test_spans(tmp_path, capsys):
    subtrees = ["((a1,b),c);", "((a2,b),c);"]
    assert duorec.span_partition(subtrees) == {(0,): ["a1"], (1,): ["a2"], (0, 1): ["b", "c"]}
    assert cli("spans", write(tmp_path / "f.nwk", "\n".join(subtrees))) == 0
    assert "f\t1,2\tb\n" in capsys.readouterr().out


def test_simulated_isoforms_go_to_subtrees_and_back(tmp_path):
    assert cli("simulate", "--out", tmp_path, "--families", 25, "--largest", 12, "--creation-rate", 0.002) == 0
    assert cli("subtrees", tmp_path / "true_protein_trees.nhx.gz", "--out", tmp_path / "sets") == 0
    # Only the dump's SEQ lines tell the species.
    sequences = (line.split() for line in lines(tmp_path / "simulated.nhx.emf.gz") if line.startswith("SEQ"))
    species_map = write(tmp_path / "species.tsv", "".join(f"{fields[7]}\t{fields[1]}\n" for fields in sequences))
    common = [
        "--species-tree",
        tmp_path / "species_tree.nwk",
        "--gene-map",
        tmp_path / "gene_map.tsv.gz",
        "--method",
        "search",
    ]
    assert (
        cli("correct", "--subtrees", tmp_path / "sets", "--species-map", species_map, "--out", tmp_path / "a", *common)
        == 0
    )
    assert cli("correct", "--trees", tmp_path / "simulated.nhx.emf.gz", "--out", tmp_path / "b", *common) == 0
    rebuilt, direct = (table(tmp_path / name / "families.tsv") for name in "ab")
    assert [(row["status"], row["leaves"], row["genes"]) for row in rebuilt] == [
        ("ok", row["leaves"], row["genes"]) for row in direct
    ]
    assert sum(int(row["leaves"]) - int(row["genes"]) for row in direct) > 10
