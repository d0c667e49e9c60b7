"""Inferring, rooting, testing and comparing species trees, as a user does. All families here are made up."""

import csv
import json
import random
import shutil

import pytest
from helpers import by_clade, lines, read_dendropy, run, shape, table, unavailable, workflow
from projects import SPECIES, SPECIES_TREE, fasta, orthologs

from duorec.benchmark.species_trees import of_reference_sets
from duorec.dataset.label_species import species_in_labels
from duorec.simulate.dataset import simulate
from duorec.simulate.parameters import Simulation

TRUE = "((((((human:1,chimp:1):2,(mouse:2,rat:2):1):1,dog:4):2,(chicken:3,finch:3):3):2,frog:8):2,fish:10);"
NAMES = [leaf.taxon.label for leaf in read_dendropy(TRUE).leaf_node_iter()]
UNROOTED = "(human,chimp,((mouse,rat),(dog,((chicken,finch),(frog,fish)))));"
SWAPPED = TRUE.replace("mouse", "X").replace("chicken", "mouse").replace("X", "chicken")
ONE_WRONG_BRANCH = "((((((human,chimp),dog),(mouse,rat)),(chicken,finch)),frog),fish);"


def families(tree=TRUE, count=30, label="g{number}__{species}", first=0):
    """Copies of a tree with a hundredth of its lengths, times a rate of each family's own."""
    texts = []
    for number in range(first, first + count):
        copy = read_dendropy(tree)
        for node in copy:
            node.edge.length = node.edge.length and node.edge.length * (0.005, 0.01, 0.015)[number % 3]
            if node.taxon:
                node.taxon.label = label.format(number=number, species=node.taxon.label)
        texts.append(copy.as_string("newick", suppress_rooting=True, unquoted_underscores=True))
    return "".join(texts)


def inferred(project, options):
    assert project.run("species-tree", *options.split()) == 0, project.messages
    assert project.output.count("\n") == 1
    return project.output


def contradiction(project):
    return "".join(line for line in project.warnings.splitlines() if "contradict" in line and "species tree" in line)


def joint(project, trees, species_tree, options="--events duplication"):
    project.add({"trees.nwk": trees, "species.nwk": species_tree})
    project.correct(f"--trees trees.nwk --method joint {options}")
    return {row["branch"]: row for row in table(project.out / "species_tree_test.tsv")}


def test_the_inferred_tree_has_the_shape_root_and_lengths_of_the_families(project):
    project.add({"trees.nwk": families()})
    newick = inferred(project, "--trees trees.nwk --out tables")
    assert shape(newick) == shape(TRUE) and "evidence is strong" in project.messages and not project.warnings
    found, expected = by_clade(newick), by_clade(TRUE)
    for clade in set(expected) - {frozenset(NAMES)}:
        assert found[clade].edge.length == pytest.approx(expected[clade].edge.length / 100, rel=1e-3)
    assert found[frozenset({"mouse", "rat"})].label == "1.000"
    assert [row["outgroup"] for row in table(project.folder / "tables/species_roots.tsv")] == ["fish"]


def test_families_that_all_have_several_copies_and_gaps_give_the_tree(project):
    rng = random.Random(0)

    def copy(number):
        tree = read_dendropy(families(count=1, first=number))
        tree.prune_taxa(rng.sample(list(tree.taxon_namespace), 3))
        return tree.as_string("newick", suppress_rooting=True, unquoted_underscores=True).strip(";\n")

    project.add({"trees.nwk": "".join(f"({copy(2 * number)},{copy(2 * number + 1)});\n" for number in range(40))})
    assert shape(inferred(project, "--trees trees.nwk --outgroup fish")) == shape(TRUE)


def test_a_root_without_evidence_is_called_a_guess_and_has_rivals(project):
    project.add({"trees.nwk": families(UNROOTED)})
    assert ":" not in inferred(project, "--trees trees.nwk --out tables")
    assert "is a guess" in project.warnings
    roots = table(project.folder / "tables/species_roots.tsv")
    assert len(roots) > 5 and [row["used"] for row in roots].count("true") == 1


