import base64
import gzip
import re
import shlex
import shutil
from urllib.parse import unquote, urlencode
from xml.etree import ElementTree

import literal
import pytest
from helpers import (
    IMPROVABLE,
    SPECIES,
    TOP,
    by_clade,
    cli,
    lines,
    parse,
    shape,
    table,
    unavailable,
    wait_for,
    workflow,
    write,
)
from page import Page
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys
from test_isoforms import sequences

import duorec
from duorec.report import figures, parts
from duorec.report import page as page_module
from duorec.simulate.dataset import simulate
from duorec.simulate.parameters import Simulation
from duorec.store.layout import FORMAT_VERSION
from duorec.store.reader import Results

pytestmark = pytest.mark.slow

MARKUP = "</script><img src=x onerror=document.title=1>$\\x{$&amp;"


@pytest.fixture
def opened(browser, tmp_path):
    pages = []

    def open_report(results, make=True):
        browser.get_log("browser")
        pages.append(Page(browser, results, tmp_path / "downloads", make))
        return pages[-1]

    yield open_report
    if pages:
        pages[-1].assert_offline_and_without_errors()


@pytest.fixture(scope="module")
def reported(finished, tmp_path_factory):
    results = shutil.copytree(finished, tmp_path_factory.mktemp("reported") / "results")
    assert cli("report", "--results", results) == 0
    return results


@pytest.fixture
def page(opened, reported):
    return opened(reported, make=False)


def numbers(texts):
    return [int(text.replace(",", "")) for text in texts]


def total(rows, column):
    return sum(int(row[column] or 0) for row in rows)


def family_address(name, **options):
    return f"family?{urlencode({'name': name, **options})}"


@pytest.mark.parametrize("method", ["paper", "search", "support", "joint"])
def test_the_first_screen_leads_with_what_the_method_did(method, opened, simulated, tmp_path):
    duorec.correct_files(**simulated, out=tmp_path / "out", method=method)
    page, rows = opened(tmp_path / "out"), table(tmp_path / "out" / "families.tsv")
    changed, found = sum(row["modified"] == "true" for row in rows), page.one("#found").text
    flagged = sum(row["converged"] == "false" or row["gene_order"] == "contradicts" for row in rows)
    assert numbers(page.texts(".counts b")) == [60, changed, 60 - changed, 0] + [flagged] * bool(flagged)
    assert f"from {total(rows, 'losses'):,} to {total(rows, 'losses_after'):,}" in found
    assert ("double cost" in found) == page.one("#table1").is_displayed() == (method in ("paper", "search"))
    assert page.one("#simulated").is_displayed() and "Double cost, MM" in page.texts("dt")
    assert ElementTree.parse(page.saved("#save-effect")).findall("{*}text")[-1].text == "Simulated data"
    chart = page.texts("#chart-main text")
    assert {f"{total(rows, 'losses'):,} before", f"{total(rows, 'losses_after'):,} after"} <= set(chart)
    assert page.one("#trust").location["y"] < 600 and not page.all("#chart-time")
    assert [check.get_attribute("class") != "not-made" for check in page.all("#trust dt")][:2] == [
        method == "joint"
    ] * 2
    page.press("#largest a")
    assert "creation" not in page.one("main").text and len(page.all(".panels svg")) == 2
    page.follow("Files and methods")
    assert f"by method {method}" in page.one("#methods").text and "ensembl_url" not in page.one("#settings").text
    linked = {unquote(link.get_dom_attribute("href")) for link in page.all("#files a")}
    files = {str(path.relative_to(page.results)) for path in page.results.rglob("[!.]*") if path.is_file()}
    assert linked == files - {"report.html"}
    page.press("#copy-methods")
    assert page.browser.execute_script("return String(getSelection())").strip() == page.one("#methods").text


