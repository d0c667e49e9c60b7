"""How a gene tree, or a protein tree, lies in the species tree."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import counted
from ..kernels.codes import COALESCENCE, DUPLICATION, TRANSFER, UNKNOWN_KIND
from ..kernels.compiler import Array
from ..kernels.reconcile import EVENT, IMAGE, LOSSES, reconcile_with_losses, tally
from .species import SpeciesTree
from .tree import Tree

LOSS = 0
"""The row of a tally that holds the losses. Each other row has the number of its event code."""
TALLIED = {"duplications": DUPLICATION, "losses": LOSS, "transfers": TRANSFER, "coalescences": COALESCENCE}
"""The row of a tally that holds each kind of event, by the name that the tables give that kind."""
EVENT_NOUNS = dict(zip(TALLIED, ("duplication", "loss", "transfer", "deep coalescence"), strict=True))
"""What one event of each kind is called in a sentence."""


def totals_in_words(totals: Mapping[str, float]) -> str:
    """The rounded totals of two or more kinds of event, as in "3 duplications, 1 loss and 0 transfers"."""
    counts = [counted(round(total), EVENT_NOUNS[kind]) for kind, total in totals.items()]
    return f"{', '.join(counts[:-1])} and {counts[-1]}"


@dataclass(slots=True)
class EventHistory:
    """A reconciliation: the event at each node of a tree, and the species branch on which it happened.

    Arrays are by node of the tree, unless they say otherwise.
    """

    event: Array
    """One of the event codes in `kernels.codes`."""
    host: Array
    """The species branch on which the event happens. For a transfer, that is the donor."""
    losses: Array
    """The number of losses on the branch above the node."""
    lost: Array
    """The species branch of every loss: node after node, and for each node from the node upwards."""
    recipient: Array | None = None
    """For the child that a transfer sent away, the species branch that received it. Other nodes have -1."""
    probability: Array | None = None
    """The probability that the node exists and has this event."""
    route_probability: Mapping[int, float] = field(default_factory=dict)
    """For each node that a transfer sent away, the probability that its clade had that donor and that recipient."""

    @classmethod
    def by_lca(cls, children: Array, leaf_species: Array, species: SpeciesTree) -> "EventHistory":
        """The history with the fewest duplications and losses, and with no other kind of event."""
        by_node, lost = reconcile_with_losses(children, leaf_species, species.index, species.children, species.parent)
        return cls(by_node[EVENT], by_node[IMAGE], by_node[LOSSES], lost)

    def count(self, event: int) -> int:
        """The number of nodes with an event other than speciation, whose code is 0."""
        # Each code fits in one byte, and the other bytes of its integer are 0. Bytes are counted faster than by NumPy.
        return self.event.tobytes().count(event)

    def recipient_by_node(self) -> Array:
        """The array `recipient`, which is made for a history that lacks it."""
        return np.full(len(self.event), -1, np.int32) if self.recipient is None else self.recipient

    def tally(self, species: SpeciesTree) -> Array:
        """The events on each species branch, with a row for each kind as `TALLIED` gives them."""
        return tally(self.event, self.host, self.lost, len(species.children))

    def lost_by_node(self) -> list[list[int]]:
        """For each node, the species branches of the losses above it."""
        lost = self.lost.tolist()
        ends = np.cumsum(self.losses).tolist()
        return [lost[end - count : end] for end, count in zip(ends, self.losses.tolist(), strict=True)]


@dataclass(slots=True)
class ReconciledTree:
    tree: Tree
    history: EventHistory
    moved: Array
    """For each node, the number of the move that took it elsewhere, or 0."""
    notes: Mapping[int, Mapping[str, object]] = field(default_factory=dict)
    """Further tags to write, by node. A tree that was read back has none, and its tags are read with `tree.tags`."""
    locus: Array | None = None
    """For each gene, the number of its locus within the family, or 0 if it has none."""
    kind: Array | None = None
    """For each duplication, the code of its kind. Other nodes have 0."""

    def kind_of(self, node: int) -> int:
        return UNKNOWN_KIND if self.kind is None else int(self.kind[node])

    def known_kinds(self) -> list[tuple[int, int]]:
        """The kind and the species branch of each duplication whose kind is known."""
        if self.kind is None:
            return []
        (nodes,) = self.kind.nonzero()
        return list(zip(self.kind[nodes].tolist(), self.history.host[nodes].tolist(), strict=True))
