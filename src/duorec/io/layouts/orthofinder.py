"""A results folder of OrthoFinder 2 or 3."""

from pathlib import Path

from ...errors import DuorecError, listing
from . import Contents, Layout, TreeFile

# The trees as they were inferred have supports. Version 3 keeps only the resolved ones, in one file.
_TREE_FOLDERS = ("Gene_Trees", "Resolved_Gene_Trees", "Recon_Gene_Trees")
_SPECIES_TREES = ("SpeciesTree_rooted_node_labels.txt", "SpeciesTree_rooted.txt")


def _is_results(folder: Path) -> bool:
    return any((folder / name).is_dir() for name in _TREE_FOLDERS) and any(
        (folder / name).is_dir() for name in ("Species_Tree", "Orthogroups", "WorkingDirectory")
    )


def _inspect(path: Path) -> Contents | None:
    if not _is_results(path):
        runs = [
            run for run in sorted([*path.glob("Results_*"), *path.glob("OrthoFinder/Results_*")]) if _is_results(run)
        ]
        if len(runs) > 1:
            raise DuorecError(
                f"{path}: holds several OrthoFinder runs, {listing([run.name for run in runs])}. Name one."
            )
        if not runs:
            return None
        path = runs[0]
    for name in _TREE_FOLDERS:
        together = path / name / f"{name}.txt"
        files = [file for file in sorted((path / name).glob("*_tree.txt")) if not file.name.startswith(".")]
        trees = [TreeFile(file.name.removesuffix("_tree.txt"), file) for file in files]
        if trees := [TreeFile("", together)] if together.is_file() else trees:
            species = (str(file) for name in _SPECIES_TREES if (file := path / "Species_Tree" / name).is_file())
            return Contents(trees, {"species_tree": next(species, None)})
    raise DuorecError(f"{path}: this OrthoFinder run has no gene trees in {' or '.join(_TREE_FOLDERS[:2])}.")


LAYOUT = Layout("orthofinder", _inspect)
