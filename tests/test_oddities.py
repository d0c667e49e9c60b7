"""Odd families are flagged, and kept out of what is learnt from all families."""

import random
import re

import literal
import numpy as np
import pytest
from helpers import lines, parse, table
from hypothesis import given
from hypothesis import strategies as st
from projects import PROTEIN, counts, fasta, orthologs, tree_of
from strategies import trees_on

import duorec
from duorec.io.alignments import read_alignments
from duorec.io.families import read_trees
from duorec.kernels.neighbour_joining import join_neighbours
from duorec.sequences.parsimony import parsimony_steps
from duorec.sequences.patterns import Patterns
from duorec.sequences.splice_graph import shared_columns
from duorec.sequences.strands import reverse_complement
from duorec.simulate.dataset import simulate
from duorec.simulate.parameters import Simulation
from duorec.store.reader import Results
from duorec.values.alignment import Alignment
from duorec.values.oddities import KINDS


def oddities(project):
    return [(row["kind"], row["gene"]) for row in table(project.out / "oddities.tsv")]


def scaled(tree, factor):
    return re.sub(r":(\d[\d.eE-]*)", lambda length: f":{float(length[1]) * factor:.6g}", tree)


@pytest.fixture(scope="module")
def families(tmp_path_factory):
    """Simulated families as files of trees and of alignments, and a map of their species."""
    folder = tmp_path_factory.mktemp("odd")
    simulate(Simulation(families=18, smallest=14, largest=30, columns=300, fasta_files=0), folder)
    records = list(read_trees(str(folder / "simulated.nhx.emf.gz")))
    files = {"species.nwk": (folder / "species_tree.nwk").read_text()}
    files["map"] = "".join(
        "{2}\t{1}\n".format(*line.split())
        for record in records
        for line in record.seq_lines.decode().strip().split("\n")
    )
    for number, (tree, rows) in enumerate(
        zip(records, read_alignments(str(folder / "alignments.fasta.gz")), strict=True)
    ):
        files[f"t/f{number:02d}.nwk"] = tree.text.decode()
        files[f"a/f{number:02d}.fa"] = fasta(
            dict(zip(rows.alignment.names, map(bytes.decode, rows.alignment.rows), strict=True))
        )
    return files


@pytest.mark.parametrize("factor", [5000, 300, 0.0005])
@pytest.mark.parametrize("method", ["support", "joint"])
def test_trees_in_another_unit_change_nothing_for_the_others(factor, method, families, project):
    odd = ["t/f15.nwk", "t/f16.nwk", "t/f17.nwk"]
    options = f"--trees t --species-map map --method {method} --events duplication"
    project.add({name: text for name, text in families.items() if name not in odd}).correct(options)
    without = lines(project.out / "corrected.nhx.gz")
    rows = project.add({name: scaled(families[name], factor) for name in odd}).correct(options)
    assert lines(project.out / "corrected.nhx.gz")[:15] == without
    assert [row["oddities"] for row in rows] == [""] * 15 + ["length unit"] * 3
    assert re.search("length.*'f15', 'f16', 'f17'", project.warnings)


def test_trees_that_are_all_dated_are_flagged_and_still_learnt_from(families, project):
    project.add({name: scaled(text, 5000) if name.startswith("t/") else text for name, text in families.items()})
    rows = project.correct("--trees t --species-map map --method joint --events duplication")
    assert {row["oddities"] for row in rows} == {"length unit"}
    assert Results(project.out).record["calibration"]["fit"]["families"] == 18


