"""A row for each node of the corrected trees."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..kernels.codes import DUPLICATION, EVENT_NAMES, KIND_NAMES
from ..kernels.compiler import Array
from ..kernels.tree import parents
from ..store.reader import Results
from ..values.reconciliation import ReconciledTree
from ..values.species import SpeciesTree
from .lineages import duplication_consistency


class Node(NamedTuple):
    """One node of a corrected gene tree, and the branch above it."""

    family: str
    node: str
    parent: str
    """Empty for the root."""
    event: str
    branch: str
    """The species branch on which the event happened."""
    branch_id: str
    genes: int
    """The number of leaves below the node."""
    first: str
    last: str
    """The node is the last common ancestor of the genes `first` and `last`."""
    length: float | None
    support: float | None
    confidence: float | None
    """The probability of the branch's split, if the method gives one."""
    event_probability: float | None
    """The probability that the node exists and has this event."""
    consistency: float | None
    """For a duplication, the share of its species that are found on both sides."""
    recipient: str
    """For a node that a transfer sent away, the species branch that received it. The donor is its parent's branch."""
    route_probability: float | None
    """For a node that a transfer sent away, the probability that its genes went from this donor to this recipient."""
    duplication_kind: str
    """For a duplication, "tandem", "block", "dispersed" or "unknown"."""
    locus: int | None
    """For a gene, the number of its locus within the family."""


def _or_none(values: Array | None, node_count: int) -> list[float | None]:
    """Return the values by node, with None where there is none."""
    if values is None:
        return [None] * node_count
    return [None if math.isnan(value) else value for value in values.tolist()]


def _nodes_of(family: str, reconciled: ReconciledTree, species: SpeciesTree) -> Iterator[Node]:
    tree = reconciled.tree
    history = reconciled.history
    node_count = len(tree.children)
    leaves, leaf_spans = tree.leaf_spans()
    parent_of = parents(tree.children).tolist()
    events = history.event.tolist()
    hosts = history.host.tolist()
    lengths = _or_none(tree.lengths, node_count)
    supports = _or_none(tree.supports, node_count)
    confidences = _or_none(tree.confidence, node_count)
    event_probabilities = _or_none(history.probability, node_count)
    consistencies = _or_none(duplication_consistency(tree.children, history.event, history.host, species), node_count)
    recipients = history.recipient_by_node().tolist()
    loci = [] if reconciled.locus is None else reconciled.locus.tolist()
    for node in tree.preorder():
        start, end = leaf_spans[node]
        consistency = consistencies[node]
        # The values are in the order of the fields. Keywords would slow a table of millions of rows.
        yield Node(
            family,
            f"n{node}",
            f"n{parent_of[node]}" if parent_of[node] >= 0 else "",
            EVENT_NAMES[events[node]] if end - start > 1 else "leaf",
            species.names[hosts[node]],
            species.ids[hosts[node]],
            end - start,
            tree.names[leaves[start]],
            tree.names[leaves[end - 1]],
            lengths[node],
            supports[node],
            confidences[node],
            event_probabilities[node],
            None if consistency is None else round(consistency, 3),
            species.names[recipients[node]] if recipients[node] >= 0 else "",
            history.route_probability.get(node),
            KIND_NAMES[reconciled.kind_of(node)] if events[node] == DUPLICATION else "",
            loci[node] or None if node < len(loci) else None,
        )


def nodes(results: Results, families: Collection[str] = ()) -> Iterator[Node]:
    """Return the nodes of the named families, or else of all, each tree in preorder."""
    return (
        node
        for family in results.select(families)
        for node in _nodes_of(family.name, family.corrected, results.species)
    )
