"""The progress of long steps, as a bar in a terminal and as occasional lines in a log."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

log = logging.getLogger("duorec")
_SECONDS_BETWEEN_LINES = 5.0


class HasWork(Protocol):
    @property
    def work(self) -> int: ...


Item = TypeVar("Item")
Family = TypeVar("Family", bound=HasWork)


class Ticker:
    """Tells when the next line of progress is due."""

    def __init__(self) -> None:
        self._last_line = time.monotonic()

    def due(self) -> bool:
        now = time.monotonic()
        if now - self._last_line < _SECONDS_BETWEEN_LINES:
            return False
        self._last_line = now
        return True


def counted(families: Iterable[Item], verb: str, total: int | None = None) -> Iterator[Item]:
    """Pass the families on, and now and then log a line such as "Read 1,200 families"."""
    ticker = Ticker()
    of_total = f" of {total:,}" if total else ""
    for count, family in enumerate(families, 1):
        yield family
        if ticker.due():
            log.info("%s %s%s families", verb, f"{count:,}", of_total)


def report_delay(family: str, leaves: int, seconds: float) -> None:
    """Say that the run is alive, while it waits for one slow family."""
    minutes, seconds = divmod(round(seconds), 60)
    log.info(
        "Still working on family '%s', which has %s leaves, after %d:%02d", family, f"{leaves:,}", minutes, seconds
    )


def with_time_left(families: Iterable[Family], total: int, total_work: int) -> Iterator[Family]:
    """Pass the corrected families on. Progress is measured in expected work, since families differ a thousandfold."""
    shows_progress = log.isEnabledFor(logging.INFO) and any(handler.level <= logging.INFO for handler in log.handlers)
    show = _with_bar if shows_progress and sys.stderr.isatty() else _with_lines
    return show(families, total, total_work)


def _with_bar(families: Iterable[Family], total: int, total_work: int) -> Iterator[Family]:
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # The thread that monitors the bar would not survive the forking of workers.
    bar_format = "{desc} |{bar}| {remaining} left"
    with tqdm(total=total_work, leave=False, smoothing=0.02, bar_format=bar_format, desc="Correcting") as bar:
        for count, family in enumerate(families, 1):
            bar.set_description_str(f"Corrected {count:,} of {total:,} families", refresh=False)
            bar.update(family.work)
            yield family


def _with_lines(families: Iterable[Family], total: int, total_work: int) -> Iterator[Family]:
    ticker = Ticker()
    started = time.monotonic()
    work_done = 0
    for count, family in enumerate(families, 1):
        yield family
        work_done += family.work
        if ticker.due():
            seconds_left = round((time.monotonic() - started) * (total_work - work_done) / work_done)
            log.info("Corrected %s of %s families, %d:%02d left", f"{count:,}", f"{total:,}", *divmod(seconds_left, 60))
