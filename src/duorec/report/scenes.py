"""Run the page's own drawing code in the small JavaScript engine QuickJS, and save what it draws."""

import json
from pathlib import Path
from typing import Any

import quickjs

from .bundle import script
from .family_data import as_json
from .style import COLOURS


class Artist:
    """A request names a figure, and holds its data. `scripts/drawing/show.js` says what it may hold."""

    def __init__(self) -> None:
        self._engine = quickjs.Context()
        self._engine.eval(script("drawing/show.js"))

    def _answer(self, request: dict[str, Any], form: str) -> Any:
        return json.loads(self._engine.get("show")(as_json(request | {"form": form}).decode()))

    def as_text(self, request: dict[str, Any]) -> tuple[str, list[str]]:
        """Return the figure for a terminal, and the sentences that describe it."""
        answer = self._answer(request, "text")
        return answer["drawing"], answer["words"]

    def save(self, request: dict[str, Any], path: Path) -> list[str]:
        """Save the figure in the format that the suffix of `path` names, and return the sentences that describe it."""
        if path.suffix.lower() == ".svg":
            answer = self._answer(request, "svg")
            path.write_text(answer["drawing"], encoding="utf-8")
        else:
            from .painting import paint  # Only PNG and PDF files need Matplotlib, which is slow to load.

            answer = self._answer(request, "scene")
            paint(answer["drawing"], COLOURS, path)
        words: list[str] = answer["words"]
        return words
