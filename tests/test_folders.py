"""Whole folders of other programs go in: which files are families, and which alignment belongs to which tree."""

import shutil

import pytest
from helpers import lines
from projects import SPECIES, counts, fasta, orthologs, tree_of

RIGHT = tree_of("{}_1".format)
WRONG = "((human_1,frog_1),(mouse_1,chicken_1));"


def by_species(rows, suffix=""):
    return fasta({species + suffix: row for species, row in rows.items()})


@pytest.mark.parametrize(
    ("final", "others"),
    [
        ("k.fa.treefile", ["k.fa.bionj", "k.fa.contree", "k.fa.iqtree", "k.fa.ufboot", "k.fa.splits.nex", "k.fa"]),
        ("k.raxml.support", ["k.raxml.bestTree", "k.raxml.startTree", "k.raxml.mlTrees", "k.raxml.log", "k.phy"]),
        ("k.raxml.supportTBE", ["k.raxml.bestTree"]),
        ("RAxML_bipartitions.k", ["RAxML_bestTree.k", "RAxML_info.k", "RAxML_bipartitionsBranchLabels.k"]),
        ("k.phy_phyml_tree.txt", ["k.phy_phyml_stats.txt", "k.phy_phyml_boot_trees.txt"]),
        ("k.nex.con.tre", ["k.nex.run1.t", "k.nex.run2.t", "k.nex.run1.p", "k.nex.trprobs"]),
    ],
)
@pytest.mark.parametrize("trees", ["runs", "runs.zip"])
def test_a_tree_builders_folder_gives_its_final_tree(final, others, trees, project):
    project.add({f"runs/{name}": WRONG for name in others} | {f"runs/{final}": RIGHT, "runs/notes.log": "Notes"})
    shutil.make_archive("runs", "zip", "runs")
    rows = {row["family"]: row for row in project.correct(f"--trees {trees}")}
    assert (counts(rows.pop("k")), list(rows)) == ((4, 4, 0), ["notes.log"])


def test_a_tree_builders_folder_gives_its_sample_and_its_alignment(project):
    alignment = by_species(orthologs(), "_1")
    project.add({"runs/k.fa": alignment, "runs/k.fa.uniqueseq.phy": alignment, "runs/k.fa.log": "A log"})
    project.add({"runs/k.fa.treefile": WRONG, "runs/k.fa.ufboot": f"{RIGHT}\n" * 5})
    (row,) = project.correct("--trees runs --alignments runs --tree-samples")
    assert (counts(row), row["alignment"]) == ((4, 4, 0), "used")
    assert [counts(row) for row in project.correct("--alignments runs")] == [(4, 4, 0)]


def test_a_lone_tree_among_samples_keeps_its_supports(project):
    project.add({"runs/k.treefile": "((human_1,mouse_1)20,chicken_1,frog_1);"}).correct("--trees runs --tree-samples")
    assert "B=20" in lines(project.out / "starting.nhx.gz")[0]


def test_a_families_file_with_alignments_and_samples(project):
    entries = {
        "built": "alignment = a.phy.fa\nstarting_gene_tree = __random__",
        "sampled": "starting_gene_tree = sample.trees",
        "absent": "starting_gene_tree = t.nwk\nalignment = gone.fa",
    }
    listing = "[FAMILIES]\n" + "".join(f"- {name}\n{values}\n" for name, values in entries.items())
    project.add({"families": listing, "a.phy.fa": by_species(orthologs(), "_1"), "t.nwk": RIGHT})
    rows = project.add({"sample.trees": f"{WRONG}\n{RIGHT}\n{RIGHT}\n"}).correct("--trees families")
    assert [(row["family"], counts(row), row["alignment"]) for row in rows] == [
        ("built", (4, 4, 0), "used"),
        ("sampled", (4, 4, 0), "missing"),
        ("absent", (4, 4, 0), "missing"),
    ]


def orthofinder_run(project, prefix="{}_"):
    """Every species calls its genes g1, g2 and so on. Only the first group has a tree."""
    groups = "Orthogroup\t" + "\t".join(SPECIES) + "\nOG0\tg1\tg1\tg2\tg2\nOG1\tg2\tg2\tg1\tg1\nOG2\tg3, g4\t\t\tg3\n"
    if not prefix:
        groups = "Orthogroup\t" + "\t".join(SPECIES) + "\nOG0\th\tm\tc\tf\nOG2\th3, h4\t\t\tf3\n"
    ids = dict(zip(SPECIES, groups.splitlines()[1].split("\t")[1:], strict=True))
    project.add(
        {
            "Results_Jan01/Orthogroups/Orthogroups.tsv": groups,
            "Results_Jan01/Species_Tree/SpeciesTree_rooted.txt": (project.folder / "species.nwk").read_text(),
            "Results_Jan01/Gene_Trees/OG0_tree.txt": tree_of(lambda species: prefix.format(species) + ids[species]),
        }
    )
    for seed, line in enumerate(groups.splitlines()[1:]):
        name, *cells = line.split("\t")
        rows = orthologs(seed)
        entries = [(gene, rows[s]) for s, cell in zip(SPECIES, cells, strict=True) for gene in cell.split(", ") if gene]
        project.add({f"Results_Jan01/Orthogroup_Sequences/{name}.fa": fasta(entries)})


