"""The three plots of bar charts by the size of the family."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..store.layout import CHART_PLOTS
from .by_size import Chart, SizeCharts
from .figures import plotting, save
from .style import COLOURS

# The width and height of one chart, in inches.
_CHART_WIDTH = 4.5
_CHART_HEIGHT = 3.1
# The bars of one size class together take this share of the distance between two classes.
_BARS_WIDTH = 0.8
# The size of the numbers above and below the bars, in points.
_LABEL_SIZE = 7.5


def _draw_chart(axes: Axes, size_charts: SizeCharts, chart: Chart) -> None:
    class_positions = np.arange(len(size_charts["classes"]))
    bar_width = _BARS_WIDTH / len(chart["series"])
    for number, series in enumerate(chart["series"]):
        shift = (number + 0.5) * bar_width - _BARS_WIDTH / 2
        heights = [value or 0 for value in series["values"]]
        bars = axes.bar(
            class_positions + shift, heights, bar_width, color=COLOURS[series["colour"]], label=series["name"]
        )
        bar_labels = ["" if value is None else f"{value:g}" for value in series["values"]]
        axes.bar_label(bars, bar_labels, fontsize=_LABEL_SIZE, padding=2)

    classes = zip(size_charts["classes"], size_charts["families"], strict=True)
    axes.set_xticks(class_positions, [f"{name}\n{count:,}" for name, count in classes], fontsize=_LABEL_SIZE)
    axes.set(xlabel="Leaves, and number of families", ylabel=chart["title"], xlim=(-0.7, len(class_positions) - 0.3))
    axes.margins(y=0.2)
    if len(chart["series"]) > 1:
        axes.legend(loc="upper left", ncols=2)


def _chart_figure(size_charts: SizeCharts, names: list[str]) -> Figure:
    """Return a figure with the named charts side by side."""
    charts = [chart for chart in size_charts["charts"] if chart["name"] in names]
    figure = Figure((_CHART_WIDTH * len(charts), _CHART_HEIGHT))
    for number, chart in enumerate(charts):
        # These are shares of the figure. They leave room for the labels to the left of the axes and below them.
        left = (number + 0.16) / len(charts)
        width = 0.82 / len(charts)
        _draw_chart(figure.add_axes((left, 0.21, width, 0.71)), size_charts, chart)
    return figure


def _label_as_simulated(figure: Figure) -> None:
    top = 1 - 0.03 / figure.get_figheight()
    figure.text(0.005, top, "Simulated data", va="top", color=COLOURS["grey"], size=8)


def save_plots(size_charts: SizeCharts, is_simulated: bool, folder: Path) -> None:
    """Save each of the CHART_PLOTS into the folder, as SVG and as PDF."""
    with plotting(""):
        figures = [
            _chart_figure(size_charts, ["changed", "effect"]),
            _chart_figure(size_charts, ["losses"]),
            _chart_figure(size_charts, ["time"]),
        ]
        for name, figure in zip(CHART_PLOTS, figures, strict=True):
            if is_simulated:
                _label_as_simulated(figure)
            save(figure, folder / f"{name}.svg")
            save(figure, folder / f"{name}.pdf")
