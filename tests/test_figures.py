"""What the page and the figures show must be what the result files say, and must be legible."""

import gzip
import re
import shutil
from collections import Counter
from urllib.parse import urlencode
from xml.etree import ElementTree

import dendropy
import pytest
from helpers import IMPROVABLE, cli, lines, reference, table, workflow, write
from page import Page

import duorec
from duorec.report import page as page_module
from duorec.report.style import COLOURS
from duorec.simulate import dataset
from duorec.simulate.parameters import Simulation

pytestmark = pytest.mark.slow
FAMILIES_COMPARED = 4


@pytest.fixture(params=["browser", "firefox"])
def opened(request, tmp_path):
    browser = request.getfixturevalue(request.param)
    return lambda results: Page(browser, results, tmp_path / "downloads", make=False)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Return the function that gives a method's reported results on simulated trees with transfers."""
    folder = tmp_path_factory.mktemp("runs")
    dataset.simulate(
        Simulation(families=30, largest=40, transfer_rate=0.001, duplication_rate=0.002, columns=0), folder
    )

    def results_of(method):
        if not (folder / method).exists():
            events = {"events": "duplication,transfer"} if method == "joint" else {}
            duorec.correct_files(
                folder / dataset.DUMP, folder / dataset.SPECIES_TREE, folder / method, method=method, **events
            )
            assert cli("report", "--results", folder / method) == 0
        return folder / method

    results_of.folder = folder
    return results_of


def family_address(name, **options):
    return f"family?{urlencode({'name': name, **options})}"


def tagged_nodes(line):
    """The tags of each inner node of a stored tree, with its first and last leaf and its children's tags."""
    tree = dendropy.Tree.get(data=line, schema="newick", preserve_underscores=True, extract_comment_metadata=False)
    for node in tree:
        node.tags = dict(re.findall(r":(\w+)=([^:]*)", "".join(node.comments)))
        leaves = node.leaf_nodes()
        node.ends = f"{len(leaves)} leaves, from {leaves[0].taxon.label} to {leaves[-1].taxon.label}"
    return list(tree)


def figure_after(tooltip, words):
    return next((float(re.match(r"[\d.]+", line[len(words) :])[0]) for line in tooltip if line.startswith(words)), None)


def number(text):
    return None if text in (None, "") else float(text)


def compare_tree(page, drawing, line):
    shown = {tooltip[1]: tooltip for tooltip in page.tooltips(drawing) if " leaves, from " in tooltip[1]}
    inner = [node for node in tagged_nodes(line) if not node.is_leaf()]
    assert len(shown) == len(inner)
    for node in inner:
        tooltip, tags = shown[node.ends], node.tags
        assert figure_after(tooltip, "probability of this event ") == number(tags.get("EvP"))
        routes = [child.tags["ToP"] for child in node.child_nodes() if "ToP" in child.tags]
        assert figure_after(tooltip, "probability of that route ") == number(routes[0] if routes else None)
        if node.parent_node:
            assert figure_after(tooltip, "probability of the branch ") == number(tags.get("P"))
            assert figure_after(tooltip, "support ") == number(tags.get("B"))


def compare_events(page, row, line):
    shown = page.rows("events")
    counts = Counter(event["Event"] for event in shown)
    assert [counts[kind] for kind in ("duplication", "loss", "transfer")] == [
        int(row[f"{kind}_after"]) for kind in ("duplications", "losses", "transfers")
    ]
    nodes = [node for node in tagged_nodes(line) if "EvP" in node.tags and (node.tags["D"] == "Y" or "Ev" in node.tags)]
    probabilities = sorted(float(event["Probability"]) for event in shown if event.get("Probability"))
    assert probabilities == pytest.approx(sorted(float(node.tags["EvP"]) for node in nodes), abs=0.0051)
    routes = [(node.parent_node.tags["S"], node.tags["To"]) for node in tagged_nodes(line) if "To" in node.tags]
    assert Counter(routes) == Counter(
        (event["Branch or donor"], event["Recipient"]) for event in shown if event["Event"] == "transfer"
    )


