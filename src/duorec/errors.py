"""The two kinds of fault: of the whole run, and of one family."""


class DuorecError(Exception):
    """A fault with a message meant for the user. It stops the run."""


class FamilyError(DuorecError):
    """One family cannot be used. A run records the reason and goes on."""


def listing(names: list[str], most: int = 5) -> str:
    """Names for a message, cut short if they are many."""
    shown = ", ".join(f"'{name[:100]}'" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
