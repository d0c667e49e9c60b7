"""A story as an SVG, PNG or PDF file."""

from pathlib import Path

from .scene import Scene, scene_of
from .story import Story
from .templating import templates

_POINTS_PER_INCH, _LONGEST_SIDE_PIXELS = 72, 30_000


def as_svg(story: Story, titled: bool = True) -> str:
    return templates.get_template("scene.svg").render(scene=scene_of(story, titled), title=story.title)


def save_drawing(story: Story, path: Path) -> None:
    if path.suffix.lower() == ".svg":
        path.write_text(as_svg(story), encoding="utf-8")
    else:
        _paint(scene_of(story), path)


def _paint(scene: Scene, path: Path) -> None:
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.figure import Figure

    from .figures import plotting, save

    with plotting():
        figure = Figure((scene.width / _POINTS_PER_INCH, scene.height / _POINTS_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
        axes.set_axis_off()
        paths, colours, widths = zip(*scene.lines, strict=True)
        axes.add_collection(LineCollection(paths, colors=colours, linewidths=widths))
        fills = [shape.colour for shape in scene.shapes]
        axes.add_collection(PolyCollection([shape.points for shape in scene.shapes], facecolors=fills, zorder=3))
        for text in scene.texts:
            look = {"ha": "left" if text.anchor == "start" else "right", "weight": "bold" if text.bold else "normal"}
            # Matplotlib's own font runs wider than the browser's.
            axes.text(text.x, text.y, text.text, look, color=text.colour, size=0.92 * text.size)
        save(figure, path, dpi=_POINTS_PER_INCH * min(2, _LONGEST_SIDE_PIXELS / max(scene.width, scene.height)))
