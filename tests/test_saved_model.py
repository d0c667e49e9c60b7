"""A run of method joint saves its model, and a later run uses that model in place of fitting one."""

import json

import pytest
from helpers import cli, content, lines, table, workflow, write
from made_up import BINARY, BINARY_NEWICK, made_up_families

import duorec

FAMILIES = made_up_families(BINARY, 22)
OLD_COUNT = 12
EVENTS = "duplication,transfer,coalescence"
LINE_FILES = ("corrected.nhx.gz", "starting.nhx.gz", "posteriors.jsonl.gz")


def correct(folder, families, species=BINARY_NEWICK, **settings):
    trees = write(folder / "trees.nwk", "".join(families))
    duorec.correct_files(trees, write(folder / "species.nwk", species), folder / "out", method="joint", **settings)
    return folder / "out"


def by_family(results):
    """All that the results say of each family, apart from the time taken."""
    rows = table(results / "families.tsv")
    moves = table(results / "moves.tsv")
    return {
        row["family"]: (row | {"ms": ""}, stored, [move for move in moves if move["family"] == row["family"]])
        for row, *stored in zip(rows, *(lines(results / name) for name in LINE_FILES), strict=True)
    }


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return correct(tmp_path_factory.mktemp("first"), FAMILIES[:OLD_COUNT], events=EVENTS)


def test_added_families_leave_the_old_results_as_they_were(first, tmp_path):
    mixed = [*FAMILIES[OLD_COUNT::2], *FAMILIES[:OLD_COUNT], *FAMILIES[OLD_COUNT + 1 :: 2]]
    later = correct(tmp_path / "later", mixed, model=first / "model.json")
    assert all(by_family(later)[name] == before for name, before in by_family(first).items())
    assert len(by_family(later)) == len(FAMILIES)
    assert (later / "model.json").read_bytes() == (first / "model.json").read_bytes()

    refitted = correct(tmp_path / "refitted", mixed, events=EVENTS)
    assert any(by_family(refitted)[name] != before for name, before in by_family(first).items())


def test_the_results_folder_serves_as_the_model_and_holds_the_species_tree(first, tmp_path):
    species = (first / "reconciled_species.nwk").read_text()
    again = correct(tmp_path, FAMILIES[:OLD_COUNT], species, model=first, events=EVENTS)
    assert by_family(again) == by_family(first)
    assert cli("report", "--results", again) == 0
    assert "taken from an earlier run" in (again / "report.html").read_text()


@pytest.mark.parametrize(
    ("species", "settings", "words"),
    [
        ("((((a,b),c),(d,e)),(f,(g,h)));", {}, "no rates for the species 'h'"),
        ("((((a,b),c),(d,e)),f);", {}, "lacks the model's species 'g'"),
        ("((((a,c),b),(d,e)),(f,g));", {}, "species tree of another shape"),
        ("(((a,b,c),(d,e)),(f,g));", {}, "species tree of another shape"),
        (BINARY_NEWICK, {"events": "duplication"}, "fitted with events=coalescence,duplication,transfer"),
        (BINARY_NEWICK, {"clock": False}, "another value of 'clock'"),
    ],
)
def test_a_model_that_does_not_suit_the_run_is_refused(species, settings, words, first, tmp_path):
    with pytest.raises(duorec.DuorecError, match=words):
        correct(tmp_path, FAMILIES[:3], species, model=first / "model.json", **settings)
    assert not (tmp_path / "out" / "run.json").exists()


def test_a_file_that_is_no_sound_model_is_refused(first, finished, tmp_path):
    saved = json.loads((first / "model.json").read_text())
    shortened = saved | {"parameters": saved["parameters"] | {"loss_rates": [0.1]}}
    cases = [
        (first / "run.json", "not a model that duorec saved"),
        (write(tmp_path / "list.json", "[1]"), "not a model that duorec saved"),
        (write(tmp_path / "cut.json", json.dumps(saved)[:200]), "not a model that duorec saved"),
        (write(tmp_path / "edited.json", json.dumps(shortened)), "has changed since duorec saved it"),
        (write(tmp_path / "later.json", json.dumps(saved | {"format_version": 99})), "written by a later duorec"),
        (finished, "has no model.json"),
        (tmp_path / "absent.json", "no such file"),
    ]
    for path, words in cases:
        with pytest.raises(duorec.DuorecError, match=words):
            correct(tmp_path / "run", FAMILIES[:3], model=path)


def test_a_run_does_not_write_over_the_model_that_it_uses(tmp_path):
    out = correct(tmp_path, FAMILIES[:3], events=EVENTS)
    with pytest.raises(duorec.DuorecError, match="is an input"):
        correct(tmp_path, FAMILIES[:4], model=out / "model.json")


@pytest.mark.slow
def test_the_workflow_fits_saves_and_uses_a_model_as_the_command_does(first, tmp_path):
    def everything(results):
        others = ("posteriors.jsonl.gz", "model.json", "transfers.tsv", "resolutions.tsv", "subgenomes.tsv")
        return content(results) | {name: (results / name).read_bytes() for name in others}

    results = tmp_path / "results"
    inputs = {"trees": first.parent / "trees.nwk", "species_tree": first.parent / "species.nwk", "method": "joint"}
    workflow(tmp_path, cores=1, shards=3, events=EVENTS, exports="sampled_trees,expected_counts", **inputs)
    assert everything(results) == everything(first)
    assert lines(results / "sampled_trees.nhx.gz") == [sample.gene_tree for sample in duorec.sampled_trees(first)]
    assert len(lines(results / "expected_counts.tsv.gz")) == len(duorec.expected_counts(first)) + 1

    later = correct(tmp_path / "later", FAMILIES, model=first / "model.json")
    inputs |= {"trees": later.parent / "trees.nwk", "model": first / "model.json"}
    workflow(tmp_path, cores=1, shards=2, **inputs)
    assert everything(results) == everything(later)

    workflow(tmp_path, cores=1, shards=2, **inputs | {"method": "paper"})
    assert not (results / "posteriors.jsonl.gz").exists() and not (results / "model.json").exists()
    assert "Setting 'model' has no effect" in json.loads((results / "run.json").read_text())["warnings"][0]
