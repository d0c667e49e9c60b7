"""LCA reconciliation of a guest tree in a host tree: genes in species, or proteins in genes."""

import numpy as np

from .compiler import Array, helper, kernel, wide
from .tree import DEPTH, lca, lca_index, leaf_count, sibling

# Rows of a reconciliation. LOSSES counts those on the branch above a node.
IMAGE, EVENT, LOSSES = 0, 1, 2
# Rows of a price list, by host node. PATH is the price of passing from the root down to that node.
DUPLICATION, SPECIATION, PATH = 0, 1, 2


@kernel
def reconcile(kids: Array, leaf_host: Array, host_index: Array) -> tuple[Array, int, int]:
    """The reconciliation, its number of events (duplications or creations) and its number of losses."""
    table = np.empty((3, len(kids)), np.int32)
    events = losses = 0
    for node in range(len(kids)):
        table[EVENT, node] = table[LOSSES, node] = 0
        if node < leaf_count(kids):
            table[IMAGE, node] = leaf_host[node]
            continue
        left, right = table[IMAGE, kids[node, 0]], table[IMAGE, kids[node, 1]]
        image = lca(host_index, left, right)
        event = 1 if image == left or image == right else 0
        table[IMAGE, node], table[EVENT, node] = image, event
        events += event
        for side in range(2):
            child = kids[node, side]
            lost = host_index[DEPTH, table[IMAGE, child]] - host_index[DEPTH, image] - 1 + event
            table[LOSSES, child] = lost
            losses += lost
    return table, events, losses


@kernel
def reconcile_in(kids: Array, leaf_host: Array, host: Array) -> tuple[Array, int, int]:
    """`reconcile`, for a host that is used only once."""
    return reconcile(kids, leaf_host, lca_index(host))


@kernel
def add_branch_events(table: Array, host: Array, host_parent: Array, totals: Array) -> None:
    """Add the events on each host branch to totals[0], and the losses of each host clade to totals[1]."""
    for node in range(table.shape[1]):
        place = wide(table[IMAGE, node])
        totals[0, place] += table[EVENT, node]
        for _ in range(table[LOSSES, node]):
            totals[1, sibling(host, host_parent, place)] += 1
            place = host_parent[place]


@kernel
def uniform_prices(host_index: Array, event: int, loss: int) -> Array:
    prices = np.empty((3, host_index.shape[1]), np.int64)
    for node in range(host_index.shape[1]):
        prices[DUPLICATION, node], prices[SPECIATION, node] = event, -2 * loss
        prices[PATH, node] = loss * host_index[DEPTH, node]
    return prices


@helper
def price_at(prices: Array, image: int, left: int, right: int) -> int:
    """The price of a guest node and the losses just below it, from its image and its children's."""
    here = np.uint32(image)
    event = prices[DUPLICATION if image == left or image == right else SPECIATION, here]
    return event + prices[PATH, np.uint32(left)] + prices[PATH, np.uint32(right)] - 2 * prices[PATH, here]


@helper
def price_of(host_index: Array, prices: Array, left: int, right: int) -> int:
    return price_at(prices, lca(host_index, left, right), left, right)