@pytest.mark.parametrize("prefix", ["{}_", ""])
def test_orthofinders_groups_without_trees_are_families(prefix, project):
    orthofinder_run(project, prefix)
    rows = {row["family"]: row for row in project.correct("--trees Results_Jan01", species_tree="")}
    assert (counts(rows["OG0"]), counts(rows["OG2"])) == ((4, 4, 0), (3, 3, 1))
    small = project.ask("orthogroups --format orthofinder --families OG2")
    assert [(row["HOG"], row["human"]) for row in small] == [("N0.HOG0000001", "g3, g4" if prefix else "h3, h4")]
    if prefix:
        assert "no starting tree" in rows["OG1"]["reason"]


def test_each_gene_of_orthofinder_gets_its_own_sequence(project):
    orthofinder_run(project)
    sequences = "--sequences Results_Jan01/Orthogroup_Sequences"
    rows = project.correct(f"--trees Results_Jan01 {sequences}")
    assert [(counts(row), row["alignment"], row["oddities"]) for row in rows[:2]] == [((4, 4, 0), "used", "")] * 2
    project.correct("--trees Results_Jan01")
    for species in SPECIES:
        entries = {"g1": orthologs(0 if species in SPECIES[:2] else 1)[species]}
        entries["g2"] = orthologs(1 if species in SPECIES[:2] else 0)[species]
        project.add({f"proteomes/{species}.faa": fasta(entries)})
    for number, source in enumerate((sequences, "--sequences proteomes")):
        project.run("single-copy", *source.split(), "--results", project.out, "--out", f"single{number}")
        (written,) = (project.folder / f"single{number}").glob("*.fasta")
        entries = (entry.split() for entry in written.read_text().split(">")[1:])
        assert {species: row for species, _, row in entries} == orthologs(0)


def test_single_copy_writes_no_sequence_that_may_be_a_namesakes(project):
    project.add({"t.nwk": "(human_g1,frog_g2);", "all.fa": fasta([("g1", "MKV"), ("g2", "MKI"), ("g1", "MKVLAW")])})
    project.correct("--trees t.nwk")
    project.run("single-copy", "--sequences", "all.fa", "--results", project.out, "--out", "single")
    assert "'human_g1'" in project.warnings
    assert [path.read_text() for path in (project.folder / "single").glob("*.fasta")] == [">frog frog_g2\nMKI\n"]


@pytest.mark.parametrize(("name", "is_left_out"), [("concatenated.phy.fa", True), ("all.fa", False)])
def test_a_concatenation_is_left_out_or_draws_a_warning(name, is_left_out, project):
    project.add({f"msa/{seed}.fa": by_species(orthologs(seed), f"_{seed}") for seed in (1, 2)})
    rows = project.add({f"msa/{name}": by_species(orthologs(length=300))}).correct("--alignments msa")
    assert len(rows) == 3 - is_left_out and "concatenation" in project.warnings and name in project.warnings


def test_proteomes_that_are_not_named_after_their_species_stop_the_run(project):
    for number, species in enumerate(SPECIES):
        project.add({f"seqs/GCF_{number}.faa": fasta({f"XP_{number}{gene} x [{species}]": "MKV" for gene in "12"})})
    assert "species, and not families" in project.refusal("--sequences seqs")


@pytest.mark.parametrize(
    ("text", "name"),
    [(">DL;a\nIts title\nACGT\nAC*\n", "PIR"), ("#MEGA\n!Title x;\n", "MEGA"), ("@a\nAC\n+\nII\n", "FASTQ")],
)
def test_a_format_that_is_not_read_is_named(text, name, project):
    assert f"in {name} format" in project.add({"k.fa": text}).refusal("--alignments k.fa")


@pytest.mark.parametrize("file_name", ["{}.fasta", "{}_trimmed.fasta"])
def test_a_tree_never_takes_the_alignment_of_another_family(file_name, project):
    three = "((human,mouse),frog);"
    without_chicken = {species: row for species, row in orthologs(2).items() if species != "chicken"}
    project.add({"t/geneA.nwk": three, "t/geneB.nwk": three, "t/geneC.nwk": three})
    project.add({f"a/{file_name.format('geneA')}": by_species(orthologs(1))})
    alone = project.correct("--trees t --alignments a")[0]
    project.add({f"a/{file_name.format('geneB')}": by_species(without_chicken)})
    project.add({f"a/{file_name.format('geneD')}": by_species(without_chicken)})
    first, second, third = project.correct("--trees t --alignments a")
    assert alone["log_likelihood_before"] == first["log_likelihood_before"] != second["log_likelihood_before"]
    assert third["alignment"] == "missing"


def test_an_alignment_of_species_that_two_trees_claim_goes_to_neither(project):
    project.add({"t.nwk": tree_of(str) * 2, "k.fa": by_species(orthologs())})
    assert [row["alignment"] for row in project.correct("--trees t.nwk --alignments k.fa")] == ["missing"] * 2
    assert "none of them gets it" in project.warnings


def test_one_file_may_hold_the_sequences_of_all_families(project):
    trees = "".join(tree_of(f"{{}}_{name}".format) for name in "ab")
    project.add({"t.nwk": trees, "all.fa": by_species(orthologs(1), "_a") + by_species(orthologs(2), "_b")})
    assert [row["alignment"] for row in project.correct("--trees t.nwk --sequences all.fa")] == ["used"] * 2