def test_any_gene_is_found_and_drawn_and_back_works(page):
    rows, trees = table(page.results / "families.tsv"), lines(page.results / "corrected.nhx.gz")
    number = max(range(60), key=lambda number: int(rows[number]["leaves"]))
    gene = max(literal.leaves(parse(trees[number])))
    page.type("#search", gene.replace("SIMP", "simg"))
    assert page.column("families", "Family") == [rows[number]["family"]]
    page.look_up("")
    assert page.one("h1").text.startswith(rows[number]["family"])
    assert any(text.startswith(gene) for text in page.texts("#tree-after text[font-weight]"))
    saved, stored = by_clade(page.saved("#newick-after").read_text()), by_clade(trees[number])
    assert {clade: node.edge_length for clade, node in saved.items()} == {
        clade: node.edge_length for clade, node in stored.items()
    }
    assert shape(page.saved("#newick-before").read_text()) == shape(lines(page.results / "starting.nhx.gz")[number])
    assert cli(*shlex.split(page.one("#command").text)[1:]) == 0
    page.back()
    assert page.column("families", "Gene found") == [gene.replace("SIMP", "SIMG")]
    page.back()
    assert page.one("#found").is_displayed()


def test_trees_zoom_and_fold_and_are_the_drawing_that_show_makes(page, tmp_path):
    row = max(table(page.results / "families.tsv"), key=lambda row: int(row["leaves"]))
    page.open(family_address(row["family"]))
    assert cli("show", row["family"], "--results", page.results, "--out", tmp_path / "shown.svg") == 0
    assert page.saved("#save-figure").read_text() == (tmp_path / "shown.svg").read_text()

    def tips():
        return [text for text in page.texts("#tree-after text") if "SIMP" in text]

    folded, width = len(tips()), page.one("#tree-after svg").size["width"]
    page.press("#zoom-in")
    assert page.one("#tree-after svg").size["width"] == pytest.approx(1.25 * width, abs=2)
    page.press("#unfold")
    assert folded < len(tips()) == int(row["leaves"])
    page.press("#layer-groups")
    assert len(page.all("#tree-after polygon.fill-blue")) == int(row["duplications_after"])
    page.type("#tree-after [data-key]", Keys.ENTER)
    assert not tips() and f": {row['leaves']} genes" in page.one("#tree-after").text
    assert page.browser.switch_to.active_element.get_attribute("data-key")


def test_stepping_through_the_moves_leads_from_the_starting_tree_to_the_corrected_one(page):
    moves, names = table(page.results / "moves.tsv"), [row["family"] for row in table(page.results / "families.tsv")]
    rerooted = {move["family"] for move in moves if move["kind"] == "reroot"}
    name = max(sorted(rerooted), key=lambda name: sum(move["family"] == name for move in moves))
    tree, end = (
        shape(lines(page.results / file)[names.index(name)]) for file in ("starting.nhx.gz", "corrected.nhx.gz")
    )
    page.open(family_address(name))
    assert "new root" in page.one("#tree-before").text
    for move in (move for move in moves if move["family"] == name):
        page.press("#step-next")
        assert (
            shape(page.saved("#newick-before").read_text())
            == tree
            != (tree := shape(page.saved("#newick-after").read_text()))
        )
        if support := move["overruled_support"]:
            assert f"overruled is {support}" in page.one("#step-words").text
            assert support in page.texts("#tree-before text.fill-vermillion")
    assert tree == end
    page.press("#step-next")
    assert page.browser.switch_to.active_element.get_attribute("aria-disabled") == "true"


def test_the_table_filters_sorts_pages_and_saves(page):
    rows = table(page.results / "families.tsv")
    page.follow("Families")
    page.press("#families-next")
    assert page.column("families", "Family") == [row["family"] for row in rows[50:]]
    page.press("#families-leaves")
    assert numbers(page.column("families", "Leaves")) == sorted((int(row["leaves"]) for row in rows), reverse=True)[:50]
    page.choose("#only", "Changed")
    page.type("#least", "20" + Keys.TAB)
    expected = {
        row["family"]: row["losses_after"] for row in rows if row["modified"] == "true" and int(row["leaves"]) >= 20
    }
    saved = table(page.saved("#families-save"))
    assert {row["Family"]: row["Losses after"] for row in saved} == expected and 0 < len(expected) < 50
    assert [row["Family"] for row in saved] == page.column("families", "Family")


