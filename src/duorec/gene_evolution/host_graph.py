"""The graph of hosts and the probabilities of its splits: equations (1) and (2) of docs/model.md.

A host is a clade of species that a gene lineage can pass through, held as a bit mask. The clades of the backbone are
hosts. So are the clades of the other topologies that deep coalescence or a polytomy makes likely enough.

A whole-genome duplication is made of hosts and splits too, so the recursions need no terms for it: equation (50).
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from ..kernels.codes import COALESCENCE, DUPLICATION, SPECIATION
from ..kernels.compiler import Array
from ..values.species import SpeciesTree
from .backbone import Backbone, species_clades
from .kernels.terms import HostArrays

HostSplit = tuple[int, int, int]
"""The clades of a host, of its left part and of its right part. The left part has the smaller mask."""

# A rearrangement of the backbone is left out if the product of the odds of the clades that it breaks is below this.
LEAST_ODDS = 0.002
# The time of every recursion grows with the number of host splits, so that number has a budget.
USUAL_SPLITS_PER_SPECIES = 6
# A small species tree may have this many host splits.
_LEAST_SPLIT_BUDGET = 100
# A species tree with polytomies may have this many more.
_EXTRA_SPLITS_FOR_POLYTOMIES = 140


class _BackboneIndex:
    """How any clade of species lies relative to the backbone."""

    def __init__(self, backbone: Backbone) -> None:
        self._backbone = backbone
        self.parent = {part: clade for clade, parts in backbone.items() for part in parts}
        self._conflicts: dict[int, frozenset[int]] = {}

    def enclosing(self, clade: int) -> int:
        """Return the smallest clade of the backbone that contains a clade."""
        lowest_species = clade & -clade
        ancestor = clade if clade in self._backbone else lowest_species
        while ancestor & clade != clade:
            ancestor = self.parent[ancestor]
        return ancestor

    def conflicts(self, clade: int) -> frozenset[int]:
        """Return the clades of the backbone that cannot be in one tree with a clade."""
        if clade not in self._conflicts:
            partly_covered = [self.enclosing(clade)]
            for ancestor in partly_covered:  # The list grows as the search goes down.
                # A part is partly covered if some of its species are in the clade, but not all.
                partly_covered += [part for part in self._backbone.get(ancestor, ()) if part & clade not in (0, part)]
            self._conflicts[clade] = frozenset(partly_covered[1:])
        return self._conflicts[clade]

    def broken_by(self, split: HostSplit) -> list[int]:
        """Return B of equation (2): the clades of the backbone that are whole in the host and that the split cuts."""
        host, left, right = split
        candidates = self.conflicts(left) | self.conflicts(right)
        return sorted(clade for clade in candidates if clade & host == clade and clade & left and clade & right)


class _SplitSearch:
    """Grows a set of host splits by nearest-neighbour interchanges (NNIs), the most probable first."""

    def __init__(self, index: _BackboneIndex, odds: Mapping[int, float]) -> None:
        self._index = index
        self._odds = odds
        self.splits = set[HostSplit]()
        self._splits_of_host = defaultdict[int, list[HostSplit]](list)
        self._splits_with_part = defaultdict[int, list[HostSplit]](list)
        # A heap of interchanges: the negated priority, two clades that become sisters, and the clade that stays out.
        self._interchanges: list[tuple[float, int, int, int]] = []

    def add(self, part: int, sister: int) -> None:
        """Add the host split into two clades, and queue the interchanges with the splits above and below it."""
        host = part | sister
        left, right = sorted((part, sister))
        split = host, left, right
        if split in self.splits:
            return
        self.splits.add(split)
        for lower in self._splits_of_host[left] + self._splits_of_host[right]:
            self._queue_interchanges(split, lower)
        for upper in self._splits_with_part[host]:
            self._queue_interchanges(upper, split)
        self._splits_of_host[host].append(split)
        self._splits_with_part[left].append(split)
        self._splits_with_part[right].append(split)

    def _queue_interchanges(self, upper: HostSplit, lower: HostSplit) -> None:
        """Queue the two other resolutions of ((left, right), aunt), where `lower` divides a part of `upper`."""
        conflicts = self._index.conflicts
        upper_host = upper[0]
        lower_host, left, right = lower
        aunt = upper_host ^ lower_host
        for partner, outsider in ((left, right), (right, left)):
            # The interchange turns ((partner, outsider), aunt) into ((aunt, partner), outsider). Whatever conflicts
            # with one of the five clades of that new arrangement is broken.
            broken = conflicts(upper_host) | conflicts(aunt | partner) | conflicts(outsider)
            broken |= conflicts(aunt) | conflicts(partner)
            odds = math.prod(self._odds.get(clade, 0) for clade in sorted(broken))
            if odds >= LEAST_ODDS:
                # Each broken clade halves the priority, so among equal odds the smaller rearrangement comes first.
                priority = odds / 2 ** len(broken)
                heapq.heappush(self._interchanges, (-priority, aunt, partner, outsider))

    def grow(self, budget: int) -> None:
        """Apply the queued interchanges until there are `budget` host splits or no interchange is left."""
        while self._interchanges and len(self.splits) < budget:
            _, aunt, partner, outsider = heapq.heappop(self._interchanges)
            self.add(aunt, partner)
            self.add(aunt | partner, outsider)


class HostGraph:
    """The hosts and their splits. Hosts are numbered as the nodes of the species tree, and the other clades follow.

    A node that only makes a polytomy binary keeps its number, but no lineage enters it. If a split uses the clade of
    such a node, that clade gets a second number among the other clades.
    """

    def __init__(
        self,
        species: SpeciesTree,
        backbone: Backbone,
        odds: Mapping[int, float],
        splits_per_species: int = USUAL_SPLITS_PER_SPECIES,
        retentions: Mapping[int, float] = {},
    ) -> None:
        """`odds` holds the odds of being broken for those clades of the backbone that can be broken.

        `retentions` holds, for each branch that starts with a whole-genome duplication, the probability that a lineage
        keeps its second copy.
        """
        self.retentions = retentions
        self.species = species
        self.backbone = backbone
        self.odds = odds
        self.splits_per_species = splits_per_species
        self._index = _BackboneIndex(backbone)
        node_clades = species_clades(species)
        self._branch_of_clade = {node_clades[branch]: branch for branch in species.branches}
        self.splits = self._choose_splits()
        """The splits, with smaller hosts first. So the splits of a part come before any split into that part."""

        further_clades = dict.fromkeys(host for host, _, _ in self.splits if host not in self._branch_of_clade)
        self.clades = [*node_clades, *further_clades]
        """The clade of each host. Each whole-genome duplication adds a host, and then there is an empty host last."""
        host_of_clade = self._branch_of_clade | {
            clade: host for host, clade in enumerate(further_clades, len(node_clades))
        }
        entrance_of_clade = {node_clades[branch]: host for host, branch in enumerate(retentions, len(self.clades))}
        self.clades += entrance_of_clade
        enclosing_branches = [self._enclosing_branch(clade) for clade in self.clades]
        if retentions:
            self.clades.append(0)
            enclosing_branches.append(len(node_clades) - 1)
        self.enclosing_branch = np.array(enclosing_branches, np.int32)
        """For each host, the lowest branch of the species tree that contains all of its species."""
        self.is_branch = np.zeros(len(self.clades), bool)
        """Whether each host is a branch of the species tree. A node that only makes a polytomy binary is none."""
        self.is_branch[species.branches] = True
        self._broken_clades = [self._index.broken_by(split) for split in self.splits]
        self._number_splits(host_of_clade, entrance_of_clade)

    def _number_splits(self, host_of_clade: dict[int, int], entrance_of_clade: dict[int, int]) -> None:
        """Make the rows that the kernels take: those of `splits`, and two for each whole-genome duplication."""
        entered_at = host_of_clade | entrance_of_clade
        rows = []
        for (clade, left, right), broken in zip(self.splits, self._broken_clades, strict=True):
            # To resolve a polytomy another way cuts no clade of the species tree.
            event = COALESCENCE if any(cut in self._branch_of_clade for cut in broken) else SPECIATION
            rows.append((host_of_clade[clade], entered_at[left], entered_at[right], event))
        for clade, entrance in entrance_of_clade.items():
            branch = host_of_clade[clade]
            rows += [(entrance, branch, branch, DUPLICATION), (entrance, branch, len(self.clades) - 1, SPECIATION)]

        # The sort is stable, so an entrance comes just after the branch that it leads to.
        clades = [self.clades[row[0]] for row in rows]
        self._source_of_row = sorted(range(len(rows)), key=lambda row: (clades[row].bit_count(), clades[row]))
        rows = [rows[source] for source in self._source_of_row]
        next_host_row = {row[0]: number + 1 for number, row in enumerate(rows)}
        self._numbered_splits = np.array([[*row[:3], next_host_row[row[0]]] for row in rows], np.uint32).reshape(-1, 4)
        self.split_events = np.array([row[3] for row in rows], np.uint8)
        """For each row, the event of a gene node whose children take its two parts."""

    def divided_counts(self, row_counts: Array) -> tuple[Array, Array]:
        """Divide the counts of the kernels' rows. Return those of `splits`, and a row for each of `retentions`.

        Such a row has the lineages that kept a second copy, and those that did not.
        """
        counts = np.empty(len(row_counts))
        counts[self._source_of_row] = row_counts
        return counts[: len(self.splits)], counts[len(self.splits) :].reshape(-1, 2)

    def _choose_splits(self) -> list[HostSplit]:
        search = _SplitSearch(self._index, self.odds)
        for left, right in self.backbone.values():
            search.add(left, right)
        budget = max(_LEAST_SPLIT_BUDGET, self.splits_per_species * len(self.species.leaf_names))
        if self.species.unresolved:
            budget += _EXTRA_SPLITS_FOR_POLYTOMIES
        search.grow(budget)
        return sorted(search.splits, key=lambda split: (split[0].bit_count(), split))

    def _enclosing_branch(self, clade: int) -> int:
        ancestor = self._index.enclosing(clade)
        while ancestor not in self._branch_of_clade:
            ancestor = self._index.parent[ancestor]
        return self._branch_of_clade[ancestor]

    def rebuilt(self, odds: Mapping[int, float]) -> "HostGraph":
        """Return the graph whose hosts and splits are chosen for these odds."""
        return HostGraph(self.species, self.backbone, odds, self.splits_per_species, self.retentions)

    def with_retentions(self, retentions: Mapping[int, float]) -> "HostGraph":
        """Return the graph that has these whole-genome duplications in place of its own."""
        if list(retentions) != list(self.retentions):
            return HostGraph(self.species, self.backbone, self.odds, self.splits_per_species, retentions)
        graph = copy(self)
        graph.retentions = retentions
        return graph

    def with_odds(self, odds: Mapping[int, float]) -> "HostGraph":
        """Return the same hosts and splits under other odds."""
        graph = copy(self)
        graph.odds = odds
        return graph

    def polytomy_clades(self) -> set[int]:
        """Return the clades of the backbone that only resolve a polytomy."""
        return self.backbone.keys() - self._branch_of_clade.keys()

    def split_probabilities(self, odds: Mapping[int, float]) -> Array:
        """Return the probability q of each host split, given its host: equation (2)."""
        host_totals = defaultdict[int, float](float)  # Z. A single species has no entry, and its Z is 1.
        weights = []
        for (host, left, right), broken in zip(self.splits, self._broken_clades, strict=True):
            weight = math.prod(odds[clade] for clade in broken) * host_totals.get(left, 1) * host_totals.get(right, 1)
            weights.append(weight)
            host_totals[host] += weight
        return np.array([weight / host_totals[host] for weight, (host, _, _) in zip(weights, self.splits, strict=True)])

    def as_arrays(self) -> HostArrays:
        of_doublings = [share for retention in self.retentions.values() for share in (retention, 1 - retention)]
        return HostArrays(
            splits=self._numbered_splits,
            split_probabilities=np.append(self.split_probabilities(self.odds), of_doublings)[self._source_of_row],
            branch_parent=self.species.parent,
            tip_species=self.species.leaf_species,
        )

    def count_kept_and_broken(self, split_counts: Sequence[float]) -> tuple[dict[int, float], dict[int, float]]:
        """Return how often each clade is kept and how often it is broken, given how often each host split is taken."""
        kept = defaultdict[int, float](float)
        broken = defaultdict[int, float](float)
        for (_, left, right), broken_clades, count in zip(self.splits, self._broken_clades, split_counts, strict=True):
            kept[left] += count
            kept[right] += count
            for clade in broken_clades:
                broken[clade] += count
        return kept, broken

    def expected_split_counts(self, odds: Mapping[int, float], split_counts: Sequence[float]) -> list[float]:
        """Return how often each host split would be taken under these odds, by the lineages that took `split_counts`.

        Each host keeps the number of lineages that start or end on it by other events than host splits.
        """
        lineages = defaultdict[int, float](float)
        for (host, left, right), count in zip(self.splits, split_counts, strict=True):
            lineages[host] += count
            lineages[left] -= count
            lineages[right] -= count
        conditionals = self.split_probabilities(odds).tolist()
        counts = []
        for (host, left, right), conditional in zip(reversed(self.splits), reversed(conditionals), strict=True):
            counts.append(max(lineages[host], 0) * conditional)
            lineages[left] += counts[-1]
            lineages[right] += counts[-1]
        return counts[::-1]
