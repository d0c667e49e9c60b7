"""The settings that say where the families are, and how large an input may be."""

from dataclasses import dataclass
from pathlib import Path

from ..options import input_path, setting


@dataclass(frozen=True)
class FamilySources:
    trees: str | None = input_path(
        "File, folder or archive of trees, OrthoFinder results or a GeneRax families file;"
        " the workflow defaults to the release's dump"
    )
    subtrees: str | None = input_path("In place of trees: a folder with a file of creation-free subtrees per family")
    alignments: str | None = input_path(
        "File, folder or archive of alignments, matched to the trees by the names in them; alone, they are the families"
    )
    sequences: str | None = input_path("In place of alignments: sequences that are not aligned yet")
    tree_samples: bool = setting(
        False, "boolean", "split", "Each file is a sample of trees of one family, to be taken by its consensus"
    )
    burn_in: float = setting(
        0.0, "number", "split", "With tree_samples: the share of each file to leave out", minimum=0, maximum=0.99
    )
    tree_ids: str | None = input_path("Ensembl's tree-content table, to name families by their ENSGT ids")

    @property
    def family_path(self) -> str | None:
        """The input that holds the families."""
        return self.subtrees or self.trees or self.sequence_path

    @property
    def sequence_path(self) -> str | None:
        """The input that holds the sequences, whether they are aligned or not."""
        return self.alignments or self.sequences

    @property
    def builds_trees(self) -> bool:
        return bool(self.sequence_path and not (self.trees or self.subtrees))

    @property
    def share_a_folder(self) -> bool:
        """Whether trees and alignments lie together, as tree builders leave them."""
        if not (self.trees and self.sequence_path):
            return False
        return Path(self.trees).resolve() == Path(self.sequence_path).resolve()


@dataclass(frozen=True)
class SizeLimits:
    max_leaves: int = setting(
        50_000, "integer", "split", "Skip a family with more leaves", minimum=1, maximum=1_000_000
    )
    max_line_mb: int = setting(
        64, "integer", "split", "Stop at a line or tree that is longer, in MB", minimum=1, maximum=400
    )
    max_unpacked_gb: float = setting(
        50.0, "number", "split", "Stop if the input unpacks to more, in GB", minimum=0.000001
    )
    max_family_gb: float | None = setting(
        None, "number", "correct", "Skip a family that takes more memory, in GB; unset, there is no limit", minimum=0.1
    )

    @property
    def family_bytes(self) -> float | None:
        return None if self.max_family_gb is None else self.max_family_gb * 1e9
