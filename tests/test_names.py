"""A gene goes by several names: in trees, FASTA headers, annotations and maps."""

import json
import random
import shutil

import pytest
from helpers import by_clade, lines, reference, table, tags
from projects import SPECIES, counts, fasta, gff, isoforms, mutated, orthologs, tree_of

from duorec.io.annotations import read_annotation
from duorec.store.reader import Results


def test_the_reference_cases_of_sequences(project, monkeypatch):
    cases = sorted(path.parent for path in reference("cases-sequences").glob("*/expected.json"))
    assert cases
    for case in cases:
        monkeypatch.chdir(shutil.copytree(case, project.folder / case.name, copy_function=shutil.copyfile))
        expected = json.loads((case / "expected.json").read_text())
        out = project.folder / f"out-{case.name}"
        status = project.run("correct", *expected["args"], "--out", out)
        assert status == ("error_mentions" in expected), (case, project.messages)
        if status:
            assert expected["error_mentions"] in project.messages
            continue
        assert expected.get("warning_mentions", "") in project.warnings, case
        for row, wanted in zip(table(out / "families.tsv"), expected["families"], strict=True):
            assert {key: row[key] for key in wanted} == {key: str(value) for key, value in wanted.items()}, case
        if "then" in expected:
            words = [out / word if word == "single" else word for word in expected["then"]]
            assert project.run(*words, "--results", out) == 0
            output = project.output + "".join(path.read_text() for path in out.glob("single/*"))
            assert all(text in output for text in expected["output_mentions"]), case


HEADERS = {
    "UniProt": lambda s, n: f"sp|P{len(s)}{s[0]}{'-2' * (n - 1)}|K_X Kinase OS={s} OX=1 GN=KIN4 PE=1",
    "UniProt without genes": lambda s, n: f"sp|P{len(s)}{s[0]}{'-2' * (n - 1)}|K_X Kinase OS={s} OX=1",
    "NCBI CDS": lambda s, n: f"{s}_{n} [gene=KIN4] [db_xref=CCDS:7,GeneID:{ord(s[0])}] [protein_id=XP_{s}{n}]",
    "NCBI locus tags": lambda s, n: f"{s}_{n} [locus_tag=L_{s}] [protein=kinase]",
    "NCBI symbols": lambda s, n: f"{s}_{n} [gene=KIN4] [protein=kinase]",
    "RefSeq proteins": lambda s, n: f"XP_{ord(s[0])}{n}.1 kinase 4 isoform X{n} [{s}]",
    "FlyBase": lambda s, n: f"P{s}{n} type=protein; name=k-P{n}; parent=FBgn{s},FBtr{s}{n}; species={s};",
    "WormBase": lambda s, n: f"{s}.{n} wormpep=CE{n} gene=WBGene{s} locus=k-{n}",
    "one id in all species": lambda s, n: f"{s}_{n} gene=g7",
    "a gene only in human": lambda s, n: f"{s}_{n} gene_id=g7" if s == "human" else f"{s}_{n} a kinase",
}


@pytest.mark.parametrize("kind", HEADERS)
def test_isoforms_in_headers_are_one_gene(kind, project):
    project.add({"seqs/k.fa": isoforms(HEADERS[kind])})
    assert [counts(row) for row in project.correct("--sequences seqs --method search")] == [(5, 4, 0)]
    project.add({"proteins.fa": isoforms(HEADERS[kind])})
    (row,) = project.correct("--sequences seqs --method search --gene-map proteins.fa")
    assert counts(row) == (5, 4, 0)


@pytest.mark.parametrize("header", ["{0}{1} finger 501-like isoform X1 [{0}]", "tr|{0}{1}|EFTU Factor OS={0} GN=tuf"])
@pytest.mark.parametrize("divergence", [0.01, 0.25])
def test_paralogs_that_share_a_title_or_a_symbol_stay_two_genes(header, divergence, project):
    rows = {header.format(species, 1): row for species, row in orthologs().items()}
    paralog = mutated(orthologs()["human"], divergence, random.Random(1))
    rows[header.format("human", 2)] = paralog if divergence < 0.1 else paralog[:-9]
    assert counts(project.add({"k.fa": fasta(rows)}).correct("--sequences k.fa")[0])[:2] == (5, 5)
    assert all(header.split()[0] in lines(project.out / "corrected.nhx.gz")[0] for header in rows)