def compare_groups(page, members):
    stated = {member.gene: member.orthogroup for member in members}
    shown = {gene["Gene"]: gene.get("Orthogroup") for gene in page.rows("genes")}
    if len(set(stated.values())) == 1:
        assert set(shown.values()) == {None}
    else:
        assert shown == stated
        assert set(stated.values()) == {
            text.split("\u2002")[-1] for text in page.texts("#tree-after text") if "N0:" in text
        }


def compare_species(page):
    events = table(page.results / "species_events.tsv")
    peaks = {peak.branch_id: peak for peak in duorec.duplication_peaks(page.results)}
    page.open("species?measure=rate")
    for label, figures in page.tooltips("species-tree"):
        peak = peaks[label.split("  ")[0]]
        assert list(map(float, re.findall(r"\d+\.\d+", figures))) == pytest.approx(
            [peak.rate, peak.low, peak.high], abs=0.00051
        )
    assert not page.overlapping_texts()
    page.open("species")
    suffix = "expected" if "losses_expected" in events[0] else "after"
    shown = {tooltip[0].split("  ")[0]: tooltip for tooltip in page.tooltips("species-tree")}
    for row in events:
        for kind in ("duplications", "losses"):
            stated = float(row[f"{kind}_{suffix}"])
            assert figure_after(shown[row["branch_id"]], f"{kind.capitalize()}: ") == pytest.approx(stated, abs=0.5)
    assert not page.overlapping_texts()
    if suffix == "expected":
        row = max(events, key=lambda row: float(row["transfers_in_expected"]))
        page.open(f"species?branch={row['branch_id']}")
        shown = re.search(r"Transfers in: (\S+) \((\S+) to (\S+)\)", page.one("#expected-counts").text).groups()
        stated = [float(row[f"transfers_in_{figure}"]) for figure in ("expected", "low", "high")]
        assert list(map(float, shown)) == pytest.approx(stated, abs=0.06)


def compare_page_with_files(page):
    """Compare the species tree, and the families that have the most events."""
    rows = [row for row in table(page.results / "families.tsv") if row["status"] == "ok"]
    trees = zip(rows, *(lines(page.results / f"{name}.nhx.gz") for name in ("starting", "corrected")), strict=True)
    by_events = sorted(
        trees, key=lambda family: -int(family[0]["duplications_after"]) - int(family[0]["transfers_after"])
    )
    for row, start, end in by_events[:FAMILIES_COMPARED]:
        page.open(family_address(row["family"], unfold=1))
        compare_tree(page, "tree-after", end)
        if row["modified"] == "true":
            compare_tree(page, "tree-before", start)
        compare_groups(page, duorec.orthogroups(page.results, at="root", families=[row["family"]]))
        compare_events(page, row, end)
        page.open(family_address(row["family"], figure="inside"))
        # The legend has one cross too.
        assert len(page.all("#tree-inside polygon.fill-vermillion")) == int(row["losses_after"]) + (
            row["losses_after"] != "0"
        )
        assert not page.overlapping_texts()
    compare_species(page)


@pytest.mark.parametrize("method", ["paper", "search", "support", "joint"])
def test_the_page_shows_the_numbers_of_the_files(opened, runs, method):
    compare_page_with_files(opened(runs(method)))


def test_so_does_a_page_that_has_its_data_beside_it(opened, runs, tmp_path, monkeypatch):
    monkeypatch.setattr(page_module, "_MOST_BYTES_IN_PAGE", 1000)
    results = shutil.copytree(runs("joint"), tmp_path / "results")
    assert cli("report", "--results", results) == 0 and (results / "report_data").is_dir()
    compare_page_with_files(opened(results))


