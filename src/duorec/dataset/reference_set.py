"""A folder of reference data: trees and a species tree, and perhaps a species map, alignments and true trees."""

from pathlib import Path
from typing import NamedTuple

from ..errors import DuorecError

# The names under which each file is looked for.
_FILE_NAMES = {
    "trees": ("trees.nwk", "trees.nwk.gz", "raxml.nwk", "raxml_trees.tar.gz", "forest.nhx", "simulated.nhx.emf.gz"),
    "species_tree": ("species_tree.nwk",),
    "species_map": ("species_map.tsv", "species_map.tsv.gz"),
    "alignments": ("alignments.tar.xz", "alignments.fasta.gz"),
    "truth": ("true.nwk", "true_trees.nwk.gz"),
}


class ReferenceSet(NamedTuple):
    name: str
    inputs: dict[str, str | None]
    """The settings trees, species_tree and species_map."""
    truth: str | None
    alignments: str | None

    @classmethod
    def read(cls, folder: Path) -> "ReferenceSet":
        paths = {
            key: next((str(folder / name) for name in names if (folder / name).is_file()), None)
            for key, names in _FILE_NAMES.items()
        }
        for key in ("trees", "species_tree"):
            if not paths[key]:
                raise DuorecError(f"{folder}: a reference set needs a file {' or '.join(_FILE_NAMES[key])}.")
        truth = paths.pop("truth")
        alignments = paths.pop("alignments")
        return cls(folder.name, paths, truth, alignments)
