"""Answers by gene: its names, its homologs, what changed for it, and the names and notes that it gives to others."""

import itertools
import json
import logging
import pickle

import literal
import pytest
from helpers import IMPROVABLE, SPECIES, TOP, by_clade, cli, lines, read_dendropy, reference, table, tags, write

import duorec
from duorec.benchmark import names as benchmark
from duorec.simulate import dataset
from duorec.simulate.parameters import Simulation

STORED = TOP / "tests" / "stored"
# The first family has two old copies, of which the second has no human gene. The last has a species that is unknown.
DUMP = """\
SEQ human ENSP00000000001 0 0 0 1 ENSG00000000001 HOXA10
SEQ human ENSP00000000002 0 0 0 1 ENSG00000000002 HOXA2
SEQ mouse ENSMUSP00000000001 0 0 0 1 ENSMUSG00000000001 Hoxa10
SEQ mouse ENSMUSP00000000002 0 0 0 1 ENSMUSG00000000002 Hoxa2
SEQ mouse ENSMUSP00000000003 0 0 0 1 ENSMUSG00000000003 Lone
SEQ chimp NP_1.2 0 0 0 1 C1 HOXA10
SEQ chicken K1 0 0 0 1 KG1 NULL
SEQ chicken K2 0 0 0 1 KG2 NULL
SEQ chicken K3 0 0 0 1 KG3 Twice
DATA
((((ENSP00000000001,NP_1.2),ENSMUSP00000000001),K1),(((ENSP00000000002,ENSMUSP00000000002),K2),(ENSMUSP00000000003,K3)));
//

SEQ rat R1 0 0 0 1 RG1 Twice
SEQ zebrafish Z1 0 0 0 1 ZG1 NULL
DATA
(R1,Z1);
//

SEQ human H9 0 0 0 1 HG9 TP53
SEQ yeti Y9 0 0 0 1 YG9 NULL
DATA
(H9,Y9);
//
"""


@pytest.fixture
def ask(project):
    """Correct the dump, and return the function that asks its results a question."""
    write(project.out.parent / "species.nwk", SPECIES)
    write(project.out.parent / "dump.emf", DUMP)
    project.correct("--trees dump.emf")
    return project.ask


@pytest.mark.parametrize("has_index", [True, False])
@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("HOXA10", "ENSP00000000001"),
        ("hoxa10", "ENSP00000000001"),
        ("Hoxa10", "ENSMUSP00000000001"),
        ("HOXA10__chimp", "NP_1.2"),
        ("ENSG00000000001", "ENSP00000000001"),
        ("ENSG00000000001.17", "ENSP00000000001"),
        ("ENSP00000000001.2", "ENSP00000000001"),
        ("NP_1", "NP_1.2"),
        ("NP_1.3", "NP_1.2"),
        ("lOnE", "ENSMUSP00000000003"),
    ],
)
def test_any_name_finds_its_gene(ask, project, name, label, has_index):
    if not has_index:
        (project.out / "index.npz").unlink()
    rows = ask(f"homology --gene {name}")
    assert [row["first"] for row in rows] == [label] * 8
    assert {node.family for node in duorec.tree_nodes(project.out, families=[name])} == {rows[0]["family"]}
    assert project.run("show", name, "--results", project.out) == 0
    assert project.output.startswith("HOXA2/HOXA10: ")


def test_the_pairs_of_a_gene_are_those_of_the_whole_table(ask):
    def as_facts(row):
        return frozenset([row["first"], row["second"]]), row["relation"], row["type"], row["branch"]

    everything = ask("homology")
    for label in {row[side] for row in everything for side in ("first", "second")}:
        expected = {as_facts(row) for row in everything if label in (row["first"], row["second"])}
        assert set(map(as_facts, ask(f"homology --gene {label}"))) == expected
    in_mouse = ask("homology --gene HOXA10 --species mouse")
    assert {(row["first_gene"], row["second_symbol"], row["relation"], row["type"]) for row in in_mouse} == {
        ("ENSG00000000001", "Hoxa10", "ortholog", "one-to-one"),
        ("ENSG00000000001", "Hoxa2", "paralog", ""),
        ("ENSG00000000001", "Lone", "paralog", ""),
    }


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Twice", "is in several families: 'ENSMUSP00000000001', 'R1'"),
        ("HOAX10", "Did you mean 'HOXA10'?"),
        ("ENSG00000000011", "Did you mean 'ENSG00000000001'?"),
        ("tp53", "Family 'H9', which has 'tp53', was skipped"),
    ],
)
def test_a_name_that_finds_no_one_family_says_why(ask, project, name, words):
    assert project.run("show", name, "--results", project.out) == 1
    assert words in project.messages


