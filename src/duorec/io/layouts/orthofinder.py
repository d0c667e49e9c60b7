"""A results folder of OrthoFinder 2 or 3."""

from pathlib import Path

from ...errors import DuorecError, listing
from . import FamilyFiles, Layout, LayoutContents

# The first of these folders that holds trees is taken. The trees in Gene_Trees are as they were inferred, with their
# supports. Version 3 keeps only the resolved trees, all in one file.
_TREE_FOLDERS = ("Gene_Trees", "Resolved_Gene_Trees", "Recon_Gene_Trees")
_SEQUENCE_FOLDERS = ("Orthogroup_Sequences", "Single_Copy_Orthologue_Sequences", "MultipleSequenceAlignments")
_OTHER_FOLDERS = ("Species_Tree", "Orthogroups", "WorkingDirectory")
_SPECIES_TREES = ("SpeciesTree_rooted_node_labels.txt", "SpeciesTree_rooted.txt")


def _inspect(path: Path) -> LayoutContents | None:
    results = path if _is_results(path) else _only_run_inside(path)
    if results is None:
        return None
    species_trees = (results / "Species_Tree" / name for name in _SPECIES_TREES)
    species_tree = next((str(file) for file in species_trees if file.is_file()), None)
    for name in _TREE_FOLDERS:
        if trees := _trees_in(results / name):
            return LayoutContents(trees, species_tree, _orthogroups_of(results))
    raise DuorecError(f"{results}: this OrthoFinder run has no gene trees in {' or '.join(_TREE_FOLDERS[:2])}.")


def _orthogroups_of(results: Path) -> Path | None:
    table = results / "Orthogroups" / "Orthogroups.tsv"
    return table if table.is_file() else None


def orthogroups_beside(path: str | None) -> Path | None:
    """The table of groups, if the path is one of OrthoFinder's folders of sequences for those groups."""
    if not path or Path(path).name not in _SEQUENCE_FOLDERS:
        return None
    return _orthogroups_of(Path(path).parent)


def _is_results(folder: Path) -> bool:
    has_trees = any((folder / name).is_dir() for name in _TREE_FOLDERS)
    return has_trees and any((folder / name).is_dir() for name in _OTHER_FOLDERS)


def _only_run_inside(folder: Path) -> Path | None:
    """A user may name the folder of proteomes, or its subfolder OrthoFinder, in place of the run itself."""
    candidates = sorted([*folder.glob("Results_*"), *folder.glob("OrthoFinder/Results_*")])
    runs = [run for run in candidates if _is_results(run)]
    if len(runs) > 1:
        raise DuorecError(f"{folder}: holds several OrthoFinder runs, {listing([run.name for run in runs])}. Name one.")
    return runs[0] if runs else None


def _trees_in(folder: Path) -> list[FamilyFiles]:
    all_in_one = folder / f"{folder.name}.txt"
    if all_in_one.is_file():
        return [FamilyFiles("", all_in_one)]
    files = [file for file in sorted(folder.glob("*_tree.txt")) if not file.name.startswith(".")]
    return [FamilyFiles(file.name.removesuffix("_tree.txt"), file) for file in files]


LAYOUT = Layout("orthofinder", _inspect)
