"""OrthoFinder's layout, with duorec's own ids for the groups and the trees' labels for the genes."""

from functools import partial

from . import Export
from .orthofinder import write_levels

EXPORT = Export(
    "orthofinder_labels", "hierarchical_orthogroups_labels", partial(write_levels, keep_labels=True), is_folder=True
)