def test_a_run_selects_families_by_ids_of_any_version(ask, project):
    assert len(project.correct("--trees dump.emf --families ENSG00000000001.9 NP_1")) == 1


def names_at(ask, options=""):
    rows = ask(f"orthogroups --at human,chicken --families HOXA10 {options}")
    return {row["gene_id"]: row["name"] for row in rows if row["species"] == "chicken"}


def test_groups_are_named_after_their_reference_genes_or_nearest_relatives(ask, project):
    assert [row["name"] for row in table(project.out / "families.tsv")] == ["HOXA2/HOXA10", "", "TP53"]
    assert names_at(ask) == {"KG1": "HOXA10", "KG2": "HOXA2", "KG3": "like:HOXA2"}
    assert names_at(ask, "--reference-species mouse") == {"KG1": "Hoxa10", "KG2": "Hoxa2", "KG3": "Lone"}
    assert project.correct("--trees dump.emf --reference-species mouse")[0]["name"] == "Hoxa2/Hoxa10/Lone"
    assert names_at(ask)["KG3"] == "Lone"
    assert "species 'yeti' is not in" in project.refusal("--trees dump.emf --reference-species yeti")


GFF = "".join(
    f"1\tx\tgene\t1\t9\t.\t+\t.\tID=gene:{gene};Name={symbol};description={text}\n"
    for gene, symbol, text in (("KG1", "one", "First%2C old"), ("KG3", "three", "Third"))
)
NOTES = {
    "no header": "KG1\tone\tFirst, old\nK3\tthree\tThird\n",
    "BioMart": 'Gene description,Gene stable ID version,Gene name\r\n"First, old",KG1.4,one\r\nThird,KG3.1,three\r\n',
    "a description that ends like a heading": "KG9\tnine\tA protein\nKG1\tone\tFirst, old\nK3\tthree\tThird\n",
    "eggNOG": "## emapper\n#query\tseed\tPreferred_name\tDescription\nK1\t9\tone\tFirst, old\nK3\t9\tthree\tThird\n",
    "other names first": "NCBI gene ID\tEnsembl gene ID\tGO term name\tGene name\tNote\n7\tKG1\tx\tone\tFirst, old\n"
    "8\tKG3\ty\tthree\tThird\nNA\tKG2\tNA\tNA\tNA\n",
    "title and broken cell": 'My genes,,\nGene ID,Symbol,Note\nKG1,one,"First,\nold"\nKG3,three,Third\n',
    "blanks": "KG1 one First, old\nKG3 three Third\nKG8 eight Eighth\n",
    "GFF3": GFF,
    "FASTA": ">K1 gene:KG1 gene_symbol:one description:First, old\nMK\n"
    ">K3 gene:KG3 gene_symbol:three description:Third\nMK\n",
}


@pytest.mark.parametrize("form", NOTES)
def test_a_table_or_annotation_names_groups_and_gives_notes_to_orthologs(ask, project, form):
    write(project.out.parent / "notes", NOTES[form])
    assert names_at(ask, "--gene-names notes") == {"KG1": "one", "KG2": "like:three", "KG3": "three"}
    rows = ask("annotate --gene-names notes")
    assert {(row["gene_id"], row["reference_symbol"], list(row.values())[-1]) for row in rows} == {
        *((gene, "one", "First, old") for gene in ("ENSG00000000001", "ENSMUSG00000000001", "C1")),
        ("ENSMUSG00000000003", "three", "Third"),
    }
    named = project.correct("--trees dump.emf --gene-names notes --reference-species chicken")
    assert named[0]["name"] == "one/three"
    assert ask("homology --gene three")[0]["first"] == "K3"


def test_ids_that_differ_in_a_last_number_are_different_genes(project):
    write(project.out.parent / "species.nwk", SPECIES)
    write(project.out.parent / "trees.nwk", "((g1.1__human,g1.2__mouse),g1.3__chicken);")
    write(project.out.parent / "notes", "g1.1\tFOO\ng1.2\tBAR\n")
    project.correct("--trees trees.nwk")
    rows = project.ask("orthogroups --at root --gene-names notes")
    assert {row["gene_id"]: row["symbol"] for row in rows} == {"g1.1": "FOO", "g1.2": "BAR", "g1.3": ""}
    assert project.run("homology", "--gene", "g1.9", "--results", project.out) == 1


