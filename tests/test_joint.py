import json
import random
import re
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import literal
import pytest
from helpers import by_clade, cli, content, lines, parse, table, tags, workflow, write

import duorec
from duorec import DuorecError
from duorec.benchmark.methods import calibration, distances
from duorec.benchmark.seeds import compared
from duorec.dataset.reference_set import ReferenceSet
from duorec.simulate.dataset import simulate
from duorec.simulate.parameters import Simulation
from duorec.store.reader import Results

PLANS = {"plain": {}, "transfer": {"transfer_rate": 0.002}, "coalescence": {"coalescence_time": 12}}
CONCORDANT = "((((a__human:1,b__chimp:1)100:1,(c__mouse:1,d__rat:1)100:1)100:1,e__chicken:1)100:1,f__zebrafish:1);\n"
SORTED = "(((a__human:1,(b__chimp:1,(c__mouse:1,d__rat:1)100:1)100:1)100:1,e__chicken:1)100:1,f__zebrafish:1);\n"
TRANSFERRED = CONCORDANT.replace("d__rat:1", "(d__rat:1,x__zebrafish:1)100:1")


def record(out):
    return json.loads((out / "run.json").read_text())


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """By the name of a plan: its simulated data, and the results of `joint`."""
    found = {}
    for name, plan in PLANS.items():
        folder = tmp_path_factory.mktemp(name)
        simulate(Simulation(families=70, largest=60, **plan), folder)
        duorec.correct_files(**ReferenceSet.read(folder).inputs, out=folder / "out", method="joint")
        found[name] = folder
    return found


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANS)
def test_auto_finds_the_simulated_events_and_the_trees_improve(name, runs):
    folder, out = runs[name], runs[name] / "out"
    assert set(record(out)["calibration"]["events"]) == {"duplication", *PLANS.keys() & {name} - {"plain"}}
    before, after = (
        distances(out / f"{which}.nhx.gz", str(folder / "true_trees.nwk.gz")).mean()
        for which in ("starting", "corrected")
    )
    assert after < 0.9 * before
    truth = [line.split("\t") for line in lines(folder / "true_events.tsv.gz")[1:]]
    for column, kind in enumerate(("duplications", "transfers"), 1):
        ours = sum(int(row[f"{kind}_after"]) for row in table(out / "families.tsv"))
        assert ours == pytest.approx(sum(int(row[column]) for row in truth), rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["transfer", "coalescence"])
def test_every_output_knows_the_events(name, runs, tmp_path, capsys):
    out, tag = runs[name] / "out", {"transfer": "Transfer", "coalescence": "Coal"}[name]
    families, nodes = table(out / "families.tsv"), [by_clade(line) for line in lines(out / "corrected.nhx.gz")]
    inner = [tags(node) for tree in nodes for clade, node in tree.items() if len(clade) > 1]
    assert all(0 <= float(own["EvP"]) <= float(own["P"]) <= 1 for own in inner)
    total = sum(own.get("Ev") == tag and own["D"] == "N" for own in inner)
    for rows in (families, table(out / "species_events.tsv")):
        assert sum(int(row[f"{name}s_after"]) for row in rows) == total > 10
    transfers = sum(int(row["transfers"]) for row in table(out / "transfers.tsv"))
    assert transfers == total * (name == "transfer")
    assert all(0 <= float(move["probability"]) <= 1 for move in table(out / "moves.tsv"))
    assert ("xenolog" in {pair.relation for pair in duorec.homologs(out)}) == bool(transfers)
    for kind in ("newick", "phyloxml", "recphyloxml"):
        assert cli("export", kind, "--results", out, "--out", tmp_path / kind) == 0
    exported = by_clade((tmp_path / "newick").read_text().splitlines()[0])
    assert all(
        node.label == tags(nodes[0][clade])["P"]
        for clade, node in exported.items()
        if node.parent_node and len(clade) > 1
    )
    assert ElementTree.parse(tmp_path / "phyloxml").find(".//{*}confidence").get("type") == "probability"
    events = Counter(element.tag.partition("}")[2] for element in ElementTree.parse(tmp_path / "recphyloxml").iter())
    assert (events["branchingOut"], events["transferBack"], events["loss"]) == (
        transfers,
        transfers,
        sum(int(row["losses_after"]) for row in families),
    )
    family = next(row["family"] for row in families if int(row[f"{name}s_after"]))
    assert cli("show", family, "--results", out, "--unfold") == cli("report", "--results", out) == 0
    assert (
        f" {name}   " in capsys.readouterr().out
        and record(out)["calibration"]["summary"] in (out / "report.html").read_text()
    )


