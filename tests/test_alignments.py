import gzip
import hashlib
import io
import json
import tarfile

import numpy as np
import pytest
from Bio import AlignIO
from helpers import SPECIES, by_clade, cli, content, jobs_run, lines, table, tags, workflow, write
from mirror import DUMP, FOLDER

import duorec
from duorec.analysis import sequence_fit
from duorec.benchmark.methods import calibration, distances
from duorec.simulate.dataset import simulate
from duorec.simulate.parameters import Simulation
from duorec.store.reader import Results

TREE = "((a__human:0.1,b__mouse:0.1)40:0.1,c__chimp:0.1,d__chicken:0.3);"
ROWS = {
    "a__human": "MKVLAWHEDRSTQ-PLMNCFYGIKE*" * 4,
    "b__mouse": "MRVIAWQEDKSTQAPLLNCFYGVKD*" * 4,
    "c__chimp": "MKVLAWHEDRSTQ-PLMNCYYGIKE*" * 4,
    "d__chicken": "MRVIGWQDDKXTEAPBLNCFWGVKD!" * 4,
}


def fasta(rows=ROWS):
    return "".join(f">{name}\n{row}\n" for name, row in rows.items())


def likelihood_of(correct, tmp_path, text, tree=TREE):
    (row,) = correct(tree, alignments=write(tmp_path / "given", text))
    return row["log_likelihood_before"], row["substitution_model"]


@pytest.fixture(scope="module")
def families(tmp_path_factory):
    folder = tmp_path_factory.mktemp("with_sequences")
    simulate(Simulation(families=24, smallest=6, largest=30, error_rate=0.3, columns=300, fasta_files=8), folder)
    return folder


def inputs(folder):
    return {"trees": folder / "simulated.nhx.emf.gz", "species_tree": folder / "species_tree.nwk"}


@pytest.mark.parametrize("kind", ["phylip", "phylip-relaxed", "phylip-sequential", "nexus", "clustal", "stockholm"])
def test_every_format_gives_the_same_likelihood(kind, correct, tmp_path):
    alignment, text = AlignIO.read(io.StringIO(fasta().replace("!", "-").replace("*", "X")), "fasta"), io.StringIO()
    for record in alignment:
        record.annotations["molecule_type"] = "protein"
    AlignIO.write(alignment, text, kind)
    assert likelihood_of(correct, tmp_path, text.getvalue()) == likelihood_of(correct, tmp_path, fasta())


def test_case_line_ends_descriptions_extra_rows_and_rewritten_names_change_nothing(correct, tmp_path):
    plain = likelihood_of(correct, tmp_path, fasta())
    odd = {f"{name} some words".replace("a__", "a|_"): row.lower().replace("-", ".") for name, row in ROWS.items()}
    assert (
        likelihood_of(correct, tmp_path, gzip.compress(fasta(odd | {"x": "A" * 104}).replace("\n", "\r\n").encode()))
        == plain
    )
    dna = {name: "".join("ACGU"[ord(letter) % 4] for letter in row) + "RN" for name, row in ROWS.items()}
    assert likelihood_of(correct, tmp_path, fasta(dna))[1].startswith("GTR") and not plain[1].startswith("GTR")


def test_alignments_are_matched_by_their_names_and_faults_name_the_culprit(correct, tmp_path, caplog):
    def renamed(number, text):
        return text.replace("__", f"{number}__")

    texts = {
        1: fasta(),
        3: fasta(ROWS | {"b__mouse": "MK"}),
        4: fasta({name: row for name, row in ROWS.items() if name != "c__chimp"}),
        5: fasta(ROWS | {"a__human": "MK7" + "A" * 101}),
        6: fasta() + ">d__chicken\n" + "A" * 104,
    }
    with tarfile.open(tmp_path / "all.tar.gz", "w:gz") as archive:
        for number, text in texts.items():
            archive.add(write(tmp_path / "one", renamed(number, text)), f"z/{9 - number}.txt")
    rows = correct(
        "\n".join(renamed(number, TREE) for number in range(1, 7)), alignments=tmp_path / "all.tar.gz", method="joint"
    )
    assert [(row["status"], row["alignment"]) for row in rows[:2]] == [("ok", "used"), ("ok", "missing")]
    for row, words in zip(
        rows[2:],
        ("'b3__mouse' in", "'c4__chimp' has no seq", "'7' at position 3", "'d6__chicken' appears"),
        strict=True,
    ):
        assert row["status"] == "skipped" and words in row["reason"] and "all.tar.gz" in row["reason"]
    assert "No alignment was found for 1 family" in caplog.text


