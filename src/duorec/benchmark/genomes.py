"""The cost of reading genomes off finished results, and how near the ancestral counts come to simulated ones."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from .. import api
from ..io.families import read_trees
from ..io.files import write_text
from ..io.seq_lines import rows_of_seq_lines
from ..run.reconciling import reconcile_all
from ..settings import Settings
from ..simulate import dataset
from ..simulate.parameters import Simulation
from .timing import Row, measure_command, unit_seconds

_COMMANDS = (
    ["orthogroups"],
    ["orthogroups", "--format", "orthoxml"],
    ["ancestors"],
    ["ancestors", "--table", "changes"],
    ["nodes"],
    ["peaks"],
)


def genomes(results: Path, settings: Settings, scratch: Path) -> Iterator[Row]:
    """The time and memory of each command. The `settings` name the run's input, which gives the unit of time."""
    unit = unit_seconds(settings, scratch)
    yield "command", "cpu_seconds", "units", "peak_mb"
    for command in _COMMANDS:
        usage = measure_command(*command, "--results", results)
        yield " ".join(command), f"{usage.cpu:.1f}", f"{usage.cpu / unit:.2f}", f"{usage.peak_mb:.0f}"


def write_species_map(folder: Path) -> Path:
    """Write the species of each leaf of a simulated dump as a table, for trees that come without SEQ lines."""
    records = read_trees(str(folder / dataset.DUMP))
    rows = (row for record in records for row in rows_of_seq_lines(record.seq_lines))
    path = folder / "species_map.tsv"
    write_text((f"{row.label}\t{row.species}\n" for row in rows), path)
    return path


def true_and_found_counts(
    simulation: Simulation, folder: Path, keep_dubious: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ancestral gene counts that the simulator made, and those that come of reconciling its true trees."""
    dataset.simulate(simulation, folder)
    files = {"trees": folder / dataset.TRUE_TREES, "species_tree": folder / dataset.SPECIES_TREE}
    reconcile_all(Settings.from_mapping(files | {"species_map": write_species_map(folder)}), None, folder / "out")
    found = api.ancestral_counts(folder / "out", keep_dubious=keep_dubious)
    return pd.read_table(folder / dataset.TRUE_COUNTS, index_col="family")[found.columns], found


def ancestors(scratch: Path) -> Iterator[Row]:
    yield "dubious_duplications", "families_exact", "ancestral_counts_exact", "too_low", "too_high"
    for keep_dubious in (True, False):
        true, found = true_and_found_counts(Simulation(families=1000, columns=0), scratch, keep_dubious)
        errors = (found - true).filter(like="+").to_numpy()  # Only the names of ancestors hold a plus.
        shares = (errors == 0).all(axis=1), errors == 0, errors < 0, errors > 0
        yield "kept" if keep_dubious else "merged", *(f"{share.mean():.1%}" for share in shares)
