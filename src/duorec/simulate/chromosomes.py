"""The places of simulated genes on their chromosomes.

A place is a number whose whole part is the chromosome. Each species branch ends with its own inversions, which move
places whatever genes lie there. So each family can be placed by itself, and no genome is ever held.
"""

import bisect
import math
import random
from collections.abc import Mapping

import numpy as np

from ..dataset.survey import SIMULATED_REGION
from ..values.genes import Position
from .parameters import Simulation
from .process import Doubling
from .tree import SimulatedNode

# An inversion is on average as long as the stretch on which this many families start.
_FAMILIES_PER_INVERSION = 30
# A tandem copy lies up to this share of the distance between two families from its original.
_TANDEM_STEP = 0.05
# Coordinates give each family about this many bases of the first genome.
_BASES_PER_FAMILY = 200_000
_GENE_LENGTH = 1000


class _Inversions:
    """The map from old to new places that some random inversions make. It is a list of pieces that stay whole."""

    def __init__(self, count: int, mean_length: float, chromosomes: int, rng: random.Random) -> None:
        # Piece i reaches from starts[i] to starts[i + 1], and sends x to offsets[i] + signs[i] * x.
        starts = np.array([0.0, chromosomes])
        offsets = np.zeros(2)
        signs = np.ones(2)
        for _ in range(count):
            left = rng.uniform(0, chromosomes)
            right = min(left + rng.expovariate(1 / mean_length), math.floor(left) + 1)
            first, last = np.searchsorted(starts, [left, right])
            starts = np.insert(starts, [first, last], [left, right])
            offsets = np.insert(offsets, [first, last], offsets[[first - 1, last - 1]])
            signs = np.insert(signs, [first, last], signs[[first - 1, last - 1]])
            inverted = slice(first, last + 1)
            starts[inverted] = (left + right - starts[first + 1 : last + 2])[::-1]
            offsets[inverted] = (offsets[inverted] + signs[inverted] * (left + right))[::-1]
            signs[inverted] = -signs[inverted][::-1]
        self._starts: list[float] = starts.tolist()
        self._offsets: list[float] = offsets.tolist()
        self._signs: list[float] = signs.tolist()

    def moved(self, place: float) -> float:
        piece = bisect.bisect(self._starts, place) - 1
        return self._offsets[piece] + self._signs[piece] * place


class Genomes:
    """The chromosomes of all species, living and ancestral."""

    def __init__(self, root: SimulatedNode, doublings: Mapping[SimulatedNode, Doubling], plan: Simulation) -> None:
        self._plan = plan
        self._doublings = doublings
        self._family_spacing = plan.chromosomes / plan.families
        self._chromosomes_at_start = {root: plan.chromosomes}
        self._inversions = {root: _Inversions(0, 1, plan.chromosomes, random.Random())}
        rng = random.Random(f"{plan.seed} inversions")
        for parent in root.walk():
            for branch in parent.children:
                self._chromosomes_at_start[branch] = self._chromosomes(parent, parent.age)
                chromosomes = self._chromosomes(branch, branch.age)
                genes = chromosomes / self._family_spacing
                count = math.floor(plan.inversion_rate * genes * (parent.age - branch.age) + rng.random())
                mean_length = _FAMILIES_PER_INVERSION * self._family_spacing
                self._inversions[branch] = _Inversions(count, mean_length, chromosomes, rng)

    def _chromosomes(self, branch: SimulatedNode, age: float) -> int:
        """Return the number of chromosomes on a species branch at some time."""
        is_doubled = branch in self._doublings and age <= self._doublings[branch].age
        return self._chromosomes_at_start[branch] * (2 if is_doubled else 1)

    def _followed(self, node: SimulatedNode, place: float, start_age: float, rng: random.Random) -> float:
        """Return the place of a lineage at its node, given its place where its branch starts."""
        assert node.host is not None
        branches = node.hosts_passed[::-1]
        if node.host not in branches:
            branches.append(node.host)
        if node.transfers:
            recipient = node.transfers[-1].recipient
            branches = branches[branches.index(recipient) :]
            place = rng.uniform(0, self._chromosomes_at_start[recipient])
        for branch in branches:
            doubling = self._doublings.get(branch)
            # If only one copy of a doubled gene has descendants, it is either copy.
            if doubling and start_age > doubling.age > node.age and rng.random() < 0.5:
                place += self._chromosomes_at_start[branch]
            if branch.age >= node.age:
                place = self._inversions[branch].moved(place)
        return place

    def _place_of_copy(self, node: SimulatedNode, place: float, rng: random.Random) -> float:
        """Return where a duplication puts its new copy, and note the duplication's kind on the node."""
        assert node.host is not None
        if node.host in self._doublings and node.age == self._doublings[node.host].age:
            node.kind = "block"
            return place + self._chromosomes_at_start[node.host]
        if rng.random() < self._plan.tandem_share:
            node.kind = "tandem"
            return math.floor(place) + (place + rng.random() * _TANDEM_STEP * self._family_spacing) % 1
        node.kind = "dispersed"
        return rng.uniform(0, self._chromosomes(node.host, node.age))

    def positions(self, locus_tree: SimulatedNode, family_number: int) -> dict[SimulatedNode, Position]:
        """Return the position of each gene of a family."""
        rng = random.Random(f"{self._plan.seed} {family_number} places")
        assert locus_tree.host is not None
        first_branch = [locus_tree.host, *locus_tree.hosts_passed][-1]
        start = rng.uniform(0, self._chromosomes_at_start[first_branch])
        places = {locus_tree: self._followed(locus_tree, start, math.inf, rng)}
        positions = {}
        for node in locus_tree.walk():
            place = places[node]
            for side, child in enumerate(node.children):
                start = self._place_of_copy(node, place, rng) if side and node.is_birth else place
                places[child] = self._followed(child, start, node.age, rng)
            if not node.children:
                base = 1 + round(place % 1 * _BASES_PER_FAMILY / self._family_spacing)
                positions[node] = Position(f"{SIMULATED_REGION}_chr{int(place) + 1}", base, base + _GENE_LENGTH, "+")
        return positions
