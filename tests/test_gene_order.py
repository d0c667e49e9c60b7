"""Positions as users give them, the check by gene order, and gene order as evidence."""

import gzip
import json
import logging
import random
import re

import pytest
from helpers import cli, content, lines, table, workflow, write

import duorec
from duorec.benchmark import gene_order as benchmark
from duorec.simulate import dataset
from duorec.simulate.parameters import Simulation
from duorec.store.reader import Results

SPECIES = "(((a,b),c),d);"
FAMILIES = 600
# Every thirtieth family has a second locus, which lies half a genome away, in the species a, b and c.
TWO_LOCI = range(0, FAMILIES, 30)
RIGHT = "((((1a,1b),1c),((2a,2b),2c)),1d);"
# The copies of a and b are crossed over. Both trees have the same events, so only gene order can tell them apart.
CROSSED = "((((1a,2b),1c),((2a,1b),2c)),1d);"


def tree_of(family, of_two_loci):
    shape = of_two_loci if family in TWO_LOCI else "(((1a,1b),1c),1d);"
    return re.sub(r"(\d)([a-d])", rf"g{family}x\1__\2", shape)


def with_supports(shape, support):
    return re.sub(r"\)(?!;)", f"){support}", shape)


def genes_in_order(species):
    names = []
    for place in range(FAMILIES):
        names.append(f"g{place}x1")
        if species != "d" and (family := (place + FAMILIES // 2 + 7) % FAMILIES) in TWO_LOCI:
            names.append(f"g{family}x2")
    return names


def rows(species="abcd"):
    """The species, the gene and the start of each gene."""
    return [(one, gene, 1000 * place + 1) for one in species for place, gene in enumerate(genes_in_order(one))]


def bed(of_rows, line="chr1\t{start}\t{end}\t{gene}\t.\t+\t{species}\n"):
    return "".join(
        line.format(species=one, gene=gene, start=start - 1, end=start + 500) for one, gene, start in of_rows
    )


def gff(species):
    return "##gff-version 3\n" + "".join(
        f"chr1\tx\tgene\t{start}\t{start + 500}\t.\t+\t.\tID=gene:G{gene}\n"
        f"chr1\tx\tmRNA\t{start}\t{start + 500}\t.\t+\t.\tID=transcript:{gene};Parent=gene:G{gene}\n"
        for _, gene, start in rows(species)
    )


def gtf(species):
    return "".join(
        f'chr1\tx\tCDS\t{start}\t{start + 500}\t.\t+\t0\tgene_id "G{gene}"; transcript_id "{gene}";\n'
        for _, gene, start in rows(species)
    )


@pytest.fixture
def run(correct, tmp_path):
    """Correct the made-up families with some files of positions, and return the totals of the check."""

    def with_positions(files, shapes=(CROSSED, RIGHT), setting="positions", **settings):
        trees = "\n".join(tree_of(family, shapes[family // 30 % len(shapes)]) for family in range(FAMILIES))
        paths = [write(tmp_path / "positions" / name, text) for name, text in files.items()]
        correct(trees, SPECIES, **{setting: paths[0] if len(paths) == 1 else tmp_path / "positions"}, **settings)
        path = tmp_path / "out" / "gene_order.tsv"
        return table(path)[-1] if path.exists() else None

    return with_positions


def counts(totals, suffix=""):
    return [int(totals[kind + suffix]) for kind in ("orthologs", "paralogs", "splits")]


ALL_CLAIMS = [6 * FAMILIES + 3 * 20, 6 * 20, 20]
# Each of the ten crossed families loses four pairs of orthologs, four pairs of paralogs and its split.
HELD_CLAIMS = [ALL_CLAIMS[0] - 40, ALL_CLAIMS[1] - 40, 10]
SHUFFLED = random.Random(0).sample(rows(), len(rows()))
FORMS = {
    "one BED": {"genes.bed": bed(rows())},
    "shuffled and gzipped": {"genes.bed.gz": gzip.compress(bed(SHUFFLED).encode())},
    "a browser's": {"genes.bed": f"browser position chr1\ntrack name=genes\n#chrom\tstart\n{bed(rows())}"},
    "with blanks": {"genes.txt": bed(rows()).replace("\t", " ")},
    "from Excel": {
        "genes.csv": ("chrom;start;end;gene\n" + bed(rows()).replace("\t", ";"))
        .replace("\n", "\r\n")
        .encode("utf-8-sig")
    },
    "UTF-16": {"genes.bed": bed(rows()).encode("utf-16")},
    "four columns and whole labels": {"genes.bed": bed(rows(), "chr1\t{start}\t{end}\t{gene}__{species}\n")},
    "BED12 by species": {
        f"{one}.bed": bed(rows(one), "1\t{start}\t{end}\t{gene}\t0\t-\t{start}\t{end}\t0\t1\t500,\t0,\n")
        for one in "abcd"
    },
    "GFF3 and GTF": {
        "a.gff3": gff("a"),
        "b.v2.gff": gff("b"),
        "c.gtf": gtf("c"),
        "d.gtf.gz": gzip.compress(gtf("d").encode()),
    },
    "SEQ lines": {
        "dump.emf": "".join(
            f"SEQ {one} {gene} chr1 {start} {start + 500} 1 G{gene} NULL\n" for one, gene, start in rows()
        )
    },
    "MCScanX's": {"genes.gff": bed(rows(), "chr1\t{gene}__{species}\t{start}\t{end}\n")},
    "from R": {"genes.bed": bed(rows()).replace("\t100000\t", "\t1e+05\t")},
    "two files a species, and a stray one": {
        "README.md": "# Genomes\n\nThese are our genomes.\nThere are four of them.\n",
        **{f"{one}.bed": bed(rows(one)) for one in "abcd"},
        "a.gff3": gff("a"),
    },
    "one species spelt otherwise": {f"{one.replace('b', 'yeti')}.gff3": gff(one) for one in "abcd"},
    "genes in no family": {
        "genes.bed": bed(rows())
        + bed([(one, f"other{start}{step}", start + step) for one, _, start in rows() for step in (1, 2)])
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_positions_gives_the_same_check(run, form):
    totals = run(FORMS[form])
    assert (counts(totals), counts(totals, "_before"), totals["role"]) == (ALL_CLAIMS, HELD_CLAIMS, "check")


def test_annotations_that_serve_as_maps_give_positions(run):
    assert counts(run(FORMS["GFF3 and GTF"], setting="gene_map"), "_before") == HELD_CLAIMS


def test_the_outputs_agree_with_the_check(run, tmp_path):
    totals = run(FORMS["one BED"])
    out = tmp_path / "out"
    flagged = [row["family"] for row in table(out / "families.tsv") if row["gene_order"] == "contradicts"]
    assert flagged == [f"g{family}x1__a" for family in TWO_LOCI[::2]]
    assert totals["contradicted_after"] == "10"
    assert sum(int(row["paralogs_after"]) for row in table(out / "gene_order_families.tsv")) == HELD_CLAIMS[1]
    assert "50.00 → 50.00% of 20" in (out / "table1.md").read_text(encoding="utf-8")
    assert "g0x1__a\ta\tg0x1\t\t\t\tchr1\t1\t501\t+" in lines(out / "gene_table.tsv.gz")[1]

    pairs = {
        tuple(sorted((pair.first[3:], pair.second[3:]))): pair for pair in duorec.homologs(out, families=flagged[:1])
    }
    assert [pairs["1__a", other].gene_order for other in ("1__c", "2__b", "2__a")] == ["confirmed", "other locus", ""]
    assert (pairs["1__a", "2__a"].branch, pairs["1__a", "2__a"].duplication_kind) == ("a+c", "dispersed")
    events = {row["branch"]: row for row in table(out / "species_events.tsv")}
    assert events["a+c"]["duplications_dispersed"] == "20"
    assert duorec.duplication_peaks(out)[0].dispersed == 20
    assert [node.duplication_kind for node in duorec.tree_nodes(out)].count("dispersed") == 20


def test_draft_circular_and_missing_genomes_only_lose_claims(run):
    turned = [(one, gene, (start + 250_000) % 620_000) for one, gene, start in rows("a")]
    scaffolds = "".join(bed([row], f"s{row[2] // 8000}\t{{start}}\t{{end}}\t{{gene}}\t.\t+\tb\n") for row in rows("b"))
    totals = run({"genes.bed": bed(turned) + scaffolds + bed(rows("c"))}, shapes=[RIGHT])
    assert counts(totals) == counts(totals, "_before")
    assert 0.9 * 3 * 620 < counts(totals)[0] <= 3 * 620


@pytest.mark.parametrize("coordinates", ["0\t0", "1\t1000"])
def test_placeholders_are_not_used(run, caplog, coordinates):
    def placeholders(species):
        return bed(rows(species), f"chr1\t{coordinates}\t{{gene}}\t.\t+\t{{species}}\n")

    assert run({"genes.bed": placeholders("abcd")}) is None
    assert "placeholders" in caplog.text
    assert counts(run({"genes.bed": bed(rows("abc")) + placeholders("d")}))[0] == 3 * 620
    assert "coordinates of 'd' are placeholders" in caplog.text


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"genes.bed": bed(rows()).replace("\tg", "\tother")}, r"genes.bed: has positions for only 0 of .*'other0x1'"),
        ({"a.bed": bed(rows("a")), "b.bed": bed(rows("b")).replace("\tg", "\tx")}, "b.bed: .* 620 genes of 'b'"),
        (
            {"genes.bed": bed(rows())[:99].rpartition("\n")[0] + "\nchr1\tfive\t9\tg\n"},
            "genes.bed, line 4: expected BED",
        ),
        ({"genes.bed": bed(rows(), "chr1\t{start}\t{end}\t{gene}\n")}, "'g0x1' is that of a gene in both of 'a', 'b'"),
        ({"genes.bed": "# nothing\n"}, "has no position"),
    ],
)
def test_positions_that_do_not_fit_are_refused(run, files, words):
    with pytest.raises(duorec.DuorecError, match=words):
        run(files)


def test_too_few_families_are_not_checked(correct, tmp_path, caplog):
    positions = write(tmp_path / "genes.bed", bed(rows()))
    rows_of_families = correct("\n".join(tree_of(family, RIGHT) for family in range(20)), SPECIES, positions=positions)
    assert {row["gene_order"] for row in rows_of_families} == {""}
    assert "families are too few" in caplog.text


def test_unselected_families_still_serve_as_neighbours(run):
    assert counts(run(FORMS["one BED"], families=["g0x1"])) == [9, 6, 1]


def test_gene_order_can_be_switched_off(run, tmp_path):
    assert run(FORMS["one BED"]) is not None
    assert run(FORMS["one BED"], gene_order="off") is None
    assert "Locus=" not in "".join(lines(tmp_path / "out" / "corrected.nhx.gz"))


@pytest.mark.slow
def test_joint_mends_by_gene_order_what_it_cannot_mend_without(run, tmp_path, caplog):
    caplog.set_level(logging.INFO, "duorec")
    shapes = [with_supports(CROSSED, 50), *[with_supports(RIGHT, 100)] * 3]
    as_check = run(FORMS["one BED"], shapes, method="joint", gene_order="check")
    assert (as_check["splits_after"], as_check["role"]) == ("15", "check")
    assert "an independent check" in caplog.text
    as_evidence = run(FORMS["one BED"], shapes, method="joint")
    assert (counts(as_evidence, "_after"), as_evidence["role"]) == (ALL_CLAIMS, "evidence")
    assert "this is no check" in caplog.text


@pytest.mark.slow
def test_the_weight_is_lower_if_well_supported_trees_contradict_gene_order(run, tmp_path):
    weights = []
    for shape in (RIGHT, CROSSED):
        run(FORMS["one BED"], [with_supports(shape, 100)], method="joint", trust=4)
        weights.append(
            json.loads((tmp_path / "out" / "run.json").read_text())["calibration"]["credence"]["locus_weight"]
        )
    assert weights[0] > weights[1] + 2


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("genomes")
    dataset.simulate(Simulation(families=700, largest=80, columns=0), folder)
    return {"trees": folder / dataset.DUMP, "species_tree": folder / dataset.SPECIES_TREE}


@pytest.mark.slow
def test_validate_holds_evidence_out_and_the_control_does_not_win(simulated, capsys):
    inputs = ["--trees", simulated["trees"], "--species-tree", simulated["species_tree"]]
    assert cli("validate", *inputs, "--methods", "paper,joint", "--gene-order", "evidence") == 0
    output = capsys.readouterr()
    header, *body = (line.split("\t") for line in output.out.splitlines())
    scores = {row[0]: float(row[header.index("score")]) for row in body}
    assert scores["joint with positions"] >= scores["joint"] > scores["paper"] > scores["starting trees"]
    assert scores["joint"] > scores["control"]
    assert "the other half for the check" in output.err


def test_validate_says_when_it_has_no_judge(project):
    write(project.out.parent / "trees.nwk", "((x__a,y__b),z__c);")
    write(project.out.parent / "species.nwk", SPECIES)
    assert project.run("validate", "--trees", "trees.nwk", "--species-tree", "species.nwk", "--methods", "paper") == 1
    assert "Give --positions, or --alignments" in project.messages


@pytest.mark.slow
def test_the_workflow_reports_the_check_of_a_dump_beside_table_1(simulated, tmp_path):
    workflow(tmp_path, shards=3, **simulated)
    duorec.correct_files(**simulated, out=tmp_path / "local")
    results = tmp_path / "results"
    assert content(results) == content(tmp_path / "local")
    assert table(results / "gene_order.tsv") == table(tmp_path / "local" / "gene_order.tsv")
    totals = table(results / "gene_order.tsv")[-1]
    for name in ("table1.md", "report.html"):
        assert f"{totals['better']} better and {totals['worse']} worse" in (results / name).read_text(encoding="utf-8")

    workflow(tmp_path, shards=3, gene_order="off", **simulated)
    assert not (results / "gene_order.tsv").exists()


@pytest.mark.slow
def test_claims_and_kinds_are_mostly_true_in_simulated_genomes(simulated):
    folder = simulated["trees"].parent
    assert min(map(float, benchmark.claims_in_true_trees(folder))) > 95
    duorec.correct_files(**simulated, out=folder / "by_support", method="support")
    kinds = benchmark.kinds_against_truth(Results(folder / "by_support"), folder)
    assert min(kinds["tandem", "tandem"], kinds["dispersed", "dispersed"]) > 300
    assert kinds["tandem", "tandem"] + kinds["dispersed", "dispersed"] > 0.9 * kinds.total()


def test_the_isoforms_of_a_dump_have_one_place(tmp_path, caplog):
    caplog.set_level(logging.INFO, "duorec")
    dataset.simulate(Simulation(families=300, largest=30, columns=0, creation_rate=0.004), tmp_path)
    given = {"trees": tmp_path / dataset.DUMP, "species_tree": tmp_path / dataset.SPECIES_TREE, "method": "search"}
    duorec.correct_files(**given, out=tmp_path / "leaves")
    duorec.correct_files(**given, out=tmp_path / "genes", gene_map=tmp_path / dataset.GENE_MAP)
    assert "placeholders" not in caplog.text
    of_leaves, of_genes = (counts(table(tmp_path / name / "gene_order.tsv")[-1]) for name in ("leaves", "genes"))
    assert of_leaves[0] == pytest.approx(of_genes[0], rel=0.02) and of_genes[0] > 1000


def test_chromosomes_change_no_simulated_tree(tmp_path):
    for chromosomes in (0, 3):
        plan = Simulation(families=30, columns=0, chromosomes=chromosomes, transfer_rate=0.001, creation_rate=0.002)
        dataset.simulate(plan, tmp_path / str(chromosomes))
    without, placed = (lines(tmp_path / name / dataset.DUMP) for name in "03")
    assert [line for line in without if line[:3] != "SEQ"] == [line for line in placed if line[:3] != "SEQ"]
    assert {line.split()[3] for line in placed if line[:3] == "SEQ"} == {f"simulated_chr{number}" for number in "123"}
