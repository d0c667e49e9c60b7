"""A story as lines, shapes and text, in pixels from the top left. Each kind of event has a shape of its own."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .story import Panel, Story
from .style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, VERMILLION

Point = tuple[float, float]
_ROW, _COLUMN, _MARGIN, _FONT, _LONGEST_LABEL = 17, 21, 14, 11, 70
# The width of an average letter over the font size, on the safe side for ids in capitals.
_LETTER = 0.62
_SHAPES: dict[str, tuple[list[Point], str]] = {
    "speciation": ([(-2.5, -1), (-1, -2.5), (1, -2.5), (2.5, -1), (2.5, 1), (1, 2.5), (-1, 2.5), (-2.5, 1)], GREY),
    "duplication": ([(-4, -4), (4, -4), (4, 4), (-4, 4)], BLUE),
    "creation": ([(0, -6), (6, 0), (0, 6), (-6, 0)], GREEN),
    "transfer": ([(-5, -5), (6, 0), (-5, 5)], PURPLE),
    "coalescence": ([(0, -5), (5, 4), (-5, 4)], ORANGE),
    "folded": ([(0, 0), (13, -6), (13, 6)], PALE),
}


class Stroke(NamedTuple):
    points: list[Point]
    colour: str
    width: float
    """0 for a filled shape."""


class Text(NamedTuple):
    x: float
    y: float
    """Of the baseline."""
    text: str
    colour: str = INK
    size: int = _FONT
    bold: bool = False
    anchor: str = "start"


@dataclass
class Scene:
    width: float = 0
    height: float = 0
    lines: list[Stroke] = field(default_factory=list)
    shapes: list[Stroke] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def line(self, points: list[Point], moved: bool) -> None:
        self.lines.append(Stroke(points, VERMILLION if moved else INK, 2.5 if moved else 1))

    def shape(self, kind: str, x: float, y: float) -> None:
        points, colour = _SHAPES[kind]
        self.shapes.append(Stroke([(x + dx, y + dy) for dx, dy in points], colour, 0))

    def write(self, text: Text) -> float:
        """Return where the text ends."""
        shown = "".join(letter if letter.isprintable() else "\ufffd" for letter in text.text)
        self.texts.append(text._replace(text=shown))
        end = text.x + (len(shown) * text.size * _LETTER * (1.1 if text.bold else 1) if text.anchor == "start" else 0)
        self.width, self.height = max(self.width, end + _MARGIN), max(self.height, text.y + _MARGIN)
        return end


def _draw_panel(scene: Scene, panel: Panel, left: float, top: float) -> float:
    """Return its right edge."""
    right, depth = scene.write(Text(left, top, panel.title, size=12, bold=True)), panel.spots[0].column + 1
    places = [(left + (depth - spot.column) * _COLUMN, top + 22 + spot.row * _ROW) for spot in panel.spots]
    scene.line([(left + 8, places[0][1]), places[0]], moved=False)
    for spot, (x, y) in zip(panel.spots, places, strict=True):
        for child in spot.children:
            scene.line([(x, y), (x, places[child][1]), places[child]], panel.spots[child].in_moved)
        if spot.children or spot.folded:
            scene.shape(spot.event or "folded", x, y)
        if spot.losses:
            scene.write(Text(x - (6 if spot.children else 1), y - 3, f"−{spot.losses}", GREY, 8, anchor="end"))
        if spot.note and spot.children:
            scene.write(Text(x - 6, y + 10, spot.note, GREY, 8, anchor="end"))
        if spot.move and spot.children:
            scene.write(Text(x + 6, y + 3, spot.move, VERMILLION, 10, bold=True))
        if spot.label:
            label = spot.label if len(spot.label) <= _LONGEST_LABEL else spot.label[: _LONGEST_LABEL - 1] + "…"
            label = (f"{spot.move}: {label}" if spot.move else label) + (spot.arrival and f"  {spot.arrival}")
            colour = VERMILLION if spot.in_moved else GREY if spot.folded else INK
            right = max(
                right, scene.write(Text(x + (17 if spot.folded else 4), y + 4, label, colour, bold=bool(spot.move)))
            )
    return right


def _draw_legend(scene: Scene, story: Story, y: float) -> None:
    spots, x = [spot for panel in story.panels for spot in panel.spots], float(_MARGIN)
    names = {kind: kind for kind in _SHAPES} | {"coalescence": "deep coalescence", "folded": "folded clade"}
    for kind, name in names.items():
        if any(spot.event == kind or (spot.folded and kind == "folded") for spot in spots):
            scene.shape(kind, x + (0 if kind == "folded" else 8), y - 4)
            x = scene.write(Text(x + 18, y, name, GREY)) + 10
    x = scene.write(Text(x, y, "−n losses on the branch", GREY)) + 4
    if any(spot.note and spot.children for spot in spots):
        x = scene.write(Text(x, y, "below a branch: its probability", GREY)) + 4
    if any(spot.move for spot in spots):
        scene.line([(x, y - 4), (x + 16, y - 4)], moved=True)
        scene.write(Text(x + 21, y, "moved subtree, numbered", GREY))


def scene_of(story: Story, titled: bool = True) -> Scene:
    scene, top, left = Scene(), 22.0, float(_MARGIN)
    if titled:
        scene.write(Text(left, top + 2, story.title, size=14, bold=True))
        top += 24
    _draw_legend(scene, story, top)
    for panel in story.panels:
        left = _draw_panel(scene, panel, left, top + 28) + _MARGIN
    return scene