def test_a_family_with_lengths_in_another_unit_does_not_stretch_the_tree(project):
    project.add({"trees.nwk": families(label="{species}") + TRUE})
    assert by_clade(inferred(project, "--trees trees.nwk"))[frozenset({"dog"})].edge.length == pytest.approx(0.04, 1e-3)


@pytest.mark.parametrize(
    "label",
    [
        "{species}",
        "{species}_{number}",
        "{species}_1",
        "P{number}_{species}",
        "{species}|XP_{number}.1",
        "{species}__gene{number}",
        "sp|Q{number}|G{number}_{species}",
    ],
)
def test_species_are_found_in_labels_of_many_forms(project, label):
    project.add({"trees.nwk": families(label=label)})
    assert shape(inferred(project, "--trees trees.nwk --outgroup fish")) == shape(TRUE)


BINOMIALS = ["Homo_sapiens", "Mus_caroli", "Mus_musculus", "Pan_paniscus", "Rattus_rattus"]


@pytest.mark.parametrize(
    ("names", "label"),
    [
        (BINOMIALS, "{species}_ENS{number}"),
        (BINOMIALS, "ENS{number}_{species}"),
        (BINOMIALS, "{species}_gi|{number}|gb"),
        (BINOMIALS, "G{number}.{copy}_{species}"),
        ([f"strain_{number}" for number in range(1, 7)], "{species}"),
        ([f"GCF_00{number}" for number in range(1, 7)], "{species}_WP{number}"),
        (["1", "2", "3", "4", "5"], "{species}_{copy}_0"),
    ],
)
def test_a_name_may_have_several_words(names, label):
    labels = [
        [
            label.format(species=name, number=1000 + 100 * family + 10 * place + copy, copy=copy)
            for place, name in enumerate(names)
            for copy in range(1 + (family + place) % 2)
        ]
        for family in range(8)
    ]
    assert species_in_labels(labels, "auto") == names


def test_labels_without_species_need_a_map(project):
    trees = families(label="{species}{number}")
    rows = (f"{name}{number}\t{name}\n" for name in NAMES for number in range(30))
    project.add({"trees.nwk": trees, "map.tsv": "".join(rows)})
    assert project.run("species-tree", "--trees", "trees.nwk") == 1 and "'species_map'" in project.messages
    assert shape(inferred(project, "--trees trees.nwk --species-map map.tsv")) == shape(TRUE)


@pytest.mark.parametrize(
    "given", [UNROOTED, TRUE, "[&U]((human,chimp),((mouse,rat),(dog,((chicken,finch),(frog,fish)))));"]
)
@pytest.mark.parametrize("outgroup", ["fish", "fish,frog", "human,chimp"])
def test_an_outgroup_roots_a_given_tree(project, given, outgroup):
    project.add({"trees.nwk": families(count=2), "species.nwk": given})
    project.correct(f"--trees trees.nwk --outgroup {outgroup}")
    used = (project.out / "reconciled_species.nwk").read_text()
    clades = set(by_clade(used))
    side = frozenset(outgroup.split(","))
    assert {side, frozenset(NAMES) - side} <= clades
    assert all(clade in clades or frozenset(NAMES) - clade in clades for clade in by_clade(TRUE))
    if given == TRUE:
        assert read_dendropy(used).length() == read_dendropy(TRUE).length()


def test_an_outgroup_that_is_misspelt_or_no_clade_is_named(project):
    project.add({"trees.nwk": families(count=2), "species.nwk": UNROOTED})
    assert "Set 'outgroup'" in project.refusal("--trees trees.nwk")
    assert "did you mean 'fish'" in project.refusal("--trees trees.nwk --outgroup fsh")
    assert "every species" in project.refusal(f"--trees trees.nwk --outgroup {','.join(NAMES)}")
    project.correct("--trees trees.nwk --outgroup human mouse")
    assert "also holds 'chimp', 'rat'" in project.warnings


