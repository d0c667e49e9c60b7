"""What the report costs to make, and how fast its page answers."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any
from urllib.parse import urlencode

from ..run.warm_up import compile_once
from ..settings import Settings
from ..store import layout
from ..store.reader import Results
from .browser import start_browser, wait_until_shown
from .timing import Row, measure_command, measure_correction

_TRIES = 3


def _timed(browser: Any, page: str, address: str) -> tuple[float, float]:
    """The seconds to open the page, and then to reach the address, for which nothing is loaded yet."""
    browser.get("about:blank")
    started = time.perf_counter()
    browser.get(page)
    wait_until_shown(browser)
    opened = time.perf_counter()
    browser.execute_script("location.hash = arguments[0]", address)
    wait_until_shown(browser)
    return opened - started, time.perf_counter() - opened


def report(settings: Settings, scratch: Path) -> Iterator[Row]:
    compile_once(settings.changed(method="support"))
    correction = measure_correction(settings, "support", out := scratch / "out")
    making = min(measure_command("report", "--results", out) for _ in range(2))  # The first may compile.
    yield "measure", "value"
    yield "CPU of the report over that of method support", f"{making.cpu / correction.cpu:.2f}"
    yield "peak MB of making it", f"{making.peak_mb:.0f}"
    yield "MB of report.html", f"{(out / layout.REPORT).stat().st_size / 1e6:.1f}"
    yield "MB beside it", f"{sum(path.stat().st_size for path in (out / layout.REPORT_DATA).glob('*')) / 1e6:.1f}"
    results = Results(out)
    largest, page = max(results.usable, key=lambda row: row.leaves or 0), (out / layout.REPORT).as_uri()
    gene = results.find([largest.family])[0].corrected.tree.names[-1]
    unfolded = urlencode({"name": largest.family, "unfold": 1})
    actions = {
        "a search for a gene": f"families?{urlencode({'q': gene})}",
        "all families, sorted by name": "families?families-sort=family",
        f"a family of {largest.leaves:,} leaves, unfolded": f"family?{unfolded}",
        "the species tree": "species",
    }
    with start_browser(scratch / "profile") as browser:
        timings = {name: [_timed(browser, page, address) for _ in range(_TRIES)] for name, address in actions.items()}
    yield "seconds to the first screen", f"{median(opening for own in timings.values() for opening, _ in own):.2f}"
    for name, own in timings.items():
        yield f"seconds to {name}", f"{median(action for _, action in own):.2f}"
