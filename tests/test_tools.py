import dataclasses
import random
from statistics import mean

import literal
import pytest
from helpers import by_clade, cli, lines, parse, table, tags, unavailable

import duorec
from duorec.benchmark import seeds, sorting
from duorec.benchmark.claims import Claim, calibration_error
from duorec.benchmark.fasttree import find_fasttree
from duorec.io.newick import parse_tree
from duorec.settings import Settings
from duorec.simulate.dataset import simulate
from duorec.simulate.parameters import Simulation
from duorec.simulate.species import random_species_tree
from duorec.simulate.true_history import TrueHistory
from duorec.store.reader import Results

WITH_TRANSFER = Simulation(families=20, smallest=4, largest=25, transfer_rate=0.002, columns=0)


def test_the_simulator_repeats_and_misplaces_branches_with_low_support(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert (
            cli(
                "simulate", "--out", tmp_path / name, "--families", 40, "--largest", 60, "--seed", seed, "--species", 30
            )
            == 0
        )
    first, again, other = ((tmp_path / name / "simulated.nhx.emf.gz").read_bytes() for name in "abc")
    assert first == again != other
    assert len(literal.leaves(parse((tmp_path / "a" / "species_tree.nwk").read_text()))) == 30
    supports = {True: [], False: []}
    dumped = (line for line in lines(tmp_path / "a" / "simulated.nhx.emf.gz") if line.startswith("("))
    for text, truth in zip(dumped, lines(tmp_path / "a" / "true_trees.nwk.gz"), strict=True):
        true_clades = literal.clades(parse(truth))
        assert literal.leaves(parse(text)) in true_clades
        for clade, node in by_clade(text).items():
            supports[clade in true_clades] += [int(tags(node)["B"])] if "B" in tags(node) else []
    assert mean(supports[False]) < 50 < 80 < mean(supports[True])


@pytest.mark.slow
def test_the_benchmarks_print_their_tables(simulated, finished, capsys):
    inputs = ["--trees", simulated["trees"], "--species-tree", simulated["species_tree"], "--quiet"]

    def rows(*words):
        assert cli("benchmark", *words, *inputs) == 0
        return {row[0]: row[1:] for row in (line.split("\t") for line in capsys.readouterr().out.splitlines())}

    assert list(rows("speed", "--repeats", 1))[1:6] == ["Bio.Phylo", "joint", "paper", "search", "support"]
    accuracy = rows("accuracy", "--true-trees", simulated["trees"].with_name("true_trees.nwk.gz"))
    assert sum(map(int, accuracy["support"][3:])) == 60 and float(accuracy["support"][0]) < float(accuracy["input"][0])
    _, improvable, by_algorithm_1, by_local_search = map(int, rows("optimality")["4-9"])
    assert float(rows("genomes", "--results", finished)["orthogroups"][1]) > 0
    assert by_algorithm_1 <= by_local_search == improvable > 0


@pytest.mark.parametrize("further", [{}, {"coalescence_time": 8}, {"coalescence_time": 8, "creation_rate": 0.004}])
def test_a_true_history_accounts_for_the_species_of_every_node(further, tmp_path):
    simulate(dataclasses.replace(WITH_TRANSFER, **further), tmp_path)
    species = parse((tmp_path / "species_tree.nwk").read_text())
    below = {name: {name} for name in literal.leaves(species)}
    for node in literal.inner(species):
        below["+".join(sorted(min(literal.leaves(child)) for child in node))] = literal.leaves(node)
    counts = [line.split("\t")[1:] for line in lines(tmp_path / "true_events.tsv.gz")[1:]]
    truths = zip(lines(tmp_path / "true_histories.nhx.gz"), lines(tmp_path / "true_trees.nwk.gz"), counts, strict=True)
    transfers_without_a_node = 0
    for history, gene_tree, (duplications, transfers) in truths:
        assert literal.leaves(parse(history)) == literal.leaves(parse(gene_tree))
        if not further:
            assert parse(history) == parse(gene_tree)
            assert (history.count("D=Y"), history.count("Ev=Transfer")) == (int(duplications), int(transfers))
        transfers_without_a_node += history.count("To=") - history.count("Ev=Transfer")
        routes = TrueHistory(parse_tree(history.encode())).routes()
        for clade, node in list(by_clade(history).items())[1:]:
            # A lineage only descends the species tree, except where a transfer takes it aside.
            place = below[tags(node.parent_node)["S"]]
            for donor, recipient in routes.get(clade, []):
                assert below[donor] <= place and not below[donor] & below[recipient]
                place = below[recipient]
            assert below[tags(node)["S"]] <= place
    assert transfers_without_a_node > 0


def test_a_true_history_gives_the_relations_of_pairs():
    history = TrueHistory(
        parse_tree(b"(((a,b)[&&NHX:D=Y],c)[&&NHX:D=N],((d,e)[&&NHX:D=N:From=x|y:To=y|z],f)[&&NHX:D=N])[&&NHX:D=Y];")
    )
    relations = {"".join(sorted(pair)): relation for pair, relation in history.relations()}
    assert relations == {
        **dict.fromkeys(["ab", "af", "bf", "cf"], "paralog"),
        **dict.fromkeys(["ac", "bc", "de"], "ortholog"),
        **dict.fromkeys(["ad", "ae", "bd", "be", "cd", "ce", "df", "ef"], "xenolog"),
    }
    assert history.routes() == {frozenset("de"): [("x", "y"), ("y", "z")]}
    assert history.clades_parted_by_transfer() == {frozenset("def")}


def test_a_random_species_tree_has_the_age_and_the_species_asked_for():
    root = random_species_tree(30, 300, random.Random(0))
    assert root.age == pytest.approx(300)
    assert len({leaf.name for leaf in root.leaves()}) == 30
    assert all(child.age < node.age for node in root.walk() for child in node.children)


def test_errors_of_calibration_do_not_cancel_between_bins():
    too_sure = [Claim(1.0, True), Claim(0.9, False)]
    too_modest = [Claim(0.2, True), Claim(0.25, False)]
    assert calibration_error(too_sure + too_modest) == pytest.approx((0.9 + 0.55) / 4)


@pytest.fixture
def benchmark_table(tmp_path, capsys):
    def rows(*words):
        assert cli("benchmark", *words, "--quiet") == 0
        (tmp_path / "printed.tsv").write_text(capsys.readouterr().out)
        return table(tmp_path / "printed.tsv")

    return rows


@pytest.mark.slow
def test_the_benchmarks_of_calibration_and_seeds_count_what_a_run_says(benchmark_table, tmp_path):
    folder = tmp_path / "set"
    simulate(WITH_TRANSFER, folder)
    inputs = {"trees": folder / "simulated.nhx.emf.gz", "species_tree": folder / "species_tree.nwk"}
    duorec.correct_files(**inputs, out=tmp_path / "out", method="joint", events="duplication,transfer")
    families = table(tmp_path / "out" / "families.tsv")
    sizes = [int(family["genes"]) for family in families]
    transfers = sum(int(family["transfers_after"]) for family in families)
    options = ["--sets", folder, "--events", "duplication,transfer"]

    scores = {row["quantity"]: row for row in benchmark_table("calibration", *options)}
    assert {quantity: int(row["claims"]) for quantity, row in scores.items()} == {
        "splits": sum(size - 3 for size in sizes),
        "transfers": transfers,
        "routes": transfers,
        "pairs": sum(size * (size - 1) // 2 for size in sizes),
    }
    assert all(0.3 < float(row["share_true"]) < 1 for row in scores.values())

    first, second = benchmark_table("seeds", *options)
    assert (first["events"], int(first["transfers"])) == ("duplication,transfer", transfers)
    assert float(second["mean_rf"]) < 0.05
    assert int(second["sure_splits"]) > 100 * int(second["sure_splits_missing"])


def test_the_comparison_of_two_runs_finds_the_sure_splits_that_one_lacks(correct, tmp_path):
    runs = []
    for number, (first, second) in enumerate(("bc", "cb")):
        tree = f"((a__rat,{first}__rat)100,{second}__rat,(d__rat,e__rat)100);"
        correct(tree, method="joint", events="duplication", trust=10)
        runs.append(Results((tmp_path / "out").rename(tmp_path / f"run{number}")))
    assert seeds.compared(*runs)[:3] == ("0.5000", 4, 2)


@pytest.mark.slow
def test_the_benchmark_of_sorting_corrects_both_kinds_of_input_in_five_species_trees(tmp_path):
    if not find_fasttree():
        unavailable("FastTree is not on the PATH")
    few_families = dataclasses.replace(sorting.SINGLE_COPY, families=2, columns=40)
    header, *rows = sorting.sorting(Settings().changed(events="coalescence"), 1, tmp_path, few_families)
    assert len({path.read_text() for path in tmp_path.glob("*/species_tree.nwk")}) == 5
    inferred = [dict(zip(header, row, strict=True)) for row in rows if "FastTree" in row]
    assert len(rows) == 2 * len(inferred) == 10
    assert mean(float(row["mean_rf_after"]) - float(row["mean_rf_before"]) for row in inferred) < 0


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["seeds"], "needs --sets, or else --trees"),
        (["seeds", "--sets", ".", "--seeds", 1], "at least 2 seeds"),
        (["seeds", "--sets", ".", "--with-alignments"], "has no alignments"),
        (["calibration", "--sets", "."], "with true trees"),
    ],
)
def test_a_benchmark_says_what_it_lacks(words, complaint, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("trees.nwk", "species_tree.nwk"):
        (tmp_path / name).write_text("(a,b);")
    assert cli("benchmark", *words) != 0
    assert complaint in capsys.readouterr().err