@pytest.mark.slow
def test_a_sixth_of_real_trees_in_another_unit(data, tmp_path):
    folder = data / "simphy"
    trees = (folder / "trees.nwk").read_text().split()
    means = []
    for factor in (1, 5000, 12):
        (tmp_path / "t").write_text("\n".join(scaled(tree, 1 if n % 6 else factor) for n, tree in enumerate(trees)))
        options = {"species_map": folder / "species_map.tsv", "method": "joint"}
        duorec.correct_files(tmp_path / "t", folder / "species_tree.nwk", tmp_path / "out", **options)
        pairs = zip(
            lines(tmp_path / "out" / "corrected.nhx.gz"), (folder / "true.nwk").read_text().split(), strict=True
        )
        means.append(np.mean([duorec.rf_distance(*pair).normalised for n, pair in enumerate(pairs) if n % 6]))
    assert max(means) - means[0] < 0.02


def shuffled_names(text):
    names, rows = zip(*(entry.split() for entry in text.split(">")[1:]), strict=True)
    return fasta(dict(zip(random.Random(1).sample(names, len(names)), rows, strict=True)))


def test_an_alignment_with_shuffled_names_is_set_aside(families, project):
    project.add(families | {"a/f03.fa": shuffled_names(families["a/f03.fa"])})
    rows = project.correct("--trees t --alignments a --species-map map --method joint --families f02 f03")
    assert [(row["oddities"], row["alignment"]) for row in rows] == [("", "used"), ("alignment mismatch", "set aside")]
    assert "'f03'" in project.warnings
    fitted = Results(project.out).record["calibration"]["fit"]["families"]
    project.add(families).correct("--trees t --alignments a --species-map map --method joint --families f02")
    assert Results(project.out).record["calibration"]["fit"]["families"] == fitted + 1


def test_a_tree_with_shuffled_names_is_flagged_and_its_alignment_is_used(families, project):
    names = re.findall(r">(\S+)", families["a/f03.fa"])
    renamed = dict(zip(names, random.Random(1).sample(names, len(names)), strict=True))
    project.add(families | {"t/f03.nwk": re.sub(r"SIMP\d+", lambda name: renamed[name[0]], families["t/f03.nwk"])})
    (row,) = project.correct("--trees t --alignments a --species-map map --families f03")
    assert (row["oddities"], row["alignment"]) == ("alignment mismatch", "used")


def test_shuffled_names_are_noticed_without_a_tree(families, project):
    project.add({name: families[name] for name in ("species.nwk", "map", "a/f02.fa")})
    rows = project.add({"a/f03.fa": shuffled_names(families["a/f03.fa"])}).correct("--alignments a --species-map map")
    assert [row["oddities"] for row in rows] == ["", "random names"]


@pytest.mark.parametrize("row", ["Sequence unavailable", "SEQXENCE-XNAVAILABLE", "No UTR is annotated", "XXXX--", ""])
@pytest.mark.parametrize("source", ["--sequences", "--alignments"])
@pytest.mark.parametrize("has_tree", [False, True])
def test_a_sequence_without_residues_adds_no_event(row, source, has_tree, project):
    rows = orthologs() | {"mouse": row}
    project.add({"k.fa": fasta({f"{species}_1": row for species, row in rows.items()}), "t": tree_of("{}_1".format)})
    (family,) = project.correct(f"{source} k.fa --method joint --events duplication,transfer" + " --trees t" * has_tree)
    assert (family["leaves"], family["duplications_after"], family["transfers_after"]) == (str(3 + has_tree), "0", "0")
    assert oddities(project) == [("no residues", "mouse_1")] and "'mouse_1'" in project.warnings


def test_sequences_on_the_other_strand_give_the_same_tree(project):
    rows = {f"{species}_1": row for species, row in orthologs(length=400, alphabet="ACGT").items()}
    project.add({"k.fa": fasta(rows)}).correct("--sequences k.fa")
    clean = lines(project.out / "corrected.nhx.gz"), lines(project.out / "alignments.fasta.gz")
    for name in rows:
        project.add({"k.fa": fasta(rows | {name: reverse_complement(rows[name].encode()).decode().lower()})})
        project.correct("--sequences k.fa")
        assert (lines(project.out / "corrected.nhx.gz"), lines(project.out / "alignments.fasta.gz")) == clean
        assert oddities(project) == [("reversed strand", name)]


