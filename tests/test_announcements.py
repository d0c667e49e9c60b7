"""What a run says at its end, and the warnings about its settings and its convergence."""

import json
import shlex
from dataclasses import replace

import pytest
from helpers import cli, table, write
from made_up import BINARY, BINARY_NEWICK, made_up_families

import duorec
from duorec.errors import counted
from duorec.methods.joint.corrector import JointCorrector

JOINT = ("--method", "joint", "--events", "duplication,transfer")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "my results"


@pytest.fixture
def said(tmp_path, out, capsys):
    """Run `duorec correct` with further options, and return the lines of standard error."""
    trees = write(tmp_path / "trees", "".join(made_up_families(BINARY, 8)))
    species = write(tmp_path / "species", BINARY_NEWICK)

    def run(*options, status=0):
        assert cli("correct", "--trees", trees, "--species-tree", species, "--out", out, *options) == status
        return capsys.readouterr().err.splitlines()

    return run


def line_with(words, lines):
    (line,) = [line for line in lines if words in line]
    return line


def kept_warnings(out):
    return json.loads((out / "run.json").read_text())["warnings"]


def test_a_run_ends_with_its_totals_and_a_command_that_works(said, out):
    lines = said(*JOINT)
    rows = table(out / "families.tsv")
    for words, suffix in (("starting trees", ""), ("corrected trees", "_after"), ("posterior expects", "_expected")):
        for kind, noun in (("duplications", "duplication"), ("losses", "loss"), ("transfers", "transfer")):
            total = round(sum(float(row[kind + suffix]) for row in rows))
            assert f" {counted(total, noun)}" in line_with(words, lines[-6:])
    assert cli(*shlex.split(lines[-1].partition(": duorec ")[2])) == 0
    assert (out / "report.html").exists()


def test_joint_is_recommended_only_if_no_method_was_named(said):
    assert "--method joint" in line_with("accuracy", said())
    named = said("--method", "paper")
    assert not any("accuracy" in line for line in named)
    assert "transfer" not in line_with("corrected trees", named)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--events", "transfer"], "'events' has no effect with method 'paper'. To use it, set method=joint."),
        (["--method", "search", "--trust", 2], "set method=joint or method=support"),
        (["--method", "support", "--exact-genes", 5], "'exact_genes' has no effect with method 'support'"),
    ],
)
def test_a_setting_of_another_method_draws_a_warning(options, words, said, out):
    assert "warning" in line_with(words, said(*options))
    assert line_with(words, kept_warnings(out))


def test_a_setting_that_has_an_effect_draws_no_warning(said):
    assert not any("no effect" in line for line in said("--method", "support", "--trust", 2, "--effort", 2))


def test_one_tree_in_memory_draws_the_warning_too(caplog):
    duorec.correct_tree("((x__a,y__c),z__b);", BINARY_NEWICK, events="transfer")
    assert "'events' has no effect" in caplog.text


def test_an_export_that_needs_a_posterior_stops_another_method_before_its_work(said, out):
    (line,) = said("--exports", "sampled_trees", status=1)
    assert "needs a posterior" in line and not out.exists()


def test_a_family_that_did_not_converge_is_named_and_flagged(said, out, monkeypatch):
    correct = JointCorrector.correct

    def with_one_family_unconverged(self, family, alignment_fit):
        solution = correct(self, family, alignment_fit)
        convergence = solution.posterior.convergence._replace(converged=not family.genes[0].startswith("F3g"))
        return replace(solution, posterior=solution.posterior._replace(convergence=convergence))

    monkeypatch.setattr(JointCorrector, "correct", with_one_family_unconverged)
    warning = line_with("did not converge in 1 family", said(*JOINT))
    assert "warning" in warning and "'F3'" in warning
    assert line_with("did not converge", kept_warnings(out))
    assert [row["family"] for row in table(out / "families.tsv") if row["converged"] == "false"] == ["F3"]
    assert cli("report", "--results", out) == 0
    assert '<a id="count-flagged" href="#families?only=flagged"><b>1</b>' in (out / "report.html").read_text()