def test_the_species_tree_has_the_tables_numbers_and_leads_to_families(opened, tmp_path):
    simulate(Simulation(families=40, largest=50, transfer_rate=0.001, columns=0), tmp_path)
    given = tmp_path / "simulated.nhx.emf.gz", tmp_path / "species_tree.nwk", (out := tmp_path / "out")
    duorec.correct_files(*given, method="joint", events="duplication,transfer")
    page, events = opened(out), {row["branch"]: row for row in table(out / "species_events.tsv")}
    page.open("species?measure=rate")
    counts, rates = duorec.ancestral_counts(out), {peak.branch: peak.rate for peak in duorec.duplication_peaks(out)}
    for row in (saved := table(page.saved("#branches-save"))):
        name = row["Branch"]
        assert (row["Losses after"], row["Transfers sent"]) == (
            events[name]["losses_after"],
            events[name]["transfers_after"],
        )
        assert (int(row["Genes"]), float(row["Per gene"])) == (counts[name].sum(), rates[name])
    assert len(saved) == len(events) and len(page.all("#species-tree polygon.fill-purple")) == 12
    page.press(
        f"#branch-{list(events).index(busiest := max(events, key=lambda name: int(events[name]['losses_after'])))}"
    )
    shown = re.search(r"Losses: (\S+) \((\S+) to (\S+)\)", page.one("#expected-counts").text).groups()
    stated = [float(events[busiest][f"losses_{figure}"]) for figure in ("expected", "low", "high")]
    assert list(map(float, shown)) == pytest.approx(stated, abs=0.06)
    page.press("#with-losses")
    assert sum(numbers(page.column("families", "Losses here"))) == int(events[busiest]["losses_after"])
    receiver = max(events.values(), key=lambda row: int(row["transfers_in_after"]))
    page.open(f"species?branch={receiver['branch_id']}")
    page.press("#with-received")
    assert sum(numbers(page.column("families", "Received here"))) == int(receiver["transfers_in_after"]) > 0
    page.open("families?branch=homo_sapiens&with=none")
    assert set(page.column("families", "Family")) == set(counts.index[counts["homo_sapiens"] == 0])
    row = max(table(out / "families.tsv"), key=lambda row: int(row["transfers_after"]))
    page.open(family_address(row["family"], unfold=1))
    assert sum(bool(re.fullmatch(r"T\d+", text)) for text in page.texts("#tree-after text")) == int(
        row["transfers_after"]
    )
    assert any(re.fullmatch(r"0\.\d\d", text) for text in page.texts("#tree-after text"))


def test_the_mean_fall_in_cost_is_over_all_families(opened, correct, tmp_path):
    unchanged = "((a__human,b__chimp),(c__mouse,d__rat));"
    changed, *_ = correct(IMPROVABLE + unchanged * 3, cost="CM")
    fall = 100 * int(changed["reduction"]) / int(changed["cost_before"])
    assert fall > 0 and f"{fall / 4:.3g}" in opened(tmp_path / "out").texts("#chart-effect text")


def test_subgenomes_are_drawn(opened, correct, tmp_path):
    correct("((w1__wheat,e__emmer),(w2__wheat,g__goat));", "((emmer,wheat),(goat,wheat));", method="joint")
    page = opened(tmp_path / "out")
    page.open(family_address("e__emmer"))
    assert {row["gene"]: row["likeliest"] for row in table(page.results / "subgenomes.tsv")} == {
        "w1__wheat": "wheat#1",
        "w2__wheat": "wheat#2",
    }
    assert (
        {
            f"{row['gene']}\u2002subgenome {row['subgenome']} ({float(row['probability']):.2f})"
            for row in table(page.results / "subgenomes.tsv")
        }
        == {text for text in page.texts("#tree-after text") if "wheat" in text}
        != set()
    )


