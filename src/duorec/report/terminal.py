"""A story as text for the terminal."""

from .results import CREATED, DUPLICATION, SPECIATION
from .story import Panel, Story

_MARKS = {SPECIATION: "+", DUPLICATION: "D", CREATED: "C", "": ""}
_LEGEND = "+ speciation   D duplication   C creation   [-n] losses on the branch   <n> moved subtree"


def _lines(panel: Panel) -> list[str]:
    lines, pending = [panel.title], [(0, "", "")]
    while pending:
        number, lead, indent = pending.pop()
        spot = panel.spots[number]
        label = "".join(letter if letter.isprintable() else "?" for letter in spot.label)
        notes = [_MARKS[spot.event], label, spot.losses and f"[-{spot.losses}]", spot.move and f"<{spot.move}>"]
        lines.append(lead + " ".join(note for note in notes if note))
        for child in reversed(spot.children):
            last = child == spot.children[-1]
            pending.append((child, indent + ("`-" if last else "|-"), indent + ("  " if last else "| ")))
    return [*lines, ""]


def as_text(story: Story) -> str:
    return "\n".join([story.title, "", *(line for panel in story.panels for line in _lines(panel)), _LEGEND, ""])