def test_annotate_joins_several_notes_and_refuses_a_table_of_other_genes(ask, project):
    write(project.out.parent / "go.tsv", "gene_id\tGO term ID\nENSG00000000002\tGO:1\nENSG00000000002\tGO:2\n")
    assert {row["gene_id"]: row["GO term ID"] for row in ask("annotate --gene-names go.tsv")} == {
        "ENSMUSG00000000002": "GO:1; GO:2",
        "KG2": "GO:1; GO:2",
    }
    write(project.out.parent / "other.tsv", "nobody\tNONE\n")
    assert project.run("annotate", "--gene-names", "other.tsv", "--results", project.out) == 1
    assert "No gene of these families is a reference gene" in project.messages


def test_rows_with_new_columns_unpack_as_they_did(ask, project):
    member = next(duorec.orthogroups(project.out, "root"))
    assert (len(member), member.name) == (8, "HOXA2/HOXA10")
    assert pickle.loads(pickle.dumps(member)).name == member.name
    assert [len(next(duorec.tree_nodes(project.out))), len(duorec.duplication_peaks(project.out)[0])] == [14, 11]


def paralogs_by_tags(text):
    """The pairs that a node with the tag D=Y parts, as DendroPy reads them."""
    pairs = set()
    for node in read_dendropy(text).preorder_internal_node_iter():
        if tags(node).get("D") == "Y":
            sides = ([leaf.taxon.label for leaf in child.leaf_iter()] for child in node.child_nodes())
            pairs.update(map(frozenset, itertools.product(*sides)))
    return pairs


def check_changes(out, given_trees):
    """The changes must be the pairs whose tags differ between the input and the result."""
    before = set().union(*map(paralogs_by_tags, given_trees))
    after = set().union(*map(paralogs_by_tags, lines(out / "corrected.nhx.gz")))
    changes = list(duorec.relation_changes(out))
    expected = {pair: ("paralog", "ortholog") if pair in before else ("ortholog", "paralog") for pair in before ^ after}
    assert {frozenset([change.first, change.second]): (change.before, change.after) for change in changes} == expected
    of_starts = set().union(*map(paralogs_by_tags, lines(out / "starting.nhx.gz")))
    assert {frozenset([change.first, change.second]) for change in changes if change.move is not None} == (
        expected.keys() & (of_starts ^ after)
    )
    return changes


def test_the_changes_in_brca2_are_those_of_its_tags(tmp_path):
    dump = reference("data/brca2") / "brca2.nhx.emf"
    species_tree = reference("data/ensembl87") / "species_tree.ensembl.topology.nw"
    duorec.correct_files(dump, species_tree, tmp_path, prune_species=True)
    check_changes(tmp_path, [line for line in dump.read_text().splitlines() if line.startswith("(")])
    for name in ("BRCA2", "ENSG00000139618", "ENSP00000369497"):
        pairs = list(duorec.homologs(tmp_path, gene=name))
        assert [pair.first for pair in pairs] == ["ENSP00000369497"] * 63
        assert [change.after for change in duorec.relation_changes(tmp_path, gene=name)] == ["paralog"] * 3


@pytest.mark.parametrize("method", ["paper", "support"])
def test_the_changes_in_a_simulated_dump_are_those_of_its_tags(tmp_path, method):
    dataset.simulate(Simulation(families=30, largest=40, columns=0, error_rate=0.3), tmp_path)
    out = tmp_path / "out"
    duorec.correct_files(tmp_path / dataset.DUMP, tmp_path / dataset.SPECIES_TREE, out, method=method)
    changes = check_changes(out, [line for line in lines(tmp_path / dataset.DUMP) if line.startswith("(")])
    assert len(changes) > 100
    assert cli("changes", "--results", out, "--table", "species", "--out", tmp_path / "species.tsv") == 0
    rows = table(tmp_path / "species.tsv")
    assert sum(int(row["changed"]) for row in rows) == len(changes)
    assert sum(int(row["orthologs_after"]) for row in rows) == sum(
        pair.relation == "ortholog" for pair in duorec.homologs(out)
    )


