"""Look for what is odd in a placed family: its branch lengths, and an alignment that does not belong to its tree.

docs/oddities.md gives the rules, and how often they fire on sound data.
"""

import math
import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..dataset.length_units import LEAST_LENGTHS, length_scale
from ..sequences.parsimony import distance_tree, parsimony_steps
from ..sequences.patterns import Patterns
from ..values.alignment import Alignment
from ..values.family import PlacedFamily, ReadFamily
from ..values.oddities import ALIGNMENT_MISMATCH, KINDS, LENGTH_UNIT, LONG_BRANCH, RANDOM_NAMES, Oddity
from ..values.species import SpeciesTree

# Real families differ in their scale of lengths by less than this factor from the median family.
_MOST_SCALE_RATIO = 25
# A tree of a far smaller scale has another unit only if even its longest branch is below this share of the usual scale.
_SHORTEST_LONGEST_BRANCH = 0.25
# No tree of homologs has a scale of more substitutions than this. A tree with few branches is given more room.
_MOST_SCALE = 5
_MOST_SCALE_OF_FEW = 20

# Sequences that are no homologs come out at least this many substitutions apart. Random DNA comes out
# nearer, since it matches at a quarter of its sites by chance.
_LONG_BRANCH = 2.5
_LONG_BRANCH_OF_DNA = 1.2
# Such a branch must also be this many times as long as the scale of its tree.
_LEAST_TIMES_SCALE = 8
_LEAST_GENES = 4

# An alignment contradicts a tree that needs this share more substitutions than a tree built from the alignment, if the
# difference is also this many standard errors.
_LEAST_EXCESS = 0.1
_LEAST_Z_SCORE = 4
# The alignment is the one to be doubted if its tree needs this many times the duplications and losses of the input.
_LEAST_EVENT_RATIO = 1.25
# Building that tree takes a time that grows with the cube of the number of genes.
_MOST_GENES_COMPARED = 2000
# A tree says too little to be contradicted if more than this share of its branches only resolve its polytomies.
_MOST_UNRESOLVED = 0.25

# A tree is no better than chance unless it needs this many standard deviations fewer events than with shuffled species.
_LEAST_Z_SCORE_OVER_CHANCE = 2.5
_LEAST_SPECIES_FOR_CHANCE = 10
_SHUFFLES = 30


class ScreenedFamily(NamedTuple):
    placed: PlacedFamily
    oddities: list[Oddity]
    distrusts_alignment: bool = False
    """Whether the family is to be corrected from its tree alone."""

    @property
    def is_sound(self) -> bool:
        """Whether what all families share may be learnt from this one."""
        return all(KINDS[oddity.kind].is_harmless for oddity in self.oddities)


def screen(
    read: ReadFamily, placed: PlacedFamily, species: SpeciesTree, usual_length: float | None, was_built: bool
) -> ScreenedFamily:
    """`usual_length` is the scale of the lengths in most trees. A family that came without a tree `was_built`."""
    oddities = list(read.oddities)
    long_branch = _LONG_BRANCH_OF_DNA if read.alignment and read.alignment.is_dna else _LONG_BRANCH
    # One look at the longest branch clears nearly every family, which matters to the fastest method.
    longest = float(np.fmax.reduce(read.source.tree.lengths[1:], initial=0))
    usual = usual_length or math.nan
    if longest > long_branch or longest > _MOST_SCALE_RATIO * usual or longest < _SHORTEST_LONGEST_BRANCH * usual:
        scale, count = length_scale(read.source.tree)
        has_other_unit = not was_built and _has_other_unit(scale, count, longest, usual)
        if has_other_unit or (not was_built and scale > _most_scale(count)):
            comparison = f", and those of most trees {usual:.3g}" if has_other_unit else ""
            oddities.append(Oddity(LENGTH_UNIT, detail=f"its lengths are about {scale:.3g}{comparison}"))
            placed = replace(placed, length_factor=usual / scale) if has_other_unit else placed
        else:
            oddities += _long_branches(placed, max(long_branch, _LEAST_TIMES_SCALE * scale))
    if read.alignment is None or len(placed.genes) < _LEAST_GENES:
        return ScreenedFamily(placed, oddities)
    if was_built:
        return ScreenedFamily(placed, oddities + _random_names(placed, species))
    alignment = read.alignment_of_genes()
    assert alignment is not None
    mismatch, distrusts_alignment = _mismatch(placed, alignment, species)
    return ScreenedFamily(placed, oddities + mismatch, distrusts_alignment)