def test_an_annotation_wins_over_the_titles_of_a_proteome_beside_it(project):
    titles = {"a": "kinase isoform X1 [human]", "b": "kinase isoform X2 [human]", "c": "kinase [frog]"}
    project.add({"maps/all.faa": fasta({f"{name} {title}": "M" for name, title in titles.items()})})
    project.add({"maps/all.gff": gff([("mRNA", "ID=a;Parent=A"), ("mRNA", "ID=b;Parent=B")]), "t": "((a,b),c);"})
    (row,) = project.correct("--trees t --gene-map maps --species-map maps/all.faa --method search")
    assert counts(row) == (3, 3, 1)


def test_a_strain_is_taken_for_its_species_with_a_warning_and_a_virus_is_not(project):
    project.add({"k.fa": fasta({"a x [human strain 7]": "MKV", "b x [frog]": "MKI"})}).correct("--alignments k.fa")
    assert "'human_strain_7' as 'human'" in project.warnings
    project.add({"k.fa": fasta({"a x [human papillomavirus 7]": "MKV", "b x [frog]": "MKI"})})
    assert "papillomavirus" in project.refusal("--alignments k.fa")


def test_a_symbol_that_species_share_makes_no_isoforms(project):
    project.add({"k.fa": fasta({f"{species}_p [gene=KIN4]": row for species, row in orthologs().items()})})
    project.correct("--sequences k.fa")
    assert "human_p" in lines(project.out / "corrected.nhx.gz")[0] and not project.warnings


def test_isoforms_in_the_headers_beside_a_tree_draw_a_warning(project):
    tree = "((((human_1,human_2),mouse_1),chicken_1),frog_1);"
    project.add({"k.fa": isoforms(HEADERS["NCBI locus tags"]), "t.nwk": tree}).correct("--trees t.nwk --sequences k.fa")
    assert "'gene_map'" in project.warnings


@pytest.mark.parametrize(
    ("header", "species"),
    [
        ("p OS=Escherichia coli (strain K12) OX=1", "Escherichia_coli_K12"),
        ("p protein [Escherichia coli O157:H7 str. Sakai]", "Escherichia_coli"),
        ("p protein [[Clostridium] scindens]", "Clostridium_scindens"),
        ("p protein [VIBRIO SP. AB12]", "Vibrio_sp_AB12"),
        ('p organism="Homo sapiens"; length=3', "Homo_sapiens"),
        ("UniRef90_1 kinase n=2 Tax=Homo sapiens TaxID=9606", "Homo_sapiens"),
        ("p_DANRE kinase [Danio rerio]", "DANRE"),
        ("DANRE_p kinase [partial]", "DANRE"),
    ],
)
@pytest.mark.parametrize("has_tree", [False, True])
def test_the_species_of_a_header_is_found(header, species, has_tree, project):
    names = "Escherichia_coli_K12", "Escherichia_coli", "Clostridium_scindens", "Vibrio_sp_AB12", "Homo_sapiens"
    project.add({"species.nwk": "((((({},{}),{}),{}),{}),(DANRE,frog));".format(*names)})
    project.add({"k.fa": fasta({header: "MKVLAW", "q_frog": "MKVLGW"}), "t.nwk": f"({header.split()[0]},q_frog);"})
    project.correct("--alignments k.fa" + " --trees t.nwk" * has_tree)
    assert {row.species for _, row in Results(project.out).genes()} == {species, "frog"}


def test_a_bare_species_name_twice_is_two_genes(project):
    rows = orthologs()
    entries = [*rows.items(), ("human", rows["human"][:-3] + "WWW")]
    trees = []
    for order in (entries, entries[::-1]):
        assert counts(project.add({"k.fa": fasta(order)}).correct("--sequences k.fa")[0]) == (5, 5, 1)
        trees += lines(project.out / "corrected.nhx.gz")
    assert trees[0] == trees[1] and "human#" not in trees[0] and ":Copy=2" in trees[0]


