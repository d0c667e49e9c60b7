"""Find split genes: sequences of one species that are different parts of one gene, as in a fragmented assembly."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from ..kernels.compiler import Array
from ..values.alignment import Alignment

# Two sequences count as fragments of one gene only if they overlap in at most this share of the shorter one's columns.
_MOST_OVERLAP = 0.1
# A whole gene bears witness to two fragments if it has at least this part of the columns of each.
_LEAST_COVERED = 0.5
# A fragment with fewer residues than this resembles too many things.
_LEAST_RESIDUES = 15
# A fragment that is less like every whole gene than this is probably no part of the family.
_LEAST_IDENTITY_OF_PROTEINS = 0.3
_LEAST_IDENTITY_OF_DNA = 0.5
# A whole gene is among a fragment's nearest if its identity is within this many standard errors of the highest.
_STANDARD_ERRORS = 2.0


def split_genes(alignment: Alignment, species: Array, may_join: Callable[[int, int], bool]) -> list[list[int]]:
    """The rows of each split gene, with its longest fragment first. `may_join` can rule out a pair of rows.

    Two rows are fragments of one gene if they lie one after the other in the alignment, and one whole gene is among
    the nearest of both. Fragments of two paralogs are thus left apart, since each is nearest to its own orthologs.
    """
    has_residue = alignment.has_residue()
    lengths = has_residue.sum(axis=1)
    shortfalls = {}
    for pair in _successive_pairs(has_residue, species):
        shortfall = _shortfall_of_best_witness(alignment, has_residue, pair)
        if shortfall <= _STANDARD_ERRORS and may_join(*pair):
            shortfalls[pair] = shortfall

    gene_of_row = {row: frozenset([row]) for pair in shortfalls for row in pair}
    for first, second in sorted(shortfalls, key=shortfalls.__getitem__):
        joined = gene_of_row[first] | gene_of_row[second]
        if all(pair in shortfalls for pair in combinations(sorted(joined), 2)):
            gene_of_row.update(dict.fromkeys(joined, joined))
    genes = (rows for rows in set(gene_of_row.values()) if len(rows) > 1)
    return sorted(sorted(rows, key=lambda row: (-lengths[row], row)) for rows in genes)


def _successive_pairs(has_residue: Array, species: Array) -> Iterator[tuple[int, int]]:
    """The pairs of rows of one species of which one ends about where the other starts, or earlier."""
    lengths = has_residue.sum(axis=1)
    residues_so_far = has_residue.cumsum(axis=1, dtype=np.int32)
    # An aligner may scatter the ends of a fragment, so the outermost residues do not count.
    starts = (residues_so_far > _MOST_OVERLAP * lengths[:, None]).argmax(axis=1)
    ends = (residues_so_far >= (1 - _MOST_OVERLAP) * lengths[:, None]).argmax(axis=1)
    for row in np.flatnonzero(lengths >= _LEAST_RESIDUES).tolist():
        follows = (species == species[row]) & (starts > ends[row]) & (lengths >= _LEAST_RESIDUES)
        for other in np.flatnonzero(follows).tolist():
            overlap = np.count_nonzero(has_residue[row] & has_residue[other])
            if overlap <= _MOST_OVERLAP * min(lengths[row], lengths[other]):
                yield min(row, other), max(row, other)


def _shortfall_of_best_witness(alignment: Alignment, has_residue: Array, pair: tuple[int, int]) -> float:
    """By how many standard errors the whole gene that suits both fragments best falls short of their own nearest."""
    letters = alignment.letters
    shared = np.array([has_residue[:, has_residue[row]].sum(axis=1) for row in pair])
    lengths = has_residue[list(pair)].sum(axis=1, keepdims=True)
    witnesses = np.flatnonzero((shared >= _LEAST_COVERED * lengths).all(axis=0))
    if not len(witnesses):
        return np.inf
    equal = np.array([((letters[witnesses] == letters[row]) & has_residue[row]).sum(axis=1) for row in pair])
    identities = equal / shared[:, witnesses]
    highest = identities.max(axis=1, keepdims=True)
    if highest.min() < (_LEAST_IDENTITY_OF_DNA if alignment.is_dna else _LEAST_IDENTITY_OF_PROTEINS):
        return np.inf
    # One more difference is assumed, so that identical sequences have an error too.
    standard_errors = np.sqrt((highest * (1 - highest) + 1 / lengths) / lengths)
    return float(((highest - identities) / standard_errors).max(axis=0).min())