@pytest.mark.slow
def test_cores_shards_and_the_workflow_change_nothing_but_a_seed_does(mirror, tmp_path):
    simulate(Simulation(families=24, largest=30, columns=0, **PLANS["transfer"]), tmp_path / "in")
    inputs = ReferenceSet.read(tmp_path / "in").inputs
    one_core = tmp_path / "one_core"
    duorec.correct_files(**inputs, out=one_core, method="joint")
    config = mirror.publish(*(Path(inputs[key]).read_bytes() for key in ("trees", "species_tree")))
    workflow(tmp_path, method="joint", shards=3, **config)
    assert content(tmp_path / "results") == content(one_core)
    assert (tmp_path / "results" / "transfers.tsv").read_text() == (one_core / "transfers.tsv").read_text()
    assert table(one_core / "transfers.tsv")
    for seed in (0, 1):
        duorec.correct_files(**inputs, out=tmp_path / "out", method="joint", cores=2, seed=seed)
        assert (content(tmp_path / "out") == content(one_core)) == (seed == 0)


def test_real_conflict_stays_and_is_no_duplication(correct, tmp_path, caplog):
    rows = correct(CONCORDANT * 30 + SORTED * 10, method="joint")
    assert [rows[-1][key] for key in ("modified", "duplications", "duplications_after", "coalescences_after")] == [
        "false",
        "0",
        "0",
        "1",
    ]
    assert {pair.relation for pair in duorec.homologs(tmp_path / "out")} == {"ortholog"}
    counts = {row["branch"]: list(row.values())[4:] for row in table(tmp_path / "out" / "resolutions.tsv")}
    assert counts["chimp+human"] == ["30", "10", "0"] and "'joint'" not in caplog.text


def test_a_transfer_has_its_donor_and_recipient(correct, tmp_path):
    correct(CONCORDANT * 10 + TRANSFERRED * 5, method="joint", events="duplication,transfer")
    (row,) = table(tmp_path / "out" / "transfers.tsv")
    assert (row["donor"], row["recipient"], row["transfers"]) == ("rat", "zebrafish", "5") and float(
        row["expected"]
    ) > 4


def test_a_family_that_needs_a_forbidden_duplication_is_skipped(correct):
    rows = correct(SORTED + "(a__rat,b__rat);", method="joint", events="coalescence")
    assert rows[0]["status"] == "ok" and "'events'" in rows[1]["reason"]


def test_every_resolution_of_a_polytomy_is_free(correct, tmp_path):
    trees = [literal.relabel((tree, "e"), "g__{}".format) for tree in literal.all_trees(list("abcd"))]
    text = "\n".join(literal.newick(tree).replace(")", ")100") for tree in trees)
    rows = correct(text + "((g__a,g__b),g__e);", "((d,c,b,a)four,e);", method="joint", exports="recphyloxml")
    assert {
        (row["duplications"], row["duplications_after"], row["coalescences_after"], row["modified"]) for row in rows
    } == {("0", "0", "0", "false")}
    losses = {row["branch"]: row["losses_after"] for row in table(tmp_path / "out" / "species_events.tsv")}
    assert losses == {"a": "0", "b": "0", "c": "1", "d": "1", "e": "0", "four": "0", "a+e": "0"}
    assert (tmp_path / "out" / "reconciled_species.nwk").read_text() == "((a,b,c,d)four,e)a+e;\n"
    assert cli("report", "--results", tmp_path / "out") == 0


def test_a_large_polytomy_is_resolved_as_the_families_say(correct):
    names = [f"s{7 * number % 30:02}" for number in range(30)]
    tree = literal.newick(literal.ladder([f"g__{name}" for name in names])).replace(")", ")100")
    rows = correct(tree * 10, f"[&R]({','.join(sorted(names))});", method="joint")
    assert {(row["duplications_after"], row["losses_after"], row["modified"]) for row in rows} == {("0", "0", "false")}