def test_a_gene_that_is_no_homolog_is_flagged(project):
    rows = {f"{species}_1": row for species, row in orthologs(length=300).items()}
    rows["human_2"] = "".join(random.Random(5).choices(PROTEIN, k=300))
    project.add({"k.fa": fasta(rows), "t": "((a_human:0.1,b_mouse:0.2):0.1,(c_frog:9,d_chicken:0.3):0.15);"})
    for options, gene in (("--sequences k.fa", "human_2"), ("--trees t", "c_frog")):
        project.correct(options)
        assert oddities(project) == [("long branch", gene)] and gene in project.warnings


def pieces(row, *cuts):
    spans = zip((0, *cuts), (*cuts, len(row)), strict=True)
    return ["-" * start + row[start:end] + "-" * (len(row) - end) for start, end in spans]


@pytest.fixture
def split(project):
    """The mouse gene is in three pieces, which the tree has in three places."""
    rows = {f"{species}_1": row for species, row in orthologs(length=240).items()}
    rows |= dict(zip(["mouse_a", "mouse_b", "mouse_c"], pieces(rows.pop("mouse_1"), 60, 180), strict=True))
    tree = "((((human_1:1,mouse_b:1[&&NHX:G=B]):1,mouse_a:1[&&NHX:G=A:D=N]):1,(chicken_1:1,mouse_c:1):1):1,frog_1:1);"
    return project.add({"k.fa": fasta(rows), "t": tree})


@pytest.mark.parametrize(
    "options", ["--alignments k.fa --trees t", "--sequences k.fa", "--alignments k.fa --method joint"]
)
def test_the_fragments_of_a_gene_are_no_duplication(options, split):
    (row,) = split.correct(options)
    assert (counts(row), row["duplications_after"], row["oddities"]) == ((6, 4, 0), "0", "split gene")
    assert oddities(split) == [("split gene", "mouse_a"), ("split gene", "mouse_c")]
    (line,) = lines(split.out / "corrected.nhx.gz")
    fragments = {"mouse_a", "mouse_b", "mouse_c"}
    assert fragments in map(literal.leaves, literal.inner(parse(line))) and line.count("Ev=Split") == 2
    assert "D=Y" not in line and (":G=A" in line) == ("--trees" in options)


def test_every_output_has_the_fragments_as_one_gene(split):
    split.correct("--alignments k.fa --trees t --method joint --exports newick phyloxml recphyloxml orthoxml")
    (line,) = lines(split.out / "corrected.nhx.gz")
    assert duorec.rf_distance(line, split.out / "corrected.nwk", rooted=True).rf == 0
    assert literal.leaves(parse(next(duorec.sampled_trees(split.out)).gene_tree)) == literal.leaves(parse(line))
    assert split.ask("ancestors --table cafe")[0]["mouse"] == "1"
    assert len({row["orthogroup"] for row in split.ask("orthogroups --at root")}) == 1
    assert split.ask("orthogroups --format orthofinder")[0]["mouse"] == "mouse_b, mouse_a, mouse_c"
    pairs = {frozenset((row["first"], row["second"])): (row["relation"], row["type"]) for row in split.ask("homology")}
    assert len(pairs) == 15 and pairs[frozenset(("mouse_a", "mouse_c"))] == ("gene_split", "")
    assert pairs[frozenset(("mouse_a", "human_1"))] == ("ortholog", "one-to-one")
    assert split.run("show", "mouse_c", "--results", split.out) == 0 and "mouse_b" in split.output


def test_fragments_can_be_left_apart(split):
    (row,) = split.correct("--alignments k.fa --trees t --join-split-genes false")
    assert (row["genes"], row["oddities"]) == ("6", "split gene")


