"""Matplotlib, set so that users' text is never read as mathematics and equal figures give equal files."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

log = logging.getLogger("duorec")
# Matplotlib ships this font, so every machine has it.
_DEFAULT_FONT = "DejaVu Sans"
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "duorec",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
# The two ways to embed a font in a PDF file: as outlines (Type 3), or as TrueType (Type 42).
_PDF_OUTLINES = 3
_PDF_TRUETYPE = 42
# By suffix, the metadata that keeps the date out of a file.
_METADATA_WITHOUT_DATE: dict[str, dict[str, Any]] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}, ".png": {}}
# A warning lists at most this many of the letters that no font has.
_MOST_LETTERS_LISTED = 10


def _letters_of_font(path: str) -> set[str]:
    """Return the letters that a font file has, or none if it cannot be read."""
    try:
        return set(map(chr, font_manager.get_font(path).get_charmap()))
    except (RuntimeError, OSError):
        return set()


def _fonts_for(text: str) -> list[str]:
    """Return the names of installed fonts that have the letters which the default font lacks, such as Chinese ones."""
    missing_letters = set(filter(str.isprintable, text)) - _letters_of_font(font_manager.findfont(_DEFAULT_FONT))
    if not missing_letters:
        return []
    # A font may have been installed after Matplotlib made its list, so the system is asked.
    regular_fonts_first = sorted(font_manager.findSystemFonts(), key=lambda path: ("Regular" not in path, path))
    font_names = []
    for path in regular_fonts_first:
        if supplied_letters := missing_letters & _letters_of_font(path):
            with suppress(RuntimeError, OSError, NotImplementedError):
                font_manager.fontManager.addfont(path)
                font_names.append(font_manager.get_font(path).family_name)
                missing_letters -= supplied_letters
        if not missing_letters:
            return font_names
    log.warning(
        "No installed font has the letters %s, so PDF and PNG files show boxes. SVG files keep them.",
        "".join(sorted(missing_letters)[:_MOST_LETTERS_LISTED]),
    )
    return font_names


@contextmanager
def plotting(text: str) -> Iterator[None]:
    """Set the style, and fonts that can draw `text`."""
    further_fonts = [] if text.isascii() else _fonts_for(text)
    font_settings = {
        "font.family": [_DEFAULT_FONT, *further_fonts, "sans-serif"],
        # Many fonts for other scripts are not TrueType, and can be embedded only as outlines.
        "pdf.fonttype": _PDF_OUTLINES if further_fonts else _PDF_TRUETYPE,
    }
    with matplotlib.rc_context(_STYLE | font_settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save(figure: Figure, path: Path, dpi: float = 144) -> None:
    """Save the figure in the format that the suffix of `path` names."""
    figure.savefig(path, dpi=dpi, metadata=_METADATA_WITHOUT_DATE[path.suffix.lower()])