def test_a_given_unrooted_tree_gets_a_root_and_keeps_its_shape(project):
    project.add({"trees.nwk": families(), "species.nwk": UNROOTED, "wrong.nwk": ONE_WRONG_BRANCH})
    assert shape(inferred(project, "--trees trees.nwk --species-tree species.nwk")) == shape(TRUE)
    newick = inferred(project, "--trees trees.nwk --species-tree wrong.nwk")
    assert by_clade(newick)[frozenset({"human", "chimp", "dog"})].label == "0.000" and contradiction(project)


def test_a_given_tree_s_polytomy_is_resolved_and_its_outgroup_needs_no_genes(project):
    project.add(
        {"trees.nwk": families(), "species.nwk": "(shark,fish,(frog,((human,dog,chimp,(mouse,rat)),(chicken,finch))));"}
    )
    assert shape(inferred(project, "--trees trees.nwk --species-tree species.nwk --outgroup shark")) == shape(TRUE)
    assert "Left 'shark' out" in project.warnings and not contradiction(project)
    inferred(project, "--trees trees.nwk --species-tree species.nwk --outgroup human")
    assert "beside 'fish'" in contradiction(project)


def test_little_evidence_is_not_called_strong(project):
    project.add({"trees.nwk": families(count=2) + "((a__human,b__chimp),(c__mouse,d__vole));", "a.nwk": TRUE})
    inferred(project, "--trees trees.nwk")
    assert "is a guess" in project.warnings and "has an ortholog in 'vole'" in project.warnings
    project.add({"b.nwk": "((human,chimp),((mouse,rat),(dog,((chicken,finch),(frog,fish)))));"})
    assert project.run("compare-species-trees", "--trees", "trees.nwk", "--species-trees", "a.nwk", "b.nwk") == 1
    assert "the test needs 10" in project.messages and "differ only in their root" in project.warnings


def test_the_likelihood_settles_branches_that_node_distances_miss_under_transfer(tmp_path):
    simulate(Simulation(25, species=60, random_tree_age=300, smallest=10, transfer_rate=0.002, columns=0), tmp_path)
    header, row = of_reference_sets([tmp_path])
    figures = dict(zip(header, row, strict=True))
    assert figures["missed"] < figures["missed_by_distances"] and figures["alarm_on_own_tree"] == "0/1"


def test_the_true_tree_draws_no_warning(project):
    rows = joint(project, families(), TRUE)
    assert not contradiction(project) and {row["verdict"] for row in rows.values()} == {"agrees"}
    assert len(rows) == len(NAMES) - 3 and not (project.out / "suggested_species.nwk").exists()


@pytest.mark.parametrize(
    ("given", "named"),
    [
        (SWAPPED, ["'mouse' beside 'rat'", "'chicken' beside 'finch'"]),
        (ONE_WRONG_BRANCH, ["'dog'", "'chimp+dog' has 0%"]),
        ("((human,chimp),((mouse,rat),(dog,((chicken,finch),(frog,fish)))));", ["root beside 'fish'"]),
    ],
)
def test_a_wrong_tree_is_named_and_the_right_one_is_written(project, given, named):
    joint(project, families(), given)
    assert all(words in contradiction(project) for words in named)
    assert shape((project.out / "suggested_species.nwk").read_text()) == shape(TRUE)
    joint(project, families(), TRUE)
    assert not (project.out / "suggested_species.nwk").exists()


def test_a_far_misplaced_species_is_found_with_too_few_families_for_the_votes(project):
    rows = joint(project, families(count=6), SWAPPED)
    assert "'mouse' beside 'rat'" in contradiction(project)
    assert {row["verdict"] for row in rows.values()} & {"displaced", "contradicted"} == {"displaced"}


def test_the_suggested_tree_keeps_names_polytomies_polyploids_and_species_without_genes(project):
    given = "((((((human,chimp)apes,dog),(mouse,rat,vole)),(chicken,finch)),(frog,frog)),fish);"
    joint(project, families(), given)
    suggested = (project.out / "suggested_species.nwk").read_text()
    assert suggested.count("frog") == 2 and ")apes" in suggested
    assert frozenset({"human", "chimp", "mouse", "rat", "vole"}) in by_clade(suggested.replace("frog", "toad", 1))


def test_a_polytomy_is_not_contradicted_by_any_resolution(project):
    rows = joint(project, families(), "(((((human,chimp),dog,(mouse,rat)),(chicken,finch)),frog),fish);")
    assert not contradiction(project) and len(rows) == len(NAMES) - 4


