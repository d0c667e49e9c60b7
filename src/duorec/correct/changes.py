"""What a correction moved, as rows of moves.tsv and as tags on both trees."""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..kernels.moves import describe_moves, find_moves, same_clades
from ..kernels.reconcile import IMAGE, reconcile
from ..kernels.rooting import reroot
from ..kernels.splits import fingerprints
from ..prepare.family import Family
from ..prepare.species import SpeciesTree


class Changes(NamedTuple):
    rows: list[list[object]]
    before_tags: Array
    after_tags: Array


def describe_changes(
    name: str,
    family: Family,
    species: SpeciesTree,
    before: Array,
    after: Array,
    images: tuple[Array, Array],
    gain: Array | None,
) -> Changes:
    """`images` are those of both trees. `gain` is what Algorithm 1 saved by each move; else moves are inferred."""
    base, base_images = before, images[0]
    if gain is not None:
        arrival = same_clades(before, after)
        arrival[gain == 0] = -1
    else:
        base, arrival = _shortest_story(before, after)
    if base is not before:
        base_images = reconcile(base, family.gene_species, species.index)[0][IMAGE]
    clades, before_tags, after_tags = describe_moves(base, base_images, after, images[1], arrival)
    saved = [None] * len(clades) if gain is None else gain[gain > 0].tolist()
    genes, names = family.genes, species.names
    rows: list[list[object]] = []
    for number, move in enumerate(clades.tolist()):
        row: list[object] = [name, number + 1, "regraft"]
        for size, first, last, image in move:
            row += size, genes[first], genes[last], names[image]
        rows.append([*row, saved[number]])
    if base is not before:
        match = same_clades(before, base)
        before_tags = np.where(match >= 0, before_tags[match], 0).astype(np.int32)
        rows.insert(0, [name, 0, "reroot", *[None] * 13])
    return Changes(rows, before_tags, after_tags)


def _shortest_story(before: Array, after: Array) -> tuple[Array, Array]:
    """The tree that the moves start from, which is `before` rerooted if that saves moves; and the moves."""
    arrival = find_moves(before, after)
    sides = fingerprints(after)[after[-1]]
    clades = fingerprints(before)
    new_root = np.flatnonzero((clades == sides[0]) | (clades == sides[1]))
    if len(new_root) == 1:
        rerooted = reroot(before, int(new_root[0]))
        fewer = find_moves(rerooted, after)
        if np.count_nonzero(fewer >= 0) < np.count_nonzero(arrival >= 0):
            return rerooted, fewer
    return before, arrival
