"""Paint a scene of `scripts/drawing/scene.js` with Matplotlib, as PNG or PDF. A pixel of the scene is a point."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from .figures import plotting, save

_POINTS_PER_INCH = 72
# A PNG file has this many pixels to a point, unless its longer side would then pass the next limit.
_PIXELS_PER_POINT = 2
_LONGEST_SIDE_PIXELS = 30_000
# Matplotlib's own font runs wider than the browser's, for which the scene is laid out.
_FONT_SCALE = 0.9
_ALIGNMENT_BY_ANCHOR = {"start": "left", "middle": "center", "end": "right"}
# Matplotlib draws lines at order 2, so bands lie below the lines and the shapes of events above them.
_DRAWING_ORDER = {"bands": 0, "shapes": 3}


def _corners(item: dict[str, Any]) -> list[tuple[float, float]]:
    """Return the points of a line or polygon, which the scene lists as x, y, x, y and so on."""
    return list(zip(item["points"][::2], item["points"][1::2], strict=True))


def _paint_lines_and_polygons(axes: Axes, scene: dict[str, Any], colours: dict[str, str]) -> None:
    lines = LineCollection(
        [_corners(line) for line in scene["lines"]],
        colors=[colours[line["colour"]] for line in scene["lines"]],
        linewidths=[line["width"] for line in scene["lines"]],
    )
    axes.add_collection(lines)
    for layer, order in _DRAWING_ORDER.items():
        polygons = PolyCollection(
            [_corners(polygon) for polygon in scene[layer]],
            facecolors=[colours[polygon["colour"]] for polygon in scene[layer]],
            zorder=order,
        )
        axes.add_collection(polygons)


def _paint_texts(axes: Axes, scene: dict[str, Any], colours: dict[str, str]) -> None:
    for text in scene["texts"]:
        axes.text(
            text["x"],
            text["y"],
            text["text"],
            horizontalalignment=_ALIGNMENT_BY_ANCHOR[text["anchor"]],
            weight="bold" if text["bold"] else "normal",
            color=colours[text["colour"]],
            rotation=90 if text["isUpright"] else 0,
            rotation_mode="anchor",
            size=_FONT_SCALE * text["size"],
        )


def paint(scene: dict[str, Any], colours: dict[str, str], path: Path) -> None:
    """Save the scene in the format that the suffix of `path` names."""
    width = scene["width"]
    height = scene["height"]
    with plotting("".join(text["text"] for text in scene["texts"])):
        figure = Figure((width / _POINTS_PER_INCH, height / _POINTS_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        _paint_lines_and_polygons(axes, scene, colours)
        _paint_texts(axes, scene, colours)
        pixels_per_point = min(_PIXELS_PER_POINT, _LONGEST_SIDE_PIXELS / max(width, height))
        save(figure, path, dpi=_POINTS_PER_INCH * pixels_per_point)