def _most_scale(length_count: int) -> float:
    return _MOST_SCALE if length_count >= LEAST_LENGTHS else _MOST_SCALE_OF_FEW


def _has_other_unit(scale: float, length_count: int, longest: float, usual: float) -> bool:
    if scale > _MOST_SCALE_RATIO * usual:
        return length_count >= LEAST_LENGTHS or scale > _MOST_SCALE_OF_FEW
    is_shrunk = scale < usual / _MOST_SCALE_RATIO and longest < _SHORTEST_LONGEST_BRANCH * usual
    return is_shrunk and length_count >= LEAST_LENGTHS


def _long_branches(family: PlacedFamily, limit: float) -> list[Oddity]:
    """The genes whose own branch is longer than the limit. The two branches beside the root count as one."""
    if len(family.genes) < _LEAST_GENES:
        return []
    lengths = family.gene_tree(family.start, keep_root=False).given_lengths
    beside_root = family.start[-1]
    lengths[beside_root] = lengths[beside_root].sum()
    return [
        Oddity(LONG_BRANCH, gene, f"its branch has length {length:.3g}")
        for gene, length in zip(family.genes, lengths.tolist(), strict=False)
        if length > limit
    ]


def _mismatch(family: PlacedFamily, alignment: Alignment, species: SpeciesTree) -> tuple[list[Oddity], bool]:
    """The oddity if the alignment contradicts the tree, and whether the alignment is then the one to be doubted."""
    gene_count = len(family.genes)
    is_new = family.gene_tree(family.start, keep_root=False).is_new[gene_count:-1]
    patterns = Patterns.of(alignment)
    if gene_count > _MOST_GENES_COMPARED or is_new.mean() > _MOST_UNRESOLVED or not patterns.columns:
        return [], False
    own_tree = distance_tree(patterns)
    own_steps = parsimony_steps(patterns, own_tree)
    differences = parsimony_steps(patterns, family.start) - own_steps
    excess = differences @ patterns.counts
    standard_error = math.sqrt((differences - excess / patterns.columns) ** 2 @ patterns.counts)
    if excess <= max(_LEAST_EXCESS * (own_steps @ patterns.counts), _LEAST_Z_SCORE * standard_error):
        return [], False
    events = species.fewest_events(family.start, family.gene_species)
    own_events = species.fewest_events(own_tree, family.gene_species)
    detail = (
        f"the tree needs {excess:,.0f} more substitutions than one built from the alignment,"
        f" and {events:,} duplications and losses against {own_events:,}"
    )
    return [Oddity(ALIGNMENT_MISMATCH, detail=detail)], own_events > _LEAST_EVENT_RATIO * events


def _random_names(family: PlacedFamily, species: SpeciesTree) -> list[Oddity]:
    shuffled = family.gene_species.tolist()
    if len(set(shuffled)) < _LEAST_SPECIES_FOR_CHANCE:
        return []
    rng = random.Random(0)
    by_chance = []
    for _ in range(_SHUFFLES):
        rng.shuffle(shuffled)
        by_chance.append(species.fewest_events(family.start, np.array(shuffled, np.int32)))
    events = species.fewest_events(family.start, family.gene_species)
    if events < np.mean(by_chance) - _LEAST_Z_SCORE_OVER_CHANCE * np.std(by_chance):
        return []
    detail = f"the tree needs {events:,} duplications and losses, and {np.mean(by_chance):,.0f} with its names shuffled"
    return [Oddity(RANDOM_NAMES, detail=detail)]