def test_an_unchanged_family_shows_its_isoforms_with_genes_and_blocks(opened, tmp_path):
    fasta = write(tmp_path / "family.fa", sequences("{name} gene:{gene} species:{species}"))
    duorec.correct_files(None, write(tmp_path / "s", SPECIES), tmp_path / "out", sequences=fasta, method="search")
    page = opened(tmp_path / "out")
    page.look_up("h_short")
    assert "Nothing moved" in page.one("#summary").text and "h_short\u2002H\u2002human" in page.texts(
        "#tree-proteins text"
    )
    blocks = sum(
        1 + blocks.count("|") for blocks in re.findall("Blocks=([^]:]*)", lines(page.results / "proteins.nhx.gz")[0])
    )
    assert len(page.all("#tree-proteins polygon.fill-green")) > blocks > 9


def test_skipped_families_are_one_click_away_and_every_reason_is_listed(opened, correct, tmp_path):
    strangers = [f"(a{number}__yeti{'i' * (number % 10)},b{number}__rat);" for number in range(30)]
    correct("".join(f"OG{number}: {tree}\n" for number, tree in enumerate([IMPROVABLE] * 90 + strangers, 1)))
    page = opened(tmp_path / "out")
    assert numbers(page.texts("#skip-reasons td:first-child")) == [3] * 10 and "25%" in page.one("#many-skipped").text
    page.press("#skip-reasons a")
    assert page.column("families", "Family") == ["OG91", "OG101", "OG111"]
    page.back()
    page.press("#count-skipped")
    page.press("#families-family")
    assert page.column("families", "Family") == [f"OG{number}" for number in range(91, 121)]
    page.type("#search", "b7__rat")
    assert page.column("families", "Family") == ["OG98"]
    page.back()
    page.follow("OG91")
    assert "species 'yeti' of leaf 'a0__yeti'" in page.one("main").text


def test_odd_names_stay_text_and_leave_the_numbers_in_view(opened, correct, tmp_path):
    long = "基" + "x" * 200
    trees = (
        IMPROVABLE.replace("g1__rat", f"'{MARKUP}__rat'") + f"('{MARKUP}2__yeti',b__rat);({long}__rat,{long}2__rat);"
    )
    correct(trees, f"((((human,'{MARKUP}'),(mouse,rat)),chicken),zebrafish);", cost="CM")
    page = opened(tmp_path / "out")
    page.follow("Families")
    assert page.column("families", "Family") == [f"{MARKUP}__rat", f"{MARKUP}2__yeti", f"{long}2__rat"]
    last = page.one("#families th:last-child")
    assert last.location["x"] + last.size["width"] <= 1400
    page.follow(f"{MARKUP}__rat")
    assert f"{MARKUP}__rat" in literal.leaves(parse(page.saved("#newick-after").read_text()))
    assert any(MARKUP in text.text for text in ElementTree.parse(page.saved("#save-figure")).iterfind("{*}text"))
    page.open(family_address(f"{long}2__rat"))
    ActionChains(page.browser).move_to_element(page.all("#tree-after .target")[-1]).perform()
    assert page.texts("#tree-after title")[0].startswith(f"{long}__rat\n")
    page.follow("Species tree")
    assert (
        MARKUP in page.column("branches", "Branch") and not page.all("img") and page.browser.title.startswith("duorec")
    )


def test_every_view_fits_a_phone_is_readable_and_has_a_dark_theme(page):
    name = max(table(page.results / "families.tsv"), key=lambda row: int(row["leaves"]))["family"]
    page.browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    )
    page.press("#theme")
    page.browser.refresh()
    for address in ("species", "overview", "families", "record", family_address(name)):
        page.open(address)
        assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 390, address
        script = "return [...document.querySelectorAll('svg text')].map((text) => text.getBoundingClientRect().height)"
        assert min(page.browser.execute_script(script), default=10) >= 10, address
    assert page.one("body").value_of_css_property("background-color") == "rgba(22, 25, 29, 1)"
    assert page.one("#tree-after text.fill-ink").value_of_css_property("fill") == "rgb(230, 230, 230)"
    page.press("#theme")


