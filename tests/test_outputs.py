import itertools
import json
import re
import shutil
from collections import Counter
from xml.etree import ElementTree

import literal
import pytest
from helpers import IMPROVABLE, by_clade, cli, lines, parse, run, table, tags, unavailable, write
from test_reconcile import FIGURE_PROTEINS, FIGURE_SPECIES, GENE_OF, MAPS

import duorec


def test_table_1_by_hand(correct, tmp_path):
    other = "(h1__rat,(h2__chicken,h3__mouse));"
    rows = correct(f"{IMPROVABLE}{other}(a__rat,b__rat);(a__human,b__rat);(x__yeti,y__rat);", cost="CM")
    assert [(row["cost_before"], row["reduction"]) for row in rows[:2]] == [("7", "5"), ("6", "4")]
    a, b, *_, skipped = (list(row.values()) for row in table(tmp_path / "out" / "table1.tsv"))
    assert a[:-1] == ["A", "1-9", "4", "2", "50.00", "0.50", "1.00", "1.00", "5.50", "4.50", "69.05"]
    assert b == ["B", "10-99", "0", *"-" * 9]
    assert skipped[:3] == ["skipped", "-", "1"]
    assert "2 / 50.00%" in (tmp_path / "out" / "table1.md").read_text()


def test_table_1_compiles(finished, tmp_path):
    if not shutil.which("pdflatex"):
        unavailable("pdflatex is not installed")
    done = run("pdflatex", "-halt-on-error", "-interaction=nonstopmode", finished / "table1.tex", cwd=tmp_path)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_branch_totals_equal_the_families_sums(finished):
    families, branches = table(finished / "families.tsv"), table(finished / "species_events.tsv")
    for column in ("duplications", "losses", "duplications_after", "losses_after"):
        own = column if column.endswith("after") else f"{column}_before"
        assert sum(int(row[column]) for row in families) == sum(int(row[own]) for row in branches) > 0
    nodes = by_clade((finished / "reconciled_species.nwk").read_text()).values()
    assert {node.label or node.taxon.label for node in nodes} == {row["branch"] for row in branches}
    moves = Counter(row["family"] for row in table(finished / "moves.tsv"))
    assert moves == {row["family"]: int(row["moves"]) for row in families if row["modified"] == "true"}


def exported(finished, tmp_path, kind):
    assert cli("export", kind, "--results", finished, "--out", tmp_path / kind) == 0
    return tmp_path / kind


def originals(finished):
    return [by_clade(line) for line in lines(finished / "corrected.nhx.gz")]


def test_plain_newick(finished, tmp_path):
    texts = exported(finished, tmp_path, "newick").read_text().splitlines()
    for text, original in zip(texts, originals(finished), strict=True):
        assert "[" not in text
        found = {clade: (node.edge_length, node.label) for clade, node in by_clade(text).items()}
        assert found == {
            clade: (node.edge_length, tags(node).get("B", "0" if "New" in tags(node) else None))
            for clade, node in original.items()
        }


def xml_leaves(clade, is_leaf):
    return frozenset(node.findtext("{*}name") for node in clade.iter(clade.tag) if is_leaf(node))


def test_phyloxml(finished, tmp_path):
    document = ElementTree.parse(exported(finished, tmp_path, "phyloxml")).getroot()
    assert document.tag == "{http://www.phyloxml.org}phyloxml"
    assert document.find(".//{*}losses") is None
    order = ["name", "branch_length", "confidence", "taxonomy", "events", "property", "clade"]
    for phylogeny, original in zip(document, originals(finished), strict=True):
        found = {}
        for clade in phylogeny.iterfind(".//{*}clade"):
            positions = [order.index(child.tag.partition("}")[2]) for child in clade]
            assert positions == sorted(positions)
            events = (
                "Y" if clade.findtext("{*}events/{*}duplications") else "N",
                clade.findtext("{*}property[@ref='duorec:losses']"),
            )
            found[xml_leaves(clade, lambda node: node.find("{*}clade") is None)] = (
                *events,
                clade.findtext("{*}taxonomy/{*}scientific_name"),
            )
        assert found == {clade: tuple(map(tags(node).get, ("D", "Losses", "S"))) for clade, node in original.items()}


def test_recphyloxml_is_a_whole_history_with_the_same_events(finished, tmp_path):
    document = ElementTree.parse(exported(finished, tmp_path, "recphyloxml")).getroot()
    species, *genes = document
    assert (document.tag, species.tag) == ("{http://www.recg.org}recPhylo", "{http://www.recg.org}spTree")
    below = {
        clade.findtext("{*}name"): sorted(child.findtext("{*}name") for child in clade.findall("{*}clade"))
        for clade in species.iterfind(".//{*}clade")
    }

    def event(clade):
        (only,) = clade.find("{*}eventsRec")
        return only.tag.partition("}")[2], only.get("speciesLocation")

    counted = Counter()
    for tree, original in zip(genes, originals(finished), strict=True):
        clades = list(tree.iterfind(".//{*}clade"))
        assert {xml_leaves(clade, lambda node: event(node)[0] == "leaf") for clade in clades} - {frozenset()} == set(
            original
        )
        for clade in clades:
            kind, place = event(clade)
            expected = {"speciation": below[place], "duplication": [place, place], "loss": [], "leaf": []}[kind]
            assert sorted(event(child)[1] for child in clade.findall("{*}clade")) == expected
            counted[kind, place] += 1
    for row in table(finished / "species_events.tsv"):
        assert (counted["duplication", row["branch"]], counted["loss", row["branch"]]) == (
            int(row["duplications_after"]),
            int(row["losses_after"]),
        )