@pytest.mark.parametrize(("counts", "verdict"), [((60, 30, 0), "possible hybridisation"), ((60, 15, 15), "agrees")])
def test_unequal_minor_resolutions_are_reported(project, counts, verdict):
    trees = ["(((human,mouse),chicken),frog);", "(((human,chicken),mouse),frog);", "(((chicken,mouse),human),frog);"]
    (row,) = joint(project, "".join(map(families, trees, counts)), SPECIES_TREE).values()
    assert row["verdict"] == verdict and not contradiction(project)
    assert ("'human' with 'chicken'" in project.warnings) == (verdict != "agrees")


def test_a_transfer_that_most_families_need_is_named_and_the_report_shows_the_test(project):
    joint(project, families(), SWAPPED, "--events duplication,transfer")
    assert "Most families need the same transfer" in contradiction(project)
    assert project.run("report", "--results", project.out) == 0
    page = (project.out / "report.html").read_text()
    assert "<summary>Contradicted:" in page and "suggested_species.nwk" in page


def test_species_trees_are_compared_family_by_family(project):
    project.add({"trees.nwk": families(), "a.nwk": SWAPPED, "b.nwk": TRUE, "c.nwk": TRUE, "d.nwk": SPECIES_TREE})
    command = ["compare-species-trees", "--trees", "trees.nwk", "--out", "each.tsv", "--species-trees"]
    assert project.run(*command, "a.nwk", "b.nwk", "c.nwk") == 0, project.messages
    wrong, right, same = csv.DictReader(project.output.splitlines(), delimiter="\t")
    assert float(wrong["p_value"]) < 0.01 and wrong["families_worse"] == "30"
    assert right["difference"] == same["difference"] == "0.00" and float(same["p_value"]) == 1
    of_families = [float(row["a.nwk"]) for row in table(project.folder / "each.tsv")]
    assert sum(of_families) == pytest.approx(float(wrong["log_likelihood"]), abs=0.05)
    assert project.run(*command, "b.nwk", "d.nwk") == 1 and "d.nwk: must have the same species" in project.messages


def test_a_run_under_an_inferred_tree_equals_one_under_that_tree_given(project, simulated):
    options = f"--trees {simulated['trees']} --method support --outgroup danio_rerio"
    project.correct(options, "--species-tree infer")
    under_inferred = lines(project.out / "corrected.nhx.gz")
    newick = (project.out / "inferred_species.nwk").read_text()
    assert inferred(project, options) == newick
    project.add({"species.nwk": newick}).correct(options)
    assert lines(project.out / "corrected.nhx.gz") == under_inferred


def test_a_few_selected_families_get_the_species_tree_of_all(project):
    project.add({"trees.nwk": families(ONE_WRONG_BRANCH, 1) + families(first=1)})
    project.correct("--trees trees.nwk --families g0__dog", "--species-tree infer")
    assert shape((project.out / "inferred_species.nwk").read_text()) == shape(TRUE)


@pytest.mark.slow
def test_one_command_goes_from_fasta_files_alone_to_the_report(project, tmp_path):
    simulate(Simulation(families=10, smallest=20, largest=40, fasta_files=10), tmp_path / "simulated")
    settings = ["sequences=simulated/sequences", "species_tree=infer", "method=joint", "shards=2", "exports=cafe"]
    workflow(tmp_path, "--config", *settings)
    results = tmp_path / "results"
    assert "inferred from these families" in (results / "report.html").read_text()
    assert {row["status"] for row in table(results / "families.tsv")} == {"ok"}
    newick = (results / "inferred_species.nwk").read_text()
    assert frozenset({"mus_musculus", "rattus_norvegicus"}) in by_clade(newick)
    assert (results / "cafe_tree.nwk").exists()
    assert inferred(project, "--sequences simulated/sequences") == newick


