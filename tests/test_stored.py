"""What users keep must open in later versions. Never regenerate a folder in stored/; add one per format."""

import shutil

import pytest
from helpers import TOP, cli, table, write

import duorec
from duorec.exports import exports
from duorec.store.layout import FORMAT_VERSION
from duorec.workflow.plan import Plan

EXPORTS_OF_TREES = [kind for kind, export in exports().items() if not export.needs_posterior]


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_results_of_made_up_families_open(version, tmp_path, capsys):
    results = shutil.copytree(TOP / "tests" / "stored" / f"format-{version}", tmp_path / "results")
    for command in (["report"], ["show", "R__rat"], *(["export", kind] for kind in EXPORTS_OF_TREES)):
        assert cli(*command, "--results", results) == 0
    assert "Move 1" in capsys.readouterr().out
    assert len(list(duorec.homologs(results))) == 3 + 10 + 6 + 6


def test_method_joint_of_format_2_keeps_its_probabilities_and_has_no_posterior(tmp_path, capsys):
    """The folder also holds the tables of pairs and groups that the version which wrote it gave."""
    results = shutil.copytree(TOP / "tests" / "stored" / "format-2-joint", tmp_path / "results")
    pairs_then = table(results / "pairs_then.tsv")
    pairs = list(duorec.homologs(results))
    assert [pair[2:4] for pair in pairs] == [(row["first"], row["second"]) for row in pairs_then]
    renamed = set()
    for pair, row in zip(pairs, pairs_then, strict=True):
        if pair.relation == row["relation"]:
            assert pair.probability == float(row["probability"])
        else:  # That version looked for a transfer only at the last common ancestor.
            renamed.add((pair.relation, pair.probability))
    assert renamed == {("xenolog", None)}
    assert cli("orthogroups", "--results", results) == 0
    groups_then = table(results / "groups_then.tsv")
    groups = table(write(tmp_path / "groups.tsv", capsys.readouterr().out))
    assert [list(row.items())[: len(groups_then[0])] for row in groups] == [list(row.items()) for row in groups_then]

    for command in (["report"], *(["export", kind] for kind in EXPORTS_OF_TREES)):
        assert cli(*command, "--results", results) == 0
    for command in (["sample"], ["ancestors", "--table", "expected"], ["export", "sampled_trees"]):
        assert cli(*command, "--results", results) == 1
        printed = capsys.readouterr()
        assert "need a posterior" in printed.err and not printed.out


def test_downloads_stay_where_they_were_cached():
    assert Plan({}).downloads == {
        "trees": "resources/trees-77953ba37de2/Compara.87.protein_default.nhx.emf.gz",
        "species_tree": "resources/species_tree-5294e5380764/species_tree.ensembl.topology.nw",
    }
