"""The tokens of Newick text: punctuation, comments, quoted labels, keys and numbers.

A text is an array of bytes. A piece of text is text[start:end].
"""

import numpy as np

from .compiler import Array, helper, wide

OPEN = ord("(")
CLOSE = ord(")")
COMMA = ord(",")
COLON = ord(":")
SEMICOLON = ord(";")
OPEN_BRACKET = ord("[")
CLOSE_BRACKET = ord("]")
QUOTE = ord("'")
DOUBLE_QUOTE = ord('"')
NEWLINE = ord("\n")
SPACE = ord(" ")  # Tabs, line ends and other control characters have lower codes.
SLASH = ord("/")
EQUALS = ord("=")
AMPERSAND = ord("&")
MINUS = ord("-")
PLUS = ord("+")
POINT = ord(".")
ZERO = ord("0")
NINE = ord("9")
LOWER_E = ord("e")
LOWER_CASE_BIT = 32  # Setting this bit turns an ASCII capital into its small letter.


def as_text(word: bytes) -> Array:
    """Return a constant that kernels can read."""
    return np.frombuffer(word, np.uint8)


def byte_set(members: bytes) -> Array:
    """Return an array that tells for each of the 256 bytes whether the byte is among `members`."""
    is_member = np.zeros(256, np.bool_)
    is_member[list(members)] = True
    return is_member


ENDS_TOKEN = byte_set(b"(),:;[]\n\r\0")
# How C, R, spreadsheets, Python and JavaScript spell a missing number, in lower case. A space ends each word.
_MISSING_WORDS = as_text(b"nan na n/a none null ")
# The powers of ten that a float64 holds exactly.
_EXACT_POWERS = 10.0 ** np.arange(23)
# Any exponent from this one on is out of a float64's range. The cap keeps a long exponent from overflowing.
_HIGHEST_EXPONENT = 999


@helper
def byte_at(text: Array, position: int) -> int:
    """Return the byte at a position that is not negative."""
    return wide(text[np.uint64(position)])


@helper
def is_quote(byte: int) -> bool:
    return byte == QUOTE or byte == DOUBLE_QUOTE


@helper
def _exponent(text: Array, start: int, end: int) -> tuple[int, bool]:
    """Return the value of an exponent such as "e-05", and whether the piece of text is one."""
    if byte_at(text, start) | LOWER_CASE_BIT != LOWER_E:
        return 0, False
    first_digit = start + 1
    sign = 1
    if first_digit < end and byte_at(text, first_digit) == MINUS:
        sign = -1
        first_digit += 1
    elif first_digit < end and byte_at(text, first_digit) == PLUS:
        first_digit += 1
    exponent = 0
    for position in range(first_digit, end):
        byte = byte_at(text, position)
        if not ZERO <= byte <= NINE:
            return 0, False
        exponent = min(10 * exponent + (byte - ZERO), _HIGHEST_EXPONENT)
    return sign * exponent, first_digit < end


@helper
def _shift_point(digits: float, decimals: int) -> float:
    """Return digits / 10^decimals, or NaN if the result is not finite."""
    if 0 <= decimals < len(_EXACT_POWERS):
        value = digits / _EXACT_POWERS[decimals]
    elif decimals >= 0:
        value = digits / 10.0**decimals
    else:
        value = digits * 10.0**-decimals
    return value if value < np.inf else np.nan


@helper
def number(text: Array, start: int, end: int) -> float:
    """Return the decimal number that the piece of text spells, or NaN if the piece is no finite number."""
    position = start
    sign = 1.0
    if position < end and byte_at(text, position) == MINUS:
        sign = -1.0
        position += 1
    elif position < end and byte_at(text, position) == PLUS:
        position += 1
    digits = 0.0  # All the digits as one whole number.
    decimals = 0
    has_digits = False
    is_after_point = False
    while position < end:
        byte = byte_at(text, position)
        if ZERO <= byte <= NINE:
            digits = 10 * digits + (byte - ZERO)
            has_digits = True
            if is_after_point:
                decimals += 1
        elif byte == POINT and not is_after_point:
            is_after_point = True
        else:
            break
        position += 1
    if not has_digits:
        return np.nan
    if position < end:
        exponent, is_exponent = _exponent(text, position, end)
        if not is_exponent:
            return np.nan
        decimals -= exponent
    magnitude = _shift_point(digits, decimals)
    return np.nan if np.isnan(magnitude) else sign * magnitude


@helper
def spells_missing(text: Array, start: int, end: int) -> bool:
    """Return whether the piece is a word such as NaN, -nan or NA, which stands for a value that is not known."""
    if byte_at(text, start) == MINUS:
        start += 1
    position = start
    is_equal = True
    for letter in _MISSING_WORDS:
        if letter != SPACE:
            is_equal = is_equal and position < end and byte_at(text, position) | LOWER_CASE_BIT == letter
            position += 1
        elif is_equal and position == end:
            return True
        else:
            position = start
            is_equal = True
    return False


@helper
def starts_with(text: Array, start: int, end: int, word: Array) -> bool:
    """Return whether the piece of text starts with `word`."""
    if end - start < len(word):
        return False
    for offset in range(len(word)):
        if byte_at(text, start + offset) != byte_at(word, offset):
            return False
    return True


@helper
def after_key(text: Array, start: int, end: int, keys: Array) -> int:
    """Return where the value starts if the piece of text starts with one of `keys`, and otherwise -1.

    `keys` holds the keys end to end, each with its "=".
    """
    key_start = 0
    for key_end in range(1, len(keys) + 1):
        if byte_at(keys, key_end - 1) != EQUALS:
            continue
        if byte_at(text, start) == byte_at(keys, key_start) and starts_with(text, start, end, keys[key_start:key_end]):
            return start + key_end - key_start
        key_start = key_end
    return -1


@helper
def comment_end(text: Array, start: int, limit: int) -> int:
    """Return the end of the comment that opens at `start`, or -1 if the comment is still open at `limit`."""
    depth = 0
    for position in range(start, limit):
        byte = byte_at(text, position)
        if byte == OPEN_BRACKET:
            depth += 1
        elif byte == CLOSE_BRACKET:
            depth -= 1
            if depth == 0:
                return position + 1
    return -1


@helper
def quote_end(text: Array, start: int) -> int:
    """Return the end of the quoted label that opens at `start`, or -1 if the label does not close on its line."""
    quote = byte_at(text, start)
    position = start + 1
    while position < len(text) and byte_at(text, position) != NEWLINE:
        if byte_at(text, position) == quote:
            is_doubled = position + 1 < len(text) and byte_at(text, position + 1) == quote
            if not is_doubled:
                return position + 1
            position += 1
        position += 1
    return -1
