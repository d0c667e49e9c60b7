"""Correct gene trees in bulk by double reconciliation. The names in `__all__` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DuorecError
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .analysis.compare import Distance
    from .api import (
        Correction,
        Reconciliation,
        SampledTree,
        ancestral_counts,
        correct_files,
        correct_tree,
        creation_free_subtrees,
        duplication_peaks,
        expected_counts,
        gene_changes,
        homologs,
        orthogroups,
        rebuild_protein_tree,
        reconcile_trees,
        relation_changes,
        rf_distance,
        sampled_trees,
        single_copy_orthologs,
        span_partition,
        tree_nodes,
        write_export,
    )

__all__ = [
    "Correction",
    "Distance",
    "DuorecError",
    "Reconciliation",
    "SampledTree",
    "ancestral_counts",
    "correct_files",
    "correct_tree",
    "creation_free_subtrees",
    "duplication_peaks",
    "expected_counts",
    "gene_changes",
    "homologs",
    "orthogroups",
    "rebuild_protein_tree",
    "reconcile_trees",
    "relation_changes",
    "rf_distance",
    "sampled_trees",
    "single_copy_orthologs",
    "span_partition",
    "tree_nodes",
    "write_export",
]


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that the Snakefile and `duorec --help` do not wait for numba."""
    if name in __all__:
        return getattr(import_module(".api", __name__), name)
    raise AttributeError(f"module 'duorec' has no attribute '{name}'")
