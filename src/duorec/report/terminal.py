"""A story as text for the terminal."""

from .story import Panel, Story

_MARKS = {"speciation": "+", "duplication": "D", "transfer": "T", "coalescence": "X", "creation": "C"}
_LEGEND = "[-n] losses on the branch   <n> moved subtree"


def _lines(panel: Panel) -> list[str]:
    lines, pending = [panel.title], [(0, "", "")]
    while pending:
        number, lead, indent = pending.pop()
        spot = panel.spots[number]
        label = "".join(letter if letter.isprintable() else "?" for letter in spot.label)
        notes = [
            _MARKS.get(spot.event),
            label,
            spot.note and f"P={spot.note}",
            spot.losses and f"[-{spot.losses}]",
            spot.move and f"<{spot.move}>",
            spot.arrival,
        ]
        lines.append(lead + " ".join(note for note in notes if note))
        for child in reversed(spot.children):
            last = child == spot.children[-1]
            pending.append((child, indent + ("`-" if last else "|-"), indent + ("  " if last else "| ")))
    return [*lines, ""]


def as_text(story: Story) -> str:
    events = {spot.event for panel in story.panels for spot in panel.spots}
    legend = "".join(f"{mark} {event}   " for event, mark in _MARKS.items() if event in events) + _LEGEND
    return "\n".join([story.title, "", *(line for panel in story.panels for line in _lines(panel)), legend, ""])
