"""The tables of a method with a posterior: expected counts, transfers, resolutions of branches, and subgenomes."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..io.files import write_text
from ..io.tsv import as_tsv
from ..kernels.branch_counts import COUNT_NAMES
from ..kernels.compiler import Array
from ..kernels.resolutions import count_resolutions
from ..kernels.tree import parents
from ..values.posterior import DRAWS, PosteriorSummary
from ..values.reconciliation import ReconciledTree
from ..values.species import SpeciesTree
from . import layout
from .posteriors import posterior_line

SUBGENOME_COLUMNS = ("family", "gene", "species", "subgenome", "probability", "likeliest", "likeliest_probability")
COUNT_SUFFIXES = ("after", "expected", "low", "high")
"""Each count has four columns: its value in the corrected trees, its posterior mean, and the ends of a 95% interval."""
_TRANSFER_COLUMNS = ("donor", "recipient", "transfers", "expected")
# The two children of a branch and its sister can be resolved in these three ways.
_RESOLUTIONS = ("first_with_second", "first_with_sister", "second_with_sister")
_RESOLUTION_COLUMNS = ("branch", "first", "second", "sister", *_RESOLUTIONS)
# A 95% interval reaches this many standard deviations to each side.
_INTERVAL_WIDTH = 1.96
# A route that no corrected tree takes is listed only if at least this many transfers are expected on it.
_LEAST_EXPECTED_TRANSFERS = 0.05

Route = tuple[int, int]
"""A donor and a recipient."""


class FamilyEvents(NamedTuple):
    posterior: bytes
    """The family's line of the file of posteriors."""
    counts: Array
    """The counts in the corrected tree, their means over the draws, and their variances, each by kind and branch."""
    routes: list[Route]
    """The transfers of the corrected tree."""
    drawn_routes: Mapping[Route, int]
    resolutions: Array
    """For each species branch in turn, how often the starting tree has each of the three resolutions."""
    subgenomes: bytes
    """The family's rows of subgenomes.tsv."""


def family_events(
    name: str, start: ReconciledTree, end: ReconciledTree, posterior: PosteriorSummary, species: SpeciesTree
) -> FamilyEvents:
    history = end.history
    assert history.recipient is not None and history.probability is not None
    sent = np.flatnonzero(history.recipient >= 0)
    donors = history.host[parents(end.tree.children)[sent]]
    routes = list(zip(donors.tolist(), history.recipient[sent].tolist(), strict=True))
    counts = np.array([posterior.written_counts, posterior.mean_counts, posterior.count_variances], np.float32)

    genes = end.tree.names
    leaf_species = start.history.host[: len(genes)].copy()
    resolutions = count_resolutions(
        start.tree.children, start.tree.flags, leaf_species, species.children, species.parent, species.index
    )
    subgenomes = [
        (
            *(name, gene, species.species_of_leaves[host], species.names[host], f"{history.probability[leaf]:.3f}"),
            species.names[posterior.likeliest_tips[leaf]],
            f"{posterior.likeliest_tip_probabilities[leaf]:.3f}",
        )
        for leaf, (gene, host) in enumerate(zip(genes, history.host.tolist(), strict=False))
        if species.names[host] in species.subgenomes
    ]
    line = posterior_line(posterior.stored, end.tree)
    return FamilyEvents(line, counts, routes, posterior.routes, resolutions, as_tsv(subgenomes).encode())


class EventTotals:
    """The counts, transfers and resolutions of all families."""

    def __init__(self, species: SpeciesTree) -> None:
        self._species = species
        self._counts = np.zeros((3, len(COUNT_NAMES), len(species.children)))
        self._resolutions = np.zeros(len(_RESOLUTIONS) * len(species.children), np.int64)
        self._routes = Counter[Route]()
        self._drawn_routes = Counter[Route]()

    def add(self, events: FamilyEvents) -> None:
        self._counts += events.counts
        self._resolutions += events.resolutions
        self._routes.update(events.routes)
        self._drawn_routes.update(events.drawn_routes)

    def branch_columns(self) -> dict[str, list[Any]]:
        """The columns that species_events.tsv gains. Given the rates, families are independent, so variances add."""
        columns: dict[str, list[Any]] = {}
        for kind, written, mean, variance in zip(COUNT_NAMES, *self._counts, strict=True):
            margin = _INTERVAL_WIDTH * np.sqrt(variance)
            estimates = (mean, np.maximum(mean - margin, 0), mean + margin)
            figures = [written.astype(int).tolist(), *([f"{value:.2f}" for value in row] for row in estimates)]
            columns |= {f"{kind}_{suffix}": values for suffix, values in zip(COUNT_SUFFIXES, figures, strict=True)}
        return columns

    def write(self, folder: Path) -> None:
        write_text([as_tsv([_TRANSFER_COLUMNS, *self._transfer_rows()])], folder / layout.TRANSFERS)
        write_text([as_tsv([_RESOLUTION_COLUMNS, *self._resolution_rows()])], folder / layout.RESOLUTIONS)

    def _transfer_rows(self) -> list[tuple[object, ...]]:
        """The route with the most expected transfers comes first."""
        names = self._species.names
        drawn = self._drawn_routes
        routes = {*self._routes, *(route for route in drawn if drawn[route] >= _LEAST_EXPECTED_TRANSFERS * DRAWS)}
        return [
            (names[route[0]], names[route[1]], self._routes[route], f"{drawn[route] / DRAWS:.3f}")
            for route in sorted(routes, key=lambda route: (-drawn[route], route))
        ]

    def _resolution_rows(self) -> list[tuple[object, ...]]:
        """There is a row for each branch that has exactly two children and exactly one sister."""
        children = self._species.child_lists
        counts = self._resolutions.reshape(-1, len(_RESOLUTIONS)).tolist()
        rows: list[tuple[object, ...]] = []
        for sisters in children:
            if len(sisters) == 2:
                for branch, sister in (sisters, sisters[::-1]):
                    if len(children[branch]) == 2:
                        names = (self._species.names[node] for node in (branch, *children[branch], sister))
                        rows.append((*names, *counts[branch]))
        return rows
