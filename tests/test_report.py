import json
import os
import shutil

import pytest
from helpers import IMPROVABLE, cli, table, unavailable
from selenium import webdriver
from selenium.webdriver.common.by import By

MARKUP = "</script><img src=x onerror=document.title=1>$\\x{$&amp;"
OFFLINE = (
    "headless",
    "disable-gpu",
    "disable-quic",
    "no-first-run",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        unavailable("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in (
        *OFFLINE,
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
        *["no-sandbox"] * (os.geteuid() == 0),
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


def open_report(browser, results):
    assert cli("report", "--results", results) == 0
    page = (results / "report.html").as_uri()
    browser.get(page)
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    requests = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert {request["request"]["url"].partition(":")[0] for request in requests if request["documentURL"] == page} == {
        "file",
        "data",
    }
    assert browser.execute_script("return [...document.images].map(image => image.naturalWidth > 0)") == [True] * 4


def column(browser, number):
    return browser.execute_script(
        f"return [...document.querySelectorAll('#family-table td:nth-child({number})')].map(cell => cell.textContent)"
    )


def test_search_sort_and_paging(browser, finished, tmp_path):
    open_report(browser, shutil.copytree(finished, tmp_path / "results"))
    families = table(finished / "families.tsv")
    names, sizes = [row["family"] for row in families], sorted(int(row["leaves"]) for row in families)
    assert column(browser, 1) == names[:20]
    browser.find_element(By.ID, "next").click()
    assert column(browser, 1) == names[20:40]
    for expected in (sizes[::-1], sizes):
        browser.find_element(By.XPATH, "//th/button[.='Leaves']").click()
        assert list(map(int, column(browser, 3))) == expected[:20]
    browser.find_element(By.ID, "search").send_keys(names[-1][2:].lower())
    assert column(browser, 1) == [names[-1]]
    assert "Simulated" in browser.find_element(By.ID, "simulated").text
    assert len(browser.find_elements(By.CSS_SELECTOR, ".drawing svg")) == 6
    assert not browser.find_elements(By.CSS_SELECTOR, "#many-skipped, .printed")
    assert browser.get_log("browser") == []


def test_markup_in_names_stays_text(browser, correct, tmp_path):
    trees = IMPROVABLE.replace("g1__rat", f"'{MARKUP}__rat'") + f"('{MARKUP}2__yeti',b__rat);"
    correct(trees, f"((((human,'{MARKUP}'),(mouse,rat)),chicken),zebrafish);", cost="CM")
    open_report(browser, tmp_path / "out")
    assert column(browser, 1) == [f"{MARKUP}__rat", f"{MARKUP}2__yeti"]
    assert MARKUP in browser.find_element(By.CSS_SELECTOR, ".drawing svg").text
    assert "50%" in browser.find_element(By.ID, "many-skipped").text
    assert browser.title.startswith("duorec") and browser.get_log("browser") == []


def test_a_run_with_nothing_modified(browser, correct, tmp_path):
    correct("a__rat;", "rat;")
    open_report(browser, tmp_path / "out")
    assert "No family was modified" in browser.find_element(By.ID, "drawings").text
    assert browser.get_log("browser") == []


def test_the_page_stays_under_10_mb(correct, tmp_path):
    correct("".join(f"({'x' * 400}{number}__rat,y__rat);\n" for number in range(25_000)))
    assert cli("report", "--results", tmp_path / "out") == 0
    page = (tmp_path / "out" / "report.html").read_text()
    assert len(page.encode()) < 10_000_000 and "To keep the page small" in page
