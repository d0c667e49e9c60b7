"""The four plots of a run."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from ..kernels.tree import POSITION
from ..store.layout import PLOTS, SPECIES_EVENTS
from ..store.reader import Results
from .figures import plotting, save
from .style import BLUE, GREY, INK, ORANGE, PALE

_SIZE_CLASSES = (1, 5, 10, 20, 50, 100, 200)
_WIDTH = 9.0
_PLAIN_NUMBERS = "{:,.10g}"


def _by_size(results: Results) -> Any:
    """The usable families, grouped into those classes of size that have any."""
    usable = results.families[results.families["status"] == "ok"]
    names = [f"{low}–{high - 1}" for low, high in pairwise(_SIZE_CLASSES)] + [f"{_SIZE_CLASSES[-1]}+"]
    modified = usable["modified"] == "true"
    reduction = 100 * usable["reduction"] / usable["cost_before"].where(usable["cost_before"] > 0)
    table = pd.DataFrame(
        {
            "share": 100.0 * modified,
            "reduction": reduction.where(modified),
            "modified": usable["losses"].where(modified),
            "unmodified": usable["losses"].where(~modified),
            "ms": usable["ms"].clip(lower=0.001),
        }
    ).astype(float)
    return table.groupby(
        pd.cut(usable["leaves"].astype(int), [*_SIZE_CLASSES, np.inf], right=False, labels=names), observed=True
    )


def _size_axis(axes: Axes, groups: Any, quantity: str) -> None:
    counts = groups.size()
    axes.set_xticks(range(len(counts)), [f"{name}\n{count:,}" for name, count in counts.items()], fontsize=7.5)
    axes.set(xlabel="Leaves, and number of families", ylabel=quantity, xlim=(-0.7, len(counts) - 0.3))


def _bars(axes: Axes, values: Any, colour: str, shift: float = 0, width: float = 0.7, label: str = "") -> None:
    bars = axes.bar(np.arange(len(values)) + shift, values.fillna(0), width, color=colour, label=label)
    axes.bar_label(
        bars,
        ["" if pd.isna(value) else f"{value:.{1 if abs(value) < 10 else 0}f}" for value in values],
        fontsize=8,
        padding=2,
    )
    axes.margins(y=0.12)


def _plot_by_size(results: Results) -> Figure:
    figure, groups = Figure((_WIDTH, 3.1)), _by_size(results)
    left, right = figure.subplots(1, 2, gridspec_kw={"left": 0.07, "right": 0.99, "bottom": 0.21, "top": 0.92})
    _bars(left, groups["share"].mean(), BLUE)
    _size_axis(left, groups, "Families modified, %")
    left.set_ylim(0, 108)
    _bars(right, groups["reduction"].mean(), BLUE)
    _size_axis(right, groups, "Mean fall in double cost, %")
    if groups["reduction"].count().sum() == 0:
        right.set(ylim=(0, 1), yticks=[])
        right.text(0.5, 0.5, "No family was modified", ha="center", color=GREY, transform=right.transAxes)
    return figure


def _one_panel() -> tuple[Figure, Axes]:
    figure = Figure((_WIDTH / 2, 3.1))
    return figure, figure.add_axes((0.16, 0.21, 0.82, 0.71))


def _plot_losses(results: Results) -> Figure:
    (figure, axes), groups = _one_panel(), _by_size(results)
    _bars(axes, groups["unmodified"].mean(), PALE, -0.21, 0.42, "Unmodified")
    _bars(axes, groups["modified"].mean(), ORANGE, 0.21, 0.42, "Modified")
    _size_axis(axes, groups, "Mean losses before correction")
    axes.set_ylim(0, max(1, axes.get_ylim()[1] * 1.1))
    axes.legend(loc="upper left", ncols=2)
    return figure


def _plot_time(results: Results) -> Figure:
    (figure, axes), groups = _one_panel(), _by_size(results)
    low, median, high = (groups["ms"].quantile(share) for share in (0.05, 0.5, 0.95))
    axes.errorbar(range(len(median)), median, [median - low, high - median], fmt="o", color=BLUE, capsize=3)
    axes.set(yscale="log", ylim=(10 ** np.floor(np.log10(low.min() * 0.9)), 10 ** np.ceil(np.log10(high.max() * 1.1))))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _PLAIN_NUMBERS.format(value)))
    axes.yaxis.set_minor_locator(NullLocator())
    _size_axis(axes, groups, "Time per family, ms")
    return figure


def _plot_species_tree(results: Results) -> Figure:
    """Every node has a row of its own, so that each branch lines up with its bars."""
    species, events = results.species, pd.DataFrame(results.rows(SPECIES_EVENTS)).set_index("branch")
    row, count = species.index[POSITION], len(species.names)
    is_branch, depth = np.isin(np.arange(count), species.branches), np.zeros(count, int)
    for node in reversed(range(count - 1)):
        depth[node] = depth[species.parent[node]] + is_branch[species.parent[node]]
    tip, height = depth.max() + 1, 1.0 + min(0.135 * count, 180)
    figure = Figure((_WIDTH, height))
    frame = {"left": 0.01, "right": 0.98, "bottom": 0.1 / height, "top": 1 - 0.85 / height, "wspace": 0.08}
    tree, *panels = figure.subplots(1, 3, width_ratios=(2, 1, 1), gridspec_kw=frame)
    is_leaf = species.kids[:, 0] < 0
    x = np.where(is_leaf, tip, depth + is_branch)
    elbows = [
        [(depth[node], row[above if above >= 0 else node]), (depth[node], row[node]), (x[node], row[node])]
        for node, above in enumerate(species.parent)
    ]
    tree.add_collection(LineCollection(elbows, colors=INK, linewidths=0.8))
    for leaf, name in enumerate(species.leaf_names):
        shown = "".join(filter(str.isprintable, name))
        tree.text(tip * 1.02, row[leaf], shown if len(shown) <= 34 else shown[:33] + "…", va="center", size=8)
    tree.set(xlim=(-0.1, tip * 1.9), ylim=(count - 0.5, -0.5))
    tree.set_axis_off()
    for axes, kind, colour in zip(panels, ("duplications", "losses"), (BLUE, ORANGE), strict=True):
        counts = [events.loc[species.names, f"{kind}_{when}"].astype(int) * is_branch for when in ("before", "after")]
        for values, top, fill in zip(counts, (-0.42, 0), (PALE, colour), strict=True):
            boxes = [
                [(0, y), (value, y), (value, y + 0.42), (0, y + 0.42)]
                for value, y in zip(values, row + top, strict=True)
            ]
            axes.add_collection(PolyCollection(boxes, facecolors=fill, linewidths=0))
        axes.set(xlim=(0, 1.03 * max(1, *map(max, counts))), ylim=(count - 0.5, -0.5), yticks=[])
        axes.spines[["top", "bottom"]].set_visible(False)
        axes.xaxis.tick_top()
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _PLAIN_NUMBERS.format(value)))
        axes.grid(axis="x", color="#EEEEEE")
        axes.set_axisbelow(True)
        handles = [Patch(color=PALE, label="before"), Patch(color=colour, label="after")]
        corner = (axes.get_position().x0, 1 - 0.1 / height)
        figure.legend(
            handles=handles,
            title=kind.capitalize(),
            ncols=2,
            loc="upper left",
            bbox_to_anchor=corner,
            alignment="left",
            borderaxespad=0,
        )
    stripes = [[(0, y - 0.5), (1, y - 0.5), (1, y + 0.5), (0, y + 0.5)] for y in row[is_leaf]]
    for axes in (tree, *panels):
        axes.add_collection(
            PolyCollection(stripes, facecolors="#F4F4F4", linewidths=0, zorder=0, transform=axes.get_yaxis_transform()),
            autolim=False,
        )
    return figure


def save_plots(results: Results, folder: Path) -> None:
    makers: tuple[Callable[[Results], Figure], ...] = (_plot_by_size, _plot_losses, _plot_time, _plot_species_tree)
    with plotting():
        for name, make in zip(PLOTS, makers, strict=True):
            figure = make(results)
            if results.record["data"] == "simulated":
                figure.text(0.005, 1 - 0.03 / figure.get_figheight(), "Simulated data", va="top", color=GREY, size=8)
            for kind in ("svg", "pdf"):
                save(figure, folder / f"{name}.{kind}")
