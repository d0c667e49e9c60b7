"""All gene trees together, and what they say of any tree of their species."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..kernels.compiler import Array
from ..kernels.neighbour_joining import join_neighbours
from ..kernels.rooting import reroot
from ..values.species import SpeciesTree
from ..values.species_findings import AGREES, CONTRADICTED, UNDECIDED, UNEQUAL, BranchTest, RootCandidate
from ..values.spelling import child_lists, quoted, to_newick
from .clades import masks, members, membership, smaller_side
from .gene_trees import GeneTree
from .lengths import PathLengths, branch_lengths, mean_path_lengths
from .node_distances import mean_node_distances
from .quartets import CONFIRMED, QuartetCounter, Votes, count_doubtful, inner_branches, without_rejected_branches
from .root_signals import ClockFit, clock_fit
from .roots import RootRanking, rank_roots

# The chance that lineage sorting alone makes the rivals of any branch of the tree seem unequal.
_ERROR_RATE_OF_UNEQUAL = 0.01
# The rivals must also differ by this share of the votes.
_LEAST_INEQUALITY = 0.05
# The root is kept at least this share of its branch away from either end, so that no branch gets the length 0.
_LEAST_SHARE_BESIDE_ROOT = 0.05


@dataclass
class SpeciesEvidence:
    trees: Sequence[GeneTree]
    """The gene trees must be in random order, since some steps take only the first ones."""
    names: list[str]
    """The species in order of name, as the trees number them."""

    @cached_property
    def quartets(self) -> QuartetCounter:
        return QuartetCounter(self.trees, len(self.names))

    @cached_property
    def path_lengths(self) -> PathLengths | None:
        return mean_path_lengths(self.trees, len(self.names))

    def starting_tree(self) -> Array:
        return join_neighbours(mean_node_distances(self.trees, len(self.names)))

    def best_tree(self) -> Array:
        """The inferred tree, whose root means nothing."""
        from .likelihood_search import likelier_tree  # Only inference needs the kernels of the model.

        likelier = likelier_tree(self.at_likeliest_root(self.starting_tree()), self.trees, self.quartets)
        return without_rejected_branches(likelier, self.quartets)

    def resolved(self, species: SpeciesTree) -> Array:
        """Resolve the polytomies of a given tree by node distances. Its root is kept unless that is a polytomy."""
        if not species.unresolved:
            return species.children
        distances = mean_node_distances(self.trees, len(self.names))
        # Each stated branch is made longer than all distances together, so that neighbour joining must keep it.
        stated = membership(species.children)[species.branches].astype(np.float64)
        branches_between = stated.T @ (1 - stated) + (1 - stated).T @ stated
        children = join_neighbours(distances + (1 + distances.sum()) * branches_between)
        clades = masks(children)
        side = masks(species.children)[species.child_lists[-1][0]]
        return reroot(children, clades.index(side if side in clades else clades[-1] ^ side))

    def _clock(self, children: Array) -> ClockFit | None:
        return clock_fit(children, branch_lengths(children, self.path_lengths)) if self.path_lengths else None

    def rank_roots(self, children: Array) -> RootRanking:
        return rank_roots(children, self.trees, self._clock(children))

    def at_likeliest_root(self, children: Array) -> Array:
        return reroot(children, self.rank_roots(children).order[0])

    def root_candidates(self, children: Array, ranking: RootRanking) -> list[RootCandidate]:
        """The plausible roots, and the tree's own."""
        clades = masks(children)
        clock = self._clock(children)
        return [
            RootCandidate(
                outgroup=",".join(
                    name.replace(",", "_") for name in self.species_in(smaller_side(clades[branch], clades[-1]))
                ),
                probability=float(ranking.probabilities[branch]),
                plausible=rank < ranking.plausible_count,
                used=bool(branch == children[-1, 0]),
                clock_deviation=float(clock.deviations[branch]) if clock else None,
                opposing_duplications=int(ranking.opposing_duplications[branch]),
                input_roots=float(ranking.input_roots[branch]),
            )
            for rank, branch in enumerate(ranking.order)
            if rank < ranking.plausible_count or branch == children[-1, 0]
        ]

    def species_in(self, clade: int) -> list[str]:
        return [self.names[species] for species in members(clade)]

    def rooted_lengths(self, children: Array) -> Array | None:
        """The length above each node. The root divides its branch as a molecular clock would."""
        if not self.path_lengths:
            return None
        lengths = branch_lengths(children, self.path_lengths)
        first, second = children[-1]
        whole = lengths[first]
        margin = _LEAST_SHARE_BESIDE_ROOT * whole
        lengths[first] = np.clip(clock_fit(children, lengths).heights[first], margin, whole - margin)
        lengths[second] = whole - lengths[first]
        return lengths

    def newick(self, children: Array) -> str:
        """The tree with its lengths, and with the support of each inner branch as the label of the node below it."""
        labels = [*map(quoted, self.names), *[""] * (len(self.names) - 1)]
        for node, groups in inner_branches(children).items():
            labels[node] = f"{self.quartets.votes(groups).local_posterior():.3f}"
        first, second = children[-1]
        if min(first, second) >= len(self.names):
            labels[second] = labels[first]
        lengths = self.rooted_lengths(children)
        if lengths is not None:
            labels[:-1] = (f"{label}:{length:.6g}" for label, length in zip(labels[:-1], lengths, strict=False))
        return to_newick(child_lists(children), labels)

    def branch_tests(self, children: Array, name_of: Mapping[int, str]) -> dict[int, BranchTest]:
        """The test of each inner branch, by the node below it. `name_of` gives the name of each clade."""
        branches = inner_branches(children)
        doubtful_count = count_doubtful(map(self.quartets.votes, branches.values()))
        tests = {}
        for node, groups in branches.items():
            votes = self.quartets.votes(groups)
            first, second, sister, _ = groups
            own_share, with_sister, with_others = votes.shares.tolist()
            tests[node] = BranchTest(
                branch=name_of[first | second],
                first=name_of[first],
                second=name_of[second],
                sister=name_of[sister],
                families=votes.families,
                first_with_second=own_share,
                first_with_sister=with_sister,
                second_with_sister=with_others,
                support=votes.local_posterior(),
                p_rival=votes.p_value(votes.rival, 0),
                p_unequal=_p_unequal(votes),
                verdict=_verdict(votes, len(branches), doubtful_count),
            )
        return tests


def _p_unequal(votes: Votes) -> float:
    return min(1, 2 * votes.p_value(1, 2), 2 * votes.p_value(2, 1))


def _verdict(votes: Votes, branch_count: int, doubtful_count: int) -> str:
    if votes.rejects_branch(doubtful_count):
        return CONTRADICTED
    is_significant = branch_count * _p_unequal(votes) < _ERROR_RATE_OF_UNEQUAL
    if is_significant and abs(votes.shares[1] - votes.shares[2]) >= _LEAST_INEQUALITY:
        return UNEQUAL
    return AGREES if votes.local_posterior() >= CONFIRMED else UNDECIDED