def test_each_change_has_the_move_that_made_it(correct, tmp_path):
    correct(f"({IMPROVABLE[:-1]},{IMPROVABLE[:-1].replace('g', 'h')});")
    move_of_letter = {row["moved_first"][0]: int(row["move"]) for row in table(tmp_path / "out" / "moves.tsv")}
    changes = list(duorec.relation_changes(tmp_path / "out"))
    assert len(move_of_letter) == 2 and len(changes) == 6
    assert all(change.move == move_of_letter[change.first[0]] for change in changes)


def test_a_dubious_duplication_parts_orthologs_and_a_tag_of_a_chosen_root_is_ignored(correct, tmp_path, capsys):
    correct(
        "((a__human,b__chicken)[&&NHX:D=N],c__mouse)[&&NHX:DD=Y];\n"
        "(d__human,e__chimp)[&&NHX:D=Y];\n"
        "[&U]((f__human,g__mouse),(h__chicken,i__zebrafish))[&&NHX:D=Y];",
        cost="LD",
    )
    start = by_clade(lines(tmp_path / "out" / "starting.nhx.gz")[0])
    assert tags(start[literal.leaves((("a__human", "b__chicken"), "c__mouse"))])["Given"] == "dubious"
    changes = {(change.first, change.second): change.before for change in duorec.relation_changes(tmp_path / "out")}
    assert changes.pop(("d__human", "e__chimp")) == "paralog"
    assert set(changes.values()) <= {"ortholog"} and not any("f__human" in pair for pair in changes)
    assert cli("show", "e", "--results", tmp_path / "out") == 0
    assert "Relations of e that changed: 1 from paralog to ortholog" in capsys.readouterr().out


@pytest.mark.slow
def test_the_changes_after_joint_agree_with_its_pairs(tmp_path):
    dataset.simulate(Simulation(families=20, largest=30, columns=0, transfer_rate=0.002), tmp_path)
    out = tmp_path / "out"
    duorec.correct_files(
        tmp_path / dataset.DUMP, tmp_path / dataset.SPECIES_TREE, out, method="joint", events="duplication,transfer"
    )
    pairs = {frozenset([pair.first, pair.second]): (pair.relation, pair.probability) for pair in duorec.homologs(out)}
    changes = list(duorec.relation_changes(out))
    assert "xenolog" in {change.after for change in changes} and "xenolog" not in {change.before for change in changes}
    assert all(
        pairs[frozenset([change.first, change.second])] == (change.after, change.probability) for change in changes
    )


@pytest.fixture
def two_runs(project):
    write(project.out.parent / "species.nwk", SPECIES)
    write(project.out.parent / "trees" / "moved.nwk", IMPROVABLE)
    write(project.out.parent / "trees" / "same.nwk", "((a__human,b__chimp),(c__mouse,d__rat));")
    write(project.out.parent / "trees" / "skipped.nwk", "(x__yeti,y__rat);")
    project.correct("--trees trees")
    assert project.run("reconcile", "--gene-tree", "trees", "--species-tree", "species.nwk", "--out", "given") == 0

    def compare(*options):
        assert project.run("compare", "given", project.out, *options) == 0, project.messages
        return [line.split("\t") for line in project.output.splitlines()[1:]]

    return compare


def test_two_runs_are_compared_by_their_corrected_trees(two_runs, project):
    rows = two_runs()
    assert [row[:4] for row in rows[:2]] == [["moved", "4", "2", "1.000000"], ["same", "4", "0", "0.000000"]]
    assert [row[0] for row in rows[2:]] == ["skipped", "mean"] and "was skipped" in rows[2][4]
    assert rows[-1][3] == "0.500000"
    assert "0 are only in the first run, and 3 only in the second" in project.messages


def test_two_runs_tell_what_else_differs(two_runs, project):
    assert [row[1:] for row in two_runs("--table", "events")] == [["duplications", "1", "0"], ["losses", "6", "1"]]
    pairs = two_runs("--table", "orthologs")
    assert len(pairs) == 3 and all("g1__rat" in row[1:3] and row[3:] == ["paralog", "ortholog"] for row in pairs)
    assert two_runs("--table", "orthogroups") == []
    assert two_runs("--table", "settings") == []
    project.correct("--trees trees --method support --seed 4")
    assert two_runs("--table", "settings") == [["method", "paper", "support"], ["seed", "0", "4"]]
    assert project.run("compare", "trees", project.out, "--table", "events") == 1
    assert "trees: not the results of a run" in project.messages


