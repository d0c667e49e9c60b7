"""Which parts of its gene each isoform has, and how far two isoforms differ in those parts."""

import numpy as np

from ..kernels.compiler import Array
from ..values.alignment import GAP, Alignment

# A column that only one of two isoforms has costs 1 if the other isoform splices the column out of its gene. If the
# other gene lacks the column altogether, the column is unmatched. It may then be an insertion or a fault of the
# alignment, and costs less.
_UNMATCHED_COST = 0.5
# Where both isoforms have unmatched columns, a pair of such columns costs less still.
_UNMATCHED_PAIR_COST = 0.3
# In a drawing, a gap that no isoform of the gene fills is bridged if it is shorter than this share of the columns.
_LONGEST_BRIDGE = 0.02


def _columns_of_genes(has_column: Array, protein_gene: Array) -> Array:
    """Return, by gene and column, whether any isoform of the gene has a residue in the column."""
    return np.array([has_column[protein_gene == gene].any(axis=0) for gene in range(protein_gene.max() + 1)])


def structure_distances(alignment: Alignment, protein_gene: Array) -> Array:
    """Return the distance between every two isoforms: the cost of their differing columns, over the longer's length.

    Two isoforms of one gene are at distance 0 only if they have the same columns.
    """
    has_column = alignment.letters != GAP
    isoforms = has_column.astype(np.float32)
    genes = _columns_of_genes(has_column, protein_gene).astype(np.float32)
    lengths = isoforms.sum(axis=1, keepdims=True)
    # Entry [i, j] of these three matrices counts columns of isoform i, by their fate in isoform j.
    in_gene = (isoforms @ genes.T)[:, protein_gene]
    spliced_out = in_gene - isoforms @ isoforms.T
    unmatched = lengths - in_gene
    costs = spliced_out + spliced_out.T + _UNMATCHED_COST * abs(unmatched - unmatched.T)
    costs += _UNMATCHED_PAIR_COST * np.minimum(unmatched, unmatched.T)
    distances: Array = costs / np.maximum(lengths, lengths.T).clip(1)
    return distances


def _runs_of_columns(in_isoform: Array, in_gene: Array) -> list[tuple[int, int]]:
    """Return the start and the exclusive end of each run of an isoform's columns, with short gaps bridged."""
    edges = np.flatnonzero(np.diff(in_isoform, prepend=False, append=False))
    gap_starts, gap_ends = edges[1:-1].reshape(-1, 2).T
    columns_of_gene_before = np.append(0, in_gene.cumsum())
    is_unfilled = columns_of_gene_before[gap_ends] == columns_of_gene_before[gap_starts]
    is_kept = ~(is_unfilled & (gap_ends - gap_starts < _LONGEST_BRIDGE * len(in_isoform)))
    starts = [*edges[:1].tolist(), *gap_ends[is_kept].tolist()]
    ends = [*gap_starts[is_kept].tolist(), *edges[-1:].tolist()]
    return list(zip(starts, ends, strict=True))


def column_runs(alignment: Alignment, protein_gene: Array) -> list[str]:
    """Return the runs of columns of each isoform, counted from 1, in the form "1-120|301-450"."""
    has_column = alignment.letters != GAP
    columns_of_genes = _columns_of_genes(has_column, protein_gene)
    descriptions = []
    for in_isoform, gene in zip(has_column, protein_gene, strict=True):
        runs = _runs_of_columns(in_isoform, columns_of_genes[gene])
        descriptions.append("|".join(f"{start + 1}-{end}" for start, end in runs))
    return descriptions