def test_one_name_twice_in_one_species_is_refused(project):
    project.add({"k.fa": fasta([("p [human]", "MKV"), ("p [human]", "MKI"), ("q [frog]", "MRV")])})
    assert "'p' appears more than once" in project.refusal("--sequences k.fa")


@pytest.mark.parametrize(
    ("in_tree", "in_fasta"),
    [("{s}_{id}", "{id}"), ("{id}", "{s}_{id}"), ("{id}__{s}", "{id}"), ("{s}|{id}", "{id}"), ("{id}", "_R_{id}")],
)
@pytest.mark.parametrize("gene_id", ["P{number}.1", "{number}"])
def test_a_leaf_finds_its_sequence_with_or_without_the_species(in_tree, in_fasta, gene_id, project):
    def named(form):
        return lambda s: form.format(s=s, id=gene_id.format(number=100 + SPECIES.index(s)))

    project.add({"t/k.nwk": tree_of(named(in_tree)), "map": "".join(f"{named('{id}')(s)}\t{s}\n" for s in SPECIES)})
    likelihoods = set()
    for form in (in_tree, in_fasta):
        project.add({"a/k.fa": fasta({named(form)(species): row for species, row in orthologs().items()})})
        (row,) = project.correct("--trees t --alignments a --species-map map")
        likelihoods.add((row["alignment"], row["log_likelihood_before"]))
    assert len(likelihoods) == 1 and row["alignment"] == "used"


def test_a_reversed_name_is_found_in_a_map_and_keeps_its_label(project):
    project.add({"t.nwk": "((_R_a,b),_R_frog_c);", "map": "a\thuman\nb\tmouse\n"})
    project.correct("--trees t.nwk --species-map map")
    genes = {row.label: (row.species, row.gene) for _, row in Results(project.out).genes()}
    assert genes == {"_R_a": ("human", "a"), "b": ("mouse", "b"), "_R_frog_c": ("frog", "c")}


@pytest.mark.parametrize("is_reversed", [False, True])
def test_an_id_in_two_species_of_a_dump_gets_the_row_that_its_neighbours_have(is_reversed, project):
    def likelihood(ids):
        seq_lines = "".join(f"SEQ {s} {ids[s]} 1 1 9 1 G{s} NULL\n" for s in SPECIES)
        entries = [(ids[species], row) for species, row in orthologs(length=400).items()]
        dump = f"{seq_lines}DATA\n{tree_of(lambda s: ids[s]).replace(':0.1', '')}\n//\n"
        for species in SPECIES:
            dump = dump.replace(f"{ids[species]},", f"{ids[species]}[&&NHX:G=G{species}],", 1)
        project.add({"dump": dump, "k.fa": fasta(entries[::-1] if is_reversed else entries)})
        (row,) = project.correct("--trees dump --alignments k.fa")
        return row["log_likelihood_before"], row["oddities"]

    distinct, _ = likelihood({"human": "P1", "mouse": "P2", "chicken": "P3", "frog": "P4"})
    assert likelihood({"human": "P1", "mouse": "P2", "chicken": "P3", "frog": "P1"}) == (distinct, "repeated name")


def test_ids_that_are_unique_only_within_a_species(project):
    """The transcript t2 belongs to another gene in each genome."""
    genes = {"human": {"t1": "g1", "t2": "g1"}, "mouse": {"t2": "g2"}, "chicken": {"t1": "g1"}, "frog": {"t2": "g3"}}
    for species, gene_of in genes.items():
        project.add({f"gff/{species}_v2.gff3": gff(("mRNA", f"ID={t};Parent={g}") for t, g in gene_of.items())})
    project.add({"t.nwk": "((((human_t1,human_t2),mouse_t2),chicken_t1),frog_t2);"})
    assert counts(project.correct("--trees t.nwk --gene-map gff --method search")[0]) == (5, 4, 0)
    nodes = by_clade(lines(project.out / "corrected.nhx.gz")[0])
    species_of = {min(clade): tags(node)["S"] for clade, node in nodes.items() if len(clade) == 1}
    assert species_of == {"g1__human": "human", "g2": "mouse", "g1__chicken": "chicken", "g3": "frog"}