def test_so_does_the_report_of_an_ensembl_mirror_whose_workflow_also_draws_a_gene(opened, runs, mirror, tmp_path):
    dump = gzip.decompress((runs.folder / dataset.DUMP).read_bytes()).replace(b" simulated_chr", b" ")
    dump = dump.replace(b" NULL\n", b" ABC1\n", 1)
    settings = mirror.publish(gzip.compress(dump), (runs.folder / dataset.SPECIES_TREE).read_bytes())
    workflow(tmp_path, "results/figures/ABC1.tree.svg", shards=1, **settings)
    assert any(text.startswith("ABC1\u2002SIMP") for text in texts_of(tmp_path / "results/figures/ABC1.tree.svg"))
    page = opened(tmp_path / "results")
    page.look_up("abc1")
    assert page.texts("#tree-after text[font-weight]")[0].count("ABC1") == 1
    compare_page_with_files(page)


@pytest.fixture(scope="module")
def mammals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mammals")
    entries = gzip.decompress((reference("data") / "mammals15" / "mammals15.nhx.emf.gz").read_bytes()).split(b"//\n")
    write(folder / "dump.emf", b"//\n".join([*entries[: 60 * 140 : 140], b""]))
    duorec.correct_files(
        folder / "dump.emf", reference("data") / "mammals15" / "species_tree.nwk", folder / "out", method="support"
    )
    assert cli("report", "--results", folder / "out") == 0
    return folder / "out"


def test_no_text_covers_another_in_sixty_families_of_mammals(opened, mammals):
    page = opened(mammals)
    rows = table(mammals / "families.tsv")
    assert len(rows) == 60 and not page.overlapping_texts()
    for row in rows:
        for options in ({}, {"lengths": 1}, {"step": 2}, {"figure": "inside"}):
            page.open(family_address(row["family"], **options))
            assert page.all(".panels text") and not page.overlapping_texts(), (row["family"], options)
    page.browser.execute_script("const text = document.querySelector('.panels text'); text.after(text.cloneNode(true))")
    assert page.overlapping_texts()


def test_isoforms_are_shown_in_their_groups_and_inside_their_genes(opened, tmp_path):
    dataset.simulate(Simulation(families=6, largest=15, columns=0, creation_rate=0.004), tmp_path)
    given = (tmp_path / dataset.DUMP, tmp_path / dataset.SPECIES_TREE, tmp_path / "out")
    duorec.correct_files(*given, gene_map=tmp_path / dataset.GENE_MAP, method="search")
    assert cli("report", "--results", tmp_path / "out") == 0
    page = opened(tmp_path / "out")
    for row in table(tmp_path / "out" / "families.tsv"):
        groups = {
            isoform["protein"]: isoform["group"]
            for isoform in table(tmp_path / "out" / "isoform_groups.tsv")
            if isoform["family"] == row["family"]
        }
        page.open(family_address(row["family"]))
        assert set(groups.values()) <= set(page.texts("#tree-proteins text")) and not page.overlapping_texts()
        assert {isoform["Protein"]: isoform["Isoform group"] for isoform in page.rows("genes")} == groups
        page.open(family_address(row["family"], figure="inside"))
        losses = int(row["losses_after"]) + int(row["protein_losses_after"])
        assert len(page.all("#tree-inside polygon.fill-vermillion")) == losses + bool(losses)
        assert set(groups) <= {tooltip[0] for tooltip in page.tooltips("tree-inside")} and not page.overlapping_texts()


def texts_of(path):
    return [text.text for text in ElementTree.parse(path).iterfind("{*}text")]


