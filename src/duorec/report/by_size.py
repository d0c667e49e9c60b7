"""The results by the size of the family, for the page's charts and for the plots."""

import bisect
import statistics
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypedDict

from ..values.result import FamilySummary

# The least number of leaves in each size class.
_CLASS_STARTS = (1, 5, 10, 20, 50, 100, 200)
# The names have a hyphen, as in Table 1. For a dash, Matplotlib would embed the font a second time in each PDF file.
_CLASS_NAMES = [
    *(f"{start}-{next_start - 1}" for start, next_start in pairwise(_CLASS_STARTS)),
    f"{_CLASS_STARTS[-1]}+",
]
# A `FamilySummary` whose counts are all present, which its type cannot say.
UsableSummary = Any


class Series(TypedDict):
    name: str
    colour: str
    values: list[float | None]
    """By size class, to three significant digits. A class in which no family has a value gets None."""


class Chart(TypedDict):
    name: str
    title: str
    series: list[Series]


class SizeCharts(TypedDict):
    classes: list[str]
    """The names of the size classes that have a family."""
    families: list[int]
    """The number of families in each of those classes."""
    charts: list[Chart]


def _percent_changed(family: UsableSummary) -> float:
    return 100 if family.modified else 0


def _percent_saved(family: UsableSummary) -> float:
    """A family that was not changed counts with 0, so that the mean is over the families that the chart numbers."""
    return 100 * family.reduction / family.cost_before if family.cost_before else 0


def _charts(size_classes: list[list[FamilySummary]], lowers_double_cost: bool) -> list[Chart]:
    def series(
        name: str,
        colour: str,
        value_of: Callable[[UsableSummary], float | None],
        average: Callable[[list[float]], float] = statistics.fmean,
    ) -> Series:
        averages = []
        for families in size_classes:
            values = [value for value in map(value_of, families) if value is not None]
            averages.append(float(f"{average(values):.3g}") if values else None)
        return Series(name=name, colour=colour, values=averages)

    changed = Chart(name="changed", title="Families changed, %", series=[series("", "blue", _percent_changed)])
    if lowers_double_cost:
        effect = Chart(name="effect", title="Mean fall in double cost, %", series=[series("", "blue", _percent_saved)])
    else:
        before = series("before", "pale", lambda family: family.duplications + family.losses)
        after = series("after", "blue", lambda family: family.duplications_after + family.losses_after)
        effect = Chart(name="effect", title="Mean duplications plus losses", series=[before, after])

    of_unchanged = series("unchanged", "pale", lambda family: None if family.modified else family.losses)
    of_changed = series("changed", "orange", lambda family: family.losses if family.modified else None)
    losses = Chart(name="losses", title="Mean losses before correction", series=[of_unchanged, of_changed])

    milliseconds = series("", "blue", lambda family: family.ms, average=statistics.median)
    time = Chart(name="time", title="Median time per family, ms", series=[milliseconds])
    return [changed, effect, losses, time]


def by_size(usable: Sequence[FamilySummary], lowers_double_cost: bool) -> SizeCharts:
    """Return the charts of the usable families. The chart of the effect depends on what the method aims to lower."""
    families_by_class = defaultdict[int, list[FamilySummary]](list)
    for family in usable:
        families_by_class[bisect.bisect(_CLASS_STARTS, family.leaves or 1) - 1].append(family)
    class_numbers = sorted(families_by_class)
    size_classes = [families_by_class[number] for number in class_numbers]
    return SizeCharts(
        classes=[_CLASS_NAMES[number] for number in class_numbers],
        families=[len(families) for families in size_classes],
        charts=_charts(size_classes, lowers_double_cost),
    )