@pytest.mark.parametrize("kind", ["newick", "phyloxml"])
def test_exports_keep_odd_names_and_deep_trees(kind, correct, tmp_path):
    tree = "(" * 1500 + "'<a> & ''b''__rat'" + "".join(f",g{number}__mouse)" for number in range(1500)) + ";"
    first = correct(tree, exports=f"{kind},recphyloxml")
    again = correct((tmp_path / "out" / f"corrected.{'nwk' if kind == 'newick' else kind}").read_bytes())
    assert [row | {"ms": ""} for row in again] == [row | {"ms": ""} for row in first]


@pytest.fixture
def with_isoforms(correct, tmp_path):
    maps = {key: "".join(f"{a}\t{b}\n" for a, b in pairs.items()) for key, pairs in MAPS.items()}
    correct(FIGURE_PROTEINS, FIGURE_SPECIES, method="search", **maps)
    return tmp_path / "out"


def test_homology_follows_the_definitions(with_isoforms):
    genes, proteins, species = (
        parse(lines(with_isoforms / "corrected.nhx.gz")[0]),
        parse(FIGURE_PROTEINS),
        parse(FIGURE_SPECIES),
    )
    expected = {}
    for pair in map(frozenset, itertools.combinations(literal.leaves(genes), 2)):
        expected["gene", pair] = (
            "paralog"
            if literal.is_event(literal.path_to(genes, pair)[-1], species, lambda gene: gene[0])
            else "ortholog"
        )
    for pair in map(frozenset, itertools.combinations(literal.leaves(proteins), 2)):
        node = literal.path_to(proteins, pair)[-1]
        if literal.is_event(node, genes, GENE_OF.get):
            expected["protein", pair] = "paralog"
        else:
            duplicated = literal.is_event(
                literal.image_path(node, genes, GENE_OF.get)[-1], species, lambda gene: gene[0]
            )
            expected["protein", pair] = "para-ortholog" if duplicated else "ortho-ortholog"
    pairs = list(duorec.homologs(with_isoforms))
    assert len(pairs) == len(expected)
    assert {(pair.level, frozenset(pair[2:4])): pair.relation for pair in pairs} == expected
    chosen = list(duorec.homologs(with_isoforms, families=["b01"], species=["A", "d"]))
    assert chosen == [pair for pair in pairs if {pair.first[0], pair.second[0]} <= {"a", "d"}] != []


def test_the_homology_command(with_isoforms, capsys):
    assert cli("homology", "--results", with_isoforms, "--species", "a") == 0
    assert "\tgene\ta2\ta3\tparalog\ta\ta\t\t\ta+c\tunknown\t\ta2\t\ta3\t\n" in capsys.readouterr().out
    assert cli("homology", "--results", with_isoforms, "--species", "yeti") == 1


def test_show_says_what_moved(correct, tmp_path, capsys):
    correct(IMPROVABLE + "(x__yeti,z__rat);", cost="CM")
    assert cli("show", "g3", "--results", tmp_path / "out") == 0
    text = capsys.readouterr().out
    assert "g1__rat (rat) left its sister, the clade of g2__zebrafish and g3__chicken (3 genes)," in text
    assert "and joined g4__mouse (mouse), which saved 5." in text
    assert "Before: 1 duplication, 6 losses" in text and "g1__rat <1>" in text
    for wanted, words in (("x__yeti", "was skipped"), ("nobody", "no family has")):
        assert cli("show", wanted, "--results", tmp_path / "out") == 1
        assert words in capsys.readouterr().err


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<svg"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_show_draws_the_protein_tree_too(suffix, start, with_isoforms, tmp_path):
    assert cli("show", "c11", "--results", with_isoforms, "--out", tmp_path / f"tree.{suffix}") == 0
    drawing = (tmp_path / f"tree.{suffix}").read_bytes()
    assert drawing.startswith(start)
    if suffix == "svg":
        texts = [element.text for element in ElementTree.fromstring(drawing).iterfind("{*}text")]
        assert {"creation", "a2"} <= set(texts) and any(text.split()[:2] == ["b01", "b0"] for text in texts)


def test_large_trees_fold_their_unchanged_clades(correct, tmp_path, capsys):
    crowd = literal.newick(literal.ladder([f"z{number}__zebrafish" for number in range(200)]))[:-1]
    correct(IMPROVABLE.replace("g2__zebrafish", crowd), cost="CM")
    for options, folded in (([], True), (["--unfold"], False)):
        assert cli("show", "g1", "--results", tmp_path / "out", *options) == 0
        text = capsys.readouterr().out
        assert (bool(re.search(r"zebrafish: \d+ genes", text)), text.count("\n") < 200, text.count("<1>")) == (
            folded,
            folded,
            2,
        )


def test_results_of_a_later_format_are_refused(with_isoforms):
    record = json.loads((with_isoforms / "run.json").read_text())
    write(with_isoforms / "run.json", json.dumps(record | {"format_version": record["format_version"] + 1}))
    with pytest.raises(duorec.DuorecError, match="later duorec"):
        duorec.homologs(with_isoforms)
