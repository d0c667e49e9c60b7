"""The families of another program's layout, including those that have a sample of trees or no tree at all."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from ..values.genes import folded
from ..values.spelling import nhx_comment, quoted
from .containers import lines_of, members
from .formats import records_of
from .layouts import FamilyFiles, LayoutContents
from .options import FamilySources, SizeLimits
from .orthogroup_table import GeneGroup, read_orthofinder_groups
from .record import NO_TREE, FamilyRecord
from .samples import consensus_record
from .text import UnpackingLimits

# So few genes have only one unrooted tree, and OrthoFinder builds none for them.
_MOST_GENES_WITHOUT_TREE = 3
# OrthoFinder writes an underscore for these characters in the name of a species and in the id of a gene.
_REPLACED_IN_SPECIES = str.maketrans(". ", "__")
_REPLACED_IN_GENES = str.maketrans(":,() ", "_____")


def records_of_layout(
    layout: LayoutContents, sources: FamilySources, limits: UnpackingLimits
) -> Iterator[FamilyRecord]:
    records = (record for entry in layout.families for record in _records_of_entry(entry, sources, limits))
    if layout.orthogroups is None:
        return records
    return _with_groups_that_lack_trees(records, layout.orthogroups, limits.sizes)


def _records_of_entry(entry: FamilyFiles, sources: FamilySources, limits: UnpackingLimits) -> Iterator[FamilyRecord]:
    """Where the tree is missing, a record with that fault stands in."""
    if entry.tree is None or not entry.tree.is_file():
        fault = NO_TREE if entry.tree is None else f"its tree file {entry.tree} does not exist"
        yield FamilyRecord(sources.family_path or "", b"", entry.family, fault=fault)
        return
    files = members(str(entry.tree), limits)
    records = (record for file in files for record in records_of(file._replace(alone=False), limits))
    if not entry.family:
        yield from records
        return
    yield consensus_record(list(records), str(entry.tree), entry.family, sources.burn_in, limits.sizes)


def _with_groups_that_lack_trees(
    records: Iterable[FamilyRecord], table: Path, sizes: SizeLimits
) -> Iterator[FamilyRecord]:
    """Yield the families that have trees, and then the orthogroups that only OrthoFinder's table lists."""
    groups = {group.name: group for group in read_orthofinder_groups(str(table), lines_of(str(table), sizes))}
    group_of_label = {
        folded(f"{species}_{gene}"): group.name for group in groups.values() for gene, species in group.genes
    }
    have_trees: set[str] = set()
    has_prefixes = False
    for record in records:
        record.parse(sizes.max_leaves, one_a_line=False)
        labels = record.labels()
        # The genes decide where they can, since the trees may be numbered otherwise than the groups.
        of_genes = {group_of_label[name] for name in map(folded, labels) if name in group_of_label}
        have_trees.update(of_genes or [record.name])
        if labels and not has_prefixes:
            has_prefixes = folded(labels[0]) in group_of_label
        yield record
    for group in groups.values():
        if group.name in have_trees:
            continue
        if len(group.genes) <= _MOST_GENES_WITHOUT_TREE:
            yield FamilyRecord(str(table), _only_tree_of(group, has_prefixes).encode(), group.name)
        else:
            yield FamilyRecord(str(table), b"", group.name, fault=NO_TREE)


def _only_tree_of(group: GeneGroup, has_prefixes: bool) -> str:
    """The unrooted tree of up to three genes, whose leaves are labelled as those of the other trees are."""
    leaves = []
    for gene, species in group.genes:
        prefix = f"{species.translate(_REPLACED_IN_SPECIES)}_" if has_prefixes else ""
        leaves.append(quoted(prefix + gene.translate(_REPLACED_IN_GENES)) + nhx_comment({"S": species}))
    return f"{leaves[0]};" if len(leaves) == 1 else f"({','.join(leaves)});"