def test_fragments_of_two_paralogs_or_far_apart_on_a_chromosome_are_two_genes(project):
    first = orthologs(length=240)
    rng = random.Random(3)
    changes = {column: rng.choice(PROTEIN) for column in rng.sample(range(240), 90)}
    second = {species: "".join(changes.get(*item) for item in enumerate(row)) for species, row in first.items()}
    rows = {f"{s}_{copy}": row for copy, of_copy in enumerate((first, second)) for s, row in of_copy.items()}
    rows |= {"mouse_0": pieces(first["mouse"], 120)[0], "mouse_1": pieces(second["mouse"], 120)[1]}
    assert counts(project.add({"k.fa": fasta(rows)}).correct("--alignments k.fa")[0])[1] == 8
    for start, genes in ((5_000_000, 5), (5000, 4)):
        headers = ["mouse_a chromosome:X:1:100:900:1", f"mouse_b chromosome:X:1:{start}:{start + 500}:1"]
        rows = {f"{species}_1": row for species, row in first.items() if species != "mouse"}
        project.add({"k.fa": fasta(rows | dict(zip(headers, pieces(first["mouse"], 120), strict=True)))})
        assert counts(project.correct("--alignments k.fa")[0])[1] == genes


def test_the_report_names_and_explains_each_oddity(split):
    split.correct("--alignments k.fa --trees t")
    assert split.run("report", "--results", split.out) == 0
    page = (split.out / "report.html").read_text()
    assert "mouse_a" in page and "Split gene</dt>" in page and KINDS["split gene"].meaning[:40] in page


def as_children(tree, names):
    children = [[-1, -1] for _ in names]

    def add(node):
        if isinstance(node, str):
            return names.index(node)
        children.append([add(node[0]), add(node[1])])
        return len(children) - 1

    add(tree)
    return np.array(children, np.int32)


NAMES = list("abcdefg")


@given(trees_on(NAMES), st.randoms())
def test_neighbour_joining_finds_the_tree_of_additive_distances(tree, rng):
    def splits(children):
        clades = [frozenset([leaf]) for leaf in range(len(NAMES))]
        for left, right in children[len(NAMES) :]:
            clades.append(clades[left] | clades[right])
        return {clade if 0 in clade else clades[-1] - clade for clade in clades[:-1]}

    true_splits = splits(as_children(tree, NAMES))
    sides = [np.isin(range(len(NAMES)), list(split)) for split in true_splits]
    matrix = sum(rng.uniform(0.01, 1) * (side[:, None] != side) for side in sides)
    assert splits(join_neighbours(matrix)) == true_splits


@given(trees_on(NAMES[:5]), st.text("ACGT-R", min_size=5, max_size=5).filter(lambda column: set(column) - {"-"}))
def test_fitchs_steps_are_the_fewest_over_all_ancestral_states(tree, column):
    allowed = dict(zip(NAMES, ({"-": "ACGT", "R": "AG"}.get(letter, letter) for letter in column), strict=False))

    def fewest(node, state):
        if isinstance(node, str):
            return 0 if state in allowed[node] else 99
        return sum(min(fewest(child, below) + (below != state) for below in "ACGT") for child in node)

    patterns = Patterns.of(Alignment(np.frombuffer(column.encode(), np.uint8)[:, None], is_dna=True))
    steps = parsimony_steps(patterns, as_children(tree, NAMES[:5]))
    assert steps.tolist() == [min(fewest(tree, state) for state in "ACGT")]


@given(st.lists(st.sets(st.integers(1, 6)), min_size=1, max_size=8))
def test_isoforms_share_the_columns_of_their_shared_exons(exons_of_isoforms):
    rng = random.Random(0)
    exons = [letter + "".join(rng.choices(PROTEIN[8:], k=12)) + letter for letter in PROTEIN[:8]]
    chosen = [range(8), *(sorted({0, 7, *inner}) for inner in exons_of_isoforms)]
    merged, columns = shared_columns(["".join(exons[exon] for exon in own).encode() for own in chosen], is_dna=False)
    assert merged.decode() == "".join(exons)
    assert [list(found) for found in columns] == [[14 * e + i for e in own for i in range(14)] for own in chosen]
