"""How near the methods come to the true trees, and to the least cost."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DuorecError
from ..methods import methods
from ..run.local import correct_all
from ..settings import Settings
from ..store.layout import CORRECTED, STARTING
from ..store.reader import Results
from .methods import distances
from .timing import Row

_SIZE_CLASSES = ((4, 9), (10, 12), (13, 15))


def accuracy(settings: Settings, true_trees: str, scratch: Path) -> Iterator[Row]:
    """Mean normalised unrooted RF distance to the true trees: of all families, and of every other one."""

    def measured(name: str) -> "np.ndarray":
        if not len(found := distances(scratch / name, true_trees)):
            raise DuorecError(f"{true_trees}: no true tree has the leaves of a corrected one.")
        return found

    def row(name: str, after: "np.ndarray") -> Row:
        means = (f"{part.mean():.4f}" for part in (after, after[0::2], after[1::2]))
        return name, *means, (after < before).sum(), (after == before).sum(), (after > before).sum()

    yield "trees", "mean_rf", "odd_families", "even_families", "better", "same", "worse"
    for method in methods():
        correct_all(settings.changed(method=method), scratch)
        if method == next(iter(methods())):
            before = measured(STARTING)
            yield row("input", before)
        yield row(method, measured(CORRECTED))
    correct_all(settings.changed(method="support", clock=False), scratch)
    yield row("support, clock=false", measured(CORRECTED))


def optimality(settings: Settings, scratch: Path) -> Iterator[Row]:
    """How often Algorithm 1 and the local search alone reach the exact optimum, and the total reductions."""

    def families(method: str, exact_genes: int | None = None) -> pd.DataFrame:
        correct_all(settings.changed(method=method, exact_genes=exact_genes), scratch)
        return Results(scratch).families.query("status == 'ok'")

    paper, local, exact = families("paper"), families("search", 0), families("search", _SIZE_CLASSES[-1][1])
    yield "genes", "families", "improvable", "algorithm_1_optimal", "local_search_optimal"
    for low, high in _SIZE_CLASSES:
        all_sizes = exact[exact["genes"].between(low, high)]
        best = all_sizes[all_sizes["reduction"] > 0]  # Doing nothing is optimal for the others.
        reached = ((run["cost_after"].reindex(best.index) == best["cost_after"]).sum() for run in (paper, local))
        yield f"{low}-{high}", len(all_sizes), len(best), *reached
    totals = paper["reduction"].sum(), families("search")["reduction"].sum()
    yield ()
    yield "reduction_paper", "reduction_search", "ratio"
    yield *totals, f"{totals[1] / totals[0]:.3f}" if totals[0] else ""
