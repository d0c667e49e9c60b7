import pytest
from helpers import by_clade, lines, parse, read_dendropy, table, tags

from duorec import DuorecError

SPECIES = "(((Canis_lupus,Canis_lupus_familiaris),'Felis catus'),Mus);"
WANTED = ["Canis_lupus_familiaris", "Felis catus", "Canis_lupus"]


@pytest.fixture
def species_found(correct, tmp_path):
    def run(tree, **options):
        correct(tree, SPECIES, **options)
        written = [leaf.taxon.label for leaf in read_dendropy(tree).leaf_node_iter()]
        nodes = by_clade(lines(tmp_path / "out" / "starting.nhx.gz")[0]).values()
        leaves = sorted((node for node in nodes if node.is_leaf()), key=lambda node: written.index(node.taxon.label))
        return [tags(node)["S"] for node in leaves]

    return run


@pytest.mark.parametrize(
    "tree",
    [
        "((a__canis_lupus_familiaris,b__FELIS_CATUS),c__d__Canis_lupus);",
        "((Canis_lupus_familiaris_XP_1.1,Felis_catus|g2),Canis_lupus@3);",
        "((g1_Canis_lupus_familiaris,'g2 felis catus'),Mus_like_Canis_lupus);",
        "((a[&&NHX:S=Canis_lupus_familiaris],b[&&NHX:S=Felis_catus]),c__Canis_lupus[&&NHX:S=12]);",
    ],
)
def test_species_in_labels_and_tags(tree, species_found):
    assert species_found(tree) == WANTED


def test_taxon_ids(species_found):
    taxa = "production_name\ttaxon_id\ncanis_lupus_familiaris\t1\nfelis_catus\t2\ncanis_lupus\t3\n"
    assert species_found("((a[&&NHX:T=1],b[&&NHX:T=2]),c[&&NHX:T=3]);", taxon_map=taxa) == WANTED


ROWS = "a{0}Canis_lupus_familiaris\nb{0}felis catus\nc{0}Canis_lupus\n"


@pytest.mark.parametrize(
    "text",
    [
        *(
            header + ROWS.format(mark)
            for mark in ("\t", ",", ";", " ", " , ")
            for header in ("", f"gene{mark}species\n")
        ),
        "Exported table\n\n# made by hand\nGene ID,Species name,Note\n"
        + ROWS.format(",").replace("\n", ",x\n")
        + ",,\n",
        '"Canis_lupus_familiaris","a"\r\n"Felis catus","b"\r\n"Canis_lupus","c"',
        ROWS.format("\t").encode("utf-16"),
        ROWS.format("\t") * 2,
        "Canis_lupus_familiaris:a;x\nFelis catus:b\nCanis_lupus: y; c;\n",
        "Canis_lupus_familiaris:a\nFelis_catus:b\nCanis_lupus:c\n",
    ],
)
def test_map_layouts(text, species_found):
    assert species_found("((a,b),c);", species_map=text) == WANTED


@pytest.mark.parametrize("mark", "\t,; ")
def test_gene_ids_with_colons_and_bars_are_not_taken_for_another_layout(mark, species_found):
    text = "".join(
        f"db{line[0]}:x|{line}\n" for line in ROWS.format(mark).replace("felis catus", "Felis_catus").splitlines()
    )
    assert species_found("(('dba:x|a','dbb:x|b'),'dbc:x|c');", species_map=text) == WANTED


def test_an_empty_cell_does_not_shift_its_row(correct, tmp_path):
    export = "\tNote\tTranscript stable ID\tGene stable ID\tMore\n\tx\tt1\ta__Mus\ty\n\t\tt2\tb__Mus\ty\n"
    correct("(t1,t2);", SPECIES, gene_map=export)
    assert parse(lines(tmp_path / "out" / "corrected.nhx.gz")[0]) == ("a__Mus", "b__Mus")


def test_a_map_that_contradicts_itself_stops_the_run(species_found):
    with pytest.raises(DuorecError, match=r"species_map, line 4: 'a' is given two species"):
        species_found("(a,b);", species_map=ROWS.format("\t") + "a\tMus\n")


@pytest.mark.parametrize(
    ("leaf", "words"),
    [
        ("x__Felis_cattus", "did you mean 'Felis catus'"),
        ("Felis_cattus_7", "did you mean 'Felis catus'"),
        ("Musca_1", "'Musca_1'"),
        ("x__house_Mus", "'house_Mus'"),
        ("Mus_1[&&NHX:S=Rattus]", "'Rattus'"),
    ],
)
def test_an_unknown_species_is_never_guessed(leaf, words, correct):
    skipped, usable = correct(f"({leaf},a__Mus);(b__Mus,c__Mus);", SPECIES)
    assert (skipped["status"], usable["status"]) == ("skipped", "ok")
    assert words in skipped["reason"]


def test_case_matters_where_two_species_differ_by_no_more(correct):
    rows = correct("(a__Ab,b__ab);(a__AB,b__c);", "((Ab,ab),c);")
    assert (rows[0]["duplications"], rows[1]["status"]) == ("0", "skipped")
    assert "'Ab' or 'ab'" in rows[1]["reason"]


def test_dropped_leaves_are_recorded_and_an_unrooted_tree_stays_unrooted(correct, tmp_path):
    (row,) = correct("(x__yeti:1,a__human:1,((b__mouse:1,y__yeti:1):2,c__zebrafish:1):1);", unknown_species="drop")
    assert (row["leaves"], row["dropped_leaves"], row["duplications"]) == ("3", "2", "0")
    assert [item["leaf"] for item in table(tmp_path / "out" / "dropped_leaves.tsv")] == ["x__yeti", "y__yeti"]
    assert by_clade(lines(tmp_path / "out" / "corrected.nhx.gz")[0])[frozenset({"b__mouse"})].edge_length == 3


def test_pruning_follows_all_families_not_the_selected_ones(correct, caplog):
    trees = "(a__human,b__mouse);(c__rat,d__chicken);"
    assert correct(trees)[0]["losses"] == "2"
    assert "'chimp', 'zebrafish'" in caplog.text
    assert correct(trees, prune_species=True)[0]["losses"] == "1"
    assert [row["losses"] for row in correct(trees, prune_species=True, families="a__human")] == ["1"]


@pytest.mark.parametrize(
    ("species", "words"),
    [
        ("(a,b,c);", "needs a root"),
        ("[&U]((a,b),c);", "needs a root"),
        ("((c,a,b)trio,d);", r"polytomies.*trio\(a, b, c\)"),
        ("((a,b),a);", "'a' more than once"),
        ("((a,b),c);((a,c),b);", "exactly one tree"),
        ("((a,b),,c);", "no name"),
    ],
)
def test_a_bad_species_tree_stops_the_run(species, words, correct):
    with pytest.raises(DuorecError, match=f"species_tree.*{words}"):
        correct("(x__a,y__b);", species)


def test_species_names_and_resolutions_do_not_depend_on_the_order_of_children(correct, tmp_path):
    for species in ("((c,a,b)trio,(d,e)95);", "((e,d)95,\n(b,c,a)trio);"):
        correct("(x__a,y__b);", species, resolve_species_tree=True)
        assert (tmp_path / "out" / "reconciled_species.nwk").read_text() == "(((a,b)a+b,c)trio,(d,e)d+e)a+d;\n"
