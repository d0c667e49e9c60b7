"""Each family's genes and events on each species branch, as its posterior expects them."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from ..kernels.branch_counts import COUNT_NAMES, count_on_branches
from ..store.event_tables import COUNT_SUFFIXES
from ..store.reader import Results, StoredFamily

COLUMNS = ("family", "branch", "branch_id", *(f"{kind}_{suffix}" for kind in COUNT_NAMES for suffix in COUNT_SUFFIXES))
# The interval of a count leaves out at most this share of the sampled trees on each side.
_TAIL = 0.025
# A mean over the sampled trees is exact with this many decimals.
_DECIMALS = 3


def _rows_of(family: StoredFamily) -> Iterator[list[Any]]:
    species = family.results.species
    model, draws = family.draws()
    history = family.corrected.history
    # The corrected tree is counted along with the draws, as the first tree.
    counts = count_on_branches(
        np.concatenate([[family.corrected.tree.children], draws.children]),
        np.concatenate([[history.event], draws.event]),
        np.concatenate([[history.host], draws.host]),
        np.concatenate([[history.recipient_by_node()], draws.recipient]),
        species.branch_parent,
        model.is_unsampled,
    )
    sampled = np.sort(counts[1:], axis=0)
    left_out = int(_TAIL * len(sampled))
    figures = (counts[0], sampled.mean(axis=0).round(_DECIMALS), sampled[left_out], sampled[-1 - left_out])
    figures_by_branch = [figure.T.tolist() for figure in figures]
    totals = counts.sum(axis=(0, 1))
    for branch in species.preorder:
        if totals[branch]:
            by_kind = zip(*(figure[branch] for figure in figures_by_branch), strict=True)
            values = [value for of_kind in by_kind for value in of_kind]
            yield [family.name, species.names[branch], species.ids[branch], *values]


def expected_rows(results: Results, families: Collection[str] = ()) -> Iterator[list[Any]]:
    """Return a row under COLUMNS for each family and each branch on which any of its trees has a gene or an event."""
    results.require_posteriors("expected counts")
    return (row for family in results.select(families) for row in _rows_of(family))
