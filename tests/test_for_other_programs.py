"""The outputs that other programs read: OrthoXML, OrthoFinder's tables and run.json."""

import json
import math
import re
from collections import defaultdict
from xml.etree import ElementTree

import pytest
from helpers import TOP, cli, table
from orthoxml_taxonomy import taxonomy_as_newick
from projects import fasta, orthologs, tree_of

import duorec
from duorec.simulate import dataset
from duorec.simulate.parameters import Simulation
from duorec.store.writer import write_record


def assert_follows_the_schema(path):
    """The rules of OrthoXML 0.5 on how many members an element has, and on its ids."""
    root = ElementTree.parse(path).getroot()
    groups = [*root.iterfind(".//{*}orthologGroup"), *root.iterfind(".//{*}paralogGroup")]
    assert all(len(group) - len(group.findall("{*}property")) >= 2 for group in groups)
    assert all(map(len, [*root.iterfind(".//{*}genes"), root.find("{*}groups")]))
    ids = [group.get("id") for group in groups if group.get("id")]
    assert len(set(ids)) == len(ids)
    referenced = [reference.get("id") for reference in root.iterfind(".//{*}geneRef")]
    assert len(set(referenced)) == len(referenced)
    assert set(referenced) <= {gene.get("id") for gene in root.iterfind(".//{*}gene")}
    return root


@pytest.mark.parametrize("method", ["support", "joint"])
def test_the_orthoxml_follows_the_schema_and_holds_the_orthogroups(method, tmp_path):
    import pyham

    dataset.simulate(Simulation(families=40, largest=60, transfer_rate=0.0005, coalescence_time=8, columns=0), tmp_path)
    options = {"events": "duplication,transfer,coalescence", "method": method, "exports": "orthoxml"}
    duorec.correct_files(tmp_path / dataset.DUMP, tmp_path / dataset.SPECIES_TREE, out := tmp_path / "out", **options)
    root = assert_follows_the_schema(path := out / "orthogroups.orthoxml")
    members = defaultdict(set)
    for row in duorec.orthogroups(out):
        members[row.orthogroup].add(row.gene)
    name_of = {gene.get("id"): gene.get("protId") for gene in root.iterfind(".//{*}gene")}
    written = {
        group.get("id"): {name_of[gene.get("id")] for gene in group.iterfind(".//{*}geneRef")}
        for group in root.iterfind(".//{*}orthologGroup")
    }
    assert len(written) > 300 and written == {name: members[name] for name in written}

    ham = pyham.Ham(taxonomy_as_newick(path), str(path), use_internal_name=True)
    theirs = {genome.name: len(genome.genes) for genome in ham.get_list_ancestral_genomes()}
    ours = duorec.ancestral_counts(out, keep_dubious=False).sum()
    # The levels that the schema makes duorec leave out are filled in by pyham, and nearly all rightly.
    assert sum(abs(count - ours[name]) for name, count in theirs.items()) < 0.05 * sum(theirs.values())


def test_a_species_without_genes_is_not_listed_and_a_file_without_groups_is_refused(project):
    project.add({"t/pair.nwk": "(a_human,b_frog);", "t/single.nwk": "c_human;"}).correct("--trees t --exports orthoxml")
    root = assert_follows_the_schema(project.out / "orthogroups.orthoxml")
    assert [species.get("name") for species in root.iterfind("{*}species")] == ["frog", "human"]
    assert project.run("orthogroups", "--format", "orthoxml", "--families", "single", "--results", project.out) == 1
    assert "must have a group" in project.messages and not project.output


def test_orthofinders_layout_has_the_users_ids_and_numbered_groups(project):
    project.add({"t/A.nwk": tree_of("{0}_{0}_p.1".format), "t/OG1.nwk": "((human_7,frog_7),(human_8,frog_8));"})
    project.correct("--trees t --exports orthofinder orthofinder_labels")
    rows = table(project.out / "hierarchical_orthogroups" / "N0.tsv")
    assert [(row["HOG"], row["OG"], row["human"]) for row in rows] == [
        ("N0.HOG0000000", "A", "human_p.1"),
        ("N0.HOG0000001", "OG1", "7"),
        ("N0.HOG0000002", "OG1", "8"),
    ]
    assert project.ask("orthogroups --format orthofinder --families OG1") == rows[1:]
    labelled = table(project.out / "hierarchical_orthogroups_labels" / "N0.tsv")
    assert labelled == project.ask("orthogroups --format orthofinder --keep-labels")
    assert (labelled[1]["HOG"], labelled[1]["human"]) == ("N0:OG1:1", "human_7")


def test_a_species_that_is_part_of_the_users_ids_stays(project):
    project.add({"k.fa": fasta({f"{species}_p": row for species, row in orthologs().items()})})
    project.correct("--sequences k.fa")
    assert project.ask("orthogroups --format orthofinder")[0]["human"] == "human_p"


@pytest.mark.parametrize("version", [1, 2])
def test_stored_results_give_orthofinders_layout(version, capsys):
    assert (
        cli("orthogroups", "--format", "orthofinder", "--results", TOP / "tests" / "stored" / f"format-{version}") == 0
    )
    assert re.search(r"^N0\.HOG0000000\t", capsys.readouterr().out, re.MULTILINE)


@pytest.mark.parametrize(
    ("words", "levels"),
    [
        ("Amniota Mammalia", {"Amniota", "Mammalia"}),
        ("Amniota,Mammalia", {"Amniota", "Mammalia"}),
        ("human,mouse human,frog", {"Mammalia", "Tetrapoda"}),
        ("human mouse --at Tetrapoda", {"Mammalia", "Tetrapoda"}),
        ("human chicken", {"Amniota"}),
        ("Mammalia,chicken", {"Amniota"}),
    ],
)
def test_several_levels_are_all_answered_for(words, levels, project):
    project.add({"species.nwk": "(((human,mouse)Mammalia,chicken)Amniota,frog)Tetrapoda;", "t": tree_of(str)})
    project.correct("--trees t")
    assert {row["level"] for row in project.ask(f"orthogroups --at {words}")} == levels


def test_the_record_of_a_run_is_json_whatever_its_numbers(finished, tmp_path):
    record = json.loads((finished / "run.json").read_text())
    record["calibration"] = {"gains": [math.inf, -math.inf, math.nan, 1.5]}
    write_record([], record, tmp_path)
    written = json.loads((tmp_path / "run.json").read_text(), parse_constant=pytest.fail)
    assert written["calibration"] == {"gains": [None, None, None, 1.5]}