def test_show_draws_each_figure_with_real_fonts_and_hides_layers(runs, tmp_path):
    results = runs("joint")
    row = max(table(results / "families.tsv"), key=lambda row: int(row["transfers_after"]))
    for figure in ("pair", "tree", "inside", "species", "transfers"):
        family = [row["family"]] if figure in ("pair", "tree", "inside") else []
        for suffix in ("svg", "pdf"):
            assert (
                cli("show", *family, "--figure", figure, "--results", results, "--out", tmp_path / f"{figure}.{suffix}")
                == 0
            )
        texts = texts_of(tmp_path / f"{figure}.svg")
        assert "simulated" in " ".join(texts).lower()
        assert sum(" went from " in text for text in texts) == (int(row["transfers_after"]) if family else 0)
    for path in [*tmp_path.glob("*.pdf"), *results.glob("plots/*.pdf")]:
        assert b"/FontFile2" in path.read_bytes() and b"/Type3" not in path.read_bytes()
    assert {"Transfers in", "Families gained", "Expected transfers, by area:"} <= set(
        texts_of(results / "plots/species_tree.svg")
    )

    layers = [f"--hide={layer}" for layer in ("losses", "probabilities", "moves", "groups")]
    assert (
        cli(
            "show",
            row["family"],
            "--figure",
            "tree",
            *layers,
            "--results",
            results,
            "--out",
            tmp_path / "bare.svg",
        )
        == 0
    )
    for pattern in (r"−\d+", r"[01]\.\d\d", "N0:.*"):
        found = [
            sum(bool(re.fullmatch(pattern, text)) for text in texts_of(tmp_path / name))
            for name in ("tree.svg", "bare.svg")
        ]
        assert found[0] > 0 == found[1]
    assert COLOURS["vermillion"] not in (tmp_path / "bare.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--figure transfers --out a.svg", "has no transfers"),
        ("--figure tree", "needs the name of a family"),
        ("g1 --figure species --out a.svg", "name no family"),
        ("g1 --figure inside", "Give --out"),
    ],
)
def test_show_says_what_a_figure_needs(correct, tmp_path, monkeypatch, capsys, arguments, words):
    correct(IMPROVABLE)
    monkeypatch.chdir(tmp_path)
    assert cli("show", *arguments.split(), "--results", "out") == 1
    assert words in capsys.readouterr().err


def test_losses_at_a_polytomy_leave_from_the_end_of_its_branch(correct, tmp_path):
    correct("(((a__A,d__D),(b__A,c__D)),(e__E,f__F));((g__A,h__A),i__E);", "((A,B,C,D),(E,F));", method="joint")
    for row in table(tmp_path / "out" / "families.tsv"):
        options = ("--figure", "inside", "--results", tmp_path / "out", "--out", tmp_path / "in.svg", "--force")
        assert cli("show", row["family"], *options) == 0
        drawing = ElementTree.parse(tmp_path / "in.svg")
        corners = [
            list(map(float, pipe.get("points").split(",")))
            for pipe in drawing.iterfind("{*}polygon")
            if pipe.get("fill") == COLOURS["pipe"]
        ]
        (lost,) = (path.get("d") for path in drawing.iterfind("{*}path") if path.get("stroke") == COLOURS["pale"])
        for x, start, _, end, *_ in (map(float, line.split(",")) for line in lost.split("M")[1:]):
            assert any(
                box[0] <= x <= box[2] and box[1] <= min(start, end) <= max(start, end) <= box[5] for box in corners
            )


def test_long_names_stay_distinct_on_the_page_and_whole_in_files(opened, correct, tmp_path):
    names = [f"{'x' * 50}{letter}{'y' * 50}__rat" for letter in "ab"]
    correct(f"(({names[0]},{names[1]}),{'z' * 100}__mouse);")
    assert cli("report", "--results", tmp_path / "out") == 0
    page = opened(tmp_path / "out")
    page.open(family_address(names[0]))
    assert set(names) <= set(page.texts("#tree-after text")) and "…" in page.one("#tree-after").text
    assert cli("show", names[0], "--results", tmp_path / "out", "--out", tmp_path / "tree.svg") == 0
    assert f"{'z' * 100}__mouse" in texts_of(tmp_path / "tree.svg")
