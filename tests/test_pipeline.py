"""What holds for every method: order, cores, the index, and the ways to hand over a tree."""

import gzip
import io
import json
import os
import pty
import random
import shutil
import subprocess
import sys

import dendropy
import pytest
from Bio import Phylo
from helpers import IMPROVABLE, SPECIES, TOP, cli, content, import_ete, lines, read_dendropy, run, table, write

import duorec
from duorec.dataset import survey
from duorec.methods import methods
from duorec.run import local
from duorec.store import layout
from duorec.store.reader import Results


def shuffled(text, rng):
    tree = read_dendropy(text)
    for node in tree:
        node.set_child_nodes(rng.sample(node.child_nodes(), len(node.child_nodes())))
    return tree.as_string("newick", unquoted_underscores=True, suppress_rooting=True).strip()


@pytest.fixture(scope="module")
def plain_trees(finished):
    """Simulated trees, unrooted, with their weakest branches collapsed and the species in their labels."""
    trees = []
    for line in lines(finished / "starting.nhx.gz")[:30]:
        tree = read_dendropy(line)
        for node in list(tree):
            values = node.annotations.values_as_dict()
            if node.taxon:
                node.taxon.label += f"__{values['S']}"
            node.label = values.get("B")
            if int(node.label or 100) < 25:
                node.edge.collapse()
        tree.deroot()
        trees.append(tree.as_string("newick", unquoted_underscores=True, suppress_rooting=True).strip())
    return trees


@pytest.mark.parametrize("method", methods())
def test_the_order_of_children_and_of_families_changes_nothing(
    method, plain_trees, simulated, correct, tmp_path, monkeypatch
):
    monkeypatch.setattr(survey, "SAMPLE_FAMILIES", 12)
    rng, found = random.Random(0), []
    for trees in (plain_trees, [shuffled(text, rng) for text in rng.sample(plain_trees, len(plain_trees))]):
        correct("\n".join(trees), simulated["species_tree"], method=method)
        moves = sorted((tmp_path / "out" / "moves.tsv").read_text().splitlines())
        found.append((sorted(lines(tmp_path / "out" / "corrected.nhx.gz")), moves))
    assert found[0] == found[1] and len(found[0][1]) > 5


def test_the_sample_is_even_when_families_share_their_leaves(correct, tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "SAMPLE_FAMILIES", 100)
    plain, doubled = "((a__human,b__chimp),(c__mouse,d__rat));\n", "((a__human,c__mouse),(b__chimp,d__rat));\n"
    rates = []
    for trees in (plain * 300 + doubled * 100, doubled * 100 + plain * 300, plain * 100, doubled * 100):
        correct(trees, method="support", trust=20)
        rates.append(max(json.loads((tmp_path / "out" / "run.json").read_text())["calibration"]["duplication_rates"]))
    assert rates[0] == rates[1] and 5 * rates[2] < rates[0] < 0.7 * rates[3]


def test_cores_and_spooling_change_nothing(simulated, finished, tmp_path, monkeypatch):
    monkeypatch.setattr(local, "_MOST_BYTES_HELD", 20_000)
    duorec.correct_files(**simulated, out=tmp_path, method="support", cores=2)
    assert content(tmp_path) == content(finished)
    assert (tmp_path / "run.json").read_bytes() == (finished / "run.json").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(path.name for path in finished.iterdir())


def test_a_terminal_gets_a_bar_with_the_time_left(simulated, tmp_path):
    screen, terminal = pty.openpty()
    inputs = ["--trees", simulated["trees"], "--species-tree", simulated["species_tree"], "--out", tmp_path]
    command = [sys.executable, "-m", "duorec", "correct", *map(str, inputs), "--cores", "2"]
    subprocess.run(
        command,
        stderr=terminal,
        check=True,
        env=os.environ | {"TQDM_MININTERVAL": "0", "TQDM_NCOLS": "80", "TQDM_NROWS": "24", "TQDM_MINITERS": "1000"},
    )
    os.close(terminal)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    assert "of 60 families |" in shown and " left" in shown


def test_a_family_is_found_without_reading_the_others(simulated, finished, tmp_path):
    results = shutil.copytree(finished, tmp_path / "results")
    expected = list(Results(results).stored(with_genes=True))[-1]
    gene, moves = expected.corrected.tree.tags(0)["G"], Results(results).moves(expected)
    with (results / "corrected.nhx.gz").open("r+b") as stream:
        stream.seek(100)
        stream.write(bytes(500))
    for wanted in (expected.name, expected.corrected.tree.names[-1], gene):
        (found,) = Results(results).find([wanted])
        assert (found.lines, Results(results).moves(found)) == (expected.lines, moves)
    with pytest.raises(duorec.DuorecError):
        [family.corrected for family in Results(results).stored()]