def test_families_that_share_their_leaves_are_told_apart_by_file_name(correct, tmp_path):
    for name, rows in (("x", ROWS), ("y", {key: row * 2 for key, row in ROWS.items()})):
        write(tmp_path / "rows" / f"{name}.fasta", fasta(rows))
    short, long, neither = correct("".join(f"{name}: {TREE}\n" for name in "xyz"), alignments=tmp_path / "rows")
    assert float(long["log_likelihood_before"]) < 1.8 * float(short["log_likelihood_before"])
    assert neither["alignment"] == "missing"
    _, unnamed = correct(f"(e__rat,f__rat);\nz: {TREE}\n", alignments=tmp_path / "rows")
    assert "equally well" in unnamed["reason"]


def test_faults_of_the_whole_input_stop_the_run(correct, tmp_path):
    for text, words in (
        (fasta({"x": "AC", "y": "AC"}), "no sequence has the name of a leaf"),
        (TREE, "holds no sequences"),
    ):
        with pytest.raises(duorec.DuorecError, match=words):
            correct(TREE, alignments=write(tmp_path / "given", text))
    with pytest.raises(duorec.DuorecError, match="model GTR does not fit"):
        correct(TREE, alignments=write(tmp_path / "given", fasta()), substitution_model="GTR")


def test_too_large_an_alignment_falls_back_on_the_tree(correct, tmp_path, monkeypatch):
    monkeypatch.setattr(sequence_fit, "MOST_BYTES", 1000)
    (row,) = correct(TREE, alignments=write(tmp_path / "given", fasta()), method="joint")
    assert (row["status"], row["alignment"], row["log_likelihood_after"]) == ("ok", "too large", "")


def test_sequences_object_to_a_correction_that_joint_then_does_not_make(correct, tmp_path):
    swapped = ROWS | {"b__mouse": ROWS["c__chimp"], "c__chimp": ROWS["b__mouse"]}
    alignments = write(tmp_path / "given", fasta(swapped))
    (row,) = correct(TREE.replace(")40", ")5"), alignments=alignments, method="support", trust=0)
    assert row["modified"] == row["sequences_object"] == "true"
    assert float(row["log_likelihood_after"]) < float(row["log_likelihood_before"]) - 10
    (row,) = correct(TREE.replace(")40", ")5"), alignments=alignments, method="joint")
    assert row["sequences_object"] == "false"
    clades = by_clade(lines(tmp_path / "out" / "corrected.nhx.gz")[0])
    assert clades[frozenset(["a__human"])].edge_length < 0.05 and "Estimated" not in tags(
        clades[frozenset(["a__human"])]
    )


@pytest.mark.slow
def test_alignments_bring_simulated_trees_nearer_the_truth_on_any_number_of_cores(families, tmp_path):
    truth, means = str(families / "true_trees.nwk.gz"), []
    for cores, alignments in ((1, None), (1, families / "alignments.fasta.gz"), (2, families / "alignments.fasta.gz")):
        out = tmp_path / str(len(means))
        duorec.correct_files(**inputs(families), out=out, method="joint", alignments=alignments, cores=cores)
        means.append(distances(out / "corrected.nhx.gz", truth).mean())
    assert means[1] < 0.8 * means[0] and content(tmp_path / "1") == content(tmp_path / "2")
    assert calibration(Results(tmp_path / "1"), truth)[0] < 0.07


@pytest.mark.slow
def test_it_beats_generax_on_simphy(data, tmp_path):
    folder = data / "simphy"
    given = {"species_map": folder / "species_map.tsv", "alignments": folder / "alignments.tar.xz"}
    duorec.correct_files(folder / "trees.nwk", folder / "species_tree.nwk", tmp_path, method="joint", **given)
    assert distances(tmp_path / "corrected.nhx.gz", str(folder / "true.nwk")).mean() < 0.15


