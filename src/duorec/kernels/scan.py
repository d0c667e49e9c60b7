"""Find where each statement of a Newick or NEXUS file ends."""

import numpy as np

from .compiler import Array, kernel
from .parse import (
    CLOSE,
    DOUBLE_QUOTE,
    ENDS_TOKEN,
    EQUALS,
    NEWLINE,
    OPEN,
    OPEN_NOTE,
    QUOTE,
    SEMICOLON,
    SPACE,
    comment_end,
    quote_end,
)

# A bracket left open for longer is one family's fault, and must not swallow the families after it.
LONGEST_COMMENT = 1 << 20


@kernel
def statement_end(text: Array, start: int, final: bool, lines_end_trees: bool) -> tuple[int, int, bool]:
    """Just past the statement at `start`, or -1 if it is unfinished; how many "(" are left open; whether a "[" is.

    `final` says that no more text will come. With `lines_end_trees`, a complete tree that lacks its semicolon
    ends where the next begins on a new line.
    """
    at, depth, closed, line_end, open_comment = start, 0, False, -1, False
    while at < len(text):
        byte, end = text[np.uint64(at)], at + 1
        if byte == SEMICOLON:
            return end, depth, open_comment
        if byte == OPEN_NOTE and not open_comment:
            end = comment_end(text, at, min(len(text), at + LONGEST_COMMENT))
            if end < 0 and not final and len(text) < at + LONGEST_COMMENT:
                return -1, depth, open_comment
            open_comment = end < 0
        elif byte == QUOTE or byte == DOUBLE_QUOTE:
            before = text[at - 1] if at > start else SPACE
            if ENDS_TOKEN[before] or before <= SPACE or before == EQUALS:
                end = quote_end(text, at)
                if end < 0 and not final and len(text) < at + LONGEST_COMMENT:
                    return -1, depth, open_comment
        elif byte == OPEN:
            if lines_end_trees and depth == 0 and line_end >= 0:
                return line_end, depth, open_comment
            depth += 1
        elif byte == CLOSE:
            depth -= 1
            closed = depth == 0
        elif byte == NEWLINE and closed and line_end < 0:
            line_end = end
        at = max(end, at + 1)
    return -1, depth, open_comment
