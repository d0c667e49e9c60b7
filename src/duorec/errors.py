"""The two kinds of fault, that of a whole run and that of one family, and the wording of messages."""

import re

_LONGEST_NAME = 100
_LONGEST_UNCHECKED_MESSAGE = 300
# A name in quotes with over 300 characters, or any word with over 500. Each group holds the part that is kept.
_OVERLONG_NAME = re.compile(r"(?<!\w)('[^'\n]{100})[^'\n]{200,}(?=')|(\S{300})\S{200,}")


class DuorecError(Exception):
    """A fault in the input or the settings. Its message is meant for the user, and it stops the run."""

    def __init__(self, message: object = "") -> None:
        super().__init__(shortened(str(message)))


class FamilyError(DuorecError):
    """One family cannot be used. A run records the reason and goes on with the other families."""


def shortened(message: str) -> str:
    """The message with every overlong name in it cut short."""
    if len(message) <= _LONGEST_UNCHECKED_MESSAGE:
        return message
    return _OVERLONG_NAME.sub(lambda match: (match[1] or match[2]) + "…", message)


def brief(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"


def listing(names: list[str], most: int = 5) -> str:
    """The first few names in quotes, and the number of the others."""
    shown = ", ".join(f"'{brief(name)}'" for name in names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def counted(count: int, noun: str) -> str:
    """The count with the noun in the singular or the plural, as in "1 family" and "1,200 families"."""
    if count == 1:
        return f"1 {noun}"
    if noun.endswith("y"):
        return f"{count:,} {noun[:-1]}ies"
    return f"{count:,} {noun}es" if noun.endswith(("s", "ch")) else f"{count:,} {noun}s"