@pytest.mark.slow
def test_a_folder_of_fasta_files_gives_trees_and_a_report(families, tmp_path):
    given = {"sequences": families / "sequences", "species_tree": families / "species_tree.nwk", "method": "joint"}
    workflow(tmp_path, shards=3, **given)
    results = tmp_path / "results"
    assert [row["family"] for row in table(results / "families.tsv")] == [f"family{number}" for number in range(1, 9)]
    before, after = (
        distances(results / name, str(families / "true_trees.nwk.gz"))
        for name in ("starting.nhx.gz", "corrected.nhx.gz")
    )
    assert len(after) == 8 and after.mean() < before.mean() < 0.3
    assert json.loads((results / "run.json").read_text())["data"] == "simulated" and (results / "report.html").exists()
    duorec.correct_files(None, out=tmp_path / "local", **given)
    assert content(tmp_path / "local") == content(results)
    assert lines(results / "alignments.fasta.gz").count("//") == 8


def test_tiny_identical_and_oddly_named_families_are_built(tmp_path):
    rows = ["MKVLAW", "MKVLAW", "MKVLAW", "MKLAW", "MKVLAW"]
    for size in range(1, 6):
        write(tmp_path / "in" / f"{size}.fa", fasta({f"s{leaf}'({size}):__human": rows[leaf] for leaf in range(size)}))
    write(tmp_path / "in" / "6.fa", fasta({"x__human": "MK", "y__martian": "MK"}))
    found = duorec.correct_files(
        None, write(tmp_path / "s", SPECIES), tmp_path / "out", sequences=tmp_path / "in", method="joint"
    )
    assert found["leaves"].tolist()[:5] == [1, 2, 3, 4, 5] and "martian" in found["reason"][5]


@pytest.mark.slow
def test_the_workflow_fetches_checks_and_resumes_the_alignments_of_a_release(families, mirror, tmp_path):
    config = mirror.publish(*(path.read_bytes() for path in inputs(families).values()))
    blocks = gzip.decompress((families / "alignments.fasta.gz").read_bytes()).split(b"//\n")
    path, packed = DUMP.replace("nhx.emf", "aa.fasta"), gzip.compress(b"//\n".join(blocks[::-1]))
    mirror.files[path], mirror.faults[path] = packed, ["cut"]
    mirror.files[f"{FOLDER}/MD5SUM"] += f"{hashlib.md5(packed).hexdigest()}  {path.rpartition('/')[2]}\n".encode()
    workflow(tmp_path, ensembl_sequences="protein", shards=2, **config)
    assert {row["alignment"] for row in table(tmp_path / "results" / "families.tsv")} == {"used"}
    assert [span is None for asked, span in mirror.requests if asked == path] == [True, False]
    assert "checksum is right" in (tmp_path / "results/logs/download_alignments.log").read_text()
    for lost in (*tmp_path.glob("results/work/*/outcomes-2.gz"), *tmp_path.glob("results/.published-*")):
        lost.unlink()
    assert jobs_run(workflow(tmp_path, ensembl_sequences="protein", shards=2, **config)).count("correct") == 1


@pytest.mark.slow
@pytest.mark.parametrize("is_true", [True, False])
def test_validate_tells_a_true_species_tree_from_a_shuffled_one(is_true, families, tmp_path, capsys):
    text = (families / "species_tree.nwk").read_text()
    names = np.array(text.replace("(", "").replace(")", "").rstrip(";\n").split(","))
    for name, other in zip(names, names if is_true else np.random.default_rng(0).permutation(names), strict=True):
        text = text.replace(name, other.upper())
    given = ["--alignments", families / "alignments.fasta.gz", "--species-tree", write(tmp_path / "s", text.lower())]
    assert cli("validate", *given, "--methods", "support,search", "--sample", 20) == 0
    rows = table(write(tmp_path / "verdict", capsys.readouterr().out))
    row = rows[0 if is_true else 1]
    assert row["verdict"] == ("better" if is_true else "worse") and float(row["low"]) < float(row["mean_gain"]) < float(
        row["high"]
    )
    assert len(rows) == 3 and rows[2]["against"] in ("support", "search")


def test_trees_and_alignments_may_share_a_folder(correct, tmp_path, caplog):
    write(tmp_path / "both" / "x.fasta", fasta())
    write(tmp_path / "both" / "x.treefile", TREE)
    rows = correct(tmp_path / "both", alignments=tmp_path / "both", prune_species=True)
    assert [(row["family"], row["alignment"]) for row in rows] == [("x", "used")] and "Cannot read" not in caplog.text