@pytest.mark.slow
def test_the_workflow_publishes_the_suggested_tree(project, tmp_path):
    project.add({"trees.nwk": families(), "species.nwk": ONE_WRONG_BRANCH})
    workflow(tmp_path, "--config", "trees=trees.nwk", "species_tree=species.nwk", "method=joint", "shards=1")
    assert shape((tmp_path / "results/suggested_species.nwk").read_text()) == shape(TRUE)
    assert "contradict" in "".join(json.loads((tmp_path / "results/run.json").read_text())["warnings"])


def ages(path):
    tree = read_dendropy(path.read_text())
    tree.calc_node_ages(ultrametricity_precision=1e-6)
    return {frozenset(leaf.taxon.label for leaf in node.leaf_iter()): node.age for node in tree}


@pytest.mark.parametrize(
    ("given", "options", "root_age"),
    [(TRUE, "", 10), (TRUE, "--root-age 430", 430), (UNROOTED, "--outgroup fish", 100)],
)
def test_cafe_gets_a_dated_tree_from_given_or_estimated_lengths(project, given, options, root_age):
    large = f"({','.join(f'copy{number}__dog' for number in range(100))});"
    project.add({"trees.nwk": families(count=6) + large, "species.nwk": given})
    project.correct(f"--trees trees.nwk --exports cafe {options}")
    found = ages(project.out / "cafe_tree.nwk")
    assert found[frozenset(NAMES)] == pytest.approx(root_age)
    assert found[frozenset({"mouse", "rat"})] == pytest.approx(0.2 * root_age, rel=1e-3)
    rows, (large_row,) = table(project.out / "cafe.tsv"), table(project.out / "cafe_large.tsv")
    assert len(rows) == 6 and large_row["dog"] == "100" and list(large_row)[2:] == sorted(NAMES)
    assert ("dated roughly" in project.messages) == (given == UNROOTED)


def test_cafe_s_tree_and_table_spell_odd_names_alike_and_have_no_polytomy(project):
    project.add({"trees.nwk": "((a__x,'b__y z'),c__w);", "species.nwk": "[&R](x,'y z',w);"})
    project.correct("--trees trees.nwk --method joint")
    assert project.run("export", "cafe", "--results", project.out, "--out", "counts.tsv", "--root-age", 5) == 0
    found = ages(project.folder / "counts_tree.nwk")
    assert len(found) == 5 and found[frozenset(list(table(project.folder / "counts.tsv")[0])[2:])] == pytest.approx(5)


def concatenated(project):
    rows = [orthologs(0, 90), orthologs(1, 120)]
    del rows[1]["chicken"]
    project.add(
        {f"in/f{n}.fasta": fasta({f"g{n}__{name}": row for name, row in of.items()}) for n, of in enumerate(rows)}
    )
    project.correct("--alignments in")
    assert project.run("single-copy", "--results", "out", "--occupancy", 0.7, "--out", "sc", "--concatenate") == 0
    return rows


def test_single_copy_orthologs_are_concatenated_with_gaps_for_missing_species(project):
    first, second = concatenated(project)
    expected = {name: first[name] + second.get(name, "-" * 120) for name in sorted(SPECIES)}
    assert (project.folder / "sc/concatenated.fasta").read_text() == fasta(expected)
    partitions = (project.folder / "sc/partitions.txt").read_text().splitlines()
    assert [(line.split(",")[0], line.split("= ")[1]) for line in partitions] == [("LG", "1-90"), ("LG", "91-210")]


def test_iqtree_reads_the_matrix_and_its_partitions(project):
    program = shutil.which("iqtree2") or shutil.which("iqtree") or unavailable("IQ-TREE is not installed")
    concatenated(project)
    done = run(program, "-s", "sc/concatenated.fasta", "-p", "sc/partitions.txt", "-fast", "-nt", 1)
    assert done.returncode == 0 and "p2_N0_f1" in done.stdout, done.stdout


def test_unaligned_sequences_are_not_concatenated(project):
    rows = orthologs()
    project.add({"in/f.fasta": fasta({f"g__{name}": row[: 100 + len(name)] for name, row in rows.items()})})
    project.correct("--sequences in")
    assert project.run("single-copy", "--results", "out", "--out", "sc", "--concatenate", "--sequences", "in") == 1
    assert "not aligned" in project.messages