def test_a_polyploids_genes_get_their_subgenomes(correct, tmp_path):
    tree = "(((a__emmer,x__wheat)100,(d__goatgrass,y__wheat)100)100,b__barley);"
    for species in ("(((emmer,wheat),(goatgrass,wheat)),barley);", "(barley,((wheat,goatgrass),(wheat,emmer)));"):
        (row,) = correct(tree, species, method="joint")
        assert (row["duplications"], row["duplications_after"], row["losses_after"]) == ("0", "0", "0")
        found = table(tmp_path / "out" / "subgenomes.tsv")
        assert [(own["gene"], own["species"], own["subgenome"]) for own in found] == [
            ("x__wheat", "wheat", "wheat#1"),
            ("y__wheat", "wheat", "wheat#2"),
        ]
        assert all(float(own["probability"]) > 0.9 for own in found)
    assert [pair[2:] for pair in duorec.homologs(tmp_path / "out", species="wheat")] == [
        ("x__wheat", "y__wheat", "homoeolog", "wheat", "wheat")
    ]
    with pytest.raises(DuorecError, match="use method 'joint'"):
        correct(tree, species, method="support")


@pytest.mark.parametrize("text", ["chimp\t0.4\n", "Species,BUSCO\nchimp,40%\nrat,100\n"])
def test_genes_missing_from_an_incomplete_genome_are_no_losses(text, correct, tmp_path):
    trees = (
        CONCORDANT * 8
        + CONCORDANT.replace("(a__human:1,b__chimp:1)100:1", "a__human:2") * 12
        + CONCORDANT.replace("(c__mouse:1,d__rat:1)100:1", "c__mouse:2")
    )
    losses = [
        sum(int(row["losses_after"]) for row in correct(trees, method="joint", completeness=given))
        for given in (None, write(tmp_path / "completeness", text))
    ]
    assert losses == [13, 1]


@pytest.mark.parametrize(
    ("text", "words"),
    [("yeti\t0.5", "'yeti' is not in the species tree"), ("rat\thalf", "line 1"), ("rat\t0", "above 0")],
)
def test_a_bad_table_of_completeness(text, words, correct, tmp_path):
    with pytest.raises(DuorecError, match=words):
        correct(CONCORDANT, method="joint", completeness=write(tmp_path / "completeness", text))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["paper", "search", "support"])
def test_the_other_methods_warn_of_conflict_that_they_cannot_model(method, runs, tmp_path):
    for name in PLANS:
        duorec.correct_files(**ReferenceSet.read(runs[name]).inputs, out=tmp_path, method=method)
        assert any("'joint'" in warning for warning in record(tmp_path)["warnings"]) == (name != "plain")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "most", "events"),
    [
        ("simphy", 0.174, "transfer"),
        ("coalescent_single", 0.045, "coalescence"),
        ("coalescent_multi", 0.1, "coalescence"),
        ("jprime", 0.102, "duplication"),
    ],
)
def test_independently_simulated_sets(name, most, events, data, tmp_path):
    reference = ReferenceSet.read(data / name)
    duorec.correct_files(**reference.inputs, out=tmp_path, method="joint")
    assert set(record(tmp_path)["calibration"]["events"]) == {"duplication", events}
    assert distances(tmp_path / "corrected.nhx.gz", reference.truth).mean() <= most
    error, ranking = calibration(Results(tmp_path), reference.truth)
    assert error <= 0.045 and ranking >= 0.8


def some_trees(path, stride, folder):
    return write(folder / "trees.nwk", "\n".join(path.read_text().splitlines()[::stride]))


@pytest.mark.slow
def test_lineage_sorting_in_real_mammals_is_kept(data, stride, tmp_path):
    trees = some_trees(data / "song" / "trees.nwk", stride, tmp_path)
    families = duorec.correct_files(trees, data / "song" / "species_tree.nwk", tmp_path, method="joint", cores=2)
    assert families["duplications_after"].sum() + families["transfers_after"].sum() <= 60 / stride
    minor = [frozenset({"Gorilla", ape}) for ape in ("Human", "Chimpanzee")]
    kept = sum(not by_clade(line).keys().isdisjoint(minor) for line in lines(tmp_path / "corrected.nhx.gz"))
    assert kept >= 30 / stride