def test_a_table_as_gene_map_has_the_ids_without_their_species(project):
    project.add({"t.nwk": "((a1__human,a2__human),b__frog);", "map": "a1,A\na2,A\nb,B\n"})
    assert counts(project.correct("--trees t.nwk --gene-map map --method search")[0]) == (3, 2, 0)


ANNOTATION = [
    ("gene", "ID=G;Name=KIN4"),
    ("mRNA", "ID=T1;Parent=G;Name=first"),
    ("CDS", "ID=c1;Parent=T1;protein_id=P1"),
    ("mRNA", "Name=second;Parent=G;ID=T2"),
    ("CDS", "ID=c2;Name=P2;Parent=T2"),
    ("polypeptide", "ID=P3;Derives_from=T2"),
]


@pytest.mark.parametrize("ending", ["", " ", " ;", "\t", "; "])
def test_the_order_and_the_line_ends_of_an_annotation_change_nothing(ending):
    clean = read_annotation(gff(ANNOTATION).splitlines()).rows
    assert {clean[name].gene for name in ("T1", "T2", "P1", "P2", "P3", "first", "second", "G")} == {"G"}
    assert (clean["P1"].transcript, clean["P1"].symbol) == ("T1", "KIN4")
    rng = random.Random(1)
    for _ in range(10):
        shuffled = rng.sample(gff(ANNOTATION).splitlines(), len(ANNOTATION))
        assert read_annotation([line + ending * rng.randint(0, 1) for line in shuffled]).rows == clean


def test_a_name_that_two_genes_have_finds_neither():
    rows = read_annotation(gff([("CDS", "ID=a;Name=tuf"), ("CDS", "ID=b;Name=tuf")]).splitlines()).rows
    assert {name: row.gene for name, row in rows.items()} == {"a": "a", "b": "b"}


@pytest.mark.parametrize("prelude", ["", "##sequence-region scaffold_1 1 1000\n" * 20_000], ids=["short", "long"])
def test_bare_coding_sequences_serve_as_both_maps(prelude, project):
    for species in SPECIES:
        project.add({f"gff/{species}.gff": prelude + gff([("CDS", f"ID={species[0]}01;locus_tag={species[0]}01")])})
    project.add({"t.nwk": tree_of(lambda species: f"{species[0]}01")})
    assert counts(project.correct("--trees t.nwk --gene-map gff --species-map gff")[0]) == (4, 4, 0)


@pytest.mark.parametrize(
    "files",
    [
        {"map": "HOG\tOG\tGene Tree Parent Clade\thuman\tmouse\tfrog\nN0.HOG1\tOG1\tn0\ta, b\tc\td\n"},
        {"map": 'Our groups\nfamily,human.faa,mouse.faa,frog.faa\nk,"a,b",c,d\nother,*,,x\n'},
        {"map": "frog\tOrthogroup\thuman\tmouse\nd\tk\ta, b\tc\n"},
        {"map": "Orthogroup\thuman\tmouse\tfrog\nk\ta, b\tc\td\nother\tc\td\ta\n"},
        {"map/human_pep.fa": ">a x\nM\n>b\nM\n", "map/mouse.v2.faa": ">c\nM\n", "map/frog/protein.faa": ">d\nM\n"}
        | {"map/chicken/protein.faa": ">e\nM\n", "map/OrthoFinder/Results_Jan01/Log.txt": "x"},
    ],
)
def test_tables_of_groups_and_proteomes_serve_as_species_maps(files, project):
    project.add(files | {"t/k.nwk": "(((a,b),c),d);"}).correct("--trees t --species-map map")
    assert [row.species for _, row in Results(project.out).genes()] == ["human", "human", "mouse", "frog"]


@pytest.mark.parametrize("missing", ["NA", "N/A", "None", "null", "-nan"])
def test_a_length_that_is_spelt_as_missing(missing, project):
    project.add({"t.nwk": f"((a_human:{missing},b_mouse:1){missing}:{missing},c_frog:2);"})
    assert counts(project.correct("--trees t.nwk")[0]) == (3, 3, 0)
    assert missing not in lines(project.out / "corrected.nhx.gz")[0]
    assert "not a number" in project.add({"t.nwk": f"(a_human:{missing}x,b_mouse:1);"}).refusal("--trees t.nwk")


