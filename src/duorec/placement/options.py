"""The settings that name the species tree, and say how families are placed in it."""

from dataclasses import dataclass

from ..options import input_path, setting

INFER = "infer"
"""As the value of `species_tree`, this word asks for a tree that is inferred from the families."""


@dataclass(frozen=True)
class PlacementOptions:
    species_tree: str | None = input_path(
        f"Rooted species tree, or '{INFER}'; the workflow takes a URL too, and defaults to the release's"
    )
    outgroup: tuple[str, ...] = setting(
        (), "array", "correct", "Root the given or inferred species tree on the common ancestor of these species"
    )
    prune_species: bool | None = setting(
        None,
        "boolean",
        "correct",
        "Drop species that have no gene in any family; unset, only the release's own species tree is pruned",
    )
    resolve_species_tree: bool = setting(
        False, "boolean", "correct", "Resolve the species tree's polytomies in order of name, instead of stopping"
    )
    reroot: bool = setting(False, "boolean", "correct", "Treat every gene tree as unrooted")

    @property
    def infers_species_tree(self) -> bool:
        return self.species_tree == INFER

    @property
    def prunes_species(self) -> bool:
        """The release's species tree has strains that its gene trees lack, and so it is pruned by default."""
        return self.species_tree is None if self.prune_species is None else self.prune_species
