"""Clades and splits as 64-bit fingerprints.

A clade's fingerprint is the exclusive or of its leaves' fingerprints. Two different clades have the same fingerprint
with odds of 1 in 2^63. A split's key is the fingerprint of the side that lacks leaf 0, so no root changes the key.
"""

import numpy as np

from .arrays import zeros
from .compiler import Array, allocating_helper, helper, kernel
from .hash_table import new_table, store
from .random_numbers import scramble
from .tree import leaf_count

_SIGN_BIT = -(1 << 63)


@helper
def leaf_fingerprint(leaf: int) -> int:
    """Return a leaf's fingerprint. Only leaf 0 has the sign bit, so the sign tells the two sides of a split apart."""
    if leaf == 0:
        return scramble(leaf) | _SIGN_BIT
    return scramble(leaf)


@kernel
def fingerprints(children: Array) -> Array:
    """Return the fingerprint of each node's clade."""
    clade = zeros(len(children))
    for leaf in range(leaf_count(children)):
        clade[leaf] = leaf_fingerprint(leaf)
    for node in range(leaf_count(children), len(children)):
        clade[node] = clade[children[node, 0]] ^ clade[children[node, 1]]
    return clade


@kernel
def fingerprint_of_all(leaves: int) -> int:
    """Return the fingerprint of the clade of all leaves, in a tree that has this many."""
    clade = 0
    for leaf in range(leaves):
        clade ^= leaf_fingerprint(leaf)
    return clade


@helper
def split_key(clade: int, all_leaves: int) -> int:
    """Return the key of the split between a clade and the other leaves. Both arguments are fingerprints."""
    return clade ^ all_leaves if clade < 0 else clade


def split_keys(children: Array) -> Array:
    """Return the key of each node's split. The root's key is 0."""
    clades = fingerprints(children)
    return np.where(clades < 0, clades ^ clades[-1], clades)


@allocating_helper
def clade_table(children: Array) -> Array:
    """Return a hash table from the fingerprint of each clade to its node + 1."""
    clade = fingerprints(children)
    table = new_table(len(clade))
    for node in range(len(clade)):
        store(table, clade[node], node + 1)
    return table