@pytest.mark.parametrize("label", ["abc__like__2_mouse", "abc__like_mouse", "human__like__mouse", "a__1.mouse"])
def test_two_underscores_inside_a_gene_id(label, project):
    project.add({"t.nwk": f"((a_human,{label}),(b_chicken,c_frog));"}).correct("--trees t.nwk")
    assert {row.label: row.species for _, row in Results(project.out).genes()}[label] == "mouse"


@pytest.mark.parametrize("mouse", ["MOUSE*-10090.mouse", "MOUSE-10090.mouse", "MOUSE-10090.house_mouse*"])
def test_the_species_names_of_treebest(mouse, project):
    project.add({"species.nwk": f"((HUMAN-9606.man,{mouse}),FROG-8364);", "t.nwk": "((a_man,b_MOUSE),c_FROG);"})
    project.correct("--trees t.nwk")
    assert Results(project.out).species.leaf_names == ["FROG", "HUMAN", "MOUSE"]


def test_the_numbers_of_strains_stay(project):
    project.add(
        {"species.nwk": "((Ecoli_K-121.a,PCC-6803),frog);", "t.nwk": "((x_Ecoli_K-121.a,y_PCC-6803),z_frog);"}
    ).correct("--trees t.nwk")
    assert Results(project.out).species.leaf_names == ["Ecoli_K-121.a", "PCC-6803", "frog"]


def test_a_clade_of_polyploids_marked_in_both_places(project):
    project.add({"species.nwk": "(((human,(a+,b+)),(mouse,(a*,b*))),frog);"})
    project.add({"t.nwk": "(((1_human,(1_a,1_b)),(1_mouse,(2_a,2_b))),1_frog);"})
    (row,) = project.correct("--trees t.nwk --method joint")
    assert (row["duplications"], row["losses"]) == ("0", "0") and "prune" not in project.warnings
    assert "'joint'" in project.refusal("--trees t.nwk")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("size;species;N50;BUSCO complete (%)\n7;human;2;90,0\n8;frog;3;40,0\n", ""),
        ("species  contamination  completeness\nhuman    2.0            90\nfrog     1.0            40\n", ""),
        ("human\tC:90.0%[S:88.0%,D:2.0%],F:1.0%\nfrog\tC:40.0%[S:38.0%,D:2.0%],F:1.0%\n", ""),
        ("human\t0.9\nmouse\tNA\nchicken\t\nfrog\t0.4\n", "no value for 'mouse', 'chicken'"),
        ("species,fraction_missing\nhuman,0.1\nfrog,0.6\n", "missing"),
        ("human 10\nfrog 60\nmouse 0\nchicken 0\n", "missing"),
        ("species;missing\n;%\nhuman;10\nfrog;60\n", "missing"),
        ("human:0.9;\nfrog:0.4;\n", ""),
        ("human\t90\t3\nfrog\t40\t2\n", "first column"),
    ],
)
def test_tables_of_completeness(text, warning, project):
    project.add({"t.nwk": tree_of("{}_1".format), "known": text}).correct(
        "--trees t.nwk --method joint --completeness known"
    )
    shares = json.loads((project.out / "model.json").read_text())["fitted_with"]["completeness"]
    assert {species: share for species, share in shares.items() if share < 1} == pytest.approx(
        {"human": 0.9, "frog": 0.4}
    )
    recorded = "".join(text for text in Results(project.out).record["warnings"] if text.startswith("known"))
    assert warning in recorded and bool(recorded) == bool(warning)


def test_small_percentages_of_missing_genes(project):
    project.add({"t.nwk": tree_of(str), "known": "species,missing\nhuman,0.5%\nfrog,0.8%\n"})
    project.correct("--trees t.nwk --method joint --completeness known")
    shares = json.loads((project.out / "model.json").read_text())["fitted_with"]["completeness"]
    assert shares == pytest.approx({"human": 0.995, "frog": 0.992})