def test_a_filter_that_was_just_typed_holds_for_the_saved_table(page):
    page.follow("Families")
    page.one("#least").send_keys("20")
    saved = page.saved("#families-save")
    large = [row["family"] for row in table(page.results / "families.tsv") if int(row["leaves"]) >= 20]
    assert [(row["Family"], row["Data"]) for row in table(saved)] == [(name, "Simulated data") for name in large]
    assert saved.name == "report_families.tsv" and len(large) < 50


def test_readers_keep_their_place(page):
    page.open("families?only=changed")
    page.type("#search", "SIMP")
    assert "only=changed" in page.browser.current_url
    page.browser.execute_script("scrollTo(0, 150)")
    page.press("#families tr:nth-child(15) a")
    page.back()
    assert page.browser.execute_script("return scrollY") == 150

    page.open("species")
    in_view = """const { top } = document.querySelector("[data-wanted]").getBoundingClientRect();
        return [0 <= top && top < innerHeight, scrollY > 0]"""
    last = page.tooltips("species-tree")[-1][0]
    page.type("#find", last + Keys.ENTER)
    assert page.browser.execute_script(in_view) == [True, True]
    page.type("[data-wanted]", Keys.ENTER)
    assert page.one("#readout").text.startswith(last)
    page.browser.switch_to.active_element.send_keys(Keys.ARROW_UP)
    assert not page.one("#readout").text.startswith(last)
    page.browser.switch_to.active_element.send_keys(Keys.TAB)
    assert page.browser.switch_to.active_element.get_attribute("id") == "with-genes"

    page.open("species?branch=N1")
    rows = len(page.tooltips("species-tree"))
    page.press("#fold-clade")
    (folded,) = re.findall(r"\((\d+) species\)", page.one("#species-tree").text)
    assert len(page.tooltips("species-tree")) == rows - (2 * int(folded) - 2)


def test_the_two_trees_scroll_together_and_each_step_shows_its_clade(page):
    row = max(table(page.results / "families.tsv"), key=lambda row: int(row["leaves"]))
    page.open(family_address(row["family"], unfold=1))
    page.browser.execute_script("document.getElementById('tree-before').scrollTop = 150")
    wait_for(lambda: page.one("#tree-after").get_property("scrollTop") == 150)
    in_view = """return [...document.querySelectorAll(".panels .drawing")].map((box) => {
        const frame = box.getBoundingClientRect();
        return [...box.querySelectorAll("text.fill-vermillion[font-weight]")].some((text) => {
            const { left, top } = text.getBoundingClientRect();
            const isInside = frame.left <= left && left < frame.right && frame.top <= top && top < frame.bottom;
            return isInside && text.textContent.split(":")[0] === arguments[0];
        });
    })"""
    moves = [move for move in table(page.results / "moves.tsv") if move["family"] == row["family"]]
    for step, move in enumerate(moves, 1):
        page.open(family_address(row["family"], step=step))
        assert move["kind"] == "reroot" or page.browser.execute_script(in_view, move["move"]) == [True, True]
    assert (
        "takes the losses from" in page.one("#step-words").text
        and f"to {row['losses_after']}." in page.one("#step-words").text
    )
    assert page.saved("#newick-after").name.endswith(f".step_{len(moves)}.after.nwk")


def test_only_exports_that_exist_are_links(opened, finished, tmp_path):
    results = shutil.copytree(finished, tmp_path / "results")
    assert cli("export", "newick", "--results", results) == 0
    page = opened(results)
    page.follow("Files and methods")
    assert page.texts("#exports a") == ["corrected.nwk"]


