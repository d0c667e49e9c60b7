"""Progress of long steps, as lines in the log."""

import logging
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

log = logging.getLogger("duorec")
Item = TypeVar("Item")
_SECONDS_BETWEEN_LINES = 5.0


class Ticker:
    def __init__(self) -> None:
        self._last = time.monotonic()

    def due(self) -> bool:
        if time.monotonic() - self._last < _SECONDS_BETWEEN_LINES:
            return False
        self._last = time.monotonic()
        return True


def counted(families: Iterable[Item], done: str, total: int | None = None) -> Iterator[Item]:
    ticker = Ticker()
    for count, family in enumerate(families, 1):
        yield family
        if ticker.due():
            log.info("%s %s%s families", done, f"{count:,}", f" of {total:,}" if total else "")
