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
_FONT = "DejaVu Sans"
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
_NO_DATES: dict[str, dict[str, Any]] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}, ".png": {}}


def _fonts_for(text: str) -> list[str]:
    """Installed fonts that have the letters which Matplotlib's own lacks, such as Chinese ones."""

    def letters_of(path: str) -> set[str]:
        try:
            return set(map(chr, font_manager.get_font(path).get_charmap()))
        except (RuntimeError, OSError):
            return set()

    missing, names = set(filter(str.isprintable, text)) - letters_of(font_manager.findfont(_FONT)), []
    # Matplotlib's list of fonts may be older than they are, so the system is asked.
    for path in sorted(
        font_manager.findSystemFonts() if missing else (), key=lambda path: ("Regular" not in path, path)
    ):
        if missing and (found := missing & letters_of(path)):
            with suppress(RuntimeError, OSError, NotImplementedError):
                font_manager.fontManager.addfont(path)
                names.append(font_manager.get_font(path).family_name)
                missing -= found
    if missing:
        log.warning(
            "No installed font has the letters %s, so PDF and PNG files show boxes. SVG files keep them.",
            "".join(sorted(missing)[:10]),
        )
    return names


@contextmanager
def plotting(text: str, as_outlines: bool = False) -> Iterator[None]:
    """`text` holds the names that will be drawn. Embedding a font as outlines (Type 3) is far quicker."""
    others = [] if text.isascii() else _fonts_for(text)
    # Many such fonts are not TrueType, and can be embedded only as outlines.
    fonts = {"font.family": [_FONT, *others, "sans-serif"], "pdf.fonttype": 3 if others or as_outlines else 42}
    with matplotlib.rc_context(_STYLE | fonts), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save(figure: Figure, path: Path, dpi: float = 144) -> None:
    figure.savefig(path, dpi=dpi, metadata=_NO_DATES[path.suffix.lower()])