def test_two_runs_tell_which_orthogroups_differ(project):
    write(project.out.parent / "species.nwk", SPECIES)
    for name, tree in (
        ("one", "((a__human,b__rat),(c__human,d__rat));"),
        ("two", "((a__human,d__rat),(c__human,b__rat));"),
    ):
        write(project.out.parent / f"{name}.nwk", tree)
        assert project.run("correct", "--trees", f"{name}.nwk", "--species-tree", "species.nwk", "--out", name) == 0
    assert project.run("compare", "one", "two", "--table", "orthogroups", "--at", "human,rat") == 0
    rows = [line.split("\t") for line in project.output.splitlines()[1:]]
    assert sorted((row[1], row[4]) for row in rows) == [
        ("first", "a__human,b__rat"),
        ("first", "c__human,d__rat"),
        ("second", "a__human,d__rat"),
        ("second", "b__rat,c__human"),
    ]


def methods_of(results, capsys, *options):
    assert cli("methods", "--results", results, *options) == 0
    return capsys.readouterr().out


@pytest.mark.slow
def test_the_methods_say_what_was_done_to_sequences(tmp_path, capsys):
    dataset.simulate(Simulation(families=3, smallest=4, largest=8, columns=60, fasta_files=3), tmp_path)
    settings = {"sequences": tmp_path / "sequences", "method": "joint", "seed": 7, "families": ["family1", "family2"]}
    duorec.correct_files(None, tmp_path / dataset.SPECIES_TREE, tmp_path / "out", outgroup="danio_rerio", **settings)
    versions = json.loads((tmp_path / "out" / "run.json").read_text())["versions"]
    assert versions["kalign"][0].isdigit() and versions["veryfasttree"][0].isdigit()
    paragraph, _, references = methods_of(tmp_path / "out", capsys).partition("\n\n")
    for words in (
        "2 simulated gene families",
        "by the names family1 and family2",
        f"Kalign {versions['kalign']} (Lassmann 2020)",
        f"VeryFastTree {versions['veryfasttree']}",
        "taken from species_tree.nwk. It was rooted on danio_rerio",
        "rooted where they need the fewest",
        "decided by the gain in marginal likelihood",
        "chose among the trees",
        "seed was 7",
    ):
        assert words in paragraph
    assert "Kuitche" not in paragraph + references
    bibtex = methods_of(tmp_path / "out", capsys, "--bibtex")
    assert bibtex.isascii() and bibtex.count("{") == bibtex.count("}")
    assert bibtex.count("@article") == len(references.splitlines())
    assert all(line.split()[0] in paragraph for line in references.splitlines())


def test_the_methods_name_polyploids_and_events_that_were_set(correct, tmp_path, capsys):
    correct("((x__a,y__b),(z__a,w__c));", "((a,b),(a,c));", method="joint", events="duplication")
    paragraph = methods_of(tmp_path / "out", capsys)
    assert "a (2 subgenomes)" in paragraph and "These events were set beforehand" in paragraph


@pytest.mark.parametrize("name", ["format-1", "format-2", "format-2-joint"])
def test_earlier_formats_answer_or_say_what_they_lack(name, tmp_path, capsys, caplog):
    caplog.set_level(logging.INFO, "duorec")
    folder = STORED / name
    pair = next(duorec.homologs(folder))
    assert {row.first for row in duorec.homologs(folder, gene=pair.first) if row.level == "gene"} == {pair.first}
    assert all(change.before != change.after for change in duorec.relation_changes(folder))
    assert "did not keep the input's own labels" in caplog.text
    with pytest.raises(duorec.DuorecError, match="not by its symbol"):
        duorec.homologs(folder, gene="BRCA2")
    assert cli("annotate", "--results", folder) == 1
    assert "Give --gene-names" in capsys.readouterr().err
    names = write(tmp_path / "names.tsv", f"{pair.first}\tMINE\n")
    assert cli("orthogroups", "--results", folder, "--at", "root", "--gene-names", names) == 0
    assert "\tMINE\t" in capsys.readouterr().out
    assert cli("compare", folder, folder) == 0
    assert capsys.readouterr().out.endswith("\t0.0000\t0.000000\t\n")
    assert "They were corrected with duorec" in methods_of(folder, capsys)


@pytest.mark.slow
def test_most_groups_of_hidden_genes_get_the_name_of_their_nearest_true_relative(tmp_path):
    _, *rows = benchmark.names(
        1, tmp_path, Simulation(families=500, largest=100, columns=0, chromosomes=0, duplication_rate=0.002)
    )
    assert all(groups > 10 and right > 0.7 * groups for _, groups, right, _, _ in rows)