@pytest.mark.slow
def test_wheat_genes_stay_beside_their_donors(data, tmp_path):
    def beside_donors(name):
        pairs = (
            pair
            for line in lines(tmp_path / name)
            for node in literal.inner(parse(line))
            for pair in (node, node[::-1])
        )
        genes = ((re.match(r"Traes_\d([AD])", gene), sister) for gene, sister in pairs if isinstance(gene, str))
        return sum(
            {leaf[-4:] for leaf in literal.leaves(sister)} == {{"A": "TURA", "D": "ATAU"}[match[1]]}
            for match, sister in genes
            if match
        )

    duorec.correct_files(
        data / "wheat" / "trees.nwk", data / "wheat" / "subgenomes.nwk", tmp_path, method="joint", cores=2
    )
    assert beside_donors("corrected.nhx.gz") >= beside_donors("starting.nhx.gz") == 408


@pytest.mark.slow
def test_real_mammals_get_no_transfers(data, tmp_path):
    mammals = data / "mammals15"
    trees = [line for line in lines(mammals / "mammals15.nhx.emf.gz") if line.startswith("(")]
    sample = write(tmp_path / "trees.nwk", "\n".join(trees[::80]))
    inputs = {"species_tree": mammals / "species_tree.nwk", "species_map": mammals / "species_map.tsv.gz"}
    duorec.correct_files(trees=sample, **inputs, out=tmp_path / "out", method="joint")
    assert "transfer" not in record(tmp_path / "out")["calibration"]["events"]


def test_a_sample_of_trees_is_weighed_by_its_clades_and_not_by_its_consensus(correct, tmp_path):
    """The consensus has the commonest resolution. Of the other two, only the sample says that one is far likelier."""
    resolutions = {
        "commonest": "((a__human,c__mouse),b__chimp)",
        "as the species": "((a__human,b__chimp),c__mouse)",
        "other": "((b__chimp,c__mouse),a__human)",
    }

    def has_the_species_split(minority):
        sample = [resolutions["commonest"]] * 60 + [resolutions[minority]] * 40
        write(tmp_path / "in" / "F.ufboot", "".join(f"({tree},e__chicken,f__zebrafish);\n" for tree in sample))
        correct(tmp_path / "in", method="joint", tree_samples=True, events="duplication")
        return frozenset({"a__human", "b__chimp"}) in by_clade(lines(tmp_path / "out" / "corrected.nhx.gz")[0])

    assert has_the_species_split("as the species") and not has_the_species_split("other")


def test_how_far_to_believe_an_input_without_supports_is_learnt(correct, tmp_path):
    def credence(trees):
        correct("\n".join(map(literal.newick, trees)), method="joint", events="duplication")
        return record(tmp_path / "out")["calibration"]["credence"]

    agreeing = parse(CONCORDANT)
    random_trees = random.Random(0).sample(list(literal.all_trees(sorted(literal.leaves(agreeing)))), 100)
    of_agreeing, of_random = credence([agreeing] * 100), credence(random_trees)
    assert of_agreeing["split_bonus"] > 0.5 > of_random["split_bonus"]
    assert of_agreeing["informed_roots"] > 0.8 > 0.2 > of_random["informed_roots"]


@pytest.mark.slow
def test_two_seeds_agree_on_real_cyanobacteria(data, tmp_path):
    folder = data / "cyano_genomes"
    inputs = (folder / "trees.nwk.gz", folder / "species_tree.nwk")
    for seed in range(2):
        species_map = folder / "species_map.tsv.gz"
        duorec.correct_files(*inputs, tmp_path / str(seed), species_map=species_map, method="joint", seed=seed)
        assert record(tmp_path / str(seed))["calibration"]["events"] == ["duplication", "transfer"]
    distance, sure, missing, change = compared(Results(tmp_path / "0"), Results(tmp_path / "1"))
    assert float(distance) <= 0.03 and missing <= sure / 1000 and abs(float(change.rstrip("%"))) <= 3