def test_the_index_gives_any_families_as_reading_through_does(simulated, tmp_path, monkeypatch):
    monkeypatch.setattr("duorec.io.files._GZIP_BLOCK_BYTES", 20_000)
    duorec.correct_files(**simulated, out=tmp_path, method="paper", max_leaves=70)
    results = Results(tmp_path)
    expected = [family.lines for family in results.stored(with_genes=True)]
    assert 20 < len(expected) < len(results.summaries)
    for numbers in (range(len(expected)), range(7, 19), range(0, len(expected), 5), [len(expected) - 1], []):
        assert [family.lines for family in results.by_index(numbers)] == [expected[number] for number in numbers]


def test_results_that_were_packed_anew_are_read_through(finished, tmp_path):
    results = shutil.copytree(finished, tmp_path / "results")
    trees = lines(results / "corrected.nhx.gz")
    write(results / "corrected.nhx.gz", gzip.compress("\n".join([*trees, ""]).encode()))
    assert (
        Results(results).find([table(results / "families.tsv")[-1]["family"]])[0].lines["corrected.nhx.gz"].decode()
        == trees[-1] + "\n"
    )


def test_an_index_that_no_longer_fits_the_proteins_or_the_families_is_not_used(tmp_path):
    trees = write(tmp_path / "trees.nwk", "((a__human,b__human),c__mouse);")
    species = write(tmp_path / "species.nwk", "(human,mouse);")
    genes = write(tmp_path / "genes.tsv", "a__human\tg1\nb__human\tg1\nc__mouse\tg2\n")
    duorec.correct_files(trees=trees, species_tree=species, gene_map=genes, method="search", out=tmp_path / "out")
    assert Results(tmp_path / "out").has_index

    repacked = shutil.copytree(tmp_path / "out", tmp_path / "repacked") / layout.PROTEINS
    repacked.write_bytes(gzip.compress(gzip.decompress(repacked.read_bytes()), compresslevel=0))
    assert not Results(repacked.parent).has_index

    families = tmp_path / "out" / layout.FAMILIES
    write(families, families.read_text() + families.read_text().splitlines(keepends=True)[-1])
    with pytest.raises(duorec.DuorecError, match="has fewer lines"):
        Results(families.parent).find([table(families)[-1]["family"]])


GIVEN = "(((a_1__human:0.123456789012,c__mouse:1)10:0.5,b__chimp:1)20:1,(d__chicken:1,e__zebrafish:1)90:1,f__rat:1);"
FORMS = {
    "path": lambda text, path: write(path, text),
    "path as text": lambda text, path: str(write(path, gzip.compress(text.encode()))),
    "dendropy": lambda text, path: dendropy.Tree.get(data=text, schema="newick", preserve_underscores=True),
    "biopython": lambda text, path: Phylo.read(io.StringIO(text), "newick"),
    "ete": lambda text, path: import_ete().Tree(text),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_api_takes_paths_and_other_libraries_trees(form, tmp_path):
    tree, species = FORMS[form](GIVEN, tmp_path / "tree"), FORMS[form](SPECIES, tmp_path / "species")
    ours, expected = (duorec.correct_tree(*pair, method="support") for pair in ((tree, species), (GIVEN, SPECIES)))
    assert (ours.row | {"ms": 0}, ours.moves) == (expected.row | {"ms": 0}, expected.moves)
    assert "a_1__human:0.123456789012[" in ours.gene_tree and ours.modified
    assert duorec.rf_distance(tree, GIVEN).rf == 0
    assert duorec.reconcile_trees(tree, species).costs == duorec.reconcile_trees(GIVEN, SPECIES).costs


@pytest.mark.parametrize(
    "given", [None, 7, IMPROVABLE.encode(), {"a": 1}, [], [7], object(), "absent.nwk", TOP / "absent"]
)
def test_the_api_refuses_anything_else(given):
    for call in (duorec.correct_tree, duorec.reconcile_trees, duorec.rf_distance):
        for arguments in ((given, SPECIES), (IMPROVABLE, given)):
            with pytest.raises(duorec.DuorecError):
                call(*arguments)


KEYS = "from duorec import sources as s; print(s.key(s.is_kernel), s.key(s.shapes_shards), s.key())"


@pytest.mark.parametrize(
    ("edited", "changes"),
    [
        ("report/templates/new.css", [False, False, True]),
        ("dataset/deep/er/new.py", [False, True, True]),
        ("methods/support/kernels/new.py", [True, True, True]),
    ],
)
def test_each_key_follows_the_sources_that_it_depends_on(edited, changes, tmp_path):
    shutil.copytree(TOP / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))

    def keys():
        return run(sys.executable, "-S", "-c", KEYS, env={"PYTHONPATH": str(tmp_path / "src")}).stdout.split()

    before = keys()
    write(tmp_path / "src" / "duorec" / edited, "# new")
    assert [old != new for old, new in zip(before, keys(), strict=True)] == changes


def test_cores_must_be_positive(simulated, tmp_path, capsys):
    assert cli(
        "correct",
        "--trees",
        simulated["trees"],
        "--species-tree",
        simulated["species_tree"],
        "--out",
        tmp_path,
        "--cores",
        0,
    )
    assert "'cores' must be" in capsys.readouterr().err
