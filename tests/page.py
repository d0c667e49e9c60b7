"""The report in a browser, used as a person would use it."""

import json

from helpers import cli, wait_for
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from duorec.benchmark.browser import wait_until_shown


class Page:
    def __init__(self, browser, results, downloads, make=True):
        assert not make or cli("report", "--results", results) == 0
        self.browser, self.results, self._downloads = browser, results, downloads
        self.url = (results / "report.html").as_uri()
        if browser.name != "firefox":
            behaviour = {"behavior": "allow", "downloadPath": str(downloads)}
            browser.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
            browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
        browser.get("about:blank")
        self.open("")

    def open(self, address):
        self.browser.get(f"{self.url}#{address}" if address else self.url)
        wait_until_shown(self.browser)

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((element) => element.textContent)"
        return self.browser.execute_script(script, selector)

    def column(self, table, heading):
        number = self.texts(f"#{table} th").index(heading) + 1
        return self.texts(f"#{table} td:nth-child({number})")

    def rows(self, table):
        """The rows of all pages of a table, by heading. The page is left on the last of them."""
        script = """return [...document.querySelectorAll(`#${arguments[0]} tr`)]
            .map((row) => [...row.cells].map((cell) => cell.textContent))"""
        rows = []
        while cells := self.browser.execute_script(script, table):
            rows += [dict(zip(cells[0], row, strict=True)) for row in cells[1:]]
            if not self.all(f"#{table}-next:not([aria-disabled])"):
                break
            self.press(f"#{table}-next")
        return rows

    def tooltips(self, drawing):
        script = """return [...document.querySelectorAll(`#${arguments[0]} .target`)]
            .map((target) => target.getAttribute("aria-label").split("\\n"))"""
        return self.browser.execute_script(script, drawing)

    def overlapping_texts(self):
        """The pairs of texts in one drawing that cover each other, as the browser has really set them."""
        script = """return [...document.querySelectorAll("main svg")].flatMap((svg) => {
            const texts = [...svg.querySelectorAll("text")].map((text) => {
                const { left, right, top, bottom } = text.getBoundingClientRect();
                // The box of a line is taller than its letters, by about a fifth at either side.
                const margin = 0.2 * Math.min(bottom - top, text.hasAttribute("transform") ? right - left : Infinity);
                const [x, y] = text.hasAttribute("transform") ? [margin, 0] : [0.5, margin];
                return { words: text.textContent, left: left + x, right: right - x, top: top + y, bottom: bottom - y };
            });
            return texts.flatMap((one, index) => texts.slice(0, index)
                .filter((other) => one.left < other.right && other.left < one.right)
                .filter((other) => one.top < other.bottom && other.top < one.bottom)
                .map((other) => [one.words, other.words]));
        })"""
        return self.browser.execute_script(script)

    def press(self, selector):
        self.one(selector).click()
        wait_until_shown(self.browser)

    def follow(self, words):
        self.browser.find_element(By.LINK_TEXT, words).click()
        wait_until_shown(self.browser)

    def choose(self, selector, words):
        Select(self.one(selector)).select_by_visible_text(words)
        wait_until_shown(self.browser)

    def type(self, selector, keys):
        self.one(selector).send_keys(keys)
        wait_until_shown(self.browser)

    def look_up(self, text):
        """Type in the search box and press Enter, which opens a family once the page has looked the text up."""
        self.one("#search").send_keys(text + Keys.ENTER)
        wait_for(lambda: "#family?" in self.browser.current_url)
        wait_until_shown(self.browser)

    def back(self):
        self.browser.back()
        wait_until_shown(self.browser)

    def saved(self, selector):
        """The file that a button downloads."""
        for earlier in self._downloads.glob("*"):
            earlier.unlink()
        self.one(selector).click()
        return wait_for(self._finished_downloads)[0]

    def _finished_downloads(self):
        paths = self._downloads.glob("*")
        return [path for path in paths if path.suffix in (".svg", ".nwk", ".tsv") and path.stat().st_size]

    def assert_offline_and_without_errors(self):
        events = (json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance"))
        requests = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
        schemes = {
            own["request"]["url"].partition(":")[0] for own in requests if own["documentURL"].startswith(self.url)
        }
        assert "file" in schemes and schemes <= {"file", "data", "blob"}
        assert self.browser.get_log("browser") == []