@pytest.mark.parametrize(("leaves", "fits_one_sheet"), [(60, True), (200, False)])
def test_a_printed_tree_fits_one_sheet_if_it_stays_readable(opened, correct, tmp_path, leaves, fits_one_sheet):
    correct(literal.newick(literal.ladder([f"g{number}__rat" for number in range(leaves)])))
    page = opened(tmp_path / "out")
    page.open(family_address("g0__rat", unfold=1))
    page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        height = page.one("#tree-after svg").size["height"]
        assert (height < page.browser.execute_script("return innerHeight")) == fits_one_sheet
        assert f"only rows 1 to 50 of {leaves}" in page.one("main").text
        assert base64.b64decode(page.browser.print_page()).startswith(b"%PDF")
    finally:
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_results_open_in_the_page(version, opened, tmp_path):
    page = opened(shutil.copytree(TOP / "tests" / "stored" / f"format-{version}", tmp_path / "results"))
    page.look_up("R__rat")
    page.press("#step-next")
    assert "Move 1" in page.one("#step-words").text
    page.follow("Species tree")
    assert numbers(page.column("branches", "Losses after")) and not page.all("[role=alert]")


def test_a_large_run_keeps_its_data_beside_the_page(opened, finished, tmp_path, monkeypatch):
    monkeypatch.setattr(page_module, "_MOST_BYTES_IN_PAGE", 10_000)
    page = opened(shutil.copytree(finished, tmp_path / "results"))
    assert 'id="part-' not in (page.results / "report.html").read_text()
    page.look_up(table(finished / "families.tsv")[-1]["family"])
    assert page.one("#tree-after svg").is_displayed()
    shutil.rmtree(page.results / "report_data")
    page.open("families?branch=N1")
    assert "Keep that folder beside this page" in page.one("[role=alert]").text and page.browser.get_log("browser")


def test_the_page_is_the_same_on_two_threads(finished, tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_LEAVES_PER_CHUNK", 5)
    pages = []
    for threads in (1, 2):
        (folder := tmp_path / str(threads)).mkdir()
        page_module.write_report(Results(finished), folder, threads)
        pages.append((folder / "report.html").read_text())
    assert pages[0] == pages[1] and 'id="part-names-1"' in pages[0]


def test_the_parts_are_read_through_the_index_and_are_the_same_without_it(finished, tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_LEAVES_PER_CHUNK", 300)
    without_index = shutil.copytree(finished, tmp_path / "results")
    (without_index / "index.npz").unlink()
    read_through = list(parts.FamilyParts(Results(without_index), map))
    monkeypatch.delattr(Results, "stored")
    assert list(parts.FamilyParts(Results(finished), map)) == read_through
    assert "trees-2" in dict(read_through)


def test_an_ensembl_run_shows_the_printed_table_and_its_settings(opened, simulated, mirror, tmp_path):
    dump = gzip.compress(gzip.decompress(simulated["trees"].read_bytes()).replace(b" simulated_chr", b" "))
    workflow(tmp_path, shards=1, **mirror.publish(dump, simulated["species_tree"].read_bytes()))
    page = opened(tmp_path / "results", make=False)
    assert "Ensembl release 87" in page.one("#done").text and "7500" in page.saved("#save-table1").read_text()
    page.follow("Files and methods")
    assert "release=87" in page.one("#settings").text


def test_chinese_names_get_a_font_in_pdf_files(correct, tmp_path):
    if not figures._fonts_for("基因"):
        unavailable("no font with Chinese letters is installed")
    correct("(基因__rat,b__mouse);")
    assert cli("show", "b", "--results", tmp_path / "out", "--out", tmp_path / "tree.pdf") == 0
    fonts = set(re.findall(rb"/BaseFont /(?:\w+\+)?([\w-]+)", (tmp_path / "tree.pdf").read_bytes()))
    assert any(not font.startswith((b"DejaVu", b"LastResort")) for font in fonts)


def test_a_tall_tree_draws_its_names_as_it_is_scrolled(opened, correct, tmp_path):
    correct("(" * 599 + "g000__rat" + "".join(f",g{number:03d}__rat)" for number in range(1, 600)) + ";")
    page = opened(tmp_path / "out")
    page.open(family_address("g000__rat", unfold=1))
    assert "g000__rat" in (names := page.texts("#tree-after text")) and "g599__rat" not in names
    page.open(family_address("g000__rat", unfold=1, gene="g599__rat"))
    assert (
        "g599__rat" in page.texts("#tree-after text") and page.saved("#save-figure").read_text().count("__rat<") == 600
    )
