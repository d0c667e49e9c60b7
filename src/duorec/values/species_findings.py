"""What the families say of the species tree, as the tables of a run hold it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

AGREES = "agrees"
CONTRADICTED = "contradicted"
DISPLACED = "displaced"
UNEQUAL = "possible hybridisation"
UNDECIDED = "undecided"
VERDICTS = {
    CONTRADICTED: "The families clearly prefer another resolution of this branch.",
    DISPLACED: "The suggested tree lacks this branch, because a species or clade moves across it.",
    UNEQUAL: "One minor resolution is clearly commoner than the other, which lineage sorting does not explain.",
    UNDECIDED: "The families neither confirm nor reject this branch.",
    AGREES: "The families confirm this branch.",
}


class BranchTest(NamedTuple):
    """A row of species_tree_test.tsv. Beside `first`, `second` and `sister`, all other species are a fourth group."""

    branch: str
    first: str
    second: str
    sister: str
    families: int
    first_with_second: float
    """The share of the votes for the branch itself. The next two fields are the shares for the two other pairings."""
    first_with_sister: float
    second_with_sister: float
    support: float
    p_rival: float
    """The p-value of the better rival's lead over the branch, before any correction for the number of branches."""
    p_unequal: float
    """The two-sided p-value of the difference between the two rivals, likewise."""
    verdict: str

    @property
    def rival_share(self) -> float:
        return max(self.first_with_sister, self.second_with_sister)


class RootCandidate(NamedTuple):
    """A row of species_roots.tsv."""

    outgroup: str
    """The species on the smaller side of the root, with commas between them."""
    probability: float
    plausible: bool
    used: bool
    clock_deviation: float | None
    opposing_duplications: int
    input_roots: float


@dataclass
class SpeciesFindings:
    branches: list[BranchTest] = field(default_factory=list)
    roots: list[RootCandidate] = field(default_factory=list)
    inferred: str = ""
    """The Newick text of the species tree with its supports, if it was inferred."""
    suggested: str = ""
    """The Newick text of the tree that the families prefer, if they contradict the given one."""

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "SpeciesFindings":
        typed: dict[str, Any] = {
            "branches": [BranchTest(*row) for row in fields["branches"]],
            "roots": [RootCandidate(*row) for row in fields["roots"]],
        }
        return cls(**fields | typed)
