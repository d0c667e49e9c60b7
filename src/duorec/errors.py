"""The two kinds of fault: of the whole run, and of one family."""

import re

_LONG_NAME = re.compile(r"(?<!\w)('[^'\n]{100})[^'\n]{200,}(?=')|(\S{300})\S{200,}")


def shortened(message: str) -> str:
    """With each overlong name cut short."""
    return _LONG_NAME.sub(lambda match: (match[1] or match[2]) + "…", message) if len(message) > 300 else message


class DuorecError(Exception):
    """A fault with a message meant for the user. It stops the run."""

    def __init__(self, message: object = "") -> None:
        super().__init__(shortened(str(message)))


class FamilyError(DuorecError):
    """One family cannot be used. A run records the reason and goes on."""


def brief(name: str) -> str:
    return name if len(name) <= 100 else name[:100] + "…"


def listing(names: list[str], most: int = 5) -> str:
    """Names for a message, cut short if they are many."""
    shown = ", ".join(f"'{brief(name)}'" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    plural = noun + "es" if noun.endswith("s") else noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"
