"""The trees that are drawn from a posterior, with the names and the losses that they need to be written out."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import DuorecError
from ..kernels.node_table import LENGTH, SUPPORT
from ..store.nhx import as_nhx
from ..store.reader import Results, StoredFamily
from ..values.posterior import DRAWS
from ..values.reconciliation import ReconciledTree
from ..values.species import SpeciesTree
from ..values.tree import Tree
from .sampled_trees import trees_of

# All draws of a family are in memory at once.
_MOST_DRAWS = 10_000


class ReconciledSample(NamedTuple):
    family: str
    draw: int
    """The number of the tree among those of its family, from 1."""
    reconciled: ReconciledTree


def _bare_tree(tree: Tree) -> Tree:
    """Return the tree with nothing but the labels and tags of its leaves, so that it can take any other topology."""
    spans = tree.spans.copy()
    spans[len(tree.names) :] = 0
    spans[:, LENGTH : LENGTH + 2] = 0
    spans[:, SUPPORT : SUPPORT + 2] = 0
    no_values = np.full(len(spans), np.nan)
    return replace(
        tree, lengths=no_values, supports=no_values, flags=np.zeros_like(tree.flags), spans=spans, confidence=None
    )


def _samples_of(family: StoredFamily, count: int) -> Iterator[ReconciledSample]:
    from ..gene_evolution.history import history_of  # Most commands need not load the kernels of the model.

    model, draws = family.draws(count)
    bare_tree = _bare_tree(family.corrected.tree)
    unmoved = np.zeros(len(bare_tree.children), np.int32)
    for draw, sampled in enumerate(trees_of(draws), 1):
        tree = replace(bare_tree, children=sampled.children)
        yield ReconciledSample(family.name, draw, ReconciledTree(tree, history_of(model, *sampled), unmoved))


def reconciled_samples(
    results: Results, families: Collection[str] = (), count: int | None = None
) -> Iterator[ReconciledSample]:
    """Return `count` trees for each family. A larger count adds to the trees of a smaller one."""
    results.require_posteriors("sampled trees")
    draw_count = DRAWS if count is None else count
    if not isinstance(draw_count, int | np.integer) or not 1 <= draw_count <= _MOST_DRAWS:
        raise DuorecError(f"The number of draws must be a whole number from 1 to {_MOST_DRAWS:,}, not {count}.")
    return (sample for family in results.select(families) for sample in _samples_of(family, draw_count))


def sample_nhx(sample: ReconciledSample, species: SpeciesTree) -> str:
    """Return the tree in NHX. Tags at its root give the family and the number of the draw."""
    root_tags = {sample.reconciled.tree.root: {"Family": sample.family, "Draw": sample.draw}}
    return as_nhx(replace(sample.reconciled, notes=root_tags), species).decode().rstrip()
