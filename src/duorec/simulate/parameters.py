"""What to simulate."""

from dataclasses import dataclass, field, fields
from typing import Any

from ..errors import DuorecError


def _parameter(default: float, least: float, text: str) -> Any:
    """Declare a parameter with its default, its least allowed value and its help text."""
    return field(default=default, metadata={"least": least, "help": text})


@dataclass(frozen=True)
class Simulation:
    """The plan of a simulation. Each field is also an option of `duorec simulate`."""

    families: int = _parameter(300, 1, "Number of families")
    seed: int = _parameter(1, 0, "Equal seeds give equal files")
    species: int = _parameter(25, 25, "Beyond the 25 vertebrates, sister species are made up")
    random_tree_age: float = _parameter(
        0.0, 0, "Draw a random species tree of this age, in million years, in place of the vertebrates; try 300"
    )
    smallest: int = _parameter(2, 2, "The fewest genes in a family")
    largest: int = _parameter(400, 2, "The most genes in a family")
    duplication_rate: float = _parameter(0.0009, 0, "Per gene and million years, in the median family")
    error_rate: float = _parameter(0.12, 0, "About the share of inner branches that are misplaced")
    transfer_rate: float = _parameter(0.0, 0, "Per gene and million years, to any species of that time; try 0.001")
    coalescence_time: float = _parameter(
        0.0, 0, "Mean for two gene copies, in million years, for lineage sorting; try 8"
    )
    chromosomes: int = _parameter(5, 0, "In the genome at the root; 0 gives the genes no positions")
    inversion_rate: float = _parameter(0.0002, 0, "Per family and million years")
    tandem_share: float = _parameter(0.6, 0, "Of the duplications; the other copies go anywhere")
    wgd: str = field(
        default="",
        metadata={
            "help": "Branches with a whole-genome duplication, joined by commas; try danio_rerio+oryzias_latipes"
        },
    )
    retention: float = _parameter(0.3, 0, "The share of the genes that keep their copy from such a duplication")
    creation_rate: float = _parameter(0.0, 0, "Of isoforms, per protein and million years; try 0.002")
    columns: int = _parameter(200, 0, "Of each family's alignment; 0 writes no sequences")
    states: int = _parameter(20, 4, "20 for proteins, 4 for DNA")
    fasta_files: int = _parameter(20, 0, "Also write this many families unaligned, a file each")

    def __post_init__(self) -> None:
        if self.states not in (4, 20):
            raise DuorecError("The simulator's 'states' must be 4 or 20.")
        for name in ("tandem_share", "retention"):
            if getattr(self, name) > 1:
                raise DuorecError(f"The simulator's '{name}' must be at most 1.")
        for parameter in fields(self):
            least = parameter.metadata.get("least")
            if (
                least is not None and not getattr(self, parameter.name) >= least
            ):  # Written so, the test also refuses NaN.
                raise DuorecError(f"The simulator's '{parameter.name}' must be at least {least}.")
